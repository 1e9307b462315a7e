"""Why no design exists: the design that comes nearest, and the limits that it still breaks under AC."""

import contextlib
from dataclasses import replace

from cases.summary import Finding
from planner.candidates import one_each
from planner.master import Master, OutOfTime
from planner.problem import Problem
from planner.refinement import Refiner
from planner.solution import Solution
from planner.solvers.interface import SolverFailure
from recovery.days import Recoverer

# The nearest design only has to be near enough to name the limit.
NEAREST_GAP, MOST_NODES, MOST_ROUNDS = 0.02, 100, 6


def explain_infeasibility(problem: Problem, recoverer: Recoverer) -> tuple[Finding, ...]:
    """A reason that cannot be found leaves the verdict as it is."""
    with contextlib.suppress(OutOfTime, SolverFailure):
        if (nearest := _nearest_design(replace(problem, lossy=False))) is not None:
            return recoverer.resize(nearest).findings
    return ()


def _nearest_design(problem: Problem) -> Solution | None:
    master = Master(problem, one_each(problem.candidates), elastic=True)
    master.add_reserve()
    refiner, nearest = Refiner(master), None
    for _ in range(MOST_ROUNDS):
        enough = problem.deadline.seconds_left / 3
        if not master.solve(
            "search", gap=NEAREST_GAP, most_nodes=MOST_NODES, enough_seconds=enough
        ).has_solution:
            break
        size_before = master.size
        if (polished := refiner.polish()) is not None:
            nearest = polished.solution
        if master.size == size_before:
            break
    return nearest
