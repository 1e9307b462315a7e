"""Equipment that other tools have modelled wrongly, through planning, recovery and validation."""

import math

import pytest

from tests.hard_cases.outcomes import column, feed, kw, passes_at, proven_infeasible, reason
from tests.support.builders import KV, bus, generator, line, load, make_case, owned

DEMAND = 300 + 100j
# LinDistFlow leaves out the losses, which move these voltages by under 0.002 p.u.
# Every effect tested here moves them by 0.005 p.u. or more, or shows in the source's power.
PLANNED_PU = 2e-3


def supplied(source_kv=KV, town_kv=KV, **tables):
    """A source held at 1.0 p.u., whose energy costs 1 a kWh."""
    tables.setdefault("bus", [bus("plant", 1, 1, source_kv), bus("town", 0.9, 1.1, town_kv)])
    return make_case(
        units=[owned(generator("G1", 2000, 1))], load=[load(DEMAND.real, DEMAND.imag, at="town")], **tables
    )


def assert_all_stages_agree(case, town_pu, source_kva):
    result = passes_at(case, source_kva.real)
    assert column(result.planned.voltages, "vm_pu", bus="town") == pytest.approx([town_pu], abs=PLANNED_PU)
    for name in ("vm_pu", "vm_pandapower_pu"):
        assert column(result.voltages, name, bus="town") == pytest.approx([town_pu], abs=1e-6), name
    assert column(result.dispatch, "q_kvar", unit="G1") == kw(source_kva.imag)
    return result


def transformer(**keys):
    nameplate = {"rating_kva": 500, "vk_percent": 5, "vkr_percent": 1.4}
    row = {"name": "T", "hv_bus": "plant", "lv_bus": "town", **nameplate, **keys}
    return supplied(11, 0.4, transformer=[row])


@pytest.mark.parametrize(
    ("keys", "hv_winding_kv", "lv_winding_kv"),
    [
        ({}, 11, 0.4),
        ({"shift_degree": 150}, 11, 0.4),
        ({"tap_percent": 2.5}, 11.275, 0.4),
        ({"tap_percent": -5, "shift_degree": 150}, 10.45, 0.4),
        ({"tap_percent": 2.5, "tap_side": "lv"}, 11, 0.41),
        ({"hv_kv": 10.5, "lv_kv": 0.41}, 10.5, 0.41),
    ],
)
def test_a_transformer_follows_its_windings_and_not_its_phase_shift(keys, hv_winding_kv, lv_winding_kv):
    ohm = (0.014 + 0.048j) * lv_winding_kv**2 / 0.5  # 4.8² + 1.4² = 5², on 0.5 MVA
    town_kv, source = feed(11 * lv_winding_kv / hv_winding_kv, DEMAND, ohm)
    assert_all_stages_agree(transformer(**keys), town_kv / 0.4, source)


@pytest.mark.parametrize(("tap_percent", "lv_winding_kv"), [(0, 0.4), (5, 0.42)])
def test_no_load_loss_is_drawn_in_the_middle_of_the_transformer(tap_percent, lv_winding_kv):
    ohm = (0.014 + 0.048j) * lv_winding_kv**2 / 0.5
    town_kv, source = feed(lv_winding_kv, DEMAND, ohm / 2, (0.004 - 0.009j) / lv_winding_kv**2, ohm / 2)
    case = transformer(no_load_loss_kw=4, magnetising_kvar=9, tap_percent=tap_percent, tap_side="lv")
    result = assert_all_stages_agree(case, town_kv / 0.4, source)
    assert result.cost.lindistflow_optimum == pytest.approx(300 + 4, abs=0.2)


@pytest.mark.parametrize(("kind", "sign"), [("reactor", -1), ("capacitor", 1)])
def test_a_reactor_lowers_the_voltage_and_a_capacitor_raises_it(kind, sign):
    shunt = {"name": "S", "bus": "town", "kind": kind, "kvar": 120, "loss_kw": 2}
    town_kv, source = feed(KV, DEMAND, 0.8 + 1j, (0.002 + sign * 0.12j) / KV**2)
    case = supplied(line=[line("main", "plant", "town", 0.8, 1)], shunt=[shunt])
    result = assert_all_stages_agree(case, town_kv / KV, source)
    without = feed(KV, DEMAND, 0.8 + 1j)[0] / KV
    assert sign * (column(result.voltages, "vm_pu", bus="town")[0] - without) > 0.005


@pytest.mark.parametrize("ends", [("plant", "town"), ("town", "plant")])
def test_line_charging_is_split_between_the_ends(ends):
    half = (200 + 12_000j) * 1e-6 / 2
    town_kv, source = feed(KV, DEMAND, 0.8 + 1j, half)
    source += 1000 * KV**2 * half.conjugate()
    case = supplied(line=[line("cable", *ends, 0.8, 1, g_us=200, b_us=12_000)])
    result = assert_all_stages_agree(case, town_kv / KV, source)
    at_plant = "q_kvar" if ends[0] == "plant" else "q_to_kvar"
    assert column(result.flows, at_plant, branch="cable") == kw(source.imag)


