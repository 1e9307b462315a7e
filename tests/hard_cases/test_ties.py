"""A rated branch of no impedance, or almost none, still has a flow and a limit."""

import pytest

from tests.hard_cases.outcomes import column, kw, passes_at, proven_infeasible, reason
from tests.support.builders import bus, generator, line, load, make_case, owned

pytestmark = pytest.mark.parametrize("ohm", [0, 1e-8])


def tied(ohm, demand, *units):
    return make_case(
        bus=[bus("plant"), bus("town")],
        line=[line("tie", "plant", "town", ohm, ohm, rating_kva=100)],
        load=[demand],
        units=[owned(generator("G1", 300, 0.2)), *units],
    )


def test_the_flow_is_reported(ohm):
    result = passes_at(tied(ohm, load(72, 54, at="town")), 72 * 0.2)
    for name, value in {"p_kw": 72, "q_kvar": 54, "p_to_kw": -72, "p_pandapower_kw": 72}.items():
        assert column(result.flows, name, branch="tie") == kw(value), name
    assert column(result.flows, "loading_percent", branch="tie") == kw(90)


def test_the_rating_limits_the_dispatch(ohm):
    case = tied(ohm, load(150, at="town"), owned(generator("G2", 100, 0.5), at="town"))
    result = passes_at(case, 100 * 0.2 + 50 * 0.5)
    assert column(result.flows, "p_kw", branch="tie") == kw(100)


def test_an_overload_is_named(ohm):
    result = proven_infeasible(tied(ohm, load(120, 90, at="town")))
    finding = reason(result, kind="branch_rating", element="tie", outage="base", step=0)
    assert (finding.value, finding.limit) == pytest.approx((150, 100), rel=1e-3)
