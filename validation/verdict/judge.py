"""Gives a result its verdict from its case, design and tables alone. A stored verdict is never evidence."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from cases.inputs.writer import inputs_hash
from cases.results.records import Result
from cases.results.room import NO_ROOM, room_of
from cases.results.summary import Summary
from cases.schema.laying import has_choices
from cases.series.stretches import open_ended
from validation.accounts.lines import network_record
from validation.accounts.totals import accounts
from validation.audit import RUN_AGAIN
from validation.audit.agreement import audit_agreement, deviations
from validation.audit.commitment import audit_commitment
from validation.audit.completeness import audit_completeness
from validation.audit.cost import audit_cost
from validation.audit.design import audit_design, audit_design_rows
from validation.audit.lines import audit_lines
from validation.audit.network import audit_network
from validation.audit.reserve import audit_reserve
from validation.audit.security import audit_security
from validation.audit.storage import audit_storage
from validation.audit.targets import audit_targets
from validation.audit.units import audit_units
from validation.controls.audit import audit_controls, with_frequencies
from validation.controls.record import controls_record
from validation.controls.ride_through import RideThrough
from validation.evidence.ledger import Ledger, Places, Rule
from validation.evidence.operation_arrays import Reading
from validation.evidence.solved_states import Evidence
from validation.plant.case_arrays import Network
from validation.plant.timeline import Past
from validation.plant.unit_arrays import Fleet
from validation.verdict.added_columns import annotate_planned, annotate_recovered, without_added_columns
from validation.verdict.notes import OWN_NOTES, overcurrent_notes, unsolved_plan_notes
from validation.verdict.qualifications import interruption_of, qualifications
from validation.verdict.wiring import WiringAudit

TABLES = Rule(
    "missing_table", "The design and the dispatch are present", "", "The result has no {element}", RUN_AGAIN
)
INPUTS = Rule(
    "inputs_changed",
    "The case is the one that was solved",
    "",
    "The case differs from the one that was solved: its hash is not that in summary.json",
    "Restore the folder's copy of the case, or run the changed case.",
)


def judge(result: Result, before: Past | None = None) -> Result:
    """The result with its verdict, findings, checks, deviations and accounts, and pandapower's columns.

    With `before`, its steps are one stretch of a longer time, in which each unit was as given one step
    earlier. The targets are then left to the caller, and so is the cost unless one is stated.
    """
    # An edited table may hold anything. What then becomes NaN fails its check, and needs no warning.
    with np.errstate(all="ignore"):
        result = _without_earlier_judgement(result)
        if result.recovered is None and _ended_early(result.summary):
            return _with_plan_compared(result)
        return _audited(result, before)


def _ended_early(summary: Summary) -> bool:
    """Whether the summary itself says that no AC dispatch was made."""
    claims_dispatch = summary.verdict == "pass" or summary.cost.distflow is not None
    if claims_dispatch or any(finding.kind == TABLES.kind for finding in summary.findings):
        return False
    return summary.stage == "plan" or bool(summary.findings) or summary.verdict != "incomplete"


def _without_earlier_judgement(result: Result) -> Result:
    notes = tuple(note for note in result.summary.notes if not note.startswith(OWN_NOTES))
    result = _updated(result, checks=(), deviations=(), accounts=None, states_checked=0, notes=notes)
    result = _updated(
        result,
        interruption=None,
        qualifications=(),
        network=None,
        controls=None,
        phases=None,
        protection=None,
    )
    return replace(
        result,
        planned=result.planned and without_added_columns(result.planned),
        recovered=result.recovered and without_added_columns(result.recovered),
    )


def _with_plan_compared(result: Result) -> Result:
    if result.planned is None or result.units is None:
        return result
    if not audit_design_rows(Ledger(), result.case, result.units) or not audit_lines(Ledger(), result.case):
        return result
    network = Network(result.case)
    return _compare_plan(result, Reading(network, Fleet(network, result.units), result.planned))


def _compare_plan(result: Result, planned: Reading | None) -> Result:
    """What LinDistFlow got wrong. This is information: it never decides the verdict."""
    if planned is None or result.planned is None:
        return result
    evidence = Evidence(planned)
    notes = (*result.summary.notes, *unsolved_plan_notes(evidence))
    result = replace(result, planned=annotate_planned(result.planned, evidence))
    return _updated(result, deviations=tuple(deviations("lindistflow", evidence)), notes=notes)


def _audited(result: Result, before: Past | None) -> Result:
    case, summary, units, operation = result.case, result.summary, result.units, result.recovered
    ledger = Ledger(case)
    ledger.never(INPUTS, Places(["case"]), np.array([inputs_hash(case) != summary.inputs_hash]))
    ledger.never(TABLES, Places(["design.csv", "dispatch.csv"]), np.array([units is None, operation is None]))
    is_laid = audit_lines(ledger, case)
    if is_laid and before is None and has_choices(case):
        result = _updated(result, network=network_record(result))
    if not is_laid or units is None or operation is None or not audit_design_rows(ledger, case, units):
        return _concluded(result, ledger)

    # Where the year was run in order, the horizon's edge is the year's end, and that audit holds it.
    network = Network(open_ended(case) if summary.year and summary.year.in_order else case)
    fleet = Fleet(network, units, (room_of(case) | (summary.phase_room or NO_ROOM)).output_share)
    reading = Reading(network, fleet, operation, before)
    planned = None if result.planned is None else Reading(network, fleet, result.planned, before)
    if before is None:
        logging.getLogger("gridproof").info(
            "Validating %s states with pandapower", f"{len(reading.states):,}"
        )
    result = _compare_plan(result, planned)
    evidence = Evidence(reading)

    audit_design(ledger, case, units, summary.design_given, evidence.tolerances)
    audit_completeness(ledger, reading)
    audit_agreement(ledger, evidence)
    audit_network(ledger, evidence)
    audit_units(ledger, evidence)
    # These tie states to each other, so a gap in the intact steps would only be reported again and again.
    has_every_step = evidence.complete[reading.intact].all()
    if has_every_step:
        audit_commitment(ledger, evidence, planned)
        audit_storage(ledger, evidence)
        audit_security(ledger, evidence)
        audit_reserve(ledger, evidence)
        if before is None or summary.cost.distflow is not None:
            audit_cost(ledger, summary.cost, reading, planned, evidence.tolerances)
    ride = RideThrough(evidence, case.controls) if case.controls and has_every_step else None
    if ride:
        audit_controls(ledger, ride)
    wiring = WiringAudit(ledger, evidence)

    totals = accounts(reading) if evidence.complete.all() else None
    # Where the year was run in order, the targets are held against its own figures instead.
    if totals and before is None and not (summary.year and summary.year.in_order):
        audit_targets(ledger, evidence, totals)
    interruption = interruption_of(reading)

    result = _updated(
        replace(result, recovered=annotate_recovered(operation, evidence, planned)),
        deviations=(*result.summary.deviations, *deviations("distflow", evidence)),
        accounts=totals,
        interruption=interruption,
        controls=ride and controls_record(ride),
        phases=wiring.phases,
        protection=wiring.protection,
        qualifications=qualifications(
            case, interruption, totals.unserved_kwh if totals else 0, totals.load_kwh if totals else 0
        ),
        notes=(*result.summary.notes, *overcurrent_notes(evidence), *wiring.notes()),
        states_checked=int(evidence.solution.solved.sum()),
        tolerances={**summary.tolerances, **evidence.tolerances.as_dict()},
    )
    result = _concluded(result, ledger, all_solved=bool(evidence.solution.solved.all()))
    result = _updated(result, findings=wiring.with_remedies(result.findings))
    return _updated(result, findings=with_frequencies(result.findings, ride)) if ride else result


def _concluded(result: Result, ledger: Ledger, all_solved: bool = False) -> Result:
    verdict = "pass" if all_solved and ledger.passed else "fail"
    return _updated(
        result, verdict=verdict, stage="validate", findings=ledger.findings, checks=tuple(ledger.checks)
    )


def _updated(result: Result, **summary: Any) -> Result:
    return replace(result, summary=result.summary.model_copy(update=summary))
