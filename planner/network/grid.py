"""The case in per unit: its network, loads and time. Power is a share of `base_kva`, the peak load."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cases.results.room import NO_ROOM, Room, room_of
from cases.schema.case import Case, Technology
from planner.network.devices import TripRow, trip_rows
from planner.network.islands import BusData, Island, split_into_islands
from planner.network.per_unit import Circuit, per_unit_circuits

RENEWABLE, FUEL, UNSERVED = "min_renewable_fraction", "max_fuel_litres", "max_unserved_share"


@dataclass(frozen=True, eq=False)
class Grid:
    """`allowances` limit what these steps may use of each target, and `usage_prices` charge for it."""

    case: Case
    base_kva: float
    buses: BusData
    circuits: tuple[Circuit, ...]
    load_bus: np.ndarray
    load: np.ndarray
    sheddable: np.ndarray
    day_weight: np.ndarray
    first_step: int = 0
    held_voltage: Mapping[int, float] = field(default_factory=dict)
    room: Room = field(default_factory=lambda: NO_ROOM)
    allowances: Mapping[str, float] = field(default_factory=dict)
    usage_prices: Mapping[str, float] = field(default_factory=dict)
    _islands: dict[frozenset[str], tuple[Island, ...]] = field(default_factory=dict, repr=False)
    _trip_rows: dict[frozenset[int], tuple[TripRow, ...]] = field(default_factory=dict, repr=False)

    @property
    def steps(self) -> range:
        return range(self.load.shape[1])

    @property
    def periods(self) -> list[range]:
        """The runs of steps that no limit of a unit links to one another."""
        first, count = self.first_step, len(self.steps)
        cut = (range(max(run.start - first, 0), min(run.stop - first, count)) for run in self.case.periods)
        return [period for period in cut if period]

    @cached_property
    def step_before(self) -> np.ndarray:
        """A period ends at the charge it began with, so its last step comes before its first."""
        return np.concatenate([np.roll(np.arange(run.start, run.stop), 1) for run in self.periods])

    @property
    def sustain_hours(self) -> float:
        return self.case.security.sustain_minutes / 60

    @property
    def forming_share(self) -> float:
        """The running grid-forming rating that an island needs for each unit of its load."""
        return max(self.case.security.min_grid_forming_share, self.room.forming_share)

    def trip_rows(self, sources: frozenset[int]) -> tuple[TripRow, ...]:
        """What the protective devices ask of grid-forming units at these buses."""
        if sources not in self._trip_rows:
            is_asked = self.case.has_protection
            self._trip_rows[sources] = (
                trip_rows(self.case, self.base_kva, sorted(sources)) if is_asked else ()
            )
        return self._trip_rows[sources]

    @cached_property
    def demand(self) -> np.ndarray:
        """Each load's active power, where it is not generation."""
        return np.maximum(self.load.real, 0)

    @property
    def demand_kwh(self) -> float:
        return float(self.base_kva * self.paid_hours @ self.demand.sum(axis=0))

    @cached_property
    def may_go_unserved(self) -> np.ndarray:
        """By load and step, in the intact state."""
        allowed = [self.case.targets.max_unserved_share > 0 and not load.critical for load in self.case.loads]
        return np.array(allowed, bool)[:, None] & (self.demand > 0)

    @property
    def full_allowances(self) -> dict[str, float]:
        """What each of the case's targets would allow if these steps were all that there is."""
        targets, allowances = self.case.targets, {}
        if targets.min_renewable_fraction is not None:
            allowances[RENEWABLE] = (1 - targets.min_renewable_fraction) * self.demand_kwh
        if targets.max_fuel_litres is not None:
            allowances[FUEL] = targets.max_fuel_litres
        if targets.max_unserved_share:
            allowances[UNSERVED] = targets.max_unserved_share * self.demand_kwh
        return allowances

    @cached_property
    def paid_hours(self) -> np.ndarray:
        """The hours that each step stands for in the cost."""
        return self.day_weight * self.case.step_hours

    def availability(self, technology: Technology) -> tuple[float, ...]:
        return self.case.profile(technology.profile)[self.first_step : self.first_step + len(self.steps)]

    def available_share(self, technology: Technology) -> np.ndarray:
        """`availability` less the room for the phases, as an array which must not be changed."""
        if technology.profile not in self._available:
            self._available[technology.profile] = np.array(self.availability(technology))
        share = self.room.output_share.get(technology.name)
        return (
            self._available[technology.profile]
            if share is None
            else share * self._available[technology.profile]
        )

    @cached_property
    def _available(self) -> dict[str | None, np.ndarray]:
        return {}

    def in_service(self, technology: Technology) -> np.ndarray:
        """The steps at which a unit can be on: a generator with nothing available is off."""
        return (self.available_share(technology) > 0) | (not technology.is_generator)

    def island_of(self, bus: int) -> Island:
        return next(island for island in self.islands() if bus in island.position)

    def surely_live(self, bus: int) -> np.ndarray:
        """The steps at which the bus's intact island has load that must be served."""
        loads = self.loads_in(self.island_of(bus))
        return np.asarray((self.load[loads] * ~self.may_go_unserved[loads]).any(axis=0))

    @cached_property
    def intact_islands(self) -> tuple[Island, ...]:
        """As `islands()`, with both limits of a bus at its `v_set_pu`."""
        return tuple(island.holding(self.held_voltage) for island in self.islands())

    def islands(self, lost_branches: frozenset[str] = frozenset()) -> tuple[Island, ...]:
        if lost_branches not in self._islands:
            closed = [circuit for circuit in self.circuits if circuit.name not in lost_branches]
            self._islands[lost_branches] = split_into_islands(self.buses, closed)
        return self._islands[lost_branches]

    def loads_in(self, island: Island) -> np.ndarray:
        return np.flatnonzero(np.isin(self.load_bus, island.buses))

    def during(self, steps: range, allowances: Mapping[str, float] | None = None) -> "Grid":
        """The same grid over some of its steps. No target binds them but through `allowances`."""
        span = slice(steps.start, steps.stop)
        return replace(
            self,
            load=self.load[:, span],
            day_weight=self.day_weight[span],
            first_step=self.first_step + steps.start,
            allowances=allowances or {},
        )

    def at(self, steps: np.ndarray) -> "Grid":
        """Any of its steps, put side by side as one day. No target binds them."""
        case, of_case = self.case, (self.first_step + steps).tolist()
        profiles = {name: tuple(values[step] for step in of_case) for name, values in case.profiles.items()}
        time = case.time.model_copy(update={"day_weights": (1.0,), "joined_days": ()})
        case = case.model_copy(update={"profiles": profiles, "time": time})
        load, weight = self.load[:, steps], self.day_weight[steps]
        return replace(self, case=case, load=load, day_weight=weight, first_step=0, allowances={})

    def as_network_flow(self) -> "Grid":
        """The paper's plain network model: ratings hold, but there are no voltages or shunts."""
        flat = np.ones(len(self.case.buses))
        circuits = tuple(
            replace(c, impedance=c.impedance * _VANISHING, end_admittance=0j, ratio=1.0)
            for c in self.circuits
        )
        buses = BusData(flat, flat, 0 * flat, self.buses.root_rank)
        return replace(self, buses=buses, circuits=circuits, held_voltage={}, _islands={})