def test_an_open_switch_carries_nothing_and_closes_no_loop():
    case = supplied(
        bus=[bus("plant", 1, 1), bus("middle"), bus("town")],
        line=[
            line("first", "plant", "middle", 0.4, 0.5),
            line("second", "middle", "town", 0.4, 0.5),
            line("switch", "plant", "town", closed=False),
        ],
    )
    town_kv, source = feed(KV, DEMAND, 0.8 + 1j)
    result = assert_all_stages_agree(case, town_kv / KV, source)
    assert set(result.flows["branch"]) == {"first", "second"}


def test_an_open_switch_parts_two_systems_and_is_no_outage():
    case = make_case(
        bus=[bus("plant"), bus("town")],
        line=[line("switch", "plant", "town", closed=False)],
        units=[owned(generator("G1", 300, 0.2)), owned(generator("G2", 100, 0.5), at="town")],
        load=[load(40), load(80, at="town")],
        security={"lines": True},
    )
    assert set(passes_at(case, 40 * 0.2 + 80 * 0.5).dispatch["outage"]) == {"base"}


CIRCUITS = {"a": 0.6 + 1.5j, "b": 1.6 + 0.8j}


def double_circuit(**b_keys):
    a, b = CIRCUITS.values()
    lines = [line("a", "plant", "town", a.real, a.imag), line("b", "town", "plant", b.real, b.imag, **b_keys)]
    return supplied(line=lines, security={"lines": True})


def test_parallel_circuits_share_by_impedance_and_each_is_its_own_outage():
    a, b = CIRCUITS.values()
    town_kv, source = feed(KV, DEMAND, a * b / (a + b))
    result = assert_all_stages_agree(double_circuit(), town_kv / KV, source)
    through_a = source * (b / (a + b)).conjugate()
    assert column(result.flows, "p_kw", branch="a") == kw(through_a.real)
    assert column(result.flows, "q_kvar", branch="a") == kw(through_a.imag)
    for lost, left in (("a", "b"), ("b", "a")):
        alone = feed(KV, DEMAND, CIRCUITS[left])[0] / KV
        assert column(result.voltages, "vm_pandapower_pu", lost, bus="town") == pytest.approx(
            [alone], abs=1e-6
        )
        assert column(result.flows, "p_kw", lost, branch=lost) == kw(0)


def test_the_surviving_circuit_must_carry_it_all():
    result = proven_infeasible(double_circuit(rating_kva=250))
    finding = reason(result, kind="branch_rating", element="b", outage="a", step=0)
    assert finding.limit == pytest.approx(250)
    # The load's own 316 kVA, or 327 kVA with the losses.
    assert abs(DEMAND) - 0.1 <= finding.value <= abs(feed(KV, DEMAND, CIRCUITS["b"])[1]) + 0.1


NOMINAL_KVA = math.sqrt(3) * KV * 100


def at_low_voltage(*units, **rating):
    """98% of a 100 A line's nominal kVA, taken at no more than 0.95 p.u."""
    return make_case(
        bus=[bus("plant", 0.9, 1.05), bus("town", 0.9, 0.95)],
        line=[line("main", "plant", "town", 0.1, 0, **rating)],
        load=[load(0.98 * NOMINAL_KVA, at="town")],
        units=[owned(generator("G1", 1000, 0.2)), *units],
    )


def test_a_line_within_its_kva_passes_at_low_voltage():
    loss_kw = 3 * (98 / 0.95) ** 2 * 0.1 / 1000
    passes_at(at_low_voltage(rating_kva=NOMINAL_KVA), 0.2 * (0.98 * NOMINAL_KVA + loss_kw))


def test_the_same_line_is_over_its_current_limit():
    result = proven_infeasible(at_low_voltage(rating_a=100))
    finding = reason(result, outage="base", step=0, kind={"branch_rating", "voltage_high"})
    assert finding.element == {"branch_rating": "main", "voltage_high": "town"}[finding.kind]
    assert finding.value / finding.limit == pytest.approx(0.98 / 0.95, rel=1e-3)


def test_a_local_set_holds_the_line_to_its_current():
    case = at_low_voltage(owned(generator("G2", 100, 0.5), at="town"), rating_a=100)
    loss_kw = 3 * 100**2 * 0.1 / 1000
    result = passes_at(case, 0.2 * (0.95 * NOMINAL_KVA + loss_kw) + 0.5 * 0.03 * NOMINAL_KVA)
    assert column(result.flows, "loading_percent", branch="main") == kw(100)
