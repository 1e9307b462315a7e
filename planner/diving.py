"""Decide installs by linear solves alone: round a relaxed solution, or rule out what cannot pay."""

import math
from dataclasses import replace

from planner.candidates import Candidate
from planner.master import Master
from planner.program import INTEGRAL, Term, is_variable, number, numbers, set_values
from planner.solution import Solution


def dive_to_design(master: Master) -> float | None:
    """From a solved relaxation to one with whole installs, which stays loaded. Returns its cost."""
    builds = [install.built for install in master.fleet.installs.values() if is_variable(install.built)]
    held: list[tuple[Term, float]] = []
    cost = master.solve("relax").bound
    while fractional := [built for built in builds if INTEGRAL < number(built) < 1 - INTEGRAL]:
        chosen = max(fractional, key=number)
        # A unit that the relaxation mostly leaves out is tried without first.
        order = (1.0, 0.0) if number(chosen) > 0.2 else (0.0, 1.0)
        tried: dict[float, float] = {}
        for choice in order:
            answer = master.solve("relax", held=(*held, (chosen, choice)))
            tried[choice] = answer.bound if answer.has_solution else math.inf
            if tried[choice] <= cost * (1 + master.problem.gap / 4):
                break
        best = min(tried, key=tried.__getitem__)
        held.append((chosen, best))
        cost = tried[best]
        if cost == math.inf or (best != choice and not master.solve("relax", held=tuple(held)).has_solution):
            return None
    return cost


def built_names(master: Master) -> frozenset[str]:
    return frozenset(name for name, install in master.fleet.installs.items() if number(install.built) > 0.5)


def is_whole(master: Master) -> bool:
    """Whether the loaded solution builds and runs only whole units."""
    terms = [install.built for install in master.fleet.installs.values()]
    values = numbers(terms + [on for units in master.fleet.units for on in units.on])
    return bool((abs(values - values.round()) <= INTEGRAL).all())


def copy_commitment(solution: Solution, master: Master) -> bool:
    """Load this solution's commitment into a master of one design, if it has the same committable units."""
    running = {
        u.name: on for u, on in zip(solution.units, solution.on, strict=True) if u.technology.committable
    }
    committed = [units for units in master.fleet.units if units.technology.committable]
    if running.keys() != {units.name for units in committed}:
        return False
    for units in committed:
        set_values(units.on, running[units.name])
    return True


def narrow_candidates(master: Master, best: frozenset[str], cutoff: float) -> list[Candidate]:
    """Drop each unit that no design below the cutoff builds, and require each that all of them do.

    `best` names a good design, whose own choices need no trial.
    """
    decided: dict[str, float] = {}
    installs = master.fleet.installs
    for name, install in installs.items():
        if is_variable(install.built):
            usual = float(name in best)
            held = (
                (install.built, 1 - usual),
                *((installs[n].built, choice) for n, choice in decided.items()),
            )
            answer = master.solve("relax", held=held, cutoff=cutoff)
            if answer.bound >= cutoff:
                decided[name] = usual
    kept = [unit for unit in master.candidates if decided.get(unit.name, 1.0)]
    return [replace(unit, optional=False) if unit.name in decided else unit for unit in kept]
