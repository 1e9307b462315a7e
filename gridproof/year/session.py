"""What one command's designs share, its options, workers and time, and the two ways to try a design."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from cases.inputs.writer import inputs_hash
from cases.options import DEFAULT_GAP, Deadline, Options
from cases.results.entries import Finding
from cases.results.records import Result, Unit
from cases.results.room import room_of, with_room
from cases.schema.case import Case
from cases.series.stretches import open_ended, without_yearly_targets, year_of
from gridproof.operation.interface import Operator
from gridproof.operation.rolling_horizon import by_rolling_horizon
from gridproof.operation.whole_year import as_one_period, gap_for, is_short
from gridproof.stages import pipeline
from gridproof.stages.job import OUT_OF_TIME
from gridproof.stages.workers import Workers, open_workers
from gridproof.year.claims import left_open, noted
from gridproof.year.design_year import DesignYear
from gridproof.year.replanning import with_neighbours, with_runs, with_self_sufficient_days

_PLAN_SHARE = 0.4  # of the time left, after which a plan that has a design ends; the rest is for the days
GAP_OF_A_START = 0.03  # under a controller the plan is only where the sizing on the year sets out
_SAVING_SECONDS = 5.0  # kept back for stopping the workers and writing the result
_LEAST_SECONDS = 0.001  # a time limit must be above zero
_DAYS_REPLACED = (
    "Some representative days live on stored energy, and were replaced or joined to others. "
    "Their estimates are the poorer for it."
)
_NO_DAYS_STAND_ALONE = Finding(
    kind="representative_days",
    message="No day of the year was shown to fail, but no dispatch was found for the representative days, on "
    "which the result's tables rest. Each of those must end at the charge it began with.",
    remedy="Name other days in year.days, or join them with time.joined_days.",
)


@dataclass(frozen=True)
class Session:
    """`case` is the user's, before any day was added or target changed. Work that only improves an answer
    shares the time until `enough`; work that has none yet may go on until `deadline`."""

    case: Case
    options: Options
    workers: Workers
    deadline: Deadline
    enough: Deadline

    @property
    def plan_options(self) -> Options:
        options = self.options
        if self.case.dispatch is not None and options.gap == DEFAULT_GAP:
            options = replace(options, gap=GAP_OF_A_START)
        if options.time_limit is None:
            return replace(options, is_proof_brief=True)
        seconds = max(self.deadline.seconds_left, _LEAST_SECONDS)
        return replace(options, time_limit=seconds, enough_seconds=_PLAN_SHARE * self.enough.seconds_left)

    def dispatched(self, result: Result, operator: Operator | None = None) -> DesignYear:
        """The result's design over the year."""
        tried = DesignYear(result, self.options, self.workers, self.deadline, year_of(self.case).days)
        tried.dispatch(operator or (as_one_period if is_short(self.case) else by_rolling_horizon))
        return tried

    def checked(
        self, case: Case, units: Sequence[Unit], schedule: Mapping[str, Sequence[bool]] | None = None
    ) -> Result:
        """The design on the representative days. The targets and the horizon's edge do not bind those: they
        are the year's."""
        eased = open_ended(without_yearly_targets(case))

        def check(days: Case) -> Result:
            options = replace(self.plan_options, gap=gap_for(case.step_count, self.options))
            return pipeline.check_design(days, units, options, schedule, self.workers)

        result = check(eased)
        if result.verdict == "fail" and 0 < case.targets.max_unserved_share < 1:
            targets = eased.targets.model_copy(update={"max_unserved_share": 1.0})
            result = check(eased.model_copy(update={"targets": targets}))
        return as_of(result, case)

    def checked_on_other_days(self, tried: DesignYear) -> Result:
        """For a design whose year shows no failure, though its representative days did not pass."""
        refused, case, year = tried.result, tried.result.case, year_of(tried.result.case)
        others = [with_self_sufficient_days(case, tried), with_neighbours(case, year.days, 1)]
        others += [with_runs(case, [range(year.day_count)])] * is_short(case)
        for number, other in enumerate(others):
            if other in (case, *others[:number]) or self.deadline.passed:
                continue
            if (result := self.checked(other, refused.units or ())).verdict == "pass":
                return noted(result, _DAYS_REPLACED)
        if refused.verdict != "fail" or (refused.summary.proven and not tried.plant.batteries):
            return refused
        return left_open(refused, OUT_OF_TIME if self.deadline.passed else _NO_DAYS_STAND_ALONE)


@contextmanager
def open_session(
    case: Case, options: Options, workers: int | None, scheduler: str | None
) -> Iterator[Session]:
    year_of(case)
    limit = options.time_limit
    deadline = Deadline.after(limit and max(limit - _SAVING_SECONDS, limit / 2))
    enough = Deadline(min(Deadline.after(options.enough_seconds).at, deadline.at))
    with open_workers(workers, scheduler) as pool:
        yield Session(case, options, pool, deadline, enough)


def as_of(result: Result, case: Case) -> Result:
    """A result found under other targets, as one of this case. Its year will be judged by the case's own."""
    return replace(result, case=with_room(case, room_of(result.case))).with_summary(
        inputs_hash=inputs_hash(case)
    )
