"""What every solving command may be told."""

import math
import time
from dataclasses import dataclass

from cases.faults.errors import Fault, InputError

SOLVERS = ("auto", "highs", "gurobi")
ALGORITHMS = ("auto", "sbd", "base")
DEFAULT_GAP = 0.001
DEFAULT_SPAN_M, DEFAULT_DROP_M = 50.0, 30.0  # of an imported village


@dataclass(frozen=True)
class Options:
    gap: float = DEFAULT_GAP
    time_limit: float | None = None
    solver: str = "auto"
    algorithm: str = "auto"
    # For a plan that is only the first part of the work, and may be made again.
    is_proof_brief: bool = False
    # For a plan of which only the units are used: it has no proof, and no figures for the report.
    is_only_a_design: bool = False
    # Work that has an answer by then ends after this long, to leave time for what follows.
    enough_seconds: float | None = None

    def __post_init__(self) -> None:
        faults = []
        if not 0 <= self.gap < 1:
            faults.append(Fault(f"{self.gap} is no relative gap", "Give 0.01 for 1%.", field="gap"))
        if self.time_limit is not None and not self.time_limit > 0:
            faults.append(Fault(f"{self.time_limit} is no time", "Give seconds above 0.", field="time-limit"))
        for field, value, choices in (
            ("solver", self.solver, SOLVERS),
            ("algorithm", self.algorithm, ALGORITHMS),
        ):
            if value not in choices:
                faults.append(Fault(f"{value!r} is unknown", f"Choose {', '.join(choices)}.", field=field))
        if faults:
            raise InputError(faults)


@dataclass(eq=False)
class Deadline:
    """The moment by which work must end."""

    at: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        return cls() if seconds is None else cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.at - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.seconds_left == 0

    def postpone(self, seconds: float) -> None:
        """For all the work that already holds this deadline."""
        self.at += seconds

    def share(self, share: float) -> "Deadline":
        """An earlier deadline that uses only this share of the time left."""
        return Deadline(time.monotonic() + share * self.seconds_left)
