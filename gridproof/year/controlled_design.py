"""`run` under a controller: the planner's design, refined on the year itself."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from cases.options import Deadline
from cases.results.entries import Finding
from cases.results.records import Result, Unit, existing_units
from cases.results.room import room_of, with_room
from cases.schema.case import Case
from gridproof.operation.controller.commissioning import (
    HEADROOMS,
    Commissioned,
    commission,
    shortfall,
    table_of,
)
from gridproof.operation.controller.simulation import Simulator
from gridproof.operation.controller.sizing import Sizer
from gridproof.operation.whole_year import is_short
from gridproof.year.claims import left_open
from gridproof.year.controlled_year import ControlledYear
from gridproof.year.designing import YearPlanner
from gridproof.year.session import Session
from gridproof.year.year_verdict import SEARCH_ENDED

log = logging.getLogger("gridproof")

# Of the time left, what the search may take; and of its first round's work, what each later round may.
_SEARCH_SHARE, _LATER_WORK = 0.5, 0.3
_REFINED = (
    "The design and the settings are the cheapest that a local search found under the controller, over the "
    "whole year. No bound on that cost was proven."
)
_NONE_FOUND = Finding(
    kind=SEARCH_ENDED,
    message="No design was found that passes the year under the controller, and none was proven impossible. "
    "This is the nearest that was tried.",
    remedy='Offer larger or more units, set dispatch.strategy = "auto", or ease the limit that the other '
    "findings name.",
)


def design_for_controller(planner: YearPlanner, repair: bool) -> Result | None:
    """`None` if the planner's own outcome is the answer. Without `repair`, its design stands as planned."""
    session = planner.session
    if not repair:
        return ControlledYear(planner.planned, session).judge() if planner.planned.verdict == "pass" else None
    plan = planner.first_plan()
    # A short year is refuted under the rule that it ends with no less charge, which no controller keeps.
    if is_short(session.case) and any(technology.is_battery for technology in session.case.technologies):
        planner.refusal = None
    if planner.refusal is not None or session.deadline.passed:
        return None
    units, found = min(
        _designs(
            session, with_room(session.case, room_of(plan.case)), plan.units or existing_units(session.case)
        ),
        key=lambda each: _rank(session.case, each[1]),
    )
    is_sound, is_planned = (
        not any(_rank(session.case, found)[:2]),
        plan.verdict == "pass" and plan.units == units,
    )
    result = plan if is_planned else session.checked(plan.case, units)
    tried = ControlledYear(result, session, found)
    if result.verdict != "pass":
        # That this design fails some days says nothing of the others, so it is no verdict on the case.
        tried.result = session.checked_on_other_days(tried) if is_sound else _without_failure(result)
    tried.result = planner.as_planned(tried.result, _REFINED).with_summary(
        security_cost=plan.summary.security_cost
    )
    return tried.judge(None if is_sound else _NONE_FOUND)


def _designs(
    session: Session, case: Case, planned: tuple[Unit, ...]
) -> Iterator[tuple[tuple[Unit, ...], Commissioned]]:
    """Where the screens fail a design that the rule took to be secure, it is resized with more headroom."""
    simulator, given = Simulator(case), table_of(case).headroom_share
    deadline, units = Deadline.after(_SEARCH_SHARE * min(session.enough.seconds_left, 1e9)), planned
    for number, headroom in enumerate(HEADROOMS if given is None else (given,)):
        log.info("Sizing the design under the controller, over the whole year")
        best = Sizer(simulator, deadline, headroom, _LATER_WORK if number else 1.0).refined(units)
        units, found = best.units, commission(simulator, best.units, deadline, best.settings)
        yield units, found
        if not any(_rank(case, found)[:2]):
            return
        if best.shortfall or deadline.passed:
            break
    if not deadline.passed and not any(t.has_size_steps for t in case.technologies):
        yield planned, commission(simulator, planned, deadline)


def _rank(case: Case, found: Commissioned) -> tuple[int, float, float]:
    """The screens have the last word on the limits, so only the targets count of the rule's own shortfall."""
    totals = found.year.totals
    return (
        len(found.failed),
        shortfall(case, replace(totals, shortfall_kw=0.0), is_exact=True),
        totals.total_cost,
    )


def _without_failure(result: Result) -> Result:
    return left_open(result) if result.verdict == "fail" else result
