"""`python -m benchmarks.controller [OUESSANT_CSV]`: the controller's rule, and the commands under it.

With the path of Ouessant's data, which needs `pip install microgrids`, the rule is held against theirs.
`--peer-only` leaves out the commands. Prints Markdown tables, and exits 1 if a target is missed.
"""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gridproof
from benchmarks.ouessant import read_series, write_case
from benchmarks.process import measure
from benchmarks.year import is_within
from benchmarks.year_peer import PLANT, ROUNDING_LITRES, peer_plant
from cases.inputs.catalogue import BUNDLED
from cases.results.records import existing_units
from gridproof.operation.controller.commissioning import cheapest_settings
from gridproof.operation.controller.simulation import Simulator

CHECK_SECONDS, CONTROLS_SECONDS, RUN_SECONDS, WHAT_IF_SECONDS, SHARE_OF_PEER = 20, 45, 90, 180, 0.2
AUTO, CONTROLS = '\n[dispatch]\nstrategy = "auto"\n', "\n[controls]\nfrequency_hz = 60\n"
_REPEATS = 20


def least_seconds(call: Callable[[], object]) -> float:
    def once() -> float:
        started = time.process_time()
        call()
        return time.process_time() - started

    return min(once() for _ in range(_REPEATS))


def matches_peer(data: Path, scratch: Path) -> bool:
    """Both begin empty, as that project's example does."""
    import microgrids

    series = read_series(data)
    text = PLANT.replace('kind = "generator"', 'kind = "generator"\ncommittable = true')
    text += '\n[dispatch]\nstrategy = "load_following"\ninitial_soc = 0\n'
    case = gridproof.load_case(write_case(scratch / "ouessant", text, series))
    units = existing_units(case)
    simulator, plant = Simulator(case), peer_plant(series)
    settings, theirs = cheapest_settings(simulator, units), microgrids.sim_operation(plant)
    ours = simulator.run(units, settings).totals
    seconds = least_seconds(lambda: simulator.run(units, settings))
    their_seconds = least_seconds(lambda: microgrids.sim_operation(plant))
    print("| Rule | Litres | Running hours | Processor time |\n|---|---|---|---|")
    print(f"| Theirs | {theirs.gen_fuel:,.1f} | {theirs.gen_hours:,.0f} | {1000 * their_seconds:.1f} ms |")
    print(f"| Ours | {ours.fuel_litres:,.1f} | {ours.running_hours[0]:,.0f} | {1000 * seconds:.1f} ms |\n")
    agrees = (
        abs(ours.fuel_litres - theirs.gen_fuel) <= ROUNDING_LITRES
        and ours.running_hours[0] == theirs.gen_hours
    )
    return agrees and seconds <= SHARE_OF_PEER * their_seconds


def village(folder: Path, tables: str) -> str:
    shutil.copytree(BUNDLED / "village-year", folder)
    with open(folder / "case.toml", "a", encoding="utf-8") as case:
        case.write(tables)
    return str(folder)


def commands_are_quick(scratch: Path) -> list[bool]:
    print("| Command | Result | Time | Processor time | Memory | Target | Met |\n" + "|---" * 7 + "|")
    plain, controlled = village(scratch / "plain", AUTO), village(scratch / "controls", AUTO + CONTROLS)
    design = ("--design", str(scratch / "run" / "design.csv"))
    return [
        is_within("run village-year", RUN_SECONDS, scratch / "run", "run", plain),
        is_within("check village-year", CHECK_SECONDS, scratch / "check", "check", plain, *design),
        is_within("with [controls]", CONTROLS_SECONDS, scratch / "droops", "check", controlled, *design),
        what_ifs_are_quick(scratch / "run"),
    ]


def what_ifs_are_quick(result: Path) -> bool:
    asked = measure("-m", "gridproof", "what-if", str(result))
    is_met = not asked.exit_status and asked.seconds <= WHAT_IF_SECONDS
    figures = f"{asked.seconds:.0f} s | | {asked.megabytes:,.0f} MB | {WHAT_IF_SECONDS} s"
    print(f"| `what-if` | exit {asked.exit_status} | {figures} | {'yes' if is_met else 'NO'} |")
    return is_met


def main(arguments: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        met = [matches_peer(Path(data), Path(folder)) for data in arguments if data != "--peer-only"]
        met += [] if "--peer-only" in arguments else commands_are_quick(Path(folder))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
