"""One year of the life as an ordinary case: the load grown, the fuel dearer, and the units aged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cases.faults.size_limits import MAX_NAME_LENGTH
from cases.inputs.writer import inputs_hash
from cases.results.records import Result, Unit
from cases.schema.case import LIFE_KEYS, Case, Load, Technology
from cases.schema.fields import FrozenProfiles
from cases.schema.life import Life
from cases.series.weather_years import profile_in
from cases.wiring.assignment import assign_phases
from validation.accounts.wear import ages_in

_ROOM_FOR_SUFFIX = 30


def growth(case: Case, load: Load, year: int) -> float:
    """Generation that is written as a negative load grows only by its own key."""
    life = case.life or Life()
    if load.growth_percent is None and load.p_kw >= 0 and life.load_by_year:
        return life.load_by_year[min(year, len(life.load_by_year)) - 1]
    general = life.load_growth_percent if load.p_kw >= 0 else 0.0
    return _compounded(general if load.growth_percent is None else load.growth_percent, year - 1)


def escalation(case: Case, year: int) -> float:
    return _compounded((case.life or Life()).fuel_escalation_percent, year - 1)


def share_kept(technology: Technology, age: float) -> float:
    return _compounded(-(technology.degradation_percent or 0.0), age)


def case_in_year(
    case: Case, year: int, design: Sequence[Unit] = (), ages: Mapping[str, float] = {}
) -> tuple[Case, tuple[Unit, ...]]:
    """The case and the units in service. A degraded unit gets a technology of its own age."""
    technologies = {each.name: [priced(each, escalation(case, year))] for each in case.technologies}
    given = {technology.name: technology for technology in case.technologies}
    dimmed: dict[str, tuple[str | None, float]] = {}
    units = {}
    for unit in (unit for unit in design if unit.year <= year):
        age, family = ages.get(unit.name, 0.0), technologies[unit.technology]
        if (kept := share_kept(given[unit.technology], age)) == 1:
            units[unit.name] = _as_checked(unit)
            continue
        name = variant_name(case, unit.technology, f"at age {age:g}")
        aged = shrunk(family[0], kept).model_copy(update={"name": name})
        if not aged.is_battery:
            dimmed[name] = aged.profile, kept
            aged = aged.model_copy(update={"profile": name})
        family += [aged] * (aged not in family)
        units[unit.name] = _as_checked(replace(unit, technology=name, kwh=unit.kwh * kept))
    existing = []
    for row in case.existing:
        changes: dict[str, Any] = {"age_years": None}
        if row.name in units and units[row.name].technology != row.technology:
            changes |= {"technology": units[row.name].technology, "kwh": row.kwh and units[row.name].kwh}
        existing.append(row.model_copy(update=changes))
    tables = {
        "life": None,
        "finance": None,
        "loads": tuple(_grown(load, growth(case, load, year)) for load in case.loads),
        "existing": tuple(existing),
    }
    changed = with_dimmed_profiles(with_families(case, technologies), dimmed)
    changed = changed.model_copy(update=tables)
    if assign_phases(changed) != (
        wired := assign_phases(case)
    ):  # a load is connected once, for all its years
        loads = (load.model_copy(update={"phase": p}) for load, p in zip(changed.loads, wired, strict=True))
        changed = changed.model_copy(update={"loads": tuple(loads)})
    return changed, tuple(units.values())


def as_first_year(result: Result) -> Result:
    """A life's result holds the tables of year 1. This gives it the case and units that go with them."""
    if not result.case.has_life or not is_readable(result):
        return result
    ages = ages_in(1, result.case, result.all_units, ())
    case, units = case_in_year(result.case, 1, result.all_units, ages)
    first = replace(result, case=case, units=units, later_units=(), later_years={})
    is_unchanged = result.summary.inputs_hash == inputs_hash(result.case)
    return first.with_summary(inputs_hash=inputs_hash(case)) if is_unchanged else first


def is_readable(result: Result) -> bool:
    """Whether there is a design, and no edit has made it one whose years cannot be stated."""
    from validation.audit.design import audit_design_rows
    from validation.evidence.ledger import Ledger

    return result.units is not None and audit_design_rows(Ledger(), result.case, result.all_units)


def priced(technology: Technology, dearer: float) -> Technology:
    """With fuel dearer by this factor, and none of the keys by which a unit ages."""
    fuel = ("fuel_price_per_litre", "energy_cost_per_kwh") if technology.is_generator else ()
    return scaled(technology, dearer, *fuel).model_copy(update=dict.fromkeys(LIFE_KEYS["technology"]))


def shrunk(technology: Technology, kept: float) -> Technology:
    """A battery with this share of its kWh, at the price, upkeep and kW of its nameplate."""
    smaller = scaled(technology, kept, "unit_kwh", "max_kwh")
    return scaled(smaller, 1 / kept, "cost_per_kwh", "om_cost_per_kwh_year", "max_c_rate")


def scaled(technology: Technology, factor: float, *keys: str) -> Technology:
    values = {key: getattr(technology, key) for key in keys}
    return technology.model_copy(update={key: value * factor for key, value in values.items() if value})


def variant_name(case: Case, name: str, suffix: str) -> str:
    """A name that no technology or profile of the case has."""
    variant = f"{name[: MAX_NAME_LENGTH - _ROOM_FOR_SUFFIX]} {suffix}"
    while variant in case.profiles or any(each.name == variant for each in case.technologies):
        variant += "'"
    return variant


def with_families(case: Case, families: Mapping[str, Sequence[Technology]]) -> Case:
    """Each technology gives way to its variants, and a list of outages that named it names them."""
    named = case.security.units
    if isinstance(named, tuple):
        named = tuple(n for name in named for n in [each.name for each in families.get(name, ())] or [name])
    technologies = tuple(each for family in families.values() for each in family)
    return case.model_copy(
        update={"technologies": technologies, "security": case.security.model_copy(update={"units": named})}
    )


def with_dimmed_profiles(case: Case, dimmed: Mapping[str, tuple[str | None, float]]) -> Case:
    """`dimmed` gives each new profile's source, and the share of it that is left."""
    if not dimmed:
        return case
    dimmed = dict(dimmed) | {
        profile_in(name, year): (profile_in(source, year), kept)
        for name, (source, kept) in dimmed.items()
        for year in case.weather_years
        if source is not None and profile_in(source, year) in case.profiles
    }

    def extended(profiles: Mapping[str, tuple[float, ...]]) -> FrozenProfiles:
        ones = (1.0,) * len(next(iter(profiles.values()), (1.0,)))
        added = {
            name: tuple(kept * value for value in (ones if source is None else profiles[source]))
            for name, (source, kept) in dimmed.items()
        }
        return FrozenProfiles({**profiles, **added})

    year = case.year and case.year.model_copy(update={"profiles": extended(case.year.profiles)})
    return case.model_copy(update={"profiles": extended(case.profiles), "year": year})


def _as_checked(unit: Unit) -> Unit:
    """A check hands its units back to twelve digits, and its hashes are of those."""
    return replace(unit, kw=float(f"{unit.kw:.12g}"), kwh=float(f"{unit.kwh:.12g}"), year=1)


def _grown(load: Load, factor: float) -> Load:
    powers = {"p_kw": load.p_kw * factor, "q_kvar": load.q_kvar * factor}
    return load.model_copy(update={**powers, "growth_percent": None})


def _compounded(percent: float, years: float) -> float:
    return (1 + percent / 100) ** years
