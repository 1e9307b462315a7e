"""Checks a result's design under each usual question, and writes one table and one page."""

import logging
import math
import os
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from cases.faults.errors import Fault, InputError, OutputError
from cases.files.safe_csv import csv_text
from cases.options import DEFAULT_GAP, Deadline, Options
from cases.results.folder import load_result
from cases.results.records import Result
from cases.series.weather_years import in_own_weather_only
from gridproof.answering import Answering
from gridproof.life.years import as_first_year
from gridproof.report.what_if_page import render_what_ifs
from gridproof.request import Request
from gridproof.saving import with_final_verdict
from gridproof.stages.executor import Failure
from gridproof.stages.workers import Workers, open_workers, quietly
from gridproof.studies.rows import ERROR, NOT_RUN, Row, Tabled, row_of
from gridproof.what_if.growth import MOST_PERCENT, Headroom, guess_by_rule, headroom
from gridproof.what_if.questions import LOAD, LOAD_PERCENTS, Question, about_load, usual_questions
from gridproof.year.brief_tables import for_tables_only, on_commonest_day

TABLE_FILE, PAGE_FILE = "what-ifs.csv", "what-ifs.html"
_NUMBERS = ("cost", "cost_per_kwh", "fuel_litres", "unserved_kwh", "lole_hours", "days_failed")
_COLUMNS = ("topic", "question", "status", *_NUMBERS, "qualifications", "message")
_QUESTIONS_SHARE = 0.75  # of a time limit; the rest is for the load's growth
_YEAR_SECONDS = 10.0  # a guess at one check of a year's every day
_LEAST_SECONDS = 0.001  # a time limit must be above zero

log = logging.getLogger("gridproof")


@dataclass(frozen=True)
class WhatIfs(Tabled):
    """`table` has a row for each question, the design as it is first. The two growths are of the load, and
    each is `None` where no such growth was found."""

    name: str
    last_passing_growth_percent: int | None
    first_failing_growth_percent: int | None
    notes: tuple[str, ...]
    folder: Path | None
    _table: pd.DataFrame = field(repr=False)


@dataclass(frozen=True)
class _Job:
    """`ends_at` is on the wall clock, which a cluster's machines share."""

    question: Question
    options: Options
    whole_year: bool
    reliability: bool
    ends_at: float


