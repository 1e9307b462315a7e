"""Days on which a unit is out of service, as a profile that is 0 on them. See `Case.technology_of`."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from cases.schema.case import Case, service_profile
from cases.schema.fields import FrozenProfiles
from cases.schema.year import Year

Spans = Sequence[tuple[date, date]]


def with_service_profiles(case: Case) -> Case:
    """Those of the existing units, worked out afresh from their `out_of_service`."""
    known = case.year.profiles if case.year else {}
    rows = [row for row in case.existing if row.out_of_service or service_profile(row.name) in known]
    return with_units_out(case, {row.name: row.out_of_service for row in rows}) if rows else case


def with_units_out(case: Case, spans: Mapping[str, Spans]) -> Case:
    """`spans` gives each of these units all its first and last days out."""
    if (year := case.year) is None:
        return case
    profiles = dict(year.profiles)
    for name, own in spans.items():
        profiles.pop(service_profile(name), None)
        if own:
            days = (0.0 if _is_within(day, own) else 1.0 for day in year.dates)
            profiles[service_profile(name)] = tuple(
                share for share in days for _ in range(year.steps_per_day)
            )
    year = year.model_copy(update={"profiles": FrozenProfiles(profiles)})
    return case.model_copy(update={"year": year, "profiles": year.profiles_on(year.days)})


def with_days_out_represented(case: Case, spans: Iterable[Spans]) -> Case:
    """For each set of units that are out together, the day of the highest load among those becomes a
    representative day. Else a plan on those days would never miss a unit."""
    if (year := case.year) is None or not any(every := list(spans)):
        return case
    from cases.series.representative_days import add_days

    # Days that were chosen afresh might leave these out again.
    year = year.model_copy(update={"has_default_days": False})
    case = case.model_copy(update={"year": year})
    hardest = dict[tuple[bool, ...], date]()
    peaks = _daily_peaks(case, year)
    for day in sorted(year.dates, key=peaks.__getitem__):
        if any(out := tuple(_is_within(day, own) for own in every)):
            hardest[out] = day
    if not (added := sorted(set(hardest.values()) - set(year.days))):
        return case
    weights = add_days(year, dict(zip(year.days, case.time.day_weights, strict=True)), added)
    joined = {(year.days[number - 1], year.days[number]) for number in case.time.joined_days}
    days = tuple(weights)
    timing = {
        "day_weights": tuple(weights.values()),
        "joined_days": tuple(n for n in range(1, len(days)) if (days[n - 1], days[n]) in joined),
    }
    changes = {"year": year.model_copy(update={"days": days}), "time": case.time.model_copy(update=timing)}
    return case.model_copy(update={**changes, "profiles": year.profiles_on(days)})


def _daily_peaks(case: Case, year: Year) -> dict[date, float]:
    import numpy as np

    load = np.zeros(year.day_count * year.steps_per_day)
    for row in (row for row in case.loads if row.profile is not None):
        load += row.p_kw * np.array(year.profiles[row.profile or ""])
    return dict(zip(year.dates, load.reshape(year.day_count, -1).max(axis=1).tolist(), strict=True))


def _is_within(day: date, spans: Spans) -> bool:
    return any(first <= day <= last for first, last in spans)
