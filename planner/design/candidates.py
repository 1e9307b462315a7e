"""The units that a model may run: existing ones, those a site could take, or a fixed design."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from cases.results.records import Unit, existing_units
from cases.schema.case import Technology
from planner.network.grid import Grid


@dataclass(frozen=True)
class Edges:
    """What a unit does before and after a grid of one period, in per unit. What is left out is free.

    Without `charge_before` the charge is cyclic, unless `has_free_charge` lets it begin anywhere within
    its limits. `on_before` and `on_after` are in order of time; the first of `on_before` is no start, and a
    strict horizon ends with the last of `on_after`. `p_before` and `p_after` are the outputs at the two
    neighbouring steps, and each needs its `on`. With `ends_no_lower` the last charge is at least the first.
    """

    charge_before: float | None = None
    charge_after: float | None = None
    may_end_higher: bool = False
    on_before: tuple[bool, ...] = ()
    on_after: tuple[bool, ...] = ()
    p_before: float | None = None
    p_after: float | None = None
    has_free_charge: bool = False
    ends_no_lower: bool = False


FREE_EDGES = Edges()


@dataclass(frozen=True)
class Candidate:
    """A unit with its per-unit size ranges. A `schedule` fixes its commitment, except where it has None."""

    name: str
    bus: int
    technology: Technology
    size: tuple[float, float]
    energy: tuple[float, float]
    existing: bool = False
    optional: bool = False
    takes_site: bool = False
    schedule: tuple[bool | None, ...] | None = None
    edges: Edges = FREE_EDGES


Pool = tuple[Candidate, ...]


def case_candidates(grid: Grid) -> tuple[Candidate, ...]:
    case = grid.case
    existing = existing_units(case)
    candidates = list(design_candidates(grid, existing))
    position = {bus.name: index for index, bus in enumerate(case.buses)}
    for site in case.sites:
        offered = [case.technology_named(name) for name in site.technologies]
        # Where the outages go by name, or by a tie between technologies, no two are alike.
        for technology in _distinct(offered) if isinstance(case.security.units, bool) else offered:
            largest = technology.largest_kw / grid.base_kva
            size = (largest if technology.is_discrete else 0.0, largest)
            energy = ((technology.unit_kwh or 0.0) / grid.base_kva, technology.largest_kwh / grid.base_kva)
            stem = f"{technology.name}@{site.bus}"
            names = [f"{stem}#{slot + 1}" for slot in range(site.slots)] if technology.is_discrete else [stem]
            candidates += [
                Candidate(n, position[site.bus], technology, size, energy, optional=True, takes_site=True)
                for n in names
            ]
    return tuple(candidates)


def design_candidates(
    grid: Grid, units: Iterable[Unit], schedule: Mapping[str, Sequence[bool]] | None = None
) -> tuple[Candidate, ...]:
    """Candidates with no choice of installs or sizes, nor of commitment where `schedule` has the unit."""
    position = {bus.name: index for index, bus in enumerate(grid.case.buses)}
    schedule = schedule or {}
    return tuple(
        Candidate(
            name=unit.name,
            bus=position[unit.bus],
            technology=grid.case.technology_of(unit.name, unit.technology),
            size=(unit.kw / grid.base_kva,) * 2,
            energy=(unit.kwh / grid.base_kva,) * 2,
            existing=unit.existing,
            schedule=tuple(schedule[unit.name]) if unit.name in schedule else None,
        )
        for unit in units
    )


def as_built(candidates: Iterable[Candidate], built: frozenset[str]) -> list[Candidate]:
    """Only the named candidates, with no choice of leaving one out."""
    return [replace(unit, optional=False) for unit in candidates if unit.name in built]


def count_commitments(grid: Grid, candidates: Iterable[Candidate]) -> int:
    return len(grid.steps) * sum(unit.technology.committable for unit in candidates)


def one_each(candidates: Iterable[Candidate]) -> tuple[Pool, ...]:
    return tuple((candidate,) for candidate in candidates)


def pool_alike(
    grid: Grid, candidates: Iterable[Candidate], cuts: Iterable[frozenset[str]]
) -> tuple[Pool, ...]:
    """Pool the generators that differ only in their place, unless one of `cuts` can part them.

    A pool is committed by count, which removes the symmetry between sites and gives a relaxation.
    """
    topologies = [grid.islands(lost) for lost in (frozenset[str](), *cuts)]
    pools: dict[object, list[Candidate]] = defaultdict(list)
    for unit in candidates:
        zone = tuple(next(i for i, island in enumerate(t) if unit.bus in island.position) for t in topologies)
        alike = unit.technology.is_generator and unit.schedule is None and unit.edges == FREE_EDGES
        traits = (_nameless(unit.technology), unit.size[1], zone, may_be_lost(grid, unit))
        pools[traits if alike else unit.name].append(unit)
    return tuple(tuple(pool) for pool in pools.values())


def may_be_lost(grid: Grid, unit: Candidate) -> bool:
    """Whether `security.units` can make an outage of it."""
    chosen = grid.case.security.units
    if isinstance(chosen, tuple):
        return unit.technology.name in chosen or (unit.existing and unit.name in chosen)
    return bool(chosen)


def _distinct(technologies: list[Technology]) -> list[Technology]:
    """Of discrete technologies that differ only in name, the first can stand for the others."""
    kept: dict[object, Technology] = {}
    for technology in technologies:
        kept.setdefault(_nameless(technology) if technology.is_discrete else technology.name, technology)
    return list(kept.values())


def _nameless(technology: Technology) -> str:
    return technology.model_dump_json(exclude={"name"})