def what_ifs(
    result: str | os.PathLike[str] | Result,
    out: str | os.PathLike[str] | None = None,
    *,
    representative_days: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> WhatIfs:
    """Check a result's design with dearer fuel, more load, poorer weather, aged batteries and each set away,
    and find the growth of the load at which it first fails. `out` gets the table and the page."""
    options, deadline = Options(gap, time_limit), Deadline.after(time_limit)
    given = result if isinstance(result, Result) else load_result(Path(result))
    first = as_first_year(given)
    if first.units is None:
        place = given.folder and str(given.folder)
        raise InputError(
            Fault("The result has no design", "Give one whose run found a design.", place or None)
        )
    folder = None if out is None else _prepared(Path(out))
    case, units = in_own_weather_only(first.case), first.units
    questions = list(usual_questions(case, units))
    whole_year = case.year is not None and not representative_days
    ends_at, simulates = time.time() + deadline.seconds_left, given.summary.reliability is not None
    job = _Job(questions[0], options, whole_year, simulates, ends_at)
    with open_workers(workers, scheduler) as pool:
        rows = _answers(questions, job, pool, deadline.share(_QUESTIONS_SHARE))
    found, row = _growth(job, rows, deadline)
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(dict.fromkeys(_NUMBERS, float))
    table = table.fillna({"qualifications": "", "message": ""})
    notes = (_growth_sentence(found, row), *_scope(given, whole_year))
    passing, failing = (found.last_passing, found.first_failing) if found else (None, None)
    answers = WhatIfs(case.name, passing, failing, notes, folder, table)
    if folder is not None:
        _write(folder, {TABLE_FILE: csv_text(table), PAGE_FILE: render_what_ifs(case, table, notes)})
    return answers


def _answers(questions: list[Question], job: _Job, pool: Workers, deadline: Deadline) -> list[Row]:
    rows: list[Row] = [{"topic": each.topic, "question": each.text, "status": NOT_RUN} for each in questions]
    jobs = [replace(job, question=question) for question in questions]
    for position, answer in pool.map(_answer, jobs, _YEAR_SECONDS * job.whole_year * len(jobs), deadline):
        rows[position] |= (
            {"status": ERROR, "message": answer.reason} if isinstance(answer, Failure) else answer
        )
        log.info("%s: %s", rows[position]["question"], rows[position]["status"])
    return rows


def _answer(job: _Job) -> Row:
    case, options = job.question.case, job.options
    if job.whole_year and case.dispatch is not None:
        case, options = on_commonest_day(case), for_tables_only(options)
    if job.ends_at < math.inf:
        options = replace(options, time_limit=max(job.ends_at - time.time(), _LEAST_SECONDS))
    answering = Answering(case, Request(options, job.whole_year, workers=1), job.reliability)
    with quietly():
        return row_of(with_final_verdict(answering.check(job.question.units)), "check", 0.0)


def _growth(job: _Job, rows: list[Row], deadline: Deadline) -> tuple[Headroom | None, Row]:
    """Also the answer at the first growth that does not pass."""
    if rows[0]["status"] != "pass":
        return None, rows[0]
    case, units = job.question.case, job.question.units
    answers = {LOAD_PERCENTS[-1]: [row for row in rows if row["topic"] == LOAD][-1]}
    known = {"pass": Headroom(LOAD_PERCENTS[-1], None), "fail": Headroom(0, LOAD_PERCENTS[-1])}.get(
        answers[LOAD_PERCENTS[-1]]["status"], Headroom(0, None)
    )

    def passes(percent: int) -> bool:
        question = about_load(case, units, percent)
        answers[percent] = _answer(replace(job, question=question, reliability=False))
        log.info("%s: %s", question.text, answers[percent]["status"])
        return bool(answers[percent]["status"] == "pass")

    found = headroom(passes, known, guess_by_rule(case, units, known, deadline), deadline)
    return found, answers.get(found.first_failing or 0, {})


def _growth_sentence(found: Headroom | None, row: Row) -> str:
    if found is None:
        return "The design was not shown to pass as it is, so no room for growth was sought."
    if found.first_failing is None:
        why = "" if found.last_passing == MOST_PERCENT else ", and the time limit ended the search there"
        return f"The design still passes with {found.last_passing}% more load{why}."
    verb = "fails" if row["status"] == "fail" else "is not shown to pass"
    return (
        f"The design passes with {found.last_passing}% more load, and {verb} with {found.first_failing}%. "
        f"{row['message']}"
    )


def _scope(given: Result, whole_year: bool) -> list[str]:
    case = given.case
    days = (
        "every day of the year"
        if whole_year
        else "the representative days"
        if case.year
        else "the case's days"
    )
    notes = [f"Each question is checked under AC on {days}, with the case's own outages and targets."]
    if case.year is None:
        notes.append("The case has no [year], so no set could be taken away for a month.")
    if case.has_life:
        notes.append("The questions are asked of the project's first year.")
    if case.weather_years:
        notes.append(f"The questions are asked in the weather of {case.weather_years[0]}.")
    return notes


def _prepared(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(0, "You may not write in it")
    except OSError as error:
        problem = f"The folder cannot be used ({error.strerror})"
        raise InputError(Fault(problem, "Choose another with --out.", str(folder))) from None
    return folder


def _write(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        try:
            (folder / name).write_text(text, encoding="utf-8", newline="")
        except OSError as error:
            problem = f"{folder / name}: It could not be written ({error.strerror})"
            raise OutputError(f"{problem}. Free some space, or close the file.") from error
