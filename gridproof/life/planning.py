"""The search of `run` over a life: what to buy in each build year, so that every year passes."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from statistics import fmean

from cases.inputs.writer import inputs_hash
from cases.options import Options
from cases.results.entries import Finding
from cases.results.life import LifeSearch
from cases.results.records import Result, Unit, existing_units
from cases.schema.case import Case, Targets
from cases.schema.life import Life
from gridproof.life.checking import LifeChecker, open_checker, unfinished
from gridproof.life.span import Span, with_lifetimes, within_limits
from gridproof.life.verdict import concluded
from gridproof.life.years import case_in_year
from gridproof.solving import run_as_written
from gridproof.stages import pipeline
from gridproof.stages.job import OUT_OF_TIME
from gridproof.stages.workers import quietly
from gridproof.year.replanning import with_neighbours
from gridproof.year.session import GAP_OF_A_START
from gridproof.year.sizing import grown
from gridproof.year.year_verdict import with_year_verdict
from validation.accounts.wear import unit_assets
from validation.life.tally import wears
from validation.wording import spans

log = logging.getLogger("gridproof")

Design = tuple[Unit, ...]

# Up to this many steps, and steps times buses, all the years go into one model.
_MOST_STEPS, _MOST_BUS_STEPS = 60, 300
_LONGEST_GAP_YEARS = 10  # between two of the years that stand for a span
_MOST_REPLANS = 3  # of one span, each with the years and days that the last plan failed
_DAYS_ADDED = 2  # a round; each slows every later plan
# Sizes that are exact for the plan's years and days are tried again with these factors.
_GROWTHS = (1.001, 1.02, 1.1, 1.25)
_GUIDE_GAP = 0.01  # for a plan on sample years, whose own bound says nothing of the life
_PLAN_SHARE = 0.2  # of the time left, after which a plan that has a design ends
_SAME_LIFETIME = 0.95  # wear that leaves more than this share of a life is not worth another plan


def run_life(
    case: Case,
    options: Options,
    *,
    whole_year: bool,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Purchases with which every year passes, the proof that there are none, or why neither was found."""
    with open_checker(case, options, whole_year, workers, scheduler) as checker:
        planner = LifePlanner(checker)
        try:
            return planner.search()
        except KeyboardInterrupt as interrupt:
            # It may carry the plan of a span, which must not be saved as the life's.
            if planner.best is None:
                raise KeyboardInterrupt from interrupt
            raise pipeline.Interrupted(planner.as_planned(planner.best)) from interrupt


