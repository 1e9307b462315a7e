"""`python -m benchmarks [PART...]`: prints Markdown tables, and exits 1 if a target is missed."""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.process import measure
from cases.options import DEFAULT_GAP

Row = tuple[str, str, str, bool | None]

SPEED_UPS = {"sbd": 5, "base": 20}
# A baseline is cut off once it is this many times behind its target.
CUT_OFF = 1.5
# Case, options, seconds, megabytes and certified distance in percent. "About" allows a tenth more time.
RUNS = (
    ("ieee13", (), 15, None, 0.2),
    ("alaska19", (), 60, None, 0.5),
    ("island120", ("--gap", "0.01"), 300, 4000, 2.0),
)
ABOUT = 1.1
MARKS = {None: "", True: "yes", False: "NO"}
VALIDATION_SPEED_UP, MOST_GROWTH = 30, 15
BUSES, STEPS = 30, 24


def probe(*arguments: object) -> dict[str, Any]:
    measured = measure("-m", "benchmarks.probes", *map(str, arguments))
    if measured.exit_status:
        sys.exit(f"This failed: python -m benchmarks.probes {' '.join(map(str, arguments))}")
    return {**json.loads(measured.output), "megabytes": measured.megabytes}


def startup(scratch: Path) -> Iterator[Row]:
    (scratch / "case.toml").write_text('format = 1\nname = "faulty"\n', encoding="utf-8")
    for label, arguments, status in (
        ("`--help`", ["--help"], 0),
        ("A fault in a case", ["run", str(scratch / "case.toml")], 2),
    ):
        measured = min((measure("-m", "gridproof", *arguments) for _ in range(3)), key=lambda m: m.seconds)
        yield (
            label,
            f"{measured.seconds:.2f} s",
            "1 s",
            measured.seconds < 1 and measured.exit_status == status,
        )


def planning(scratch: Path) -> Iterator[Row]:
    for case in ("ieee13", "alaska19"):
        auto = probe("planning", case, "auto", 600)
        yield f"Plan `{case}`, `auto`", _plan_text(auto), "", None
        for algorithm, speed_up in SPEED_UPS.items():
            other = probe("planning", case, algorithm, CUT_OFF * max(SPEED_UPS.values()) * auto["seconds"])
            ratio, finished = other["seconds"] / auto["seconds"], other["status"] == "optimal"
            agrees = not finished or abs(other["cost"] / auto["cost"] - 1) <= DEFAULT_GAP
            text = f"{_plan_text(other)}; {'' if finished else 'over '}{ratio:.0f}× `auto`"
            yield (
                f"Plan `{case}`, `{algorithm}`",
                text,
                f"{speed_up}×",
                ratio >= speed_up and agrees and auto["status"] == "optimal",
            )


def _plan_text(plan: dict[str, Any]) -> str:
    outcome = f"cost {plan['cost']:,.2f}" if plan["status"] == "optimal" else "cut off"
    return f"{plan['seconds']:.1f} s, {plan['megabytes']:,.0f} MB, {outcome}"


def runs(scratch: Path) -> Iterator[Row]:
    for case, options, seconds, megabytes, distance in RUNS:
        measured = measure("-m", "gridproof", "run", case, *options, "--json", "--out", str(scratch / case))
        summary = json.loads(measured.output)
        certified = (summary["certificate"] or {}).get("distance_percent")
        is_met = summary["verdict"] == "pass" and certified is not None and certified <= distance
        is_met &= measured.seconds <= ABOUT * seconds and measured.megabytes <= (
            megabytes or measured.megabytes
        )
        text = f"{measured.seconds:.1f} s, {measured.megabytes:,.0f} MB, {summary['verdict']}"
        text += "" if certified is None else f", certified within {certified:.3f}%"
        target = f"{seconds} s, {f'{megabytes:,} MB, ' if megabytes else ''}{distance}%"
        yield f"`run {' '.join((case, *options))}`", text, target, is_met
        stages = (
            f"{stage} {s:.1f} s, {measured.stage_megabytes.get(stage, 0):,.0f} MB"
            for stage, s in measured.stage_seconds.items()
        )
        yield "by stage", "; ".join(stages), "", None


def validation(scratch: Path) -> Iterator[Row]:
    folder = scratch / "alaska19"
    if not folder.exists():
        measure("-m", "gridproof", "run", "alaska19", "--no-repair", "--out", str(folder))
    found = probe("validation", folder)
    ratio = found["one_by_one"] / found["batched"]
    text = f"{found['batched']:.2f} s against {found['one_by_one']:.1f} s: {ratio:.0f}×"
    text += f", voltages within {found['difference']:.0e} p.u."
    is_met = ratio >= VALIDATION_SPEED_UP and found["difference"] < 1e-6
    yield (
        f"Validate `alaska19`, {found['states']:,} states, against a `runpp` each",
        text,
        f"{VALIDATION_SPEED_UP}×",
        is_met,
    )


def growth(scratch: Path) -> Iterator[Row]:
    small = probe("growth", BUSES, STEPS)
    for what, large in (
        ("steps", probe("growth", BUSES, 10 * STEPS)),
        ("buses", probe("growth", 10 * BUSES, STEPS)),
    ):
        for stage in ("plan", "recover", "validate"):
            slower, larger = (
                large[stage][figure] / small[stage][figure] for figure in ("seconds", "megabytes")
            )
            text = f"{small[stage]['seconds']:.2f} s to {large[stage]['seconds']:.2f} s"
            text += f" ({slower:.1f}×), memory {larger:.1f}×"
            is_met = max(slower, larger) <= MOST_GROWTH and small["verdict"] == large["verdict"] == "pass"
            target, met = ("", None) if stage == "plan" else (f"{MOST_GROWTH}×", is_met)
            yield f"Ten times the {what}: {stage}", text, target, met


PARTS: dict[str, Callable[[Path], Iterator[Row]]] = {
    part.__name__: part for part in (startup, planning, runs, validation, growth)
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"There is no part {sorted(unknown)[0]!r}. Choose from {', '.join(PARTS)}.")
    print(f"{os.cpu_count()} cores, Python {sys.version.split()[0]}\n")
    print("| Work | Measured | Target | Met |\n|---|---|---|---|")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or PARTS:
            for work, measured, target, is_met in PARTS[name](Path(scratch)):
                print(
                    f"| {work} | {measured} | {target} | {MARKS[is_met]} |",
                    flush=True,
                )
                missed |= is_met is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
