"""A design made elsewhere, read from a table and held against its case."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import isclose
from pathlib import Path

from cases.checks.technology_rules import SIZE_TOLERANCE, c_rate_problem
from cases.faults.errors import Fault, InputError
from cases.faults.hints import abridged, choose_from
from cases.faults.size_limits import MAX_MAGNITUDE, MAX_UNITS
from cases.files.cells import read_flag
from cases.files.table_file import Table, read_table
from cases.given.schedule_file import read_schedule
from cases.results.life_files import purchase_years
from cases.results.records import DESIGN_COLUMNS, Unit, existing_units
from cases.schema.case import INTACT, Case, Technology

__all__ = ["read_design", "read_schedule"]

_COUNT_COLUMNS = ("count", "quantity", "qty", "number", "units")


@dataclass(frozen=True)
class _Entry:
    """One unit of a row. Its name is empty, and `existing` is `None`, where the row does not say."""

    row: int
    unit: Unit
    existing: bool | None


def read_design(path: str | Path, case: Case) -> tuple[Unit, ...]:
    """The case's existing units, each once, then the table's new ones."""
    table = read_table(path, DESIGN_COLUMNS)
    faults: list[Fault] = []
    entries = _read_entries(table, case, faults)
    entries = [replace(e, existing=False) if e.unit.year > 1 and not e.existing else e for e in entries]
    existing = existing_units(case)
    new = _named(_without_existing(entries, existing, case, table, faults), case, table, faults)
    if faults:
        raise InputError(abridged(faults))
    for doubt in abridged(_beyond_the_case(new, case, table)):
        table.warn(doubt)
    return (*existing, *(entry.unit for entry in new))


def _read_entries(table: Table, case: Case, faults: list[Fault]) -> list[_Entry]:
    table.warn_of_misspelt(DESIGN_COLUMNS)
    for column in filter(None, map(table.find, _COUNT_COLUMNS)):
        table.warn(Fault(f"Column {column!r} is ignored", "Give each row's total as kw.", table.file))
    bus_column, technology_column, kw_column = table.require(["bus", "technology", "kw"])
    name_column, kwh_column, existing_column = map(table.find, ("unit", "kwh", "existing"))
    blanks = [None] * len(table.rows)
    kws, unread = table.read(kw_column, table.number_reader(kw_column))
    kwhs, more = table.read(kwh_column, table.number_reader(kwh_column)) if kwh_column else (blanks, [])
    flags, yet_more = table.read(existing_column, read_flag) if existing_column else (blanks, [])
    faults += [*unread, *more, *yet_more]
    unread_rows = {fault.row for fault in faults}
    names = table.texts(name_column) if name_column else [""] * len(table.rows)
    places = zip(
        table.row_numbers, names, table.texts(bus_column), table.texts(technology_column), strict=True
    )
    buses = {bus.name: bus for bus in case.buses}
    technologies = {technology.name: technology for technology in case.technologies}
    entries: list[_Entry] = []
    years = dict(zip(table.row_numbers, purchase_years(table, case), strict=True))
    if not case.has_life and table.find("year"):
        remedy = "Every unit is taken to stand from the start. To buy some later, add a [life] table."
        table.warn(Fault("Column 'year' is ignored", remedy, table.file))
    for (row, name, bus, technology), kw, kwh, flag in zip(places, kws, kwhs, flags, strict=True):
        for key, value, known in (("bus", bus, buses), ("technology", technology, technologies)):
            if value not in known:
                remedy = choose_from(value, known, "Add it to the case")
                faults.append(table.fault(f"The case has no {key} {value!r}", remedy, row, key))
        if technology in technologies and f"row {row}" not in unread_rows:
            try:
                sizes = _unit_sizes(technologies[technology], kw, kwh)
            except ValueError as error:
                faults.append(table.fault(error.args[1], error.args[2], row, error.args[0]))
                continue
            for number, size in enumerate(sizes, 1):
                own_name = f"{name}#{number}" if name and len(sizes) > 1 else name
                entries.append(_Entry(row, Unit(own_name, bus, technology, *size, False, years[row]), flag))
            if flag and years[row] > 1:
                faults.append(
                    table.fault("An existing unit is not bought", "Give 1, or nothing.", row, "year")
                )
        if len(entries) > MAX_UNITS:
            raise InputError(table.fault(f"The design has over {MAX_UNITS:,} units", "Check kw's unit.", row))
    return entries


def _unit_sizes(technology: Technology, kw: float | None, kwh: float | None) -> list[tuple[float, float]]:
    """The kW and kWh of each unit in a row. A ValueError holds the column, problem and remedy."""
    for key, size in (("kw", kw), ("kwh", kwh)):
        if size is not None and not 0 <= size <= MAX_MAGNITUDE:
            raise ValueError(key, f"{size:g} is not a size", "Give 0 or more.")
    if kwh and not technology.is_battery:
        raise ValueError("kwh", f"{technology.name!r} is not a battery", "Leave its kwh empty, or 0.")
    if kw == 0:  # how other tools list an option that they did not choose
        if kwh:
            raise ValueError("kw", "The battery has a capacity but no power", "Give its converter's kw.")
        return []
    if technology.unit_kw and technology.unit_kwh:
        return _module_sizes(technology, technology.unit_kw, technology.unit_kwh, kw, kwh)
    if technology.is_battery and kwh is None:
        raise ValueError("kwh", "The battery has no capacity", "Give its kwh.")
    if problem := c_rate_problem(technology, kw or technology.unit_kw or 0.0, kwh or 0.0):
        raise ValueError("kwh", problem, "Give it more kwh or fewer kw, or raise max_c_rate.")
    if technology.unit_kw is None:
        if kw is None:
            raise ValueError(
                "kw", f"{technology.name!r} comes in any size, and has none here", "Give its kw."
            )
        return [(kw, kwh or 0.0)]
    number = _how_many(technology, "kW", kw, technology.unit_kw)
    return [(technology.unit_kw, (kwh or 0.0) / number)] * number


def _module_sizes(
    technology: Technology, unit_kw: float, unit_kwh: float, kw: float | None, kwh: float | None
) -> list[tuple[float, float]]:
    """Either total gives the number of modules, and both must agree."""
    if kw is None and kwh == 0:
        return []
    number = _how_many(technology, "kW", kw, unit_kw) if kw else _how_many(technology, "kWh", kwh, unit_kwh)
    if (
        kwh is not None
        and number <= MAX_UNITS
        and not isclose(kwh, number * unit_kwh, rel_tol=SIZE_TOLERANCE)
    ):
        problem = f"{kw:g} kW of {technology.name!r} modules hold {number * unit_kwh:g} kWh, not {kwh:g}"
        raise ValueError("kwh", problem, "Give the row's total, or leave it empty.")
    return [(unit_kw, unit_kwh)] * number


def _how_many(technology: Technology, measure: str, total: float | None, each: float) -> int:
    multiple = min(1 if total is None else total / each, MAX_UNITS + 1)
    if not isclose(multiple, round(multiple), rel_tol=SIZE_TOLERANCE):
        problem = f"{total:g} is not a whole number of {technology.name!r} units of {each:g} {measure}"
        remedy = "Give a multiple, or add a technology of this size to the case."
        raise ValueError(measure.lower(), problem, remedy)
    return round(multiple)


def _without_existing(
    entries: list[_Entry], existing: tuple[Unit, ...], case: Case, table: Table, faults: list[Fault]
) -> list[_Entry]:
    """Take out the rows that only repeat the case's existing units."""
    unlisted = {unit.name: unit for unit in existing}
    rest = []
    for entry in entries:
        if entry.existing is False or entry.unit.name not in unlisted:
            rest.append(entry)
        elif not _alike(entry.unit, own := unlisted.pop(entry.unit.name)):
            problem = f"In the case, {own.name!r} is {own.technology!r} of {own.kw:g} kW at bus {own.bus!r}"
            problem += f", with {own.kwh:g} kWh" if own.kwh else ""
            faults.append(
                table.fault(problem, "Make the two agree, or rename a new unit.", entry.row, "unit")
            )
    twins: dict[int, Unit] = {}
    for index, entry in sorted(enumerate(rest), key=lambda pair: not pair[1].existing):
        is_new = entry.existing is False or entry.unit.name.startswith(_stem(entry.unit))
        twin = next((unit for unit in unlisted.values() if _alike(entry.unit, unit)), None)
        if twin is not None and (entry.existing or not is_new):
            twins[index] = unlisted.pop(twin.name)
        elif entry.existing:
            remedy = "Add it to the case's existing table, or mark it as new."
            faults.append(
                table.fault("The case has no such existing unit left", remedy, entry.row, "existing")
            )
    offered = {(site.bus, name) for site in case.sites for name in site.technologies}
    new = []
    for index, entry in enumerate(rest):
        if index in twins and not entry.existing:
            # A table that leaves some existing units out lists only purchases, where this could be one.
            is_bought = bool(unlisted) and (entry.unit.bus, entry.unit.technology) in offered
            problem = (
                f"This is taken to be {'a new unit beside ' * is_bought}the existing {twins[index].name!r}"
            )
            table.warn(table.fault(problem, "Add a column `existing` to say which it is.", entry.row))
            new += [entry] * is_bought
        elif not entry.existing:
            new.append(entry)
    return new


