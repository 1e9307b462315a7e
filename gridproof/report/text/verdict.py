"""The verdict in words: what it covers, and what it leaves out."""

from cases.results.clock import date_text
from cases.results.records import Result
from cases.schema.case import Case, Security
from gridproof.report.text.life import years_sentence
from validation.accounts.figures import checked_year, spans_a_year, weighted_hours
from validation.wording import counted, listed, rounded

_NEXT_STAGE = {"plan": "recover", "recover": "validate"}
_MOST_NAMES = 4
_YEAR_NOTE, _SHORT_YEAR = "Year: ", "whole year's capital"
_HARMLESS = "That changes no value."
_IDEAL_CONTROLS = (
    "Responses to an outage are taken as ideal: each surviving unit moves at once to the "
    "output that suits the "
    "network. To check real governors and inverters, add a [controls] table with frequency_hz to the case."
)


def awaited_stage(result: Result) -> str | None:
    """The stage to run next, where the last one finished and found nothing wrong."""
    product = result.planned if result.summary.stage == "plan" else result.recovered
    if result.verdict != "incomplete" or result.findings or product is None:
        return None
    return _NEXT_STAGE.get(result.summary.stage)


def verdict_sentence(result: Result) -> str:
    """What the verdict means for this result, claiming no more than was checked."""
    return f"{_limits_sentence(result)} {years_sentence(result)}".rstrip()


def _limits_sentence(result: Result) -> str:
    lost = outages_phrase(result.case.security)
    if result.verdict == "pass":
        controls = "the units' real controls" if result.case.controls else "ideal controls"
        if lost is None:
            return f"Every limit holds under AC power flow {days_phrase(result)}. No outage was studied."
        return (
            f"Every limit holds under AC power flow {days_phrase(result)}, intact and after "
            f"{lost}, with {controls}."
        )
    scope = f"The case asks it to survive {lost}." if lost else "The case studies no outage."
    if result.verdict == "infeasible":
        return f"No design from this case's options meets its limits. {scope}"
    if result.verdict == "fail" and result.summary.year and result.summary.year.controller:
        outcome = "fails" if result.summary.proven else "was not shown to meet the case's limits"
        return (
            f"This design {outcome} under this controller and these settings; under others it may pass. "
            f"Do not sign it off. {scope}"
        )
    if result.verdict == "fail" and result.summary.proven:
        return f"No operation of this design meets the case's limits. Do not sign it off. {scope}"
    if result.verdict == "fail":
        return (
            "This design was not shown to meet the case's limits under AC physics. Do "
            f"not sign it off. {scope}"
        )
    if awaited := awaited_stage(result):
        return f"The {result.summary.stage} stage is done; nothing is signed off yet. Next: {awaited}."
    if result.summary.life is not None:
        return "The design was not shown to hold through its whole life. Nothing is signed off."
    if result.summary.year is not None and result.summary.accounts is not None:
        return "The design was not shown to hold through the whole year. Nothing is signed off."
    return "The work stopped before a design was validated. Nothing is signed off."


def outages_phrase(security: Security) -> str | None:
    parts = []
    if isinstance(security.units, tuple):
        parts += [listed(security.units, _MOST_NAMES, "or")] * bool(security.units)
    elif security.units:
        parts.append(
            "any one unit" if security.units is True else "any continuous unit or a bus's largest set"
        )
    if security.lines is True:
        parts.append("any one line or transformer")
    elif security.lines:
        parts.append(f"branch {listed(security.lines, _MOST_NAMES, 'or')}")
    if security.extra:
        parts.append(listed([each.name for each in security.extra], _MOST_NAMES, "or"))
    return f"the loss of {', or of '.join(parts)}" if parts else None


def days_phrase(result: Result) -> str:
    case, checked = result.case, result.summary.year
    if checked is not None:
        count = (checked.last_day - checked.first_day).days + 1
        span = f"{date_text(checked.first_day)} to {date_text(checked.last_day)}"
        return f"on all {count} days from {span}, checked {'in order' if checked.in_order else 'one by one'}"
    days, hours = len(case.time.day_weights), case.steps_per_day * case.step_hours
    if case.year is not None:
        return f"on {counted(days, 'representative day')} of {case.year.day_count}"
    if days == 1:
        return f"over the {duration(hours)} studied"
    studied = counted(days, "day") if round(hours, 6) == 24 else f"{days} periods of {duration(hours)}"
    return f"on the {studied} studied"


def duration(hours: float) -> str:
    number, unit = (
        (hours / 24, "day") if hours > 48 else (hours, "hour") if hours >= 1 else (60 * hours, "minute")
    )
    return f"{rounded(number)} {unit}{'' if rounded(number) == '1' else 's'}"


def controls_sentence(case: Case) -> str:
    if case.controls is None:
        return _IDEAL_CONTROLS
    return (
        "After an outage each surviving unit follows its own droops, at a nominal "
        f"{case.controls.frequency_hz:g} Hz. "
        "The verdict rests on the settings listed under Controls in the report."
    )


def short_year_warning(case: Case) -> str | None:
    if case.economics is None or spans_a_year(case):
        return None
    other_way = ", or year.stands_for_year = true," if case.year else ""
    return (
        f"The days studied stand for {duration(weighted_hours(case))}, so a whole year's "
        "capital is set against "
        f"only their fuel. Give a whole year{other_way} before relying on the costs or the sizes."
    )


def leading_notes(result: Result) -> list[str]:
    """Those of the summary and of the year's files, warnings first. A short year has its own place."""
    read = result.case.year.notes if result.case.year else ()
    notes = sorted(
        dict.fromkeys((*read, *result.summary.notes)),
        key=lambda note: (not note.startswith("Warning"), note.endswith(_HARMLESS)),
    )
    return [note for note in notes if _SHORT_YEAR not in note and not note.startswith(_YEAR_NOTE)]


def year_notes(result: Result) -> list[str]:
    """How the year was sampled and checked."""
    read = result.case.year.notes if result.case.year else ()
    notes = (note.removeprefix(_YEAR_NOTE) for note in result.summary.notes if note.startswith(_YEAR_NOTE))
    return [note for note in notes if note not in read and _SHORT_YEAR not in note]


def states_phrase(result: Result) -> str:
    states, year = counted(result.summary.states_checked, "state"), checked_year(result)
    return f"{states} of the representative days and {year.states_checked:,} of the year" if year else states
