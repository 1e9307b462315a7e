"""Cases that tempt a relaxation into a wrong answer: each gets the right one, or the right reason."""

import pytest

import gridproof
from tests.hard_cases.outcomes import (
    built,
    column,
    feed,
    kw,
    passes_at,
    proven_infeasible,
    reason,
    shortfall,
)
from tests.support.builders import KV, battery, bus, generator, line, load, make_case, owned, site, solar
from tests.support.reference import solve_reference

PV = {"name": "pv", "kind": "renewable", "max_kw": 500, "profile": "sun", "cost_per_kw": 1}


def test_solar_alone_cannot_serve_a_night_load():
    case = make_case(
        technology=[PV | {"grid_forming": True}],
        site=[site("pv")],
        load=[load(40)],
        profiles={"sun": [1, 0, 0.5]},
    )
    result = proven_infeasible(case)
    assert shortfall(reason(result, outage="base", step=1)) == pytest.approx(40, rel=1e-3)
    assert {finding.step for finding in result.findings} == {1}


def test_solar_with_a_battery_serves_the_night_load():
    case = make_case(
        technology=[PV, battery("store", 500, 500, cost_per_kw=2, cost_per_kwh=3)],
        site=[site("pv", "store")],
        load=[load(40)],
        profiles={"sun": [1, 0]},
    )
    charge_kw = 40 / 0.9**2
    result = passes_at(case, (40 + charge_kw) + 2 * charge_kw + 3 * 40 / 0.9)
    assert built(result) == ["pv@plant", "store@plant"]


# Charging and discharging at once, 400 kW at 90% could burn 42 kW: more than the surplus of 30 kW.
MUST_RUN = [owned(generator("G1", 100, 0.2, min_kw=80)), owned(battery("B", 400, 100))]


@pytest.mark.parametrize("steps", [1, 2])
def test_a_battery_cannot_burn_a_must_run_surplus(steps):
    case = make_case(units=MUST_RUN, load=[load(50, profile="flat")], profiles={"flat": [1] * steps})
    finding = reason(proven_infeasible(case), outage="base", kind={"unit_minimum", "surplus", "storage"})
    assert finding.step in range(steps)
    if steps == 1:
        assert shortfall(finding) == pytest.approx(30 * 0.9 if finding.kind == "storage" else 30, rel=1e-3)


def behind_a_line(r_ohm, demand_kw, units):
    return make_case(
        bus=[bus("plant"), bus("town")],
        line=[line("main", "plant", "town", r_ohm, 1)],
        load=[load(demand_kw, at="town")],
        units=units,
    )


def test_a_line_cannot_burn_a_must_run_surplus():
    result = gridproof.run(behind_a_line(1, 50, MUST_RUN))  # the line loses 0.16 kW at most
    assert result.verdict in ("fail", "infeasible")
    reason(result, outage="base", step=0, kind={"unit_minimum", "surplus", "storage"})


def test_losses_may_take_up_a_surplus_for_which_lindistflow_has_no_plan():
    # 100 kW through 3.4 Ω loses 2 kW when the town is at 0.991 p.u.
    result = passes_at(behind_a_line(3.4, 100, [owned(generator("G1", 200, 0.2, min_kw=102))]), 102 * 0.2)
    assert result.cost.lindistflow_optimum is None


def solar_farm(x_ohm, demand_kw):
    return make_case(
        bus=[bus("plant", 1, 1), bus("farm")],
        line=[line("export", "farm", "plant", 4, x_ohm)],
        load=[load(demand_kw)],
        units=[owned(generator("G1", 600, 0.3, no_load_cost_per_h=5)), owned(solar("PV", 1000), at="farm")],
    )