class LifePlanner:
    """A plan only proposes purchases. What counts is each year's own check, and the cost that it gives."""

    def __init__(self, checker: LifeChecker) -> None:
        self.checker, self.case = checker, checker.case
        self.best: Result | None = None
        case = self.case
        self._years = range(1, case.project_span + 1)
        self._build_years = (case.life or Life()).build_years
        self._existing = existing_units(case)
        self._plans: dict[tuple[Case, bool], Result] = {}
        self._last_tried: Design = self._existing
        self._is_flat = len({case_in_year(case, y)[0] for y in self._years}) == 1 and not any(
            technology.degradation_percent for technology in case.technologies
        )

    def search(self) -> Result:
        self._try(self.case)
        if self._fits_one_model and self.case.targets != Targets() and not self._is_close:
            # The one model holds the years to their targets together, which a heavy year alone may not meet.
            span = Span(self.case, self._years, (), self._build_years, self._existing)
            if (
                self.best is not None
                and (bought := self._by_hardest_years(span, self._years[-1])) is not None
            ):
                self._offer(self._existing + bought)
        if self.best is not None and (lifetimes := self._worn_lifetimes(self.best.all_units)):
            log.info("Planning again, with the lifetimes that wear leaves")
            self._try(with_lifetimes(self.case, lifetimes))
        if self.best is not None:
            return self.as_planned(self.best, bound=self._bound())
        if refusal := self._refusal():
            return refusal
        if self.checker.deadline.passed:
            return unfinished(self.case, OUT_OF_TIME)
        ended = (
            "No purchases were shown to pass every year, and none were proven impossible. "
            "This is the last design that was tried."
        )
        return self.as_planned(self.checker.life(self._last_tried), ended=ended)

    def as_planned(self, result: Result, bound: float | None = None, ended: str | None = None) -> Result:
        """Year 1 was checked as a given design, and its certificate says nothing of the life."""
        search = LifeSearch(inputs_hash=result.summary.inputs_hash, bound=bound, ended=ended)
        life = result.summary.life and result.summary.life.model_copy(update={"search": search})
        return concluded(result.with_summary(design_given=False, certificate=None, life=life))

    @property
    def _fits_one_model(self) -> bool:
        steps = self.case.step_count * len(self._years)
        return steps <= _MOST_STEPS and steps * len(self.case.buses) <= _MOST_BUS_STEPS

    def _try(self, guide: Case) -> None:
        """All the build years together where that is small, and else, or if that is no proof, one by one."""
        routes = [[self._build_years]] * self._fits_one_model + [[(year,) for year in self._build_years]]
        if self.case.dispatch is not None:  # only one build year at a time can be sized under the rule
            routes.reverse()
        for stages in routes[: 1 + (len(self._build_years) > 1)]:
            if (design := self._in_stages(guide, stages)) is not None:
                self._offer(design)
            if self._is_close:
                return

    def _offer(self, design: Design) -> None:
        result = self.checker.life(design)
        if result.verdict == "pass" and (self.best is None or _cost(result) < _cost(self.best)):
            self.best = result

    @property
    def _is_close(self) -> bool:
        if self.best is None or (bound := self._bound()) is None:
            return False
        return _cost(self.best) - bound <= self.checker.options.gap * abs(_cost(self.best))

    def _in_stages(self, guide: Case, stages: Sequence[tuple[int, ...]]) -> Design | None:
        """A stage that its forerunner has left no room is planned together with that one."""
        design = self._existing
        for number, stage in enumerate(stages):
            end = stages[number + 1][0] if number + 1 < len(stages) else self._years.stop
            years = range(stage[0] if number else 1, end)
            log.info("Planning the purchases of %s", spans("year", stage))
            bought = self._purchases(guide, design, stage, years)
            if bought is None and number and not self.checker.deadline.passed:
                merged = [*stages[: number - 1], stages[number - 1] + stage, *stages[number + 1 :]]
                return self._in_stages(guide, merged)
            if bought is None:
                return None
            design += bought
            self.checker.keep_only(design, self.best.all_units if self.best else ())
        return design

    def _purchases(
        self, guide: Case, owned: Design, build_years: tuple[int, ...], years: range
    ) -> Design | None:
        uses = self.checker.uses(owned, years.start - 1)
        span = Span(guide, years, self._samples(years, build_years), build_years, owned, uses)
        if self._is_flat and self.checker.whole_year:
            return self._by_hardest_years(span, years[-1])
        failing = years[-1]
        for _ in range(_MOST_REPLANS):
            plan = self._plan(span.as_case())
            if plan.verdict != "pass":
                break
            if (ruled := self._under_rule(span, plan)) is not None:
                return ruled
            bought = span.purchases(plan.units or ())
            if not (failed := self._failures(owned + bought, years)):
                return bought
            if self.case.dispatch is not None and self.best is not None and len(build_years) > 1:
                return None  # sizes that need foresight take many checks to mend, and a design is in hand
            failing, wider = max(failed), self._widened(span, failed)
            if wider == span:
                break
            span = wider
        if plan.verdict == "pass" and (larger := self._grown(span, bought)) is not None:
            return larger
        return None if plan.verdict == "infeasible" else self._by_hardest_years(span, failing)

    def _under_rule(self, span: Span, plan: Result) -> Design | None:
        """The plan knows the weather ahead, so its sizes are refined under the case's controller."""
        if self.case.dispatch is None or span.build_years != (span.years.start,):
            return None
        from gridproof.life.ruled import sized_under_rule

        log.info("Sizing them under the controller")
        bought = sized_under_rule(span, plan, self.checker.deadline.share(_PLAN_SHARE))
        return None if bought is None or self._failures(span.owned + bought, span.years) else bought

    def _samples(self, years: range, build_years: Sequence[int]) -> tuple[int, ...]:
        """The first and last year between purchases, and the lightest and heaviest."""
        if self._is_flat and len(build_years) == 1 and build_years[0] == years.start:
            return (years.start,)
        if self._fits_one_model:
            return tuple(years)
        edges = {years[0], years[-1], *build_years, *(year - 1 for year in build_years)}
        if len(years) > _LONGEST_GAP_YEARS + 1:
            edges.add(years[len(years) // 2])
        load_kw = {year: sum(load.p_kw for load in case_in_year(self.case, year)[0].loads) for year in years}
        edges |= {min(years, key=load_kw.__getitem__), max(reversed(years), key=load_kw.__getitem__)}
        return tuple(sorted(edges & set(years)))

    def _failures(self, design: Design, years: range) -> dict[int, Result | None]:
        """The last year is the likeliest to fail, so it goes first. None stands for a year left unchecked."""
        self._last_tried = design
        for part in (years[-1:], years):
            checked = self.checker.check(design, part)
            failed = {y: checked.get(y) for y in part if y not in checked or checked[y].verdict != "pass"}
            if failed:
                return failed
        return {}

    def _widened(self, span: Span, failed: dict[int, Result | None]) -> Span:
        year = max(failed)
        case, result = span.case, failed[year]
        if case.year is not None and result is not None:
            days = result.year_days
            dates = [date.fromisoformat(text) for text in days["date"][days["verdict"] == "fail"]]
            # The findings begin with the worst day of each kind.
            worst = [
                day for finding in result.findings for day in dates if finding.message.startswith(str(day))
            ]
            if new := [day for day in (*worst, *dates) if day not in case.year.days]:
                case = with_neighbours(case, list(dict.fromkeys(new))[:_DAYS_ADDED], 0)
        samples = span.samples if self._is_flat else tuple(sorted({*span.samples, year}))
        return replace(span, case=case, samples=samples)

    def _grown(self, span: Span, bought: Design) -> Design | None:
        for factor in _GROWTHS:
            larger = within_limits(self.case, span.owned, grown(self.case, bought, factor))
            if larger == bought or self.checker.deadline.passed:
                return None
            if not self._failures(span.owned + larger, span.years):
                return larger
        return None

    def _by_hardest_years(self, span: Span, year: int) -> Design | None:
        """What an ordinary `run` buys for one year alone, which copes with targets and whole years."""
        tried: set[int] = set()
        while year not in tried and len(tried) < _MOST_REPLANS:
            tried.add(year)
            alone = span.alone(max(year, span.build_years[0]))
            log.info("Planning for year %d alone", year)
            plan = self._plan(alone.as_one_year(), self.checker.whole_year)
            if plan.verdict != "pass":
                return None
            bought = alone.purchases(plan.units or ())
            if not (failed := self._failures(span.owned + bought, span.years)):
                return bought
            if (larger := self._grown(span, bought)) is not None:
                return larger
            year = max(failed)
        return None

    def _plan(self, case: Case, whole_year: bool = False) -> Result:
        if (case, whole_year) not in self._plans:
            options = self.checker.time_left(_PLAN_SHARE)
            if self.checker.deadline.passed:
                return unfinished(case, OUT_OF_TIME)
            if not (self._fits_one_model or self._is_flat):
                gap = max(options.gap, GAP_OF_A_START if self.case.dispatch else _GUIDE_GAP)
                options = replace(options, gap=gap, is_proof_brief=True, is_only_a_design=case.year is None)
            with quietly():
                if case.year is None:  # on the years' own workers, since a second pool doubles the memory
                    plan = pipeline.run_case(case, options, workers=self.checker.workers)
                else:
                    plan = run_as_written(case, options, whole_year=whole_year)
            self._plans[case, whole_year] = with_year_verdict(plan)
        return self._plans[case, whole_year]

    def _relaxation(self) -> Span | None:
        """Every plan of the life is one of this span, at no higher cost. None where that is untrue."""
        case, first = self.case, self._build_years[0]
        is_one_year = self._is_flat and self._build_years == (1,)
        if case.year is not None or not (self._fits_one_model or is_one_year):
            return None
        offered = [case.technology_named(name) for site in case.sites for name in site.technologies]
        # A set with nothing available is off. Any other unit would run before it is bought, and must be idle.
        for technology in (each for each in offered if not each.is_generator and self._build_years != (1,)):
            has_duties = technology.min_kw or technology.standby_loss_kw or technology.no_load_cost_per_h
            forms_islands = technology.forms_grid and (
                case.controls or case.security.lines or case.security.extra
            )
            if (
                has_duties
                or forms_islands
                or not technology.q_range_per_kw[0] <= 0 <= technology.q_range_per_kw[1]
            ):
                return None
        samples = (first,) if is_one_year else tuple(self._years)
        return Span(case, self._years, samples, self._build_years, self._existing, is_relaxed=True)

    def _bound(self) -> float | None:
        """Wear only brings replacements forward, so the calendar's own are the least that they can cost."""
        if (span := self._relaxation()) is None or (
            least := self._plan(span.as_case()).cost.ac_bound
        ) is None:
            return None
        rate, assets = self.case.discount_rate, unit_assets(self.case, self._existing)
        renewals = sum(a.charge_in(year, rate) / (1 + rate) ** year for a in assets for year in self._years)
        return least * span.worth() + renewals

    def _refusal(self) -> Result | None:
        """A proof that one year has no design even of new units, or that the years together have none."""
        case = self.case
        has_parts = any(not case.technology_named(n).is_discrete for s in case.sites for n in s.technologies)
        for year in dict.fromkeys((self._years[-1], 1, *self._samples(self._years, self._build_years[:1]))):
            chances = sum(each <= year for each in self._build_years)
            if has_parts and chances > 1:
                continue  # bought in parts, a battery or an array can cover its own outage
            alone = case_in_year(case, year)[0]
            alone = alone if chances else alone.model_copy(update={"sites": ()})
            if _is_proven_impossible(plan := self._plan(alone, self.checker.whole_year)):
                return self._refused(plan, f"No design from the case's options serves year {year}.")
        if (span := self._relaxation()) and _is_proven_impossible(plan := self._plan(span.as_case())):
            # Its findings name the span's own steps and technologies.
            words = "No purchases in the build years let every year pass."
            return self._refused(plan.with_summary(findings=()), words)
        return None

    def _refused(self, plan: Result, words: str) -> Result:
        remedy = "Offer larger or more units, or more build years, or ease the limit that is broken."
        lead = Finding(kind="no_design", message=words, remedy=remedy)
        refusal = unfinished(self.case, lead)
        return refusal.with_summary(
            verdict="infeasible",
            proven=True,
            findings=(lead, *plan.findings),
            inputs_hash=inputs_hash(self.case),
            solvers=plan.summary.solvers,
        )

    def _worn_lifetimes(self, design: Design) -> dict[str, float]:
        """For each technology that was bought and wears out well before its years are up."""
        if not wears(self.case):
            return {}
        new = [unit for unit in design if not unit.existing]
        assets = unit_assets(self.case, new, self.checker.uses(design, self._years[-1]))
        lives: dict[str, list[float]] = defaultdict(list)
        for unit, asset in zip(new, assets, strict=True):
            lives[unit.technology] += [each.end - each.start for each in asset.services]
        return {
            name: fmean(years)
            for name, years in lives.items()
            if fmean(years) < _SAME_LIFETIME * self.case.technology_named(name).lifetime_years
        }


def _cost(result: Result) -> float:
    return (result.summary.life and result.summary.life.net_present_cost) or 0.0


def _is_proven_impossible(plan: Result) -> bool:
    return plan.verdict == "infeasible" and bool(plan.summary.proven)
