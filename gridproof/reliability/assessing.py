"""A result's hours without supply, and its baseline's."""

import logging
from collections.abc import Iterator

from cases.faults.errors import Fault, InputError
from cases.options import Deadline
from cases.results.records import Result, Unit
from cases.schema.case import Case
from gridproof.life.years import as_first_year
from gridproof.stages.pipeline import Interrupted
from gridproof.stages.workers import Progress, Workers
from validation.risk.seal import sealed

TYPICAL_VALUES = (
    "Give a technology forced_outage_rate and repair_hours, or a line failures_per_year and repair_hours. "
    "Your own records are best. Failing those: forced_outage_rate = 0.02 and repair_hours = 60 are the "
    "smallest sets' in the IEEE Reliability Test System (1979); start_failure_probability = 0.0066 is a "
    "default of NREL's REopt; failures_per_year = 1 and repair_hours = 10 are the best lines' in the Roy "
    "Billinton Test System."
)


def refuse_without_failure_data(case: Case) -> None:
    branches = any(each.failures_per_year for each in case.lines) or any(
        each.failures_per_year for each in case.transformers
    )
    if not (branches or any(t.forced_outage_rate or t.start_failure_probability for t in case.technologies)):
        field = "reliability" if case.targets.max_lole_hours is None else "targets.max_lole_hours"
        raise InputError(Fault(f"Nothing in case {case.name!r} ever fails", TYPICAL_VALUES, field=field))


def assessed(result: Result, workers: Workers, deadline: Deadline) -> Result:
    """With `summary.reliability`, if there is a design and time. Of a life, each year is simulated."""
    if result.units is None or result.verdict == "infeasible":
        return result
    from gridproof.reliability.monte_carlo import simulate

    logging.getLogger("gridproof").info(
        "Simulating %s years of failures", f"{result.case.reliability.years:,}"
    )
    found, years = [], list(_project_years(result))
    progress = Progress("Simulating the life", len(years), "years")
    for year, each in years:
        controller = each.summary.year.controller if each.summary.year else None
        settings = controller.settings if controller else None
        try:
            figures = simulate(each.case, each.units or (), workers, deadline, settings)
        except KeyboardInterrupt as interrupt:
            raise Interrupted(result) from interrupt
        if figures is None:
            cause = "in the time allowed" if deadline.passed else "since a worker failed"
            return _noted(result, f"No years of failures could be simulated {cause}.")
        found.append(figures.model_copy(update={"project_year": year}))
        if len(years) > 1:
            progress(len(found))
    worst = max(found, key=lambda figures: figures.lole_hours.high)
    if worst.years < result.case.reliability.years:
        result = _noted(
            result, f"Only {worst.years:,} years of failures were finished, so the intervals are wider."
        )
    return result.with_summary(reliability=sealed(worst, result))


def with_baseline_hours(result: Result, workers: Workers, deadline: Deadline) -> Result:
    """The baseline's plant under the same failures, in the same year of the project."""
    figures, baseline = result.summary.reliability, result.summary.baseline
    if figures is None or baseline is None or baseline.verdict != "pass":
        return result
    from gridproof.reliability.monte_carlo import simulate

    own = dict(_project_years(result))[figures.project_year]
    units = [unit for unit in own.units or () if unit.existing]
    units += [
        Unit(f"{unit.technology}@{unit.bus}#{number}", unit.bus, unit.technology, unit.kw, 0.0, False)
        for number, unit in enumerate(baseline.units, 1)
    ]
    try:
        plain = simulate(own.case, units, workers, deadline)
    except KeyboardInterrupt as interrupt:
        raise Interrupted(result) from interrupt
    figures = figures.model_copy(update={"baseline_lole_hours": plain and plain.lole_hours})
    return result.with_summary(reliability=sealed(figures, result))


def _project_years(result: Result) -> Iterator[tuple[int | None, Result]]:
    """Years that are alike in every way are checked once, and so are here once."""
    yield 1 if result.case.has_life else None, as_first_year(result)
    yield from sorted(result.later_years.items())


def _noted(result: Result, note: str) -> Result:
    return result.with_summary(notes=(*result.summary.notes, note))
