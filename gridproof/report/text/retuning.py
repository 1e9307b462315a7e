"""The settings that an operator must change in the course of a life."""

from collections import defaultdict

from cases.results.records import Result
from gridproof.life.years import as_first_year
from gridproof.report.text.controller import power_limits_kw
from validation.wording import fixed, rounded, share, spans

_CHARGES = {"start_soc": "Sets take the load at", "stop_soc": "Sets stop at", "max_soc": "Charging ends at"}


def settings_by_year(result: Result) -> list[tuple[str, ...]]:
    """A header, and a row for the years that share their settings. Empty if no setting ever changes."""
    if (life := result.summary.life) is None or not result.later_years:
        return []
    checks = {1: as_first_year(result), **result.later_years}
    settings = {row.year: _settings(checks[row.checked_in]) for row in life.years if row.checked_in in checks}
    titles = dict.fromkeys(title for own in settings.values() for title in own)
    changing = [title for title in titles if len({own.get(title) for own in settings.values()}) > 1]
    years = defaultdict(list)
    for year, own in settings.items():
        years[tuple(own.get(title, "none") for title in changing)].append(year)
    return [("", *changing), *((spans("Year", own), *cells) for cells, own in years.items())] * bool(changing)


def _settings(checked: Result) -> dict[str, str]:
    year = checked.summary.year
    controls = (year and year.controls) or checked.summary.controls
    limits = {each.unit: each.output_limit_kw for each in (controls.settings if controls else ())}
    texts = {}
    if settings := year and year.controller and year.controller.settings:
        limits = dict(power_limits_kw(checked, settings))
        voltages = dict.fromkeys(fixed(level, 3) for level in settings.voltage_set_pu.values())
        texts = {
            "Strategy": settings.strategy.replace("_", " "),
            **{
                title: share(level, 0) for key, title in _CHARGES.items() if (level := getattr(settings, key))
            },
            "Headroom": share(settings.headroom_share, 0),
            "Grid-forming kW for each kW": rounded(settings.forming_share),
        }
        if len(voltages) == 1:
            texts["Voltage (p.u.)"] = next(iter(voltages))
        else:
            texts |= {f"Voltage of {u} (p.u.)": fixed(v, 3) for u, v in settings.voltage_set_pu.items()}
    return texts | {f"Power limit of {unit} (kW)": rounded(kw) for unit, kw in limits.items() if kw}