def test_free_solar_is_curtailed_at_the_upper_voltage_limit():
    # A rise of 0.05·4.16 kV across 4 Ω delivers 4.16·0.208/4 MW = 216.32 kW, from 1.05 times that.
    result = passes_at(solar_farm(0, 500), 5 + 0.3 * (500 - 216.32))
    assert column(result.dispatch, "p_kw", unit="PV") == pytest.approx([1.05 * 216.32], abs=0.05)
    assert column(result.voltages, "vm_pandapower_pu", bus="farm") == pytest.approx([1.05], abs=1e-5)


def test_reactance_does_not_let_false_losses_hold_the_voltage_down():
    case = solar_farm(8, 500)
    reference = solve_reference(case, "distflow")
    assert reference.status == "optimal"
    passes_at(case, reference.primal)


def test_free_solar_beyond_the_load_is_curtailed_and_not_burnt():
    result = passes_at(solar_farm(0, 200), 5)
    assert column(result.dispatch, "p_kw", unit="PV") == kw(200 + 4 * 200**2 / KV**2 / 1000)


def nearly_full(*names, **tables):
    return make_case(
        bus=[bus("plant"), bus("town")],
        line=[line("main", "plant", "town", 0.8, 0.9)],
        load=[load(495, 150, at="town", profile="demand")],
        profiles={"demand": [0.6, 1, 0.8]},
        units=[owned(generator(name, 500, 0.3)) for name in names],
        **tables,
    )


LEAST_PEAK_KW = feed(1.05 * KV, 495 + 150j, 0.8 + 0.9j)[1].real  # 506.9 kW, at the highest voltage


def test_losses_take_a_load_over_the_rating():
    finding = reason(
        proven_infeasible(nearly_full("G1")), kind="unit_rating", element="G1", outage="base", step=1
    )
    assert (finding.value, finding.limit) == pytest.approx((LEAST_PEAK_KW, 500), abs=0.1)


@pytest.mark.parametrize(("repair", "verdict"), [(True, "infeasible"), (False, "fail")])
def test_losses_take_the_surviving_set_over_its_rating(repair, verdict):
    result = gridproof.run(nearly_full("G1", "G2", security={"units": True}), repair=repair)
    assert result.verdict == verdict
    finding = reason(result, kind="unit_rating", step=1)
    assert {finding.outage, finding.element} == {"G1", "G2"}
    assert (finding.value, finding.limit) == pytest.approx((LEAST_PEAK_KW, 500), abs=0.1)


def test_repair_adds_just_what_the_losses_need():
    extra = {
        "name": "extra",
        "kind": "generator",
        "max_kw": 100,
        "cost_per_kw": 50,
        "energy_cost_per_kwh": 0.3,
    }
    case = nearly_full("G1", technology=[extra], site=[site("extra")])
    energy = sum(feed(1.05 * KV, share * (495 + 150j), 0.8 + 0.9j)[1].real for share in (0.6, 1, 0.8))
    result = passes_at(case, 50 * (LEAST_PEAK_KW - 500) + 0.3 * energy)
    assert result.summary.repair_rounds > 0
    assert any("extra" in change for change in result.summary.repair.changes)
    assert any(cause.step == 1 for cause in result.summary.repair.causes)


def test_a_sagging_voltage_is_named():
    case = make_case(
        bus=[bus("plant", 1, 1), bus("town")],
        line=[line("main", "plant", "town", 2, 2)],
        load=[load(400, 150, at="town")],
        units=[owned(generator("G1", 800, 0.3))],
    )
    finding = reason(proven_infeasible(case), outage="base", step=0, kind={"voltage_low", "voltage_high"})
    if finding.kind == "voltage_low":
        assert (finding.element, finding.limit) == ("town", pytest.approx(0.95))
        assert finding.value == pytest.approx(feed(KV, 400 + 150j, 2 + 2j)[0] / KV, abs=1e-3)
    else:  # The same shortfall, seen from the other end.
        assert (finding.element, finding.limit) == ("plant", pytest.approx(1))
        assert feed(finding.value * KV, 400 + 150j, 2 + 2j)[0] / KV == pytest.approx(0.95, abs=1e-3)
