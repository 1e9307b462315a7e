"""`python -m benchmarks.reliability`: the Monte Carlo against published figures, and its speed.

The two test systems need the extra `peers`, whose `gen_adequacy` has the IEEE RTS-79's units and load.
Prints a Markdown table, and exits 1 if a target is missed.
"""

import sys
import time
from collections.abc import Sequence
from typing import Any

from cases.inputs.reader import load_case, parse_case
from cases.inputs.writer import case_to_dict
from cases.options import Deadline
from cases.results.records import Unit, existing_units
from cases.results.reliability import ReliabilityCheck
from cases.schema.case import Case
from gridproof.reliability.monte_carlo import simulate
from gridproof.stages.workers import open_workers

Fleet = Sequence[tuple[int, float, float, float]]  # count, MW, forced outage rate, hours to repair

# The Roy Billinton Test System. It has the RTS's load curve, with a peak of 185 MW.
RBTS: Fleet = (
    *((2, 40, 0.03, 45), (1, 10, 0.02, 45), (1, 20, 0.025, 45)),
    *((2, 5, 0.01, 45), (1, 40, 0.02, 60), (4, 20, 0.015, 55)),
)
VILLAGE_SECONDS = 15
_VILLAGE_UNITS = (
    Unit("pv@field", "field", "pv", 180.0, 0.0, False),
    Unit("battery@field", "field", "battery", 150.0, 300.0, False),
)


def timed(case: Case, new: Sequence[Unit] = ()) -> tuple[ReliabilityCheck, float]:
    """With the processor's seconds, in one process."""
    units = [*existing_units(case), *new]
    started = time.process_time()
    with open_workers(1) as workers:
        figures = simulate(case, units, workers, Deadline())
    assert figures is not None
    return figures, time.process_time() - started


def generating_system(fleet: Fleet, load_mw: Sequence[float], years: int) -> Case:
    technologies: list[dict[str, Any]] = [
        {"name": f"type {n}", "kind": "generator", "unit_kw": 1000 * mw, "energy_cost_per_kwh": 0.1}
        | {"forced_outage_rate": rate, "repair_hours": hours}
        for n, (_, mw, rate, hours) in enumerate(fleet)
    ]
    existing = [
        {"name": f"{n}-{number}", "bus": "all", "technology": f"type {n}"}
        for n, (count, *_) in enumerate(fleet)
        for number in range(count)
    ]
    tables = {
        "format": 1,
        "name": "test system",
        "time": {"step_minutes": 60},
        "bus": [{"name": "all", "kv": 132}],
        "load": [{"bus": "all", "p_kw": 1000, "profile": "load"}],
        "profiles": {"load": list(load_mw)},
        "security": {"units": False},
        "reliability": {"years": years, "restart_minutes": 0},
    }
    return parse_case(tables | {"technology": technologies, "existing": existing}, "benchmark")


def agrees(name: str, case: Case, hours: float, mwh: float) -> bool:
    figures, seconds = timed(case)
    lole, energy = figures.lole_hours, figures.unserved_kwh
    is_met = lole.low <= hours <= lole.high and energy.low <= 1000 * mwh <= energy.high
    found = (
        f"{lole.mean:.3f} h ({lole.low:.3f} to {lole.high:.3f}), "
        f"{energy.mean / 1000:,.1f} MWh ({energy.low / 1000:,.1f} to {energy.high / 1000:,.1f})"
    )
    return _row(f"{name}, {figures.years:,} years", found, seconds, f"{hours} h, {mwh:,} MWh", is_met)


def village_is_quick() -> bool:
    tables = case_to_dict(load_case("village-year"))
    for row in tables["technology"]:
        row |= {"forced_outage_rate": 0.02, "repair_hours": 60}
        row |= {"start_failure_probability": 0.0066} if row["kind"] == "generator" else {}
    for row in tables["line"]:
        row |= {"failures_per_year": 1, "repair_hours": 10}
    figures, seconds = timed(parse_case(tables, "benchmark"), _VILLAGE_UNITS)
    found = f"{figures.lole_hours.mean:.1f} h"
    return _row(
        "`village-year`, 1,000 years", found, seconds, f"{VILLAGE_SECONDS} s", seconds <= VILLAGE_SECONDS
    )


def _row(name: str, found: str, seconds: float, target: str, is_met: bool) -> bool:
    print(f"| {name} | {found} | {seconds:.0f} s | {target} | {'yes' if is_met else 'NO'} |", flush=True)
    return is_met


def main() -> int:
    from gen_adequacy import ieee_rts

    rts = ieee_rts()
    fleet = [
        (g.unit_count, g.unit_capacity, 1 - g.unit_availability, 1 / g.unit_repair_rate) for g in rts.gen_list
    ]
    curve = rts.load_profile
    timed(generating_system(RBTS, [1.0], 30))  # compiles, or loads what was compiled
    print("| Case | Found | Processor time | Target | Met |\n" + "|---" * 5 + "|")
    met = [
        village_is_quick(),
        agrees("IEEE RTS-79", generating_system(fleet, curve.tolist(), 1000), 9.394, 1176),
        agrees("RBTS", generating_system(RBTS, (curve * 185 / 2850).tolist(), 3000), 1.092, 9.86),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
