"""Phases and protective devices in words and tables."""

from collections import Counter
from dataclasses import dataclass

from cases.results.clock import when, when_in_year
from cases.results.phases import PhaseCheck, ProtectionCheck
from cases.results.records import Result
from cases.schema.case import Case
from validation.accounts.figures import checked_year
from validation.wording import amount, counted, fixed, listed, percent, rounded, state_name

LOW_VOLTAGE_KV = 1.0
GAP_HEADER = ("Figure", "Balanced", "Unbalanced", "Difference")
SCREEN_ONLY = (
    "This is a screen and no grading study: it asks only whether enough current flows to open each device. "
    "Times, selectivity, arcs and earthing are not studied."
)
_MOST_SOURCES = 3


@dataclass(frozen=True)
class DeviceRow:
    line: str
    head: str
    trips_at: str
    least: str
    place: str
    hours: str
    greatest: str
    first_cycle: str
    is_broken: bool


def phase_record(result: Result) -> PhaseCheck | None:
    """The checked year's where some of it was solved, unless only the case's own days break a limit."""
    year, own = checked_year(result), result.summary.phases
    if year is None or year.phases is None or (own and own.room_needed and not year.phases.room_needed):
        return own
    return year.phases


def protection_record(result: Result) -> ProtectionCheck | None:
    year = checked_year(result)
    return year.protection if year and year.protection else result.summary.protection


def scope_sentence(result: Result) -> str | None:
    """For the first page: what the verdict says of a low-voltage network's phases and devices."""
    case, phases, protection = result.case, phase_record(result), protection_record(result)
    sentences = []
    if phases:
        span = f"{fixed(phases.lowest_vm_pu, 3)} to {fixed(phases.highest_vm_pu, 3)} p.u."
        sentences.append(f"The phases stand at {span}")
    elif not case.has_phases and _is_low_voltage(case):
        sentences.append("The loads were taken as balanced; a single phase may be far worse.")
    if protection and protection.devices:
        count, short = len(protection.devices), sum(row.is_broken for row in device_rows(result))
        outcome = f"{short:,} would not always trip" if short else "enough fault current flows to trip each"
        sentences.append(f"Of {counted(count, 'protective device')} screened, {outcome}.")
    elif not case.has_protection and _is_low_voltage(case):
        sentences.append("Protection was not checked.")
    return " ".join(sentences) or None


def _is_low_voltage(case: Case) -> bool:
    return any(bus.kv < LOW_VOLTAGE_KV for bus in case.buses)


def gap_rows(phases: PhaseCheck | None) -> list[tuple[str, str, str, str]]:
    """Balanced against unbalanced."""
    if phases is None:
        return []
    figures = (
        ("Lowest voltage (p.u.)", phases.balanced_lowest_vm_pu, phases.lowest_vm_pu, 4),
        ("Highest voltage (p.u.)", phases.balanced_highest_vm_pu, phases.highest_vm_pu, 4),
        ("Highest branch loading (%)", phases.balanced_loading_percent, phases.loading_percent, 1),
        ("Losses in the branches (kWh)", phases.balanced_loss_kwh, phases.loss_kwh, 2),
    )
    return [
        (label, fixed(balanced, digits), fixed(exact, digits), f"{exact - balanced:+z,.{digits}f}")
        for label, balanced, exact, digits in figures
        if balanced is not None and exact is not None
    ]


def phase_facts(result: Result) -> list[tuple[str, str]]:
    if (phases := phase_record(result)) is None:
        return []
    return [
        ("Greatest voltage unbalance", percent(phases.unbalance_percent, 2)),
        ("Greatest neutral current", f"{rounded(phases.neutral_a)} A"),
        (
            "Worst phase of a grid-forming unit",
            f"{percent(phases.unit_loading_percent, 1)} of its rated current",
        ),
        ("Solved unbalanced", f"{counted(phases.states_checked, 'state')}, by power-grid-model"),
    ]


def profile_state(result: Result, phases: PhaseCheck) -> str:
    moment = when if phases is result.summary.phases else when_in_year
    return f"{moment(result.case, phases.step)}, {state_name(phases.outage)}"


def assigned_rows(result: Result) -> list[tuple[str, str, str]]:
    """The load, its size and its phase. A bus's only load needs no name of its own."""
    phases, loads = phase_record(result), result.case.loads
    at_bus = Counter(load.bus for load in loads)

    def label(row: int) -> str:
        name, bus = loads[row].name, loads[row].bus
        if name in (None, bus) and at_bus[bus] == 1:
            return bus
        return f"{name or f'load row {row + 1}'} at {bus}"

    return [
        (label(each.load), amount(loads[each.load].p_kw, "kW"), each.phase)
        for each in (phases.assigned if phases else ())
        if each.load < len(loads)
    ]


def device_rows(result: Result) -> list[DeviceRow]:
    """The one with the least to spare first."""
    if (protection := protection_record(result)) is None:
        return []
    moment = when if protection is result.summary.protection else when_in_year
    return [
        DeviceRow(
            line=each.line,
            head=each.head,
            trips_at=rounded(each.trip_a) + f" ({each.breaker})" * bool(each.breaker),
            least=rounded(each.least_a),
            place=f"{each.fault} at {each.bus}, {moment(result.case, each.step)}, fed by "
            f"{listed(each.sources, _MOST_SOURCES) or 'no unit'}",
            hours=rounded(each.hours_not_tripping),
            greatest=rounded(each.greatest_a),
            first_cycle=rounded(each.first_cycle_a),
            is_broken=each.hours_not_tripping > 0,
        )
        for each in sorted(protection.devices, key=lambda device: device.least_a / device.trip_a)
    ]
