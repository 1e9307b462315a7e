"""From a plan to a validated AC-secure design with its certificate, or to the reason there is none."""

import math
from dataclasses import replace

from cases.options import Deadline
from cases.results.controls import ControlsCost
from cases.results.findings import group_findings
from cases.results.records import Result
from cases.results.summary import Certificate
from cases.results.summary import Repair as RepairRecord
from gridproof.stages.job import Job, solver_finding
from gridproof.stages.memory import release_freed_memory
from gridproof.stages.phase_room import lacks_only_room
from planner.design.solution import Solution
from planner.network.grid import build_grid
from planner.planning import dispatch_linearly, plan_from
from planner.search.loop import Incumbent
from planner.solvers.interface import SolverFailure
from recovery.changes import describe_changes
from recovery.days import is_parallel
from recovery.redispatch import Redispatch
from recovery.repair import Repair


def validate(job: Job) -> None:
    from validation.verdict.judge import judge

    with job.timed("validate"):
        release_freed_memory()  # what the search left, before pandapower takes its own
        job.result = judge(job.result)
    if job.result.verdict == "fail" and job.result.summary.proven is None:
        job.note(proven=False)  # this dispatch fails, and another might not


def secure(job: Job, plan: Solution | None, plain: Redispatch | None, *, is_planned: bool = True) -> None:
    """Without `is_planned`, the LinDistFlow plan is made afterwards, from the design that is signed off."""
    sign_off = _SignOff(job, plan, plain, is_planned)
    try:
        sign_off.search()
        if sign_off.incumbent.best is not None and not job.options.is_only_a_design:
            sign_off.finish(sign_off.incumbent.best)
    except KeyboardInterrupt:
        sign_off.keep_best()
        raise
    if sign_off.incumbent.best is None:
        sign_off.explain()


def conclude_without_plan(job: Job) -> None:
    """LinDistFlow has no design, and none may be sought. Only the relaxation of DistFlow can prove it so."""
    before, sign_off = job.result, _SignOff(job, None, None, is_planned=True)
    sign_off.search()
    if sign_off.incumbent.best is None:
        sign_off.explain()
        return
    job.result = before
    job.remark(
        "No design exists under LinDistFlow, but one does under exact physics: run without --no-repair."
    )
    job.conclude("fail", job.reasons())


