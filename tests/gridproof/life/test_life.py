"""A life on one bus, where every figure can be worked by hand."""

import json
import shutil
from dataclasses import replace

import numpy_financial as npf
import pandas as pd
import pytest

import gridproof
from cases.results.records import Unit, existing_units
from gridproof.life.verdict import concluded
from gridproof.life.years import case_in_year
from tests.support.builders import battery, generator, load, make_case, owned, site, solar
from tests.support.case_files import DATA
from tests.support.report_text import section, words
from validation.life.likeness import is_year

GROWTH = DATA / "life" / "life-growth"
YEAR = {"step_minutes": 1440, "day_weights": [365]}


def within_expected(summary, name, number):
    run = json.loads((DATA / "life" / name / "expected.json").read_text("utf-8"))["runs"][number]
    assert summary.verdict in run["verdict"]
    for path, (low, high) in run["values"].items():
        value = summary
        for key in path.split("."):
            value = getattr(value, key)
        assert low <= value <= high, path


def project(years, rate=0.1, **tables):
    return make_case(**{"time": YEAR, "economics": {"discount_rate": rate, "project_years": years}} | tables)


def standing(case, *new):
    return [*existing_units(case), *new]


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    return gridproof.run(GROWTH, tmp_path_factory.mktemp("life") / "out")


@pytest.fixture
def loaded(grown):
    return gridproof.load_result(grown.folder)


def test_check_names_the_first_year_that_fails_and_why():
    result = gridproof.check(GROWTH, GROWTH / "design.csv")
    within_expected(result.summary, "life-growth", 0)
    assert [row.verdict for row in result.summary.life.years] == ["pass"] * 5 + ["fail"] * 5
    assert "years 6 to 10. In year 6" in result.findings[0].message
    assert "102 kW and is rated 100 kW" in result.findings[0].message
    assert (result.summary.life.net_present_cost, result.summary.finance) == (None, None)


def test_run_buys_the_third_set_in_year_6_and_no_sooner(grown):
    within_expected(grown.summary, "life-growth", 1)
    assert pd.read_csv(grown.folder / "design.csv")["year"].tolist() == [1, 1, 6]
    years, life = pd.read_csv(grown.folder / "life.csv"), grown.summary.life
    assert years["peak_load_kw"].tolist() == pytest.approx([80 * 1.05**n for n in range(10)])
    assert years["firm_kw"].tolist() == [100] * 5 + [200] * 5
    parts = life.capital + life.replacement_cost + life.running_cost - life.salvage_value
    assert parts == pytest.approx(life.net_present_cost) and life.distance_percent < 0.1
    report = (grown.folder / "report.html").read_text("utf-8")
    first_page = words(section(report, "overview"))
    assert "holds in years 1 to 10" in first_page and "set, in year 6" in first_page
    assert "$1,983,008" in first_page and "least debt cover is 4.55" in first_page
    assert "Bought: set@plant#1 in year 6" in words(section(report, "life"))


def test_the_folder_gives_the_same_life_again_and_compare_sees_an_edit(grown, loaded):
    assert gridproof.compare(grown, loaded).passed
    life = loaded.summary.life.model_copy(update={"net_present_cost": 1.0})
    finance = grown.summary.finance.model_copy(update={"least_debt_cover": 6.0})
    comparison = gridproof.compare(grown.with_summary(finance=finance), loaded.with_summary(life=life))
    assert {item.quantity for item in comparison.failures} == {"summary.life", "finance.least_debt_cover"}


@pytest.mark.parametrize(
    ("edit", "years"),
    [
        (lambda r: replace(r, later_years={y: c for y, c in r.later_years.items() if y != 7}), "year 7"),
        (lambda r: replace(r, later_years={**r.later_years, 10: r.later_years[9]}), "year 10"),
        (lambda r: replace(r, later_units=(replace(r.later_units[0], year=4),)), "years 4 and 5"),
        (lambda r: replace(r, later_units=()), "years 6 to 10"),
    ],
)
def test_a_year_without_its_own_check_never_passes(loaded, edit, years):
    result = concluded(edit(loaded))
    assert (result.verdict, result.summary.finance) == ("incomplete", None)
    assert f"in hand for {years}." in result.findings[0].message


