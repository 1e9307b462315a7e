"""The bundled cases against figures from a separate global solve, and from the literature."""

import json
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridproof

EXPECTED = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted((Path(__file__).parent / "data" / "expected").glob("*.json"))
}
SOLVABLE = [name for name, figures in EXPECTED.items() if figures["ac_best"] is not None]
RECOVERABLE = [name for name, figures in EXPECTED.items() if figures["plain_recovery"] == "feasible"]
ALGORITHMS = ["auto", "sbd", "base"]
TIGHT_GAP = 1e-5
# The expected figures were themselves found to this share.
SAME_COST = 1e-4


@cache
def default_run(name):
    return gridproof.run(name)


def assert_pandapower_agrees(result):
    voltages, flows = result.voltages, result.flows
    assert voltages["vm_pu"].isna().equals(voltages["vm_pandapower_pu"].isna())
    assert (voltages["vm_pu"] - voltages["vm_pandapower_pu"]).abs().max() <= 1e-6
    errors = np.hypot(flows["p_kw"] - flows["p_pandapower_kw"], flows["q_kvar"] - flows["q_pandapower_kvar"])
    assert (errors <= 0.01).all()
    assert result.summary.states_checked == len(voltages.groupby(["outage", "step"]))


def test_no_case_has_lost_its_figures():
    assert (len(EXPECTED), len(SOLVABLE), len(RECOVERABLE)) == (11, 10, 5)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("name", SOLVABLE)
def test_each_algorithm_meets_the_lindistflow_optimum(name, algorithm):
    cost = gridproof.plan(name, gap=TIGHT_GAP, algorithm=algorithm).cost
    optimum = EXPECTED[name]["lindistflow_optimum"]
    assert cost.lindistflow_optimum == pytest.approx(optimum, rel=SAME_COST)
    assert cost.planner_bound == pytest.approx(optimum, rel=SAME_COST)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_secure_design_is_infeasible(algorithm):
    result = gridproof.run("no-secure-design", algorithm=algorithm)
    assert result.verdict == "infeasible"
    assert result.cost.lindistflow_optimum is None and result.cost.distflow is None
    assert any(finding.step == 0 and finding.outage == "diesel@plant#1" for finding in result.findings)


@pytest.mark.parametrize("name", RECOVERABLE)
def test_the_single_pass_reaches_the_ac_optimum(name):
    result = gridproof.run(name, repair=False, gap=TIGHT_GAP)
    linear, exact = EXPECTED[name]["lindistflow_optimum"], EXPECTED[name]["ac_best"]
    assert (result.verdict, result.summary.repair_rounds) == ("pass", 0)
    assert result.cost.distflow == pytest.approx(exact, rel=SAME_COST)
    assert result.cost.gap_percent == pytest.approx(100 * (exact - linear) / exact, abs=200 * SAME_COST)
    assert_pandapower_agrees(result)


@pytest.mark.parametrize(
    ("name", "step", "kinds"),
    [("losses-break-n1", 1, {"unit_rating"}), ("voltage-siting", 0, {"voltage_low", "voltage_high"})],
)
def test_the_single_pass_fails_where_losses_break_the_plan(name, step, kinds):
    result = gridproof.run(name, repair=False, gap=TIGHT_GAP)
    assert result.verdict == "fail"
    assert result.findings[0].kind in kinds and result.findings[0].step == step


@pytest.mark.parametrize("name", SOLVABLE)
def test_run_passes_near_the_ac_optimum_with_a_valid_bound(name):
    result, best = default_run(name), EXPECTED[name]["ac_best"]
    assert result.verdict == "pass", result.findings
    assert best * (1 - SAME_COST) <= result.cost.distflow <= best * 1.002
    # Only the figure's own rounding, to seven digits, may put the bound above it.
    assert best * 0.995 <= result.cost.ac_bound <= best * (1 + 1e-6)


@pytest.mark.parametrize("name", SOLVABLE)
def test_pandapower_agrees_in_every_state(name):
    assert_pandapower_agrees(default_run(name))


@pytest.mark.parametrize("name", ["losses-break-n1", "voltage-siting"])
def test_repair_says_what_changed_and_why(name):
    summary = default_run(name).summary
    assert summary.repair_rounds > 0
    assert summary.repair.changes and summary.repair.causes and summary.repair.added_cost > 0


def test_baran_and_wu_figures_by_ipopt():
    result = default_run("baran-wu-33")
    assert (result.flows["p_kw"] + result.flows["p_to_kw"]).sum() == pytest.approx(202.68, abs=0.005)
    voltages = result.voltages.set_index("bus")["vm_pu"]
    assert (voltages.idxmin(), voltages.min()) == ("18", pytest.approx(0.9131, abs=5e-5))


def test_baran_and_wu_figures_by_pandapower():
    result = default_run("baran-wu-33")
    sent_kw = result.flows.set_index("branch").loc["1-2", "p_pandapower_kw"]
    assert sent_kw - 3715 == pytest.approx(202.68, abs=0.005)
    voltages = result.voltages.set_index("bus")["vm_pandapower_pu"]
    assert (voltages.idxmin(), voltages.min()) == ("18", pytest.approx(0.9131, abs=5e-5))


@pytest.mark.parametrize(("name", "distance"), [("ieee13", 0.002), ("alaska19", 0.005)])
def test_the_benchmarks_pass_with_a_close_certificate(name, distance):
    result = default_run(name)
    assert result.verdict == "pass", result.findings
    assert result.dispatch["step"].nunique() == 96
    assert -1e-6 <= 1 - result.cost.ac_bound / result.cost.distflow <= distance
    assert_pandapower_agrees(result)


def test_ieee13_is_no_dearer_than_two_d5_sets_at_bus_645():
    cost = default_run("ieee13").cost
    assert cost.planner_bound <= 2876.875
    assert cost.lindistflow_optimum <= 2876.875 * 1.001  # the default gap


@pytest.fixture(scope="module")
def good_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("good") / "result"
    assert gridproof.run("line-outage", folder).verdict == "pass"
    return folder


def move_a_set_point(tables):
    dispatch = tables["dispatch"]
    dispatch.loc[(dispatch["outage"] == "spur") & (dispatch["unit"] == "small@clinic#1"), "p_kw"] -= 1


def move_a_voltage(tables):
    voltages = tables["voltages"]
    voltages.loc[(voltages["outage"] == "base") & (voltages["bus"] == "town"), "vm_pu"] -= 1e-4


def stop_a_set(tables):
    dispatch = tables["dispatch"]
    dispatch.loc[(dispatch["outage"] == "base") & (dispatch["unit"] == "small@clinic#1"), "on"] = 0


def delete_a_state(tables):
    for name, table in tables.items():
        tables[name] = table[(table["outage"] != "spur") | (table["step"] != 1)]


def validate_after(edit, good_folder, tmp_path):
    folder = shutil.copytree(good_folder, tmp_path / "copy")
    tables = {name: pd.read_csv(folder / f"{name}.csv") for name in ("dispatch", "voltages", "flows")}
    edit(tables)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return gridproof.validate(folder)


def test_validate_accepts_a_folder_that_was_only_saved_again(good_folder, tmp_path):
    assert validate_after(lambda tables: None, good_folder, tmp_path).verdict == "pass"


@pytest.mark.parametrize("edit", [move_a_set_point, move_a_voltage, stop_a_set, delete_a_state])
def test_validate_refuses_an_edited_folder(edit, good_folder, tmp_path):
    result = validate_after(edit, good_folder, tmp_path)
    assert result.verdict in ("fail", "incomplete")
    assert result.findings