# Scaling impedances down, rather than to zero, keeps the split between parallel circuits.
_VANISHING = 1e-14


def build_grid(case: Case) -> Grid:
    position = {bus.name: index for index, bus in enumerate(case.buses)}
    load_kva = np.zeros((len(case.loads), case.step_count), complex)
    for row, load in enumerate(case.loads):
        load_kva[row] = complex(load.p_kw, load.q_kvar) * np.array(case.profile(load.profile))
    largest_kw = max((technology.largest_kw for technology in case.technologies), default=1.0)
    base_kva = float(np.abs(load_kva).sum(axis=0).max()) or largest_kw
    shunt_draw = np.zeros(len(position), complex)
    for shunt in case.shunts:
        kvar = shunt.kvar if shunt.kind == "reactor" else -shunt.kvar
        shunt_draw[position[shunt.bus]] += complex(shunt.loss_kw, kvar) / base_kva
    room = room_of(case)
    buses = BusData(
        v_min=np.array([(bus.v_min_pu + room.below_pu.get(bus.name, 0.0)) ** 2 for bus in case.buses]),
        v_max=np.array([(bus.v_max_pu - room.above_pu.get(bus.name, 0.0)) ** 2 for bus in case.buses]),
        shunt_draw=shunt_draw,
        root_rank=_forming_kw(case, position),
    )
    may_shed = case.security.shed_cost_per_kwh is not None
    grid = Grid(
        case=case,
        base_kva=base_kva,
        buses=buses,
        circuits=tuple(_derated(circuit, room) for circuit in per_unit_circuits(case, base_kva)),
        room=room,
        load_bus=np.array([position[load.bus] for load in case.loads], int),
        load=load_kva / base_kva,
        sheddable=np.array([may_shed and not load.critical for load in case.loads], bool),
        day_weight=np.repeat(np.array(case.time.day_weights, float), case.steps_per_day),
        held_voltage={position[bus.name]: bus.v_set_pu**2 for bus in case.buses if bus.v_set_pu},
    )
    return replace(grid, allowances=grid.full_allowances)


def _derated(circuit: Circuit, room: Room) -> Circuit:
    if (share := room.branch_share.get(circuit.name)) is None:
        return circuit
    return replace(circuit, rating=share * circuit.rating, ampacity=share * circuit.ampacity)


def _forming_kw(case: Case, position: dict[str, int]) -> np.ndarray:
    """A sweep converges best from where the power is, so the likeliest plant becomes the root."""
    options = [(unit.bus, unit.technology, 2.0) for unit in case.existing]
    options += [
        (site.bus, name, 1 / len(site.technologies)) for site in case.sites for name in site.technologies
    ]
    rank = np.zeros(len(position))
    for bus, name, likelihood in options:
        technology = case.technology_named(name)
        rank[position[bus]] += likelihood * technology.largest_kw * technology.forms_grid
    return rank
