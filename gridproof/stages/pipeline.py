"""The order of the stages. Each function returns a Result and writes nothing."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace

from cases.options import Options
from cases.results.records import Result, Unit
from cases.schema.case import Case
from gridproof.stages.job import Job, solver_finding
from gridproof.stages.memory import release_freed_memory
from gridproof.stages.phase_room import leaving_room
from gridproof.stages.sign_off import conclude_without_plan, secure, validate
from gridproof.stages.untripped import with_devices_shown
from gridproof.stages.workers import Workers, open_workers
from planner.design.candidates import design_candidates
from planner.network.grid import build_grid
from planner.planning import find_plan
from planner.search.auto import goes_by_period
from planner.solvers.interface import SolverFailure
from recovery.days import Mapper, is_parallel

# The share of the time after which the planner settles for the best plan that it has.
PLAN_ALONE, PLAN_IN_RUN = 0.7, 0.35


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the stages that had finished."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def plan_case(case: Case, options: Options) -> Result:
    job = Job(case, options)
    with guarded(job):
        if job.plan(PLAN_ALONE) is None and not job.result.findings:
            job.conclude("infeasible", job.reasons())
            job.remark("This holds under LinDistFlow. `gridproof run` also searches under exact physics.")
    return job.result


@leaving_room
def run_case(
    case: Case,
    options: Options,
    repair: bool = True,
    price_security: bool = False,
    workers: Workers | None = None,
) -> Result:
    with _day_mapper(case, workers) as mapper:
        job = Job(case, options, mapper)
        with guarded(job):
            _all_stages(job, repair, needs_plan=price_security)
            if price_security and job.result.cost.lindistflow_optimum is not None:
                _price_security(job)
    return job.result


@leaving_room
def check_design(
    case: Case,
    units: Sequence[Unit],
    options: Options,
    schedule: Mapping[str, Sequence[bool]] | None = None,
    workers: Workers | None = None,
) -> Result:
    with _day_mapper(case, workers) as mapper:
        job = Job(case, options, mapper, lambda grid: design_candidates(grid, units, schedule))
        job.result = replace(job.result, units=tuple(units))
        job.note(design_given=True)
        with guarded(job):
            _all_stages(job, repair=True)
    if not case.has_protection or job.deadline.passed:
        return job.result
    left = replace(options, time_limit=options.time_limit and job.deadline.seconds_left)
    return with_devices_shown(job.result, lambda eased: check_design(eased, units, left, schedule, workers))


@contextmanager
def _day_mapper(case: Case, shared: Workers | None) -> Iterator[Mapper]:
    """A recovery's days carry a deadline on this machine's clock, so they never go to a cluster."""
    pool = nullcontext(shared) if shared and not shared.is_cluster else open_workers(is_for_a_plan=True)
    with pool as workers:
        workers.expect(math.inf if is_parallel(case) else 0.0)
        yield workers.in_order


def _all_stages(job: Job, repair: bool, needs_plan: bool = False) -> None:
    is_plan_chosen = job.options.algorithm != "auto" or job.grid.case.planning.power_flow != "lindistflow"
    if repair and goes_by_period(job.problem) and not (needs_plan or is_plan_chosen):
        # Storage is sized to the last kWh, so no LinDistFlow plan would survive the losses.
        secure(job, None, None, is_planned=False)
        return
    plan = job.plan(PLAN_IN_RUN)
    if plan is None and job.result.findings:
        return
    plain = None if plan is None else job.recover(plan)
    if repair:
        secure(job, plan, plain)
    elif plan is None:
        conclude_without_plan(job)
    else:
        validate(job)


def _price_security(job: Job) -> None:
    """Both plans are under LinDistFlow, as in the paper's Figure 5."""
    case = job.grid.case
    unsecured = case.security.model_copy(update={"units": False, "lines": False, "extra": ()})
    problem = replace(job.problem, grid=build_grid(case.model_copy(update={"security": unsecured})))
    plan = find_plan(problem, job.options.algorithm, PLAN_ALONE)
    if plan.run.status == "optimal" and plan.cost is not None:
        job.note(security_cost=(job.result.cost.lindistflow_optimum or 0.0) - plan.cost)
    else:
        job.remark("The plan without security did not finish, so the price of security is unknown.")


@contextmanager
def guarded(job: Job) -> Iterator[None]:
    try:
        yield
    except SolverFailure as failure:
        if job.result.verdict == "pass":
            job.remark(f"A step after validation was left out. {failure}")
        else:
            job.conclude("incomplete", [solver_finding(failure)])
    except KeyboardInterrupt as interrupt:
        raise Interrupted(job.result) from interrupt
    finally:
        job.problem.solver.release_all()
        release_freed_memory()
