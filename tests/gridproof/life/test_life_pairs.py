"""A life with a year, a controller, controls and phases, and against SCIP."""

import pytest

import gridproof
from cases.results.records import existing_units
from cases.schema.dispatch import Dispatch
from cases.series.service import with_service_profiles
from cases.wiring.assignment import assign_phases
from gridproof.life.span import Span
from gridproof.life.years import case_in_year
from gridproof.report.text.retuning import settings_by_year
from tests.reference.life_sweep import held_against_scip
from tests.support.builders import battery, generator, load, make_case, owned, site, solar
from tests.support.villages import under_droops
from tests.support.villages import village as low_voltage
from tests.support.year_cases import check_existing, year_case

# Two days of two steps. The day that stands for the year is the lighter.
SERIES = {"town": [0.5, 0.6, 0.5, 1.0], "sun": [1.0, 0.0, 0.5, 0.0]}
TWO_YEARS = {"economics": {"discount_rate": 0, "project_years": 2}}


def village(dispatch=None):
    pv = owned(solar("pv", 20, profile="sun", degradation_percent=50))
    pv["existing"]["age_years"] = 1
    case = year_case(
        SERIES,
        2,
        load=[load(90, profile="town")],
        units=[owned(generator("old", 100, 0.3, committable=True)), pv],
        site=[site("new")],
        technology=[generator("new", 50, 0.3, committable=True, fixed_cost=2000)],
        life={"load_growth_percent": 20, "build_years": [1, 2]},
        **TWO_YEARS,
    )
    return case.model_copy(update={"dispatch": dispatch})


@pytest.mark.parametrize("dispatch", [None, Dispatch(strategy="load_following")], ids=["foresight", "rule"])
def test_each_year_is_held_to_all_its_days(dispatch, tmp_path):
    case = village(dispatch)
    result = gridproof.run(case, tmp_path / "out", year=True)
    assert (result.verdict, [(unit.name, unit.year) for unit in result.later_units]) == (
        "pass",
        [("new@plant#1", 2)],
    )
    kwh = [12 * (90 * grown * 2.6 - 20 * kept * 1.5) for grown, kept in ((1, 0.5), (1.2, 0.25))]
    assert result.summary.life.net_present_cost == pytest.approx(0.3 * sum(kwh) + 2000 / 20, rel=1e-4)
    assert gridproof.compare(result, result.folder).passed
    assert check_existing(case).summary.life.first_failing_year == 2


def test_solar_is_sized_under_the_controller_for_each_build_years_own_load():
    """Sun shines in every other step and pays for itself, so the array follows the load: 40 kW, then 60."""
    pv = {"name": "pv", "kind": "renewable", "max_kw": 100, "profile": "sun", "cost_per_kw": 20}
    case = year_case(
        {"sun": [1.0, 0.0, 1.0, 0.0]},
        2,
        load=[load(40)],
        units=[owned(generator("set", 100, 0.3))],
        site=[site("pv")],
        technology=[pv],
        life={"load_by_year": [1, 1.5], "build_years": [1, 2]},
        **TWO_YEARS,
    )
    result = gridproof.run(case.model_copy(update={"dispatch": Dispatch(strategy="load_following")}))
    assert result.verdict == "pass"
    assert {unit.year: unit.kw for unit in result.all_units[1:]} == pytest.approx({1: 40, 2: 20}, rel=0.01)


def test_the_plan_of_a_life_knows_the_days_out_of_service():
    case = village()
    out = case.existing[0].model_copy(update={"out_of_service": ((case.year.first_day,) * 2,)})
    case = with_service_profiles(case.model_copy(update={"existing": (out, *case.existing[1:])}))
    planned = Span(case, range(1, 3), (1, 2), (1,), existing_units(case)).as_case()
    assert planned.profile(planned.technology_of("old", planned.existing[0].technology).profile) == (0,) * 4


@pytest.mark.filterwarnings("ignore::cases.faults.errors.InputWarning")
def test_the_report_lists_the_settings_that_change():
    """A 20 kW inverter must leave room for its 20 / 57.5 of twice the single-phase load: 6 kW, then 6.6."""
    tables = under_droops() | TWO_YEARS | {"life": {}}
    tables["load"][0] |= {"growth_percent": 10}
    header, *rows = settings_by_year(check_existing(low_voltage(**tables)))
    assert header == ("", "Power limit of B1 (kW)") and [row[0] for row in rows] == ["Year 1", "Year 2"]
    limits = [20 - 2 * kw * 20 / 57.5 for kw in (6, 6.6)]
    assert [float(row[1]) for row in rows] == pytest.approx(limits, rel=0.01)


def test_an_aged_batterys_size_need_not_be_a_round_number():
    store = owned(battery("store", 10, 100 / 3, degradation_percent=3))
    store["existing"]["age_years"] = 2.5
    units, one_year = [owned(generator("set", 100, 0.3)), store], {"discount_rate": 0, "project_years": 1}
    case = year_case({"town": [1, 1]}, 1, load=[load(50, profile="town")], units=units, economics=one_year)
    assert check_existing(case).verdict == "pass"


def test_on_its_representative_days_the_verdict_says_so():
    result = check_existing(village(), representative_days=True)
    assert result.summary.verdict_line == "pass; only the representative days were checked"


def test_the_load_step_of_real_controls_is_lost_in_the_year_that_it_grows_too_large():
    """The survivor of two sets takes half the load in one step, and may take 30 kW."""
    sets = [owned(generator(name, 100, 0.3, max_step_share=0.3, inertia_s=3)) for name in "ab"]
    tables = {
        "load": [load(55)],
        "units": sets,
        "security": {"units": True},
        "life": {"load_growth_percent": 20},
    }
    result = check_existing(make_case(**tables, **TWO_YEARS, controls={"frequency_hz": 50}))
    assert [row.verdict for row in result.summary.life.years] == ["pass", "fail"]


def test_a_load_keeps_its_phase_while_others_outgrow_it():
    loads = [load(kw, phase="any", growth_percent=growth) for kw, growth in ((9, 0), (8, 0), (7, 0), (6, 90))]
    case = make_case(load=loads, units=[owned(battery("store", 100, 100))], **TWO_YEARS)
    assert assign_phases(case_in_year(case, 2)[0]) == assign_phases(case)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [10])
def test_a_random_life_costs_what_scip_finds_with_all_its_years_in_one_model(seed):
    verdict, excess, faults = held_against_scip(seed)
    assert (verdict, faults) == ("pass", []) and abs(excess) < 2e-3