def test_an_edited_table_of_a_later_year_fails_that_year(grown, tmp_path):
    folder = shutil.copytree(grown.folder, tmp_path / "copy")
    (folder / ".gridproof-files.json").unlink()
    path = folder / "life" / "year-08" / "dispatch.csv"
    table = pd.read_csv(path)
    table.assign(p_kw=0.9 * table["p_kw"]).to_csv(path, index=False)
    result = gridproof.validate(folder)
    assert (result.verdict, result.summary.life.first_failing_year) == ("fail", 8)


def test_a_minimum_load_fails_in_a_light_year_between_two_that_pass():
    case = project(
        4,
        load=[load(50)],
        units=[owned(generator("set", 100, 0.3, min_kw=40))],
        life={"load_by_year": [0.9, 0.7, 1.5]},
    )
    result = gridproof.check(case, standing(case))
    assert [(row.verdict, row.checked_in) for row in result.summary.life.years] == [
        ("pass", 1),
        ("fail", 2),
        ("pass", 3),
        ("pass", 3),
    ]
    assert [row.load_kwh for row in result.summary.life.years[:2]] == pytest.approx([45 * 8760, 35 * 8760])
    assert gridproof.state_network(result, "base", 0).load["p_mw"].sum() == pytest.approx(0.045)


def test_without_growth_it_is_todays_figure_and_fixed_costs_count_in_every_total():
    tables = {
        "load": [load(100)],
        "site": [site("set")],
        "technology": [generator("set", 150, 0.3, fixed_cost=40_000, lifetime_years=7.5)],
        "cost": [{"name": "staff", "capital": 9000, "per_year": 500, "lifetime_years": 4}],
    }
    yearly = 0.3 * 876_000 + 500 - npf.pmt(0.1, 7.5, 40_000) - npf.pmt(0.1, 4, 9000)
    plain, lived = (
        gridproof.run(project(20, **tables, finance={})),
        gridproof.run(project(20, **tables, life={})),
    )
    accounts, present = plain.summary.accounts, npf.pv(0.1, 20, -yearly)
    assert (plain.cost.distflow, plain.cost.ac_bound) == pytest.approx((yearly, yearly), rel=1e-5)
    assert (accounts.capital_up_front, accounts.net_present_cost) == pytest.approx((49_000, present))
    assert (accounts.cost_per_kwh, plain.summary.finance.break_even_tariff) == pytest.approx(
        [yearly / 876_000] * 2
    )
    assert plain.summary.life is None and not lived.later_years
    assert lived.summary.life.net_present_cost == pytest.approx(present)
    assert [row.year for row in lived.summary.life.years if "set@plant#1" in row.replaced] == [8, 15]


def test_an_existing_array_degrades_from_its_age_and_is_replaced(tmp_path):
    pv = owned(solar("pv", 50, degradation_percent=10, lifetime_years=4, fixed_cost=1000))
    pv["existing"]["age_years"] = 2
    case = project(4, load=[load(100)], units=[owned(generator("set", 150, 0.3)), pv])
    result = gridproof.check(case, standing(case), tmp_path / "out")
    years = result.summary.life.years
    assert [r.running_cost for r in years] == pytest.approx(
        [0.3 * 8760 * (100 - 50 * 0.9**age) for age in (2, 3, 0, 1)], rel=1e-5
    )
    assert [r.capital_charge for r in years] == pytest.approx([0, 0, *[-npf.pmt(0.1, 4, 1000)] * 2])
    assert gridproof.validate(result.folder).summary.life.years_passed == 4


