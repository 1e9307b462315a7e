"""Units with no range, loads of zero or less, and systems of very different sizes."""

import pytest

from tests.hard_cases.outcomes import built, column, feed, kw, passes_at, proven_infeasible, reason, shortfall
from tests.support.builders import KV, battery, bus, generator, line, load, make_case, owned, site


def test_a_minimum_equal_to_the_rating_runs_flat_out_or_not_at_all():
    case = make_case(
        units=[
            owned(generator("flat", 100, 0.2, min_kw=100, committable=True)),
            owned(generator("G2", 100, 0.5)),
        ],
        load=[load(1, profile="demand")],
        profiles={"demand": [130, 80, 100]},
    )
    result = passes_at(case, (20 + 15) + 40 + 20)
    assert column(result.dispatch, "p_kw", unit="flat") == kw(100, 0, 100)


def test_a_minimum_equal_to_the_rating_leaves_the_losses_to_another_set():
    case = make_case(
        bus=[bus("plant", 1, 1), bus("town")],
        line=[line("main", "plant", "town", 2, 1)],
        units=[owned(generator("flat", 100, 0.2, min_kw=100)), owned(generator("G2", 100, 0.5))],
        load=[load(100, 30, at="town")],
    )
    _, source = feed(KV, 100 + 30j, 2 + 1j)
    passes_at(case, 20 + 0.5 * (source.real - 100))


def feeder(**tables):
    return make_case(bus=[bus("plant"), bus("town")], line=[line("main", "plant", "town", 1, 1)], **tables)


def test_no_load_builds_nothing():
    diesel = generator("diesel", 100, 0.2, fixed_cost=500)
    case = feeder(
        technology=[diesel], site=[site("diesel")], load=[load(0, at="town")], security={"units": True}
    )
    assert built(passes_at(case, 0)) == []


def test_no_load_leaves_a_must_run_set_idling():
    units = [owned(generator("G1", 100, 0.2, no_load_cost_per_h=5))]
    result = passes_at(
        feeder(units=units, load=[load(0, at="town")], security={"units": True, "lines": True}), 5
    )
    assert column(result.dispatch, "p_kw", unit="G1") == kw(0)


def test_a_step_without_load_stops_the_set():
    units = [owned(generator("G1", 100, 0.2, min_kw=20, committable=True, no_load_cost_per_h=5))]
    case = make_case(units=units, load=[load(50, profile="demand")], profiles={"demand": [1, 0, 1]})
    assert column(passes_at(case, 2 * 15).dispatch, "on", unit="G1") == [1, 0, 1]


def test_a_negative_load_sends_power_back_and_raises_its_voltage():
    case = make_case(
        bus=[bus("plant", 1, 1), bus("town")],
        line=[line("main", "plant", "town", 2, 1)],
        units=[owned(generator("G1", 300, 0.2))],
        load=[load(250), load(-150, at="town")],
    )
    town_kv, source = feed(KV, -150, 2 + 1j)
    result = passes_at(case, 0.2 * (250 + source.real))
    assert column(result.flows, "p_to_kw", branch="main") == kw(150)
    assert column(result.voltages, "vm_pu", bus="town") == pytest.approx([town_kv / KV], abs=1e-6)


def test_a_negative_load_is_stored_for_later():
    case = make_case(
        units=[owned(generator("G1", 100, 0.2)), owned(battery("B", 100, 100))],
        load=[load(1, profile="demand")],
        profiles={"demand": [-40, 60]},
    )
    result = passes_at(case, 0.2 * (60 - 40 * 0.81))
    assert column(result.dispatch, "p_kw", unit="B") == kw(-40, 40 * 0.81)


def test_a_negative_load_with_nowhere_to_go_is_infeasible():
    result = proven_infeasible(
        make_case(units=[owned(generator("G1", 100, 0.2))], load=[load(20), load(-50)])
    )
    assert shortfall(reason(result, outage="base", step=0)) == pytest.approx(30, rel=1e-3)


@pytest.mark.parametrize(("kv", "peak_kw"), [(0.23, 5), (33, 50_000)])
def test_the_same_per_unit_system_gets_the_same_design_at_any_size(kv, peak_kw):
    ohm = (0.03 + 0.02j) * 1000 * kv**2 / peak_kw
    case = make_case(
        bus=[bus("plant", 1, 1, kv), bus("town", kv=kv)],
        line=[line("main", "plant", "town", ohm.real, ohm.imag, rating_kva=1.2 * peak_kw)],
        load=[load(peak_kw, 0.3 * peak_kw, at="town")],
        technology=[
            generator("small", 1.02 * peak_kw, 0.3, fixed_cost=2 * peak_kw),  # short of the 3.5% loss
            generator("large", 1.05 * peak_kw, 0.3, fixed_cost=3 * peak_kw),
        ],
        site=[site("small", "large", slots=2)],
        security={"units": True},
    )
    town_kv, source = feed(kv, peak_kw * (1 + 0.3j), ohm)
    result = passes_at(case, 2 * 3 * peak_kw + 0.3 * source.real)
    assert built(result) == ["large@plant#1", "large@plant#2"]
    assert result.cost.lindistflow_optimum == pytest.approx((2 * 2 + 0.3) * peak_kw, rel=1e-4)
    assert column(result.voltages, "vm_pu", bus="town") == pytest.approx([town_kv / kv], abs=1e-6)
