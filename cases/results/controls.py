"""The summary's record of how the governors and inverters ride through the outages."""

from typing import Literal

from cases.results.entries import Entry

Quantity = Literal["settled_frequency", "frequency_dip", "frequency_rise", "rocof", "load_step"]


class ControlExtreme(Entry):
    """One quantity where it comes nearest to its limit. A negative `margin`, in `unit`, is beyond it.

    The island is the one that holds `bus`. A rate of change has no `limit` unless the case sets one.
    """

    kind: Quantity
    title: str
    unit: Literal["Hz", "Hz/s", "kW"]
    value: float
    limit: float | None = None
    margin: float | None = None
    outage: str
    step: int
    bus: str


class FrequencyTrace(Entry):
    """The frequency after the outage that comes nearest to the transient band, which is given too."""

    outage: str
    step: int
    bus: str
    seconds: tuple[float, ...]
    frequency_hz: tuple[float, ...]
    settled_hz: float
    lowest_allowed_hz: float
    highest_allowed_hz: float


class UnitSettings(Entry):
    """What a unit must be set to. A setting that the checks do not use is left empty.

    One that `forms` the grid follows both droops, one that `backs_off` only gives less above nominal
    frequency, and one that `holds` keeps its output. A droop stops at `output_limit_kw`, which leaves room
    for the phases.
    """

    unit: str
    role: Literal["forms", "backs_off", "holds"]
    droop_percent: float | None = None
    kw_per_hz: float | None = None
    voltage_droop_percent: float | None = None
    max_step_kw: float | None = None
    inertia_s: float | None = None
    governor_lag_s: float | None = None
    output_limit_kw: float | None = None


class ControlsCheck(Entry):
    """A quantity that no outage gives rise to is absent from `extremes`.

    Islands are counted once for each outage state. Those `on_stand_by` have no transient or load-step
    check, and those `without_inertia` no rate of change.
    """

    frequency_hz: float
    extremes: tuple[ControlExtreme, ...] = ()
    trace: FrequencyTrace | None = None
    settings: tuple[UnitSettings, ...] = ()
    islands_checked: int = 0
    islands_on_stand_by: int = 0
    islands_without_inertia: int = 0


class ControlsCost(Entry):
    """`added_cost` is `cost.distflow` less `reference_cost`, which belongs to ideal responses.

    The reference is the best `design` found for them, under AC; or a proven `bound` on any such design,
    and then the controls add at most `added_cost`.
    """

    added_cost: float
    reference_cost: float
    reference: Literal["design", "bound"]