def test_cycles_replace_a_battery_and_so_restore_its_capacity():
    """It makes one full cycle a day, so its 730 cycles last two years."""
    store = battery("store", 100, 200, 1.0, degradation_percent=20, lifetime_cycles=729.9, cost_per_kwh=10)
    case = project(
        4,
        time={"step_minutes": 720, "day_weights": [365]},
        profiles={"sun": [1, 0]},
        load=[load(50)],
        units=[owned(generator("set", 100, 0.3)), owned(solar("pv", 200, profile="sun"))],
        technology=[store],
    )
    design = standing(case, Unit("store", "plant", "store", 100, 200, False))
    result = gridproof.check(case, design, gap=1e-6)
    years = result.summary.life.years
    assert [r.running_cost for r in years] == pytest.approx(
        [0.3 * 365 * (600 - kwh) for kwh in (200, 160, 200, 160)], rel=1e-4
    )
    assert [r.replacement_cost for r in years] == [0, 2000, 0, 2000]
    assert not is_year(result.later_years[2], 2, case, design, {"store": 0.0})
    assert case_in_year(case, 2, design, {"store": 1.0})[1][-1].kwh == pytest.approx(160)


def test_running_hours_decide_between_two_sets():
    cheap = generator("cheap", 100, 0.3, fixed_cost=20_000, lifetime_hours=8760)
    case = project(
        6,
        load=[load(50)],
        site=[site("cheap", "sound")],
        technology=[cheap, generator("sound", 100, 0.3, fixed_cost=60_000)],
    )
    result = gridproof.run(case)
    assert [unit.technology for unit in result.all_units] == ["sound"]
    worn = gridproof.check(case, [Unit("a", "plant", "cheap", 100, 0, False)]).summary.life
    assert worn.replacement_cost == pytest.approx(npf.npv(0.1, [0, *[20_000] * 5]))


def test_a_year_that_nothing_serves_is_proven_so():
    case = project(
        3,
        load=[load(90)],
        site=[site("set")],
        technology=[generator("set", 100, 0.3)],
        life={"load_growth_percent": 8},
    )
    result = gridproof.run(case)
    assert (result.verdict, result.summary.proven) == ("infeasible", True)
    assert "serves year 3" in result.findings[0].message


def test_what_is_for_one_year_refuses_a_life(loaded):
    for call in (
        gridproof.plan,
        gridproof.pyomo_model,
        lambda case: gridproof.run(case, repair=False),
        lambda _: gridproof.recover(loaded),
    ):
        with pytest.raises(gridproof.InputError, match="is for a single year"):
            call(GROWTH)


def test_the_baseline_answers_where_no_generators_are_secure():
    result = gridproof.run(DATA / "life" / "life-as-is", baseline=True, gap=0.01)
    within_expected(result.summary, "life-as-is", 0)
    baseline = result.summary.baseline
    assert (baseline.verdict, baseline.is_secure) == ("pass", False) and baseline.as_is.cost_saved < 0
    from gridproof.baseline import with_current_baseline
    from gridproof.report.text.savings import savings_sentence

    assert savings_sentence(result).startswith("Doing nothing is cheaper")
    assert "extra money buys a plant that was shown to survive the loss of any one unit" in savings_sentence(
        result
    )
    forged = baseline.model_copy(update={"as_is": baseline.as_is.model_copy(update={"cost": 9e9})})
    assert with_current_baseline(result.with_summary(baseline=forged)).summary.baseline.as_is.cost is None


def test_a_lifes_baseline_is_over_the_life_and_todays_plant_runs_short():
    pv = solar("pv", 40, fixed_cost=30_000)
    case = project(
        2,
        load=[load(90)],
        units=[owned(generator("old", 100, 0.3))],
        site=[site("set", "pv")],
        technology=[generator("set", 50, 0.3, fixed_cost=10_000), pv],
        life={"load_growth_percent": 20, "build_years": [1, 2]},
    )
    baseline = gridproof.run(case, baseline=True).summary.baseline
    sun = 0.3 * 40 * 8760 + npf.pmt(0.1, 20, 30_000)
    assert baseline.net_present_saving == pytest.approx(
        npf.npv(0.1, [0, sun, sun - npf.pmt(0.1, 20, 10_000)]), rel=1e-5
    )
    assert npf.npv(0.1, [flow.net for flow in baseline.cash_flows]) == pytest.approx(
        baseline.net_present_saving
    )
    assert [(unit.technology, unit.year) for unit in baseline.units] == [("set", 2)]
    assert baseline.as_is.first_short_year == 2
    assert baseline.as_is.net_present_cost == pytest.approx(
        npf.npv(0.1, [0, 0.3 * 8760 * 90, 0.3 * 8760 * 100]), rel=1e-4
    )
