"""Small 400 V cases, and their networks in OpenDSS."""

import math
import tomllib
from pathlib import Path

import numpy as np

from cases.inputs.reader import parse_case

FOLDER = Path(__file__).parents[1] / "data" / "low-voltage"
VOLTS = 400 / math.sqrt(3)


def tables_of(name):
    return tomllib.loads((FOLDER / name / "case.toml").read_text(encoding="utf-8"))


def village(name="lv-one-phase", **changes):
    return parse_case(tables_of(name) | changes, name)


def under_droops():
    """The load gives its phase 12 kVA more than a third. The battery has 20 kVA, and each set 37.5."""
    generator = {
        "name": "set",
        "kind": "generator",
        "unit_kw": 30,
        "energy_cost_per_kwh": 0.3,
        "inertia_s": 3,
    }
    battery = {"name": "battery", "kind": "battery", "unit_kw": 20, "unit_kwh": 200}
    kinds = {"G1": "cheap", "G2": "set", "B1": "battery"}
    return tables_of("lv-one-phase") | {
        "load": [{"bus": "plant", "p_kw": 6, "phase": "a"}, {"bus": "plant", "p_kw": 30}],
        "technology": [generator, battery, generator | {"name": "cheap", "energy_cost_per_kwh": 0.1}],
        "existing": [{"name": name, "bus": "plant", "technology": kind} for name, kind in kinds.items()],
        "security": {"units": ["G1"]},
        "controls": {"frequency_hz": 50},
    }


def line(start, end, r_ohm, x_ohm, **keys):
    return {
        "name": f"{start}-{end}",
        "from_bus": start,
        "to_bus": end,
        "r_ohm": r_ohm,
        "x_ohm": x_ohm,
        **keys,
    }


def stepped_down(group="Dyn", shift_degree=330, **line_keys):
    """A plant at 11 kV, its line, a transformer and a 400 V street."""
    transformer = {"name": "T", "hv_bus": "pole", "lv_bus": "board", "rating_kva": 100, "vk_percent": 4}
    return {
        "bus": [
            {"name": "plant", "kv": 11, "v_set_pu": 1.0},
            {"name": "pole", "kv": 11},
            *({"name": name, "kv": 0.4, "v_min_pu": 0.8} for name in ("board", "end")),
        ],
        "line": [line("plant", "pole", 20, 8, **line_keys), line("board", "end", 0.1, 0.03)],
        "transformer": [
            transformer | {"vkr_percent": 1.5, "vector_group": group, "shift_degree": shift_degree}
        ],
    }


def in_opendss(case, source_ohm=1e-7, extra=()):
    """Solved, with a source behind this reactance at the first bus. It takes Dyn1, Dyn11 and YNyn0."""
    import opendssdirect

    dss, plant, kv = opendssdirect.NewContext(), case.buses[0], {bus.name: bus.kv for bus in case.buses}
    script = [
        f"new circuit.c bus1={plant.name} basekv={plant.kv} pu=1 z1=[0,{source_ohm}] z0=[0,{source_ohm}]"
    ]
    for each in case.lines:
        zero = each.zero_sequence_ohm
        script.append(
            f"new line.{each.name} bus1={each.from_bus} bus2={each.to_bus} r1={each.r_ohm} x1={each.x_ohm} "
            f"r0={zero.real} x0={zero.imag} c1=0 c0=0"
        )
    for each in case.transformers:
        script.append(
            f"new transformer.{each.name} buses=[{each.hv_bus} {each.lv_bus}] ppm=0.001 "
            f"conns=[{'delta' if each.vector_group == 'Dyn' else 'wye'} wye] "
            f"leadlag={'lead' if each.shift_degree == 330 else 'lag'} "
            f"kvs=[{kv[each.hv_bus]} {kv[each.lv_bus]}] "
            f"kvas=[{each.rating_kva} {each.rating_kva}] %loadloss={each.vkr_percent} "
            f"xhl={math.sqrt(each.vk_percent**2 - each.vkr_percent**2)}"
        )
    for row, load in enumerate(case.loads):
        place = f"bus1={load.bus} kv={kv[load.bus]}"
        if load.phase:
            place = f"phases=1 bus1={load.bus}.{'abc'.index(load.phase) + 1} kv={kv[load.bus] / math.sqrt(3)}"
        script.append(f"new load.{row} {place} kw={load.p_kw} kvar={load.q_kvar} vminpu=0.5 vmaxpu=2")
    for command in (*script, *extra, "set tolerance=1e-10 maxiterations=200", "solve"):
        dss.Text.Command(command)
    assert dss.Solution.Converged()
    return dss


def phase_pu(dss, bus):
    dss.Circuit.SetActiveBus(bus.name)
    return np.array(dss.Bus.VMagAngle()[0:6:2]) / (1000 * bus.kv / math.sqrt(3))


def amperes(dss, element):
    """Each phase's current at its first end, as a phasor."""
    dss.Circuit.SetActiveElement(element)
    return np.array(dss.CktElement.Currents()[:6]).view(complex)
