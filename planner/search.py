"""Branch and cut from the outside: solve a master, re-dispatch what it proposes, and learn from the failures.

A master is always a relaxation, so its bound holds; a solution counts only once nothing in it is broken.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from planner.candidates import one_each, pool_alike
from planner.master import Master, OutOfTime
from planner.problem import Problem
from planner.program import number, numbers, total
from planner.refinement import Polished, Refiner
from planner.solution import Solution, true_cost
from planner.solvers.interface import Answer

log = logging.getLogger("gridproof")

# A master with no more decisions than this is solved to the end, which costs little and tightens the bound.
SMALL = 60
MOST_FLEET_ROUNDS = 4
# Sizes are rounded up by this share, to cover what the tangents of a circle leave outside it.
SIZE_ROUNDING = 1e-6
# The solvers' own precision: a gap is not asked to be smaller.
SMALLEST_GAP = 2e-6


class Search:
    label = "plan"
    most_nodes: int | None = None

    def __init__(self, problem: Problem, time_share: float) -> None:
        """Once it has a solution, a search uses only `time_share` of the time, and leaves the rest."""
        self.problem, self.grid = problem, problem.grid
        self.best: Solution | None = None
        self.cost, self.bound = math.inf, 0.0
        self.rounds = 0
        self._enough = problem.deadline.share(time_share)
        self.outages_added: set[str] = set()

    @property
    def target(self) -> float:
        """A bound that reaches this closes the gap."""
        return self.cost * (1 - max(self.problem.gap, SMALLEST_GAP))

    @property
    def is_out_of_time(self) -> bool:
        return (self.problem.deadline if self.best is None else self._enough).passed

    @property
    def is_over(self) -> bool:
        return self.bound >= self.target or self.is_out_of_time

    def run(self) -> None:
        try:
            self._explore()
        except OutOfTime:
            log.info("%s: out of time", self.label)

    def offer(self, solution: Solution) -> None:
        cost = true_cost(self.grid, solution)
        if cost < self.cost:
            self.best, self.cost = solution, cost

    def _explore(self) -> None:
        self._search_fleets()
        if not self.is_over:
            self._search_units(self._master())

    def _master(self) -> Master:
        master = Master(self.problem, one_each(self.problem.candidates))
        master.add_reserve()
        return master

    def _search_fleets(self) -> None:
        """Choose how many of each kind to build and run, then place that fleet."""
        problem = self.problem
        pools = pool_alike(self.grid, problem.candidates, {o.branches for o in problem.outages})
        if len(pools) == len(problem.candidates) or self.grid.case.security.units == "largest":
            return
        fleets = Master(problem, pools)
        fleets.add_reserve()
        refiner, tried = Refiner(fleets), set()
        refiner.tighten()
        for _ in range(MOST_FLEET_ROUNDS):
            bound_before = self.bound
            answer = self._solve(fleets, problem.gap / 2, "fleet")
            if self.is_over or not answer.has_solution:
                return
            built = frozenset(name for name, i in fleets.fleet.installs.items() if number(i.built) > 0.5)
            counts = [np.round(numbers(units.on)) for units in fleets.fleet.units]
            refiner.tighten("hold")
            if built not in tried:
                tried.add(built)
                self._place(fleets, built, counts)
            elif self.bound - bound_before < (self.target - self.bound) / 2:
                return
            if self.is_over:
                return

    def _place(self, fleets: Master, built: frozenset[str], counts: list[np.ndarray]) -> None:
        """Commit one design: first with the pools' running counts, and if need be freely."""
        cost_before = self.cost
        for keeps_counts in (True, False):
            master = self._design_master(built)
            on = {units.name: units.on for units in master.fleet.units}
            for pool, running in zip(fleets.fleet.units, counts, strict=True) if keeps_counts else ():
                members = [on[i.candidate.name] for i in pool.installs if i.candidate.name in on]
                for step, count in enumerate(running.tolist()):
                    master.program.equal(total(member[step] for member in members), count)
            master.proves = False
            self._search_units(master)
            if self.is_over or self.cost < cost_before:
                return

    def _design_master(self, built: frozenset[str], allowance: np.ndarray | None = None) -> Master:
        design = [replace(unit, optional=False) for unit in self.problem.candidates if unit.name in built]
        master = Master(self.problem, one_each(design))
        master.add_reserve(allowance)
        return master

    def _search_units(self, master: Master) -> None:
        refiner, gap = self._refiner(master), self.problem.gap / 2
        refiner.tighten()
        while not self.is_over:
            answer = self._solve(master, gap, "units" if master.proves else "placement")
            if not answer.has_solution or answer.bound >= self.target:
                return
            size_before = master.size
            polished = refiner.polish()
            if polished is not None:
                self._realise(master, polished)
            self.outages_added |= {name for name, _ in master.states if name in master.outages}
            master.take_cuts()
            if answer.bound >= self.target or self._gives_up(master, answer):
                return
            if master.size == size_before:
                if gap < SMALLEST_GAP / 10:
                    return
                gap /= 4

    def _gives_up(self, master: Master, answer: Answer) -> bool:
        return False

    def _refiner(self, master: Master) -> Refiner:
        return Refiner(master)

    def _realise(self, master: Master, polished: Polished) -> None:
        self.offer(rounded_up(polished.solution))

    def _solve(self, master: Master, gap: float, level: str) -> Answer:
        if len(master.program.decisions) <= SMALL:
            answer = master.solve("search", gap=gap / 100)
        else:
            # A hair above the target, so that rounding cannot leave the proof short of it.
            cutoff, enough = self.target * (1 + 1e-9), self._enough.seconds_left
            answer = master.solve(
                "search", gap=gap, cutoff=cutoff, most_nodes=self.most_nodes, enough_seconds=enough
            )
        self.rounds += 1
        if master.proves:
            self.bound = max(self.bound, answer.bound)
        log.info("%s: round %d (%s): %s", self.label, self.rounds, level, self._standing())
        log.debug(
            "%s rows %d, decisions %d, %s %s",
            level,
            master.size,
            len(master.program.decisions),
            answer.status,
            answer.bound,
        )
        return answer

    def _standing(self) -> str:
        best = "no design yet" if self.best is None else f"best {self.cost:,.2f}"
        return (
            "no design exists"
            if self.bound == math.inf
            else f"{best}, bound {min(self.bound, self.cost):,.2f}"
        )


def rounded_up(solution: Solution) -> Solution:
    largest = np.array([(unit.size[1], unit.energy[1]) for unit in solution.units]).reshape(-1, 2).T
    size, energy = np.minimum(np.array([solution.size, solution.energy]) * (1 + SIZE_ROUNDING), largest)
    return solution.resized(size, energy)