def _named(entries: list[_Entry], case: Case, table: Table, faults: list[Fault]) -> list[_Entry]:
    elements = (*case.existing, *case.lines, *case.transformers, *case.security.extra)
    taken = {INTACT, *(element.name for element in elements)}  # type: ignore[attr-defined]
    for entry in entries:
        if entry.unit.name in taken:
            problem = f"{entry.unit.name!r} already names a unit, a branch, an outage set or the intact state"
            faults.append(
                table.fault(problem, "Give each unit a name of its own, or none.", entry.row, "unit")
            )
        taken.add(entry.unit.name or INTACT)
    named = []
    for entry in entries:
        name, stem = entry.unit.name, _stem(entry.unit)
        if not name:
            is_plain = not case.technology_named(entry.unit.technology).is_discrete and stem not in taken
            name = stem if is_plain else next(n for k in count(1) if (n := f"{stem}#{k}") not in taken)
            taken.add(name)
        named.append(replace(entry, unit=replace(entry.unit, name=name)))
    return named


def _beyond_the_case(entries: list[_Entry], case: Case, table: Table) -> Iterator[Fault]:
    """Where the design is not one that the planner could have chosen."""
    sites = {site.bus: site for site in case.sites}
    discrete: dict[str, int] = {}
    continuous: dict[str, set[tuple[str, int]]] = {}
    for entry in entries:
        unit, technology = entry.unit, case.technology_named(entry.unit.technology)
        site, problems = sites.get(unit.bus), []
        if site is None or unit.technology not in site.technologies:
            problems.append(f"No site at bus {unit.bus!r} offers {unit.technology!r}")
        elif technology.is_discrete:
            discrete[unit.bus] = discrete.get(unit.bus, 0) + 1
            if discrete[unit.bus] > site.slots:
                problems.append(f"The site at bus {unit.bus!r} has only {site.slots} slots")
        else:
            sized = continuous.setdefault(unit.bus, set())
            others = {name for name, _ in sized} - {unit.technology}
            if (unit.technology, unit.year) in sized or (
                site.max_continuous is not None and len(others) >= site.max_continuous
            ):
                problems.append(f"The site at bus {unit.bus!r} allows no further continuous unit")
            sized.add((unit.technology, unit.year))
        for key, size, most in (("kw", unit.kw, technology.max_kw), ("kwh", unit.kwh, technology.max_kwh)):
            if most is not None and size > most * (1 + SIZE_TOLERANCE):
                problems.append(f"{size:g} is above the max_{key} of {unit.technology!r}, {most:g}")
        remedy = "The design is checked as given; the planner could not have chosen it."
        yield from (table.fault(problem, remedy, entry.row) for problem in problems)


def _stem(unit: Unit) -> str:
    return f"{unit.technology}@{unit.bus}"


def _alike(one: Unit, other: Unit) -> bool:
    sizes = ((one.kw, other.kw), (one.kwh, other.kwh))
    is_same_size = all(isclose(a, b, rel_tol=SIZE_TOLERANCE) for a, b in sizes)
    return is_same_size and (one.bus, one.technology) == (other.bus, other.technology)
