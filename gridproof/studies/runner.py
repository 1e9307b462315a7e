"""Solve the variants that a study's folder does not yet hold, and write its table and plot."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from cases.faults.errors import Fault, InputError
from cases.faults.hints import choose_from
from cases.files.safe_csv import csv_text
from cases.options import DEFAULT_GAP, Deadline, Options
from cases.results.folder import save_result
from cases.results.records import Result
from gridproof.life.commands import refuse_with_life
from gridproof.network.commands import on_best_network
from gridproof.request import Request
from gridproof.saving import with_final_verdict
from gridproof.stages.executor import Executor, Failure
from gridproof.studies.plot import draw, label_text
from gridproof.studies.rows import (
    COLUMNS,
    ERROR,
    NOT_RUN,
    NUMBER_COLUMNS,
    RESERVED_COLUMNS,
    Row,
    Tabled,
    row_of,
)
from gridproof.studies.store import PLOT_FILE, TABLE_FILE, Store
from gridproof.studies.study_file import Study, read_study
from gridproof.studies.variants import Grid, Job

log = logging.getLogger("gridproof")

_LEAST_SECONDS = 0.001  # a time limit must be above zero


@dataclass(frozen=True)
class StudyResult(Tabled):
    """A study's table: its axes, then the outcome of each variant. `columns` are those its file shows."""

    title: str
    folder: Path
    columns: tuple[str, ...]
    _table: pd.DataFrame = field(repr=False)


def run_study(
    study: str | Path,
    out: str | Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    solver: str | None = None,
    algorithm: str | None = None,
) -> StudyResult:
    """Run a study file, or a bundled study by name, into `out`. Variants already there are not run again.

    `gap`, `solver` and `algorithm` replace the file's own, but not an axis. `time_limit` is for the whole.
    """
    Options(DEFAULT_GAP if gap is None else gap, time_limit, solver or "auto", algorithm or "auto")
    deadline = Deadline.after(time_limit)
    plan, file = read_study(study)
    _check_columns(plan, file)
    given = {"gap": gap, "solver": solver, "algorithm": algorithm}
    grid = Grid(plan, file, {key: value for key, value in given.items() if value is not None})
    keys = _keys(grid)
    title = plan.title or file.stem
    with Executor(workers, scheduler) as executor:
        store = Store(Path(out))
        rows = {key: row for key in keys if isinstance(key, str) and (row := store.answer(key))}
        try:
            # Written first as well, so that no table of earlier inputs outlives a kill.
            _write(plan, grid, keys, rows, store, title)
            _solve_missing(grid, keys, rows, store, executor, deadline)
        finally:
            table = _write(plan, grid, keys, rows, store, title)
    return StudyResult(
        title, store.folder, (*(axis.name for axis in plan.axis), "status", *plan.columns), table
    )


def _check_columns(study: Study, file: Path) -> None:
    axes = [axis.name for axis in study.axis]
    faults = [
        Fault(f"{name!r} already names a column", "Choose another name.", str(file), field="axis.name")
        for number, name in enumerate(axes)
        if name in (*RESERVED_COLUMNS, *axes[:number])
    ]
    for key, names, known in (
        ("columns", study.columns, [name for name in COLUMNS[1:] if name not in axes]),
        ("plot.x", filter(None, [study.plot.x]), [*axes, *NUMBER_COLUMNS]),
        ("plot.y", study.plot.y, [name for name in NUMBER_COLUMNS if name not in axes]),
        ("plot.log", study.plot.log, study.plot.y),
    ):
        faults += [
            Fault(f"{name!r} is unknown", choose_from(name, known, "Remove it"), str(file), field=key)
            for name in names
            if name not in known
        ]
    if faults:
        raise InputError(faults)


def _keys(grid: Grid) -> list[str | InputError]:
    """Each variant's key, or what is wrong with it. If all are wrong, it is the study that is."""
    keys: list[str | InputError] = []
    for variant in grid.variants:
        try:
            keys.append(grid.job(variant).key)
        except InputError as error:
            keys.append(error.with_traceback(None))
    errors = [key for key in keys if isinstance(key, InputError)]
    if len(errors) == len(keys):
        raise errors[0]
    for message in dict.fromkeys(map(str, errors)):
        log.warning("Some variants cannot be run. %s", message)
    return keys


