"""A design checked in each year of its life, by the call that checks any case."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from cases.inputs.writer import inputs_hash
from cases.options import Deadline, Options
from cases.results.entries import Finding
from cases.results.records import Result, Unit
from cases.results.room import NO_ROOM, with_room
from cases.results.summary import Summary
from cases.schema.case import Case
from gridproof.life.verdict import concluded
from gridproof.life.years import case_in_year
from gridproof.provenance import versions
from gridproof.solving import check_as_written
from gridproof.stages.executor import Failure
from gridproof.stages.job import OUT_OF_TIME
from gridproof.stages.memory import release_freed_memory
from gridproof.stages.pipeline import Interrupted
from gridproof.stages.workers import Progress, Workers, open_workers, quietly
from gridproof.year.brief_tables import for_tables_only, on_commonest_day
from gridproof.year.year_verdict import with_year_verdict
from validation.accounts.wear import Use, ages_in
from validation.life.tally import use_of, wears

Plant = tuple[Case, tuple[Unit, ...]]  # a year as an ordinary case, and its units

_WHOLE_YEAR_SECONDS = 10.0  # a guess at one check of a year's every day
_SAVING_SHARE = 0.05  # of a time limit, kept back for writing the years' tables
_LEAST_SECONDS = 0.001  # a time limit must be above zero


@dataclass(frozen=True)
class _YearJob:
    """`ends_at` is on the wall clock, which a cluster's machines share."""

    plant: Plant
    options: Options
    whole_year: bool
    is_first: bool
    ends_at: float


class LifeChecker:
    """Keeps each year's check, so that like years, of one design or of several, are checked once."""

    def __init__(self, case: Case, options: Options, whole_year: bool, workers: Workers) -> None:
        self.case, self.options, self.whole_year, self.workers = case, options, whole_year, workers
        self.deadline = Deadline.after(options.time_limit and options.time_limit * (1 - _SAVING_SHARE))
        self._checked: dict[Plant, Result] = {}

    def time_left(self, share: float) -> Options:
        """For work that should end after this share of the time left, if it has an answer by then."""
        if self.options.time_limit is None:
            return self.options
        seconds = max(self.deadline.seconds_left, _LEAST_SECONDS)
        return replace(self.options, time_limit=seconds, enough_seconds=share * seconds)

    def check(self, design: Sequence[Unit], years: Sequence[int]) -> dict[int, Result]:
        """Those of these years that there was time for.

        Wear in one year can set a unit's age in the next. The ages are then guessed from the years in hand,
        and a year is checked again if its guess was wrong. Each round settles at least one more year.
        """
        while True:
            plants = self._plants(design, max(years))
            waiting = list(dict.fromkeys(plants[y] for y in years if plants[y] not in self._checked))
            if not waiting or self.deadline.passed:
                return {y: self._checked[plants[y]] for y in years if plants[y] in self._checked}
            is_guess = self._ages_follow_wear and len(years) > 1 and plants[min(years)] in waiting
            self._check_all(waiting[:1] if is_guess else waiting, plants[1])

    def life(self, design: Sequence[Unit]) -> Result:
        """The design over its whole life."""
        try:
            self.check(design, range(1, self.case.project_span + 1))
        except KeyboardInterrupt as interrupt:
            # It may carry one year's result, which must not be saved as the life's.
            raise Interrupted(self._assembled(design)) from interrupt
        return self._assembled(design)

    def keep_only(self, *designs: Sequence[Unit]) -> None:
        """A year's tables are large."""
        kept = {
            plant for design in designs for plant in self._plants(design, self.case.project_span).values()
        }
        self._checked = {plant: result for plant, result in self._checked.items() if plant in kept}

    def uses(self, design: Sequence[Unit], last: int) -> list[dict[str, Use]]:
        """As far as the years up to `last` have been checked."""
        return [self._use(plant) for plant in self._plants(design, last).values()]

    @property
    def _ages_follow_wear(self) -> bool:
        return any(
            t.degradation_percent and (t.lifetime_hours or t.lifetime_cycles) for t in self.case.technologies
        )

    def _use(self, plant: Plant) -> dict[str, Use]:
        return use_of(self._checked[plant]) if plant in self._checked and wears(self.case) else {}

    def _plants(self, design: Sequence[Unit], last: int) -> dict[int, Plant]:
        plants: dict[int, Plant] = {}
        uses: list[dict[str, Use]] = []
        for year in range(1, last + 1):
            plants[year] = case_in_year(self.case, year, design, ages_in(year, self.case, design, uses))
            uses.append(self._use(plants[year]) if self._ages_follow_wear else {})
        return plants

    def _check_all(self, plants: Sequence[Plant], first: Plant) -> None:
        options, ends_at = self.time_left(1 / len(plants)), time.time() + self.deadline.seconds_left
        jobs = [_YearJob(plant, options, self.whole_year, plant == first, ends_at) for plant in plants]
        progress = Progress("Checking the life", len(jobs), "years")
        progress(0)
        if self.whole_year:
            release_freed_memory()
        seconds = _WHOLE_YEAR_SECONDS * (len(jobs) - 1) * self.whole_year
        outputs = self.workers.map(_check_year, jobs, seconds, self.deadline)
        for done, (position, output) in enumerate(outputs, 1):
            if isinstance(output, Failure):
                lost = Finding(kind="worker_failure", message=output.reason, remedy="Run it again.")
                output = unfinished(plants[position][0], lost, plants[position][1])
            self._checked[plants[position]] = output
            progress(done)

    def _assembled(self, design: Sequence[Unit]) -> Result:
        """Year 1's tables are the result's own. Each other check is filed under its first year."""
        plants = self._plants(design, self.case.project_span)
        filed = {plant: year for year, plant in reversed(plants.items()) if plant in self._checked}
        first = self._checked.get(plants[1]) or unfinished(plants[1][0], OUT_OF_TIME, plants[1][1])
        case = _on_the_days_of(first.case, self.case)
        result = replace(
            first,
            case=case,
            units=tuple(unit for unit in design if unit.year == 1),
            later_units=tuple(unit for unit in design if unit.year > 1),
            later_years={year: self._checked[plant] for plant, year in reversed(filed.items()) if year > 1},
        )
        return concluded(result.with_summary(inputs_hash=inputs_hash(case)))


