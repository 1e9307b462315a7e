"""The live islands that the outages leave, and the lines along which their units move."""

import numpy as np

from validation.evidence.solved_states import Evidence

# Of a bisection: to 10⁻¹⁴ of a droop's whole range.
HALVINGS = 46


class Droops:
    """Each array has a row for each live island of each outage state, and most a column for each unit.

    A gain is kW, or kvar, for a fall of one per unit in frequency, or in voltage.
    """

    def __init__(self, evidence: Evidence) -> None:
        reading, fleet, states = evidence.reading, evidence.fleet, evidence.states
        names_island = states.island == np.arange(states.island.shape[1])
        is_outage = (evidence.complete & ~states.is_intact)[:, None]
        self.state, self.bus = np.nonzero(reading.live & names_island & is_outage)
        state, step = self.state, states.step[self.state]
        self.step = step
        self.holds_bus = states.island[state] == self.bus[:, None]
        self.running = reading.running[state] & self.holds_bus[:, fleet.bus]
        self.was_on = reading.committed[step]
        self.on_stand_by = reading.interrupted[state, self.bus]
        self.forms = self.running & fleet.can_form_grid[step]
        backs_off = self.running & ~self.forms & fleet.is_renewable

        self.before = np.where(self.running & self.was_on, reading.output[step], 0)
        p_before, available = self.before.real, fleet.output_share * fleet.available_kw[step]
        self.least_kw = np.where(self.forms, -available * fleet.is_battery, p_before * ~backs_off)
        self.most_kw = np.where(self.forms, available, p_before)
        self.kw_gain = (self.forms | backs_off) * 100 * fleet.kw / fleet.number("frequency_droop_percent")

        # A stand-by set in an island that was dark has no voltage to return to but the nominal one.
        self.vm_before_pu = np.nan_to_num(reading.vm_pu[step], nan=1.0)  # by bus
        self.kvar_gain = self.forms * 100 * fleet.kw / fleet.number("voltage_droop_percent")
        self._kvar_range = (
            np.array([t.q_range_per_kw for t in fleet.technologies]).reshape(-1, 2).T * fleet.kw
        )
        self._circle_kva = np.where(fleet.is_battery, fleet.kw, np.inf)

    def __len__(self) -> int:
        return len(self.state)

    def kvar_limits(self, p_kw: np.ndarray) -> np.ndarray:
        """Least and most. A battery has what its active power leaves of its circle."""
        room = np.sqrt(np.maximum(self._circle_kva**2 - p_kw**2, 0))
        limits = np.clip(self._kvar_range[:, None], -room, room)
        return np.where(self.forms, limits, self.before.imag)


def common_fall(
    total: np.ndarray,
    start: np.ndarray,
    gain: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    slack: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The fall nearest to 0 at which the outputs `clip(start + gain·fall)` add up to within `slack` of
    `total`, and those outputs. It lies no further out than where the last of them reaches its limit.
    """

    def outputs(fall: np.ndarray) -> np.ndarray:
        return np.clip(start + gain * fall[:, None], least, most)

    moves = (gain > 0) & (most > least)
    edges = np.divide(np.stack([least, most]) - start, gain, np.zeros((2, *gain.shape)), where=moves)
    lowest = edges[0].min(axis=1, where=moves, initial=np.inf)
    highest = edges[1].max(axis=1, where=moves, initial=-np.inf)
    lowest, highest = np.where(moves.any(axis=1), [lowest, highest], 0.0)
    near = np.clip(0, lowest, highest)
    sign = np.sign(total - outputs(near).sum(axis=1))
    far = np.where(sign > 0, highest, lowest)
    for _ in range(HALVINGS):
        middle = (near + far) / 2
        is_short = sign * (total - outputs(middle).sum(axis=1)) > slack
        near, far = np.where(is_short, middle, near), np.where(is_short, far, middle)
    return near, outputs(near)