def _solve_missing(
    grid: Grid,
    keys: list[str | InputError],
    rows: dict[str, Row],
    store: Store,
    executor: Executor,
    deadline: Deadline,
) -> None:
    wanted = {key: variant for key, variant in zip(keys, grid.variants, strict=True) if isinstance(key, str)}
    missing = [key for key in wanted if key not in rows]
    log.info("%d variants to solve; %d are kept from before", len(missing), len(rows))
    hurried = set()

    def jobs() -> Iterator[Job]:
        for key in missing:
            job = grid.job(wanted[key])
            if deadline.seconds_left < (job.options.time_limit or float("inf")):
                hurried.add(key)
                limit = max(deadline.seconds_left, _LEAST_SECONDS)
                job = replace(job, options=replace(job.options, time_limit=limit))
            yield job

    for done, (position, answer) in enumerate(executor.map(_solve, jobs(), deadline), 1):
        key = missing[position]
        if isinstance(answer, Failure):
            rows[key] = {"status": ERROR, "message": answer.reason}
        elif answer[0]["cut_off"] and key in hurried:
            # The study's limit is no part of the key, so this must not pass for the variant's answer.
            rows[key] = {"status": NOT_RUN, "message": "The study's time limit stopped it."}
        else:
            row, result, report = answer
            try:
                save_result(
                    result, store.folder / store.result_name(key), {"report.html": report} if report else {}
                )
            except InputError as error:
                rows[key] = {"status": ERROR, "message": str(error)}
            else:
                rows[key] = row | {"folder": store.result_name(key)}
                store.keep(key, rows[key])
        labels = ", ".join(label_text(choice.label) for choice in wanted[key])
        log.info("%d of %d (%s): %s", done, len(missing), labels, rows[key]["status"])


def _solve(job: Job) -> tuple[Row, Result, str | None]:
    from gridproof.answering import Answering
    from gridproof.margins import refuse_margins
    from gridproof.report import render_report
    from gridproof.stages import pipeline
    from gridproof.year.claims import held_to_the_year

    started, deadline = time.monotonic(), Deadline.after(job.options.time_limit)
    if job.stage == "plan":
        refuse_with_life(job.case, "A study's plan")
        refuse_margins(job.case, "A study's plan")
        planned = on_best_network(job.case, job.options, pipeline.plan_case)
        result = held_to_the_year(planned, job.options.solver, deadline)
    else:
        request = Request(job.options, job.whole_year, job.repair, workers=1)
        answering = Answering(job.case, request, job.reliability)
        result = with_final_verdict(answering.run() if job.stage == "run" else answering.check(job.units))
    row = row_of(result, job.stage, time.monotonic() - started)
    return row, result, None if job.stage == "plan" else render_report(result)


def _write(
    study: Study, grid: Grid, keys: list[str | InputError], rows: dict[str, Row], store: Store, title: str
) -> pd.DataFrame:
    outcomes = [
        rows.get(key, {"status": NOT_RUN}) if isinstance(key, str) else {"status": ERROR, "message": str(key)}
        for key in keys
    ]
    blank = {"cut_off": False} | dict.fromkeys(
        ("design", "message", "folder", "qualifications", "currency"), ""
    )
    table = pd.DataFrame([blank | outcome for outcome in outcomes], columns=list(COLUMNS))
    table = table.astype(dict.fromkeys(NUMBER_COLUMNS, float))
    table = table.drop(columns=[axis.name for axis in study.axis], errors="ignore")
    for number, axis in enumerate(study.axis):
        labels = [variant[number].label for variant in grid.variants]
        # As text where kinds are mixed, since true and 1 would otherwise be one value.
        is_mixed = len({float if type(label) is int else type(label) for label in labels}) > 1
        table.insert(number, axis.name, list(map(label_text, labels)) if is_mixed else labels)
    store.write(TABLE_FILE, csv_text(table).encode("utf-8"))
    store.write(PLOT_FILE, draw(study, table, title))
    return table
