"""Outages that split the network, and the units that must hold each part up."""

import math

import pytest

from tests.hard_cases.outcomes import built, column, kw, passes_at, proven_infeasible, reason
from tests.support.builders import bus, generator, line, load, make_case, owned, site, solar

MAIN = owned(generator("G1", 300, 0.2))


def clinic(*units, security=None, **tables):
    """An 80 kW clinic behind a lossless spur that may be lost."""
    return make_case(
        bus=[bus("plant"), bus("clinic")],
        line=[line("spur", "plant", "clinic")],
        load=[load(80, 20, at="clinic")],
        units=[MAIN, *units],
        security={"lines": True} | (security or {}),
        **tables,
    )


def test_an_island_of_one_bus_is_carried_by_its_own_set():
    standby = owned(generator("G2", 100, 0.5, committable=True, no_load_cost_per_h=5), at="clinic")
    result = passes_at(clinic(standby), 80 * 0.2 + 5)  # G2 idles, because only a running set responds
    assert column(result.dispatch, "p_kw", unit="G2") == kw(0)
    assert column(result.dispatch, "p_kw", "spur", unit="G2") == kw(80)
    assert column(result.dispatch, "q_kvar", "spur", unit="G2") == kw(20)
    assert column(result.flows, "p_kw", "spur", branch="spur") == kw(0)
    assert 0.95 - 1e-6 <= column(result.voltages, "vm_pandapower_pu", "spur", bus="clinic")[0] <= 1.05 + 1e-6


def test_an_island_without_load_may_trip_a_set_that_cannot_back_down():
    case = make_case(
        bus=[bus("plant"), bus("clinic")],
        line=[line("spur", "plant", "clinic")],
        load=[load(80, at="clinic")],
        units=[
            owned(generator("G1", 300, 0.2, response_kw=10)),
            owned(generator("G2", 100, 0.5), at="clinic"),
        ],
        security={"lines": True},
    )
    result = passes_at(case, 80 * 0.2)  # had G1 to stay on, it could give only 10 kW
    assert column(result.dispatch, "on", "spur", unit="G1") == [0]
    assert math.isnan(column(result.voltages, "vm_pu", "spur", bus="plant")[0])


def ample_solar(**keys):
    return owned(solar("PV", 200, q_min_per_kw=-0.3, q_max_per_kw=0.3, **keys), at="clinic")


def test_an_island_with_load_and_no_grid_forming_unit_is_infeasible():
    result = proven_infeasible(clinic(ample_solar()))
    reason(result, outage="spur", step=0, kind="grid_forming")


def test_a_share_of_zero_still_needs_a_grid_forming_unit():
    result = proven_infeasible(clinic(ample_solar(), security={"min_grid_forming_share": 0}))
    reason(result, outage="spur", step=0)


def test_grid_forming_solar_holds_the_island():
    result = passes_at(clinic(ample_solar(grid_forming=True)), 0)
    assert column(result.dispatch, "p_kw", "spur", unit="PV") == kw(80)


def test_the_smallest_grid_forming_set_is_built_for_the_island():
    sized = {"name": "set", "kind": "generator", "max_kw": 100, "cost_per_kw": 2, "energy_cost_per_kwh": 0.5}
    case = clinic(ample_solar(), technology=[sized], site=[site("set", at="clinic")])
    result = passes_at(case, 0.1 * 80 * 2)  # a tenth of the load, at 2 a kW; the energy is solar
    assert built(result) == ["set@clinic"]


def test_a_dark_island_sheds_all_its_load_and_trips_its_solar():
    result = passes_at(clinic(ample_solar(), security={"shed_cost_per_kwh": 3}), 80 * 3)
    assert column(result.shedding, "shed_kw", "spur") == kw(80)
    assert column(result.dispatch, "on", "spur", unit="PV") == [0]
    assert column(result.dispatch, "p_kw", "spur", unit="PV") == kw(0)
    assert math.isnan(column(result.voltages, "vm_pu", "spur", bus="clinic")[0])


def test_two_grid_forming_units_on_one_bus_share_an_island():
    pair = [owned(generator(name, 40, 0.5), at="clinic") for name in ("G2", "G3")]
    result = passes_at(clinic(*pair), 80 * 0.2)
    for name in ("G2", "G3"):
        assert column(result.dispatch, "p_kw", "spur", unit=name) == kw(40)


@pytest.mark.parametrize("order", [1, -1])
def test_two_grid_forming_units_on_one_bus_keep_their_own_set_points(order):
    units = [owned(generator("cheap", 100, 0.2)), owned(generator("dear", 100, 0.5))]
    result = passes_at(make_case(units=units[::order], load=[load(150, 60)]), 100 * 0.2 + 50 * 0.5)
    assert column(result.dispatch, "p_kw", unit="cheap") == kw(100)
    assert column(result.dispatch, "p_kw", unit="dear") == kw(50)
