"""Series that have several years.

The first year is the case's own. Each other year's values are a further profile, `sun in 2021`, so that they
are saved, hashed and cut into days with the rest.
"""

from datetime import date
from pathlib import Path

from cases.faults.errors import Fault, InputError
from cases.schema.case import Case
from cases.schema.fields import FrozenProfiles
from cases.schema.year import Year, YearTable
from cases.series.all_series import FileCache, read_year
from cases.series.timeline.calendar_match import in_year
from cases.series.units import Uses

_PLACE = "{year}"


def profile_in(name: str, year: int) -> str:
    return f"{name} in {year}"


def read_own_year(table: YearTable, folder: Path, steps_per_day: int, uses: Uses, files: FileCache) -> Year:
    """With the first year of each series that has several."""
    if not (years := _years(table)):
        year = read_year(table, folder, steps_per_day, uses, files)
        return _with_saved_years(year, table.weather_years)
    single = {name: series for name, series in table.series.items() if series.years is None}
    if table.first_day is not None:
        start = table.first_day
    elif any(series.typical_day is None for series in single.values()):
        start = read_year(
            table.model_copy(update={"series": single}), folder, steps_per_day, uses, files
        ).first_day
    else:
        start = date(years[0], 1, 1)
    table = table.model_copy(update={"first_day": start})
    return read_year(_in(table, years[0]), folder, steps_per_day, uses, files)


def with_other_years(year: Year, table: YearTable, folder: Path, uses: Uses, files: FileCache) -> Year:
    years, profiles, sources = _years(table), dict(year.profiles), dict(year.sources)
    several = [name for name, series in table.series.items() if series.years]
    days = {"first_day": year.first_day, **({} if table.stands_for_year else {"last_day": year.last_day})}
    for other in years[1:]:
        read = read_year(_in(table.model_copy(update=days), other), folder, year.steps_per_day, uses, files)
        if read.day_count != year.day_count:
            problem = f"{other} gives {read.day_count} days, and {years[0]} gives {year.day_count}"
            raise InputError(Fault(problem, "Give first_day and last_day under [year].", field="year"))
        for name in several:
            if (own := profile_in(name, other)) in profiles:
                raise InputError(
                    Fault(f"A series is named {own!r} already", "Rename it.", field="year.series")
                )
            profiles[own], sources[own] = read.profiles[name], read.sources[name]
    changes = {"profiles": profiles, "sources": sources, "weather_years": years}
    return year.model_copy(update=changes) if len(years) > 1 else year


def in_weather(case: Case, wanted: int) -> Case:
    """The same case, with this year of weather as its own."""
    year = case.year
    if year is None or wanted == (own := year.weather_years[0]):
        return case
    names = {name: name for name in year.profiles}
    for name in (name for name in year.profiles if profile_in(name, wanted) in year.profiles):
        names |= {name: profile_in(name, own), profile_in(name, wanted): name}
    changes = {
        "profiles": FrozenProfiles({names[name]: values for name, values in year.profiles.items()}),
        "sources": {names.get(name, name): source for name, source in year.sources.items()},
        "weather_years": (wanted, *sorted(set(year.weather_years) - {wanted})),
    }
    year = year.model_copy(update=changes)
    return case.model_copy(update={"year": year, "profiles": year.profiles_on(year.days)})


def in_own_weather_only(case: Case) -> Case:
    if (year := case.year) is None or not year.weather_years:
        return case
    others = {profile_in(name, other) for name in year.profiles for other in year.weather_years[1:]}
    profiles = FrozenProfiles({name: values for name, values in year.profiles.items() if name not in others})
    year = year.model_copy(update={"profiles": profiles, "weather_years": ()})
    return case.model_copy(update={"year": year, "profiles": year.profiles_on(year.days)})


def _years(table: YearTable) -> tuple[int, ...]:
    given = {name: series.years for name, series in table.series.items() if series.years is not None}
    faults = []
    first = next(iter(given.values()), ())
    for name, series in table.series.items():
        field, file = f"year.series.{name}.years", series.file or table.file or ""
        if series.years is None:
            if _PLACE in file and series.typical_day is None:
                remedy = "Give them, as in years = [2021, 2022]."
                faults.append(Fault(f"The file's name has {_PLACE}, and no years", remedy, field=field))
        elif not series.years or len(set(series.years)) < len(series.years):
            faults.append(Fault("The list is empty, or repeats a year", "Give each year once.", field=field))
        elif series.years != first:
            remedy = "Give every series that has several years the same list."
            faults.append(Fault("Another series has other years", remedy, field=field))
        elif series.typical_day is not None or series.first_day is not None:
            key = "first_day" if series.first_day else "typical_day"
            faults.append(Fault(f"The series also has {key}", "Keep one of the two.", field=field))
    if given and table.weather_years:
        faults.append(Fault("A series gives the years", "Remove this key.", field="year.weather_years"))
    if faults:
        raise InputError(faults)
    return first


def _in(table: YearTable, year: int) -> YearTable:
    assert table.first_day is not None
    series = dict(table.series)
    for name, own in table.series.items():
        if own.years is not None:
            file = (own.file or table.file or "").replace(_PLACE, str(year)) or None
            series[name] = own.model_copy(update={"file": file, "first_day": in_year(table.first_day, year)})
    return table.model_copy(update={"series": series})


def _with_saved_years(year: Year, years: tuple[int, ...]) -> Year:
    """A saved case has the other years' profiles as series already."""
    for other in years[1:]:
        if years.count(other) > 1 or not any(
            profile_in(name, other) in year.profiles for name in year.profiles
        ):
            problem = f"{other} is repeated, or no series is named for it"
            remedy = "Remove this key, and give `years` to the series that has several."
            raise InputError(Fault(problem, remedy, field="year.weather_years"))
    return year.model_copy(update={"weather_years": years}) if len(years) > 1 else year
