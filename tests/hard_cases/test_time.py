"""Commitment at the edges of a day, and costs and ramps at several step lengths."""

import pytest

from tests.hard_cases.outcomes import column, kw, passes_at
from tests.support.builders import battery, generator, load, make_case, owned, site, solar

# With the peaker on, a 150 kW hour costs 100·0.2 + 50·0.5 + 10. A 50 kW hour costs 10, or 20 if it idles.
PEAK_HOUR, QUIET_HOUR, IDLE, START = 55, 10, 10, 3


def two_sets(demand, time=None, base=None, **peaker):
    peaker = {"committable": True, "no_load_cost_per_h": IDLE, "start_cost": START} | peaker
    return make_case(
        units=[
            owned(generator("G1", 100, 0.2, **base or {})),
            owned(generator("peaker", 100, 0.5, **peaker)),
        ],
        load=[load(1, profile="demand")],
        profiles={"demand": demand},
        time=time or {},
    )


@pytest.mark.parametrize(
    ("edge", "min_up", "on", "extra"),
    [
        ("open", 60, [0, 0, 0, 1, 0], START),
        ("open", 61, [0, 0, 0, 1, 1], START + IDLE),  # rounded up to two steps
        ("open", 6000, [0, 0, 0, 1, 1], START + IDLE),  # longer than the horizon: held to its end
        ("strict", 120, [0, 0, 0, 1, 1], START + IDLE),  # just fits
        ("strict", 6000, [1, 1, 1, 1, 0], 3 * IDLE),  # no start fits, but the first step is free
    ],
)
def test_minimum_up_time(edge, min_up, on, extra):
    case = two_sets([50, 50, 50, 150, 50], {"horizon_edge": edge}, min_up_minutes=min_up)
    result = passes_at(case, 4 * QUIET_HOUR + PEAK_HOUR + extra)
    assert column(result.dispatch, "on", unit="peaker") == on


def test_the_strict_edge_moves_a_late_start_forward():
    case = two_sets([50, 50, 50, 150], {"horizon_edge": "strict"}, min_up_minutes=120)
    result = passes_at(case, 3 * QUIET_HOUR + PEAK_HOUR + START + IDLE)
    assert column(result.dispatch, "on", unit="peaker") == [0, 0, 1, 1]


@pytest.mark.parametrize("edge", ["open", "strict"])
def test_a_horizon_of_one_step_has_no_start_and_no_ramp(edge):
    limits = {"min_up_minutes": 180, "min_down_minutes": 180, "ramp_kw_per_minute": 0.01}
    passes_at(two_sets([150], {"horizon_edge": edge}, **limits), PEAK_HOUR)


@pytest.mark.parametrize("edge", ["open", "strict"])
def test_a_stop_just_before_the_end_of_the_day(edge):
    case = two_sets([150, 150, 50], {"horizon_edge": edge}, min_down_minutes=180)
    result = passes_at(case, 2 * PEAK_HOUR + QUIET_HOUR)
    assert column(result.dispatch, "on", unit="peaker") == [1, 1, 0]


def test_minimum_down_time_keeps_a_set_idling():
    result = passes_at(two_sets([150, 50, 150], min_down_minutes=120), 2 * PEAK_HOUR + QUIET_HOUR + IDLE)
    assert column(result.dispatch, "on", unit="peaker") == [1, 1, 1]


def test_a_ramp_does_not_bind_a_start_or_a_stop():
    passes_at(two_sets([50, 150, 50], ramp_kw_per_minute=0.01), 2 * QUIET_HOUR + PEAK_HOUR + START)


def test_no_start_ramp_or_minimum_time_crosses_days():
    days, slow = {"day_weights": [2, 3]}, {"ramp_kw_per_minute": 0.1}
    case = two_sets([150, 50, 150, 150], days, min_down_minutes=600)
    passes_at(case, 2 * (PEAK_HOUR + QUIET_HOUR) + 3 * 2 * PEAK_HOUR)
    passes_at(two_sets([50, 50, 150, 150], days, slow), 2 * 2 * QUIET_HOUR + 3 * 2 * PEAK_HOUR)


@pytest.mark.parametrize("minutes", [15, 60, 120])
def test_the_same_day_costs_the_same_at_any_step_length(minutes):
    demand = [150 if 12 * 60 <= minute < 16 * 60 else 60 for minute in range(0, 24 * 60, minutes)]
    base = {"no_load_cost_per_h": 2, "quadratic_cost_per_kw2h": 0.001}
    case = two_sets(demand, {"step_minutes": minutes}, base, min_up_minutes=360)
    # G1: 24·2 + 20·(12 + 3.6) + 4·(20 + 10) = 480. The peaker: one start, 6 hours on, 4·50 kWh at 0.5.
    result = passes_at(case, 480 + START + 6 * IDLE + 100)
    assert sum(column(result.dispatch, "on", unit="peaker")) * minutes == 360


@pytest.mark.parametrize("minutes", [15, 60, 120])
def test_a_ramp_is_per_minute_at_any_step_length(minutes):
    ends = range(minutes, 8 * 60 + 1, minutes)
    demand = [20 if end <= 120 else 140 for end in ends]
    slow = [min(140, 20 + 0.5 * max(0, end - 120)) for end in ends]  # four hours to climb 120 kW
    case = make_case(
        units=[
            owned(generator("slow", 200, 0.2, ramp_kw_per_minute=0.5)),
            owned(generator("fast", 200, 0.5)),
        ],
        load=[load(1, profile="demand")],
        profiles={"demand": demand},
        time={"step_minutes": minutes},
    )
    result = passes_at(case, (0.2 * sum(slow) + 0.5 * (sum(demand) - sum(slow))) * minutes / 60)
    assert column(result.dispatch, "p_kw", unit="slow") == kw(*slow)


@pytest.mark.parametrize(
    ("economics", "factor"),
    [({}, 1), ({"economics": {"discount_rate": 0.05}}, 0.1295046)],  # the annuity table's 5%, 10 years
)
def test_a_weighted_day_with_battery_running_costs_adds_up(economics, factor):
    prices = {"fixed_cost": 100, "cost_per_kw": 2, "cost_per_kwh": 3, "lifetime_years": 10}
    case = make_case(
        units=[owned(solar("PV", 200, profile="sun"))],
        technology=[battery("store", 200, 400, no_load_cost_per_h=1, energy_cost_per_kwh=0.05, **prices)],
        site=[site("store")],
        load=[load(50)],
        profiles={"sun": [1, 0]},
        time={"day_weights": [100]},
        **economics,
    )
    # The night takes 50/0.9 kWh from the cells, and putting that back in an hour takes 50/0.81 kW.
    capital = factor * (100 + 2 * 50 / 0.81 + 3 * 50 / 0.9)
    operating = 100 * (2 * 1 + 50 * 0.05)
    result = passes_at(case, capital + operating)
    accounts = result.summary.accounts
    store = next(account for account in accounts.units if account.unit == "store@plant")
    assert (store.capital_cost, store.operating_cost) == pytest.approx((capital, operating), rel=1e-3)
    parts = sum(account.capital_cost + account.operating_cost for account in accounts.units)
    assert parts + accounts.shed_cost == pytest.approx(result.cost.distflow, rel=1e-9)
    assert accounts.load_kwh == pytest.approx(100 * 2 * 50)
