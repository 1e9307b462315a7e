"""HiGHS, kept alive between solves so that a linear program restarts from its last basis."""

import math
import time

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from planner.matrices import Forms, Objective
from planner.program import Program
from planner.solvers.interface import Answer, Columns, Request, Solver, SolverFailure

# Every cost is bounded below, so "unbounded or infeasible" can only be the latter.
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound)
# HiGHS reports its node limit as a solution limit.
STOPPED = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
SETTINGS = {
    "output_flag": False,
    "mip_abs_gap": 0.0,
    "primal_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-7,
}


class Highs(Solver):
    takes_quadratics = False

    def __init__(self, program: Program, cost_unit: float) -> None:
        super().__init__(program, cost_unit)
        self._highs = highspy.Highs()
        self._highs.HandleUserInterrupt = True
        self._found: list[bool] = []
        self._highs.cbMipImprovingSolution.subscribe(lambda _, found=self._found: found.append(True))
        self._set(**SETTINGS)

    def _run(self, new_rows: Forms, columns: Columns, objective: Objective, request: Request) -> Answer:
        self._update(new_rows, columns, objective)
        is_mixed = bool(columns.integer.any())
        self._set(
            mip_rel_gap=request.gap,
            objective_bound=request.cutoff if is_mixed else math.inf,
            mip_max_nodes=request.most_nodes or highspy.kHighsIInf,
            # A linear solve is timed from the instance's first solve, and a mixed one from its own start.
            time_limit=request.seconds + (0.0 if is_mixed else self._highs.getRunTime()),
            presolve="choose",
        )
        status = self._run_interruptibly(request)
        proves_infeasibility = (
            status in INFEASIBLE and request.integers == "search" and request.cutoff == math.inf
        )
        if proves_infeasibility or status not in (Status.kOptimal, *INFEASIBLE, *STOPPED):
            # Presolve and a stale basis are the usual causes of a wrong "infeasible" or of "unknown".
            self._highs.clearSolver()
            self._set(presolve="off" if proves_infeasibility else "choose")
            status = self._run_interruptibly(request)
        return self._answer(status, is_mixed)

    def _answer(self, status: Status, is_mixed: bool) -> Answer:
        if status in INFEASIBLE:
            return Answer("infeasible")
        if status != Status.kOptimal and status not in STOPPED:
            raise SolverFailure(f"HiGHS ended with the status '{self._highs.modelStatusToString(status)}'.")
        info = self._highs.getInfo()
        optimal = status == Status.kOptimal
        found = optimal or (is_mixed and info.primal_solution_status == highspy.kSolutionStatusFeasible)
        values = np.array(self._highs.getSolution().col_value) if found else None
        linear_bound = info.objective_function_value if optimal else -math.inf
        bound = info.mip_dual_bound if is_mixed else linear_bound
        if optimal:
            return Answer("optimal", bound, values)
        return Answer("node_limit" if status == Status.kSolutionLimit else "time_limit", bound, values)

    def _update(self, rows: Forms, columns: Columns, objective: Objective) -> None:
        highs, count = self._highs, len(columns.lower)
        known, everything, matrix = highs.getNumCol(), np.arange(count, dtype=np.int32), rows.linear
        costs = np.zeros(count)
        costs[: objective.form.linear.shape[1]] = objective.linear
        statuses = (
            highs.addVars(count - known, columns.lower[known:], columns.upper[known:]),
            highs.changeColsBounds(count, everything, columns.lower, columns.upper),
            highs.changeColsIntegrality(count, everything, columns.integer.astype(np.uint8)),
            highs.changeColsCost(count, everything, costs),
            highs.changeObjectiveOffset(objective.constant),
            highs.addRows(
                len(rows.lower),
                rows.lower,
                rows.upper,
                matrix.nnz,
                matrix.indptr[:-1],
                matrix.indices,
                matrix.data,
            ),
        )
        if highspy.HighsStatus.kError in statuses:
            raise SolverFailure("HiGHS refused the model; some number in the case is far out of scale.")

    def _set(self, **settings: object) -> None:
        for name, setting in settings.items():
            if self._highs.setOptionValue(name, setting) != highspy.HighsStatus.kOk:
                raise SolverFailure(f"HiGHS refused the option {name} = {setting}.")

    def _run_interruptibly(self, request: Request) -> Status:
        """Python sees Ctrl-C only in its main thread, so the solver gets another."""
        self._found.clear()
        enough_at = time.monotonic() + request.enough_seconds
        worker = self._highs.startSolve()
        try:
            while worker.is_alive():
                worker.join(0.1)
                if time.monotonic() > enough_at and (self._found or request.cutoff < math.inf):
                    self._highs.cancelSolve()
        except KeyboardInterrupt:
            self._highs.cancelSolve()
            worker.join(1.0)
            raise
        return self._highs.getModelStatus()