class _SignOff:
    def __init__(self, job: Job, plan: Solution | None, plain: Redispatch | None, is_planned: bool) -> None:
        self.job, self._plan, self._plain, self._is_planned = job, plan, plain, is_planned
        kept_back = min(job.finish_seconds, job.deadline.seconds_left / 4)
        self.incumbent = Incumbent(
            replace(job.problem, lossy=True), Deadline(job.enough.at - kept_back), "search"
        )
        self._repair = Repair(self.incumbent, job.recoverer, self._validates)
        self._borrowed_seconds = kept_back
        self._failure: SolverFailure | None = None
        self._passed: Result | None = None
        self._refused: Result | None = None

    def search(self) -> None:
        # Until a design has passed there is little to write, so the search may use that time too.
        self.job.deadline.postpone(self._borrowed_seconds)
        with self.job.timed("repair"):
            try:
                if self._plan is not None and self._plain is not None:
                    self._repair.start_from(self._plan, self._plain)
                # Pools that were too loose for the plan are no tighter with losses.
                self._repair.run(
                    with_pools=self.job.pools_sufficed, with_proof=not self.job.options.is_only_a_design
                )
            except SolverFailure as failure:
                self._failure = failure

    def finish(self, best: Solution) -> None:
        job = self.job
        self._certify()
        self._passed = job.result
        if not self._is_plain(best):
            self._price_linearly(best)
        self._note_repair(best)
        case = job.grid.case
        # Under a controller this plan is only where the sizing sets out.
        if case.controls is not None and case.dispatch is None and not job.result.summary.design_given:
            self._price_controls(best)
        validate(job)

    def keep_best(self) -> None:
        """On Ctrl-C. A design that was still being validated is dropped."""
        if self._passed is not None:
            self.job.result = self._passed
            if self._passed.summary.certificate is None and self._passed.cost.distflow == self.incumbent.cost:
                self._certify(is_interrupted=True)

    def explain(self) -> None:
        job, incumbent, last_failure = self.job, self.incumbent, self._repair.last_failure
        if self._refused is not None:
            job.result = self._refused
            return
        job.note(repair_rounds=self._repair.attempts)
        is_given = job.result.summary.design_given
        if self._failure is not None:
            job.conclude("incomplete", [solver_finding(self._failure), *job.result.findings])
        elif incumbent.bound.value == math.inf:
            job.conclude("fail" if is_given else "infeasible", job.reasons(), proven=True)
            subject = "commitment of this design" if is_given else "design"
            job.remark(f"A relaxation of the exact physics proves that no {subject} meets every limit.")
        elif job.deadline.passed or last_failure is None:
            job.conclude(
                "incomplete", dict.fromkeys([job.stopped_finding(incumbent.gave_up), *job.result.findings])
            )
        else:
            job.conclude("fail", last_failure.findings)
            job.remark(
                "No AC dispatch was found. That is not a proof that none exists: the relaxation allows one."
            )
            if incumbent.gave_up:
                job.remark(incumbent.gave_up)
        validate(job)

    def _is_plain(self, solution: Solution) -> bool:
        is_recovered_plan = self._plain is not None and solution is self._plain.solution
        return is_recovered_plan and self.job.grid.case.planning.power_flow == "lindistflow"

    def _validates(self, solution: Solution) -> bool:
        """Leaves the job with the best design that has passed. Its LinDistFlow tables wait until the end."""
        job, before = self.job, self.job.result
        job.adopt_plan(None, job.grid)
        job.note_ipopt()
        job.adopt_dispatch(solution)
        validate(job)
        # The balanced search goes on, for its bound. Room for the phases is left in the next one.
        if job.result.verdict == "pass" or lacks_only_room(job.result.summary):
            self._passed = job.result
            job.deadline.postpone(-self._borrowed_seconds)
            if job.options.enough_seconds is not None and self._borrowed_seconds:
                latest = max(job.enough.at, Deadline.after(job.finish_seconds).at)
                job.deadline.at = min(job.deadline.at, latest)
            self._borrowed_seconds = 0.0
            if job.options.is_only_a_design and job.result.verdict != "pass":
                self.incumbent.enough.at = -math.inf  # the next search starts afresh, and wants no bound
            return True
        self._refused, job.result = job.result, before
        return False

    def _price_linearly(self, best: Solution) -> None:
        job = self.job
        with job.timed("plan"):
            mapper = job.recoverer.mapper if is_parallel(job.grid.case) else map
            plan = None if self._is_planned else plan_from(job.problem, best, mapper)
            dispatch = plan.solution if plan else dispatch_linearly(job.problem, best)
            job.adopt_plan(dispatch, job.grid)
            if plan is not None and dispatch is not None:
                job.note(planner=plan.run)
                job.note_cost(lindistflow_optimum=plan.cost, planner_bound=plan.bound)
        if dispatch is None and job.deadline.passed:
            job.remark("The time limit left no time to dispatch this design under LinDistFlow.")

    def _note_repair(self, best: Solution) -> None:
        job, plan, plain = self.job, self._plan, self._plain
        if self._is_plain(best):
            job.adopt_plan(plan, job.grid)
        job.note_gap()
        if not self._is_planned or (plain is not None and best is plain.solution):
            return
        optimum = job.result.cost.lindistflow_optimum
        repair = RepairRecord(
            changes=describe_changes(job.grid, plan, best)
            if plan
            else ("LinDistFlow found no design; this one needs exact physics.",),
            causes=group_findings(plain.findings) if plain else (),
            added_cost=None if optimum is None else self.incumbent.cost - optimum,
        )
        job.note(repair=repair, repair_rounds=self._repair.attempts)

    def _price_controls(self, best: Solution) -> None:
        """A design that holds under controls does so with ideal responses, so the search sets out from it."""
        job = self.job
        grid = build_grid(job.grid.case.model_copy(update={"controls": None}))
        ideal = Incumbent(
            replace(self.incumbent.problem, grid=grid), self.incumbent.enough, "without controls"
        )
        ideal.offer(best)
        with job.timed("repair"):
            try:
                Repair(ideal, replace(job.recoverer, grid=grid), lambda _: True).run(with_proof=False)
            except SolverFailure as failure:
                job.remark(f"What the controls add to the cost is unknown. {failure}")
                return
        if ideal.is_out_of_time and not ideal.is_closed:
            job.remark("The time limit left no time to find what the controls add to the cost.")
        else:
            added = self.incumbent.cost - ideal.cost
            job.note(
                controls_cost=ControlsCost(added_cost=added, reference_cost=ideal.cost, reference="design")
            )

    def _certify(self, *, is_interrupted: bool = False) -> None:
        job, incumbent, failure = self.job, self.incumbent, self._failure
        if incumbent.is_contradicted:
            failure = SolverFailure("The solver's bound lies above a feasible design, and is withheld.")
        distance = incumbent.distance_percent
        if failure is not None:
            job.remark(f"The search for a cheaper design ended early. {failure}")
            certificate = Certificate(distance_percent=distance, stopped="solver_failure")
        elif incumbent.is_closed:
            certificate = Certificate(distance_percent=distance, stopped="within_gap")
        elif is_interrupted:
            certificate = Certificate(distance_percent=distance, stopped="interrupted")
        else:
            certificate = Certificate(
                distance_percent=distance, stopped="time_limit" if incumbent.is_out_of_time else "stalled"
            )
        job.note(certificate=certificate)
        # With the installs given, the bound speaks of their operation alone, and not of every design.
        job.note_cost(ac_bound=None if job.result.summary.design_given else incumbent.credible_bound)
