"""A design's units as arrays with a column for each unit, and their efficiency curves."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cases.results.records import Unit
from validation.plant.case_arrays import Network, profile_table


class Fleet:
    """`output_share` has the technologies whose power limit is set below their rating."""

    def __init__(
        self, network: Network, units: Sequence[Unit], output_share: Mapping[str, float] = {}
    ) -> None:
        case = network.case
        self.units = tuple(units)
        self.names = tuple(unit.name for unit in units)
        self.technologies = tuple(case.technology_of(unit.name, unit.technology) for unit in units)
        self.bus = network.locate([unit.bus for unit in units])
        self.kw = np.array([unit.kw for unit in units], dtype=float)
        self.kwh = np.array([unit.kwh for unit in units], dtype=float)
        self.is_battery = self.flag("is_battery")
        self.is_renewable = np.array([t.kind == "renewable" for t in self.technologies], dtype=bool)
        self.is_generator = self.flag("is_generator")
        self.is_dump_load = self.flag("is_dump_load")
        self.is_stand_by = np.array([case.is_stand_by(t) for t in self.technologies], dtype=bool)
        self.forms_grid = self.flag("forms_grid")
        self.output_share = np.clip([output_share.get(t.name, 1.0) for t in self.technologies], 0.0, 1.0)
        # At its rated current: a battery's inverter gives its kW, and others their kW with their most kvar.
        kvar_per_kw = np.array([max(map(abs, t.q_range_per_kw)) for t in self.technologies], dtype=float)
        self.rated_kva = self.kw * np.where(self.is_battery, 1.0, np.hypot(1.0, kvar_per_kw))

        # These have a row for each step.
        availability = profile_table(case, [t.profile for t in self.technologies])
        self.available_kw = self.kw * availability
        self.most_kw = np.where(self.is_dump_load, 0.0, self.available_kw)
        self.is_out_of_service = self.is_generator & (availability == 0)
        self.forming_kw = self.forms_grid * availability * self._backed_kw(case.security.sustain_minutes / 60)
        self.can_form_grid = self.forming_kw > 0

    def _backed_kw(self, hours: float) -> np.ndarray:
        """The rating; of a battery, no more than its usable energy can give for this long."""
        if not hours:
            return self.kw
        usable_kwh = self.kwh * (1 - self.number("soc_min"))
        return np.where(self.is_battery, np.minimum(self.kw, usable_kwh / hours), self.kw)

    def flag(self, key: str) -> np.ndarray:
        return np.array([getattr(technology, key) for technology in self.technologies], dtype=bool)

    def number(self, key: str) -> np.ndarray:
        """A key of each unit's technology. A limit that is not set is infinite."""
        values = (getattr(technology, key) for technology in self.technologies)
        return np.array([np.inf if value is None else value for value in values], dtype=float)

    def input_kw(self, p_kw: np.ndarray, on: np.ndarray) -> np.ndarray:
        """What each unit draws from its fuel or its cells; negative while a battery charges."""
        drawn = on * self.number("standby_loss_kw")
        for unit, technology in enumerate(self.technologies):
            p = p_kw[..., unit]
            for start, end, efficiency in self.segments(unit):
                drawn[..., unit] += (np.clip(p, start, end) - start) / efficiency
                if technology.is_battery:
                    drawn[..., unit] -= (np.clip(-p, start, end) - start) * efficiency
        return drawn

    def output_kw(self, input_kw: np.ndarray) -> np.ndarray:
        """What each running unit gives for this input: the reverse of `input_kw`, and never negative."""
        left = input_kw - self.number("standby_loss_kw")
        given = np.zeros(left.shape)
        for unit in range(len(self.units)):
            for start, end, efficiency in self.segments(unit):
                part = np.clip(left[..., unit] * efficiency, 0, end - start)
                given[..., unit] += part
                left[..., unit] -= part / efficiency
        return given

    def segments(self, unit: int) -> Iterator[tuple[float, float, float]]:
        """From kW, to kW, and the marginal efficiency between. The last has no end."""
        shares, efficiencies = zip(*self.technologies[unit].efficiency, strict=True)
        joints = [share * self.kw[unit] for share in shares[:-1]]
        return zip([0.0, *joints], [*joints, np.inf], efficiencies, strict=True)
