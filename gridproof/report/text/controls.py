"""How the governors and inverters ride through the outages, and the settings that this rests on."""

from dataclasses import dataclass

from cases.results.clock import when, when_in_year
from cases.results.controls import ControlExtreme, ControlsCheck
from cases.results.records import Result
from gridproof.report.text.headline import cost_period
from validation.accounts.figures import checked_year
from validation.wording import amount, counted, fixed, listed, money, rounded, state_name

ROLES = {"forms": "forms the grid", "backs_off": "backs off above nominal", "holds": "holds its output"}


@dataclass(frozen=True)
class ExtremeRow:
    title: str
    value: str
    limit: str
    margin: str
    place: str
    is_broken: bool


def controls_record(result: Result) -> ControlsCheck | None:
    """The checked year's where there is one, and otherwise that of the case's own days."""
    year = checked_year(result)
    return year.controls if year and year.controls else result.summary.controls


def time_of(result: Result, step: int) -> str:
    """Of a step in that record."""
    is_years = controls_record(result) is not result.summary.controls
    return (when_in_year if is_years else when)(result.case, step)


def extreme_rows(result: Result) -> list[ExtremeRow]:
    controls = controls_record(result)
    return [
        ExtremeRow(
            title=each.title,
            value=_sized(each.value, each),
            limit="none set" if each.limit is None else _sized(each.limit, each),
            margin="" if each.margin is None else _sized(each.margin, each),
            place=f"{time_of(result, each.step)}, {state_name(each.outage)}",
            is_broken=result.verdict != "pass" and round(each.margin or 0.0, 2) < 0,
        )
        for each in (controls.extremes if controls else ())
    ]


def _sized(value: float, extreme: ControlExtreme) -> str:
    return f"{fixed(value, 1 if extreme.unit == 'kW' else 2)} {extreme.unit}"


def worst_sentence(result: Result) -> str:
    """For the first page: any power limits, the frequency's extremes, and what the controls cost."""
    worst = "; ".join(
        f"{row.title.lower()} {row.value} (limit {row.limit})"
        for row in extreme_rows(result)
        if row.value.endswith(" Hz")
    )
    controls = controls_record(result)
    limits = [
        f"{each.unit} to {rounded(each.output_limit_kw)} kW"
        for each in (controls.settings if controls else ())
        if each.output_limit_kw is not None
    ]
    limited = f"For the phases' sake they limit {listed(limits, 3)}." * bool(limits)
    return " ".join(filter(None, (limited, worst and f"At worst: {worst}.", controls_cost_sentence(result))))


def coverage_sentence(result: Result) -> str | None:
    if (controls := controls_record(result)) is None:
        return None
    text = (
        f"The settled state of {counted(controls.islands_checked, 'island')}, over all "
        "outage states, follows from "
        f"the droops at a nominal {amount(controls.frequency_hz)} Hz and is confirmed "
        "by pandapower. The dip, "
        "rise and rate of change come from one rotating mass an island: that is a "
        "screen, and no dynamic study."
    )
    if controls.islands_on_stand_by:
        text += (
            f" Those that wait for a stand-by set ({controls.islands_on_stand_by:,}) have no "
            "transient or load-step check."
        )
    if controls.islands_without_inertia:
        text += (
            f" Those held by inverters alone ({controls.islands_without_inertia:,}) have no rate of change."
        )
    return text


def controls_cost_sentence(result: Result) -> str | None:
    case, cost = result.case, result.summary.controls_cost
    if cost is None:
        return None
    added = f"{money(max(cost.added_cost, 0.0), case)} {cost_period(case)}"
    reference = money(cost.reference_cost, case)
    if cost.reference == "bound":
        return f"Real controls add at most {added}: with ideal responses nothing costs less than {reference}."
    return f"Real controls add {added} to the {reference} of the best design found with ideal responses."
