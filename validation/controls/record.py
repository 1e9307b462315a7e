"""The summary's record of the controls: each quantity at its worst, one trace, and the settings."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cases.results.controls import ControlExtreme, ControlsCheck, FrequencyTrace, UnitSettings
from validation.controls.ride_through import RideThrough
from validation.plant.unit_arrays import Fleet

# A tenth of a millihertz and of a millisecond are finer than any plot.
TRACE_DECIMALS = 4
_COUNTS = ("islands_checked", "islands_on_stand_by", "islands_without_inertia")


def controls_record(ride: RideThrough) -> ControlsCheck:
    nominal_hz = ride.controls.frequency_hz
    return ControlsCheck(
        frequency_hz=nominal_hz,
        extremes=tuple(_extremes(ride)),
        trace=_trace(ride),
        settings=tuple(_settings(ride.evidence.fleet, nominal_hz)),
        islands_checked=len(ride.droops),
        islands_on_stand_by=int(ride.droops.on_stand_by.sum()),
        islands_without_inertia=int((ride.is_screened & ~ride.has_inertia).sum()),
    )


def worst_of(stretches: Sequence[tuple[ControlsCheck, int]]) -> ControlsCheck:
    """One record for several stretches of one design, each given with the number of its first step."""
    worst: dict[str, ControlExtreme] = {}
    traces = []
    for record, first in stretches:
        for extreme in record.extremes:
            moved = extreme.model_copy(update={"step": first + extreme.step})
            worst[extreme.kind] = min(worst.get(extreme.kind, moved), moved, key=_room)
        if record.trace is not None:
            traces.append(record.trace.model_copy(update={"step": first + record.trace.step}))
    counts = {name: sum(getattr(record, name) for record, _ in stretches) for name in _COUNTS}
    trace = min(traces, key=_room_in_band, default=None)
    return stretches[0][0].model_copy(update={"extremes": tuple(worst.values()), "trace": trace, **counts})


def _room(extreme: ControlExtreme) -> float:
    return -extreme.value if extreme.margin is None else extreme.margin


def _room_in_band(trace: FrequencyTrace) -> float:
    lowest_hz, highest_hz = min(trace.frequency_hz), max(trace.frequency_hz)
    nominal_hz = trace.frequency_hz[0]
    if nominal_hz - lowest_hz >= highest_hz - nominal_hz:
        return lowest_hz - trace.lowest_allowed_hz
    return trace.highest_allowed_hz - highest_hz


def _extremes(ride: RideThrough) -> Iterator[ControlExtreme]:
    controls, settled_hz, extreme_hz = ride.controls, ride.settled_hz, ride.extreme_hz
    side = np.where(settled_hz > controls.frequency_hz, 1, -1)
    falls, rises = (ride.is_disturbed & (sign * ride.masses.step_kw > 0) for sign in (1, -1))
    is_step = ~ride.droops.on_stand_by & (ride.lost_kw > ride.evidence.tolerances.power_kw)
    band_hz = ride.limit_hz(side * controls.settled_percent)
    lowest_hz, highest_hz = ride.limit_hz(-controls.dip_percent), ride.limit_hz(controls.rise_percent)
    most_rocof = np.array(controls.max_rocof_hz_per_s or np.inf)
    quantities = (  # with +1 for an upper limit, and -1 for a lower
        ("settled_frequency", "Settled frequency", "Hz", settled_hz, band_hz, side, ride.has_settled),
        ("frequency_dip", "Lowest frequency", "Hz", extreme_hz, lowest_hz, -1, falls),
        ("frequency_rise", "Highest frequency", "Hz", extreme_hz, highest_hz, 1, rises),
        ("rocof", "Rate of change of frequency", "Hz/s", ride.rocof_hz_per_s, most_rocof, 1, falls | rises),
        ("load_step", "Load step", "kW", ride.lost_kw, ride.accepted_kw, 1, is_step),
    )
    for kind, title, unit, value, limit, sense, applies in quantities:
        if not (rows := np.flatnonzero(applies & np.isfinite(value))).size:
            continue
        margin, has_limit = (
            sense * (limit - value),
            bool(np.isfinite(limit[applies] if limit.ndim else limit).all()),
        )
        row = rows[(margin if has_limit else -value)[rows].argmin()]
        sizes = (
            {"limit": np.broadcast_to(limit, value.shape)[row], "margin": margin[row]} if has_limit else {}
        )
        names = {"kind": kind, "title": title, "unit": unit}
        yield ControlExtreme.model_validate({**names, "value": value[row], **sizes, **_place(ride, row)})


def _trace(ride: RideThrough) -> FrequencyTrace | None:
    controls = ride.controls
    lowest_hz, highest_hz = (
        float(ride.limit_hz(-controls.dip_percent)),
        float(ride.limit_hz(controls.rise_percent)),
    )
    if not (rows := np.flatnonzero(ride.is_disturbed)).size:
        return None
    room_hz = np.where(ride.masses.step_kw > 0, ride.extreme_hz - lowest_hz, highest_hz - ride.extreme_hz)
    row = rows[room_hz[rows].argmin()]
    seconds, fall = ride.masses.take(np.array([row])).trace()
    return FrequencyTrace(
        **_place(ride, row),
        seconds=seconds.round(TRACE_DECIMALS + 1).tolist(),
        frequency_hz=(controls.frequency_hz * (1 - fall)).round(TRACE_DECIMALS).tolist(),
        settled_hz=ride.settled_hz[row],
        lowest_allowed_hz=lowest_hz,
        highest_allowed_hz=highest_hz,
    )


def _place(ride: RideThrough, row: int) -> dict[str, Any]:
    bus, step, outage = ride.evidence.buses.at(ride.droops.state[row], ride.droops.bus[row])
    return {"bus": bus, "step": step, "outage": outage}


def _settings(fleet: Fleet, nominal_hz: float) -> Iterator[UnitSettings]:
    for unit, technology, share in zip(fleet.units, fleet.technologies, fleet.output_share, strict=True):
        forms, droop = technology.forms_grid, technology.frequency_droop_percent
        moves = forms or technology.kind == "renewable"
        yield UnitSettings(
            unit=unit.name,
            role="forms" if forms else "backs_off" if moves else "holds",
            droop_percent=droop if moves else None,
            kw_per_hz=100 * unit.kw / (droop * nominal_hz) if moves else None,
            voltage_droop_percent=technology.voltage_droop_percent if forms else None,
            max_step_kw=technology.max_step_share * unit.kw if forms and technology.is_generator else None,
            inertia_s=technology.inertia_constant_s or None,
            governor_lag_s=technology.response_lag_s or None if moves else None,
            output_limit_kw=share * unit.kw if share < 1 else None,
        )
