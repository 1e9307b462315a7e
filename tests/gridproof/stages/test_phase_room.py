"""`run` leaves room for the phases, and claims only what holds without that room."""

import math

import pytest

import gridproof
from gridproof.report import render_report
from tests.support.random_years import in_one_period, with_year
from tests.support.villages import VOLTS, tables_of, under_droops, village
from tests.support.year_cases import check_existing

pytestmark = pytest.mark.filterwarnings("ignore::cases.faults.errors.InputWarning")

TABLES = tables_of("lv-one-phase")
FREE = [{"name": "plant", "kv": 0.4}, {"name": "end", "kv": 0.4}]
SIZED = {"name": "set", "kind": "generator", "max_kw": 100, "cost_per_kw": 1, "energy_cost_per_kwh": 0.3}


def test_the_plants_voltage_leaves_room_for_the_lightest_phase(tmp_path):
    case = village(bus=FREE, load=[{"bus": "end", "p_kw": 8, "phase": "a"}])
    result = gridproof.run(case, tmp_path)
    assert (
        result.verdict == "pass" and result.case == case and result.summary.phase_room.above_pu["end"] > 0.02
    )
    assert 1.045 < result.summary.phases.highest_vm_pu <= 1.05
    assert gridproof.validate(gridproof.recover(tmp_path)).verdict == "pass"


def test_a_unit_is_sized_for_its_worst_phase_and_the_bound_stays_the_balanced_one():
    load, site = [{"bus": "plant", "p_kw": 10, "phase": "a"}], [{"bus": "plant", "technologies": ["set"]}]
    result = gridproof.run(village(load=load, existing=[], site=site, technology=[SIZED]))
    needed_kw = 10_000 / VOLTS * math.sqrt(3) * 0.4 / 1.25
    assert result.verdict == "pass" and needed_kw <= result.units[0].kw <= 1.01 * needed_kw
    assert result.cost.ac_bound == pytest.approx(13, rel=2e-3)
    assert (
        result.summary.certificate.stopped == "stalled" and result.summary.certificate.distance_percent > 50
    )


def test_a_battery_is_enlarged_where_the_sets_could_not_run_as_much_rating():
    """Alone, the battery needs 30 kW for the 10 kW phase. The set has 25 kW, which is 31 kVA."""
    battery = {"name": "battery", "kind": "battery", "max_kw": 100, "max_kwh": 100, "cost_per_kw": 1}
    technologies = [TABLES["technology"][0] | {"unit_kw": 25}, battery]
    load, site = [{"bus": "plant", "p_kw": 10, "phase": "a"}], [{"bus": "plant", "technologies": ["battery"]}]
    result = gridproof.run(village(load=load, site=site, technology=technologies, security={"units": True}))
    assert result.verdict == "pass" and 30 <= result.units[1].kw <= 31


def test_where_no_room_helps_nothing_is_claimed():
    result = gridproof.run(village())
    assert (result.verdict, result.summary.proven, result.summary.certificate) == ("fail", False, None)
    assert "heavier line" in result.findings[0].remedy


def year(buses):
    """Only the last of its three days is heavy, and the first stands for them all."""
    load = [{"bus": "end", "p_kw": 8, "phase": "any", "profile": "demand"}]
    lines = [TABLES["line"][0] | {"trip_a": "B32"}]
    tables = TABLES | {"bus": buses, "line": lines, "load": load, "profiles": {"demand": [0.3, 0.4, 1]}}
    tables |= {
        "time": {"step_minutes": 1440},
        "technology": [TABLES["technology"][0] | {"fault_current_share": 3}],
    }
    return with_year(in_one_period(tables, 3), [0])


def test_the_year_leaves_the_room_that_its_worst_day_needs():
    result = check_existing(year(FREE), workers=1)
    whole = result.summary.year
    assert result.verdict == "pass" and (whole.phases.step, whole.phases.states_checked) == (2, 3)
    assert whole.phases.lowest_vm_pu < result.summary.phases.lowest_vm_pu - 0.03
    assert whole.protection.devices[0].hours_not_tripping == 0


def test_a_day_that_no_room_helps_fails_without_a_proof():
    result = check_existing(year(TABLES["bus"]), workers=1)
    assert (result.verdict, result.summary.proven) == ("fail", False)
    assert result.year_days["verdict"].tolist() == ["pass", "pass", "fail"]
    assert result.summary.year.phases.lowest_vm_pu < 0.95


LIMIT_KW = 20 - 12 * 20 / (20 + 37.5)


def test_a_droop_stops_at_the_power_limit_that_the_result_states(tmp_path):
    result = gridproof.run(village(**under_droops()), tmp_path)
    limits = {each.unit: each.output_limit_kw for each in result.summary.controls.settings}
    assert result.verdict == "pass" and limits == {
        "G1": None,
        "G2": None,
        "B1": pytest.approx(LIMIT_KW, 0.02),
    }
    assert result.dispatch.query("unit == 'B1'")["p_kw"].max() == pytest.approx(limits["B1"], 1e-4)
    assert "they limit B1 to 15.7 kW" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert gridproof.validate(tmp_path).verdict == "pass"
    unlimited = gridproof.validate(result.with_summary(phase_room=None))
    assert unlimited.verdict == "fail" and "droop_output" in {each.kind for each in unlimited.findings}


def test_a_controllers_sheet_has_the_power_limit_of_its_year(tmp_path):
    tables = under_droops() | {"profiles": {"demand": [1, 1]}, "time": {"step_minutes": 1440}}
    tables["dispatch"] = {"strategy": "load_following", "start_soc": 1}
    result = check_existing(with_year(in_one_period(tables, 2), [0]), workers=1)
    year = result.summary.year
    assert result.verdict == "pass" and year.controls.settings[2].output_limit_kw == pytest.approx(
        LIMIT_KW, 0.02
    )
    assert 20 * year.controller.settings.output_share["battery"] == year.controls.settings[2].output_limit_kw
    assert "15.7 kW in B1, to leave room for the phases" in render_report(result)