@contextmanager
def open_checker(
    case: Case, options: Options, whole_year: bool, workers: int | None, scheduler: str | None
) -> Iterator[LifeChecker]:
    with open_workers(workers, scheduler) as pool:
        yield LifeChecker(case, options, whole_year, pool)


def check_life(
    case: Case,
    design: Sequence[Unit],
    options: Options,
    *,
    whole_year: bool,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    with open_checker(case, options, whole_year, workers, scheduler) as checker:
        return checker.life(design)


def unfinished(case: Case, why: Finding, units: tuple[Unit, ...] | None = None) -> Result:
    summary = Summary(
        name=case.name,
        verdict="incomplete",
        stage="plan",
        findings=(why,),
        inputs_hash=inputs_hash(case),
        versions=versions(),
        design_given=units is not None,
        representative_days_only=case.year is not None,
    )
    return Result(case, summary, units)


def _check_year(job: _YearJob) -> Result:
    options, (case, units) = job.options, job.plant
    if math.isfinite(job.ends_at):
        options = replace(options, time_limit=max(job.ends_at - time.time(), _LEAST_SECONDS))
    if job.whole_year and case.dispatch:
        # The report draws year 1's tables alone.
        case, options = case if job.is_first else on_commonest_day(case), for_tables_only(options)
    with quietly():
        result = check_as_written(case, units, options, whole_year=job.whole_year)
    return with_year_verdict(replace(result, case=with_room(result.case, NO_ROOM)))


def _on_the_days_of(checked: Case, case: Case) -> Case:
    """A check may let other days stand for the year."""
    if (
        case.year is None
        or checked.year is None
        or (checked.time == case.time and checked.year.days == case.year.days)
    ):
        return case
    year = case.year.model_copy(update={"days": checked.year.days})
    return case.model_copy(
        update={"year": year, "time": checked.time, "profiles": year.profiles_on(year.days)}
    )
