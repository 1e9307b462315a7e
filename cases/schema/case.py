"""Case format 1. Powers are three-phase totals, voltages line to line, and generation is positive.

The descriptions here are the key reference in docs/case-format.md. Rules that span keys are in `checks`.
"""

import re
from collections.abc import Mapping
from datetime import date
from itertools import pairwise
from math import acos, copysign, expm1, log1p, prod, tan
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from cases.faults.size_limits import MAX_NAME_LENGTH
from cases.schema.conductor import Conductor
from cases.schema.dispatch import Dispatch as Dispatch
from cases.schema.electrical import ZERO_SEQUENCE_RATIO, Trip, VectorGroup, trip_amperes
from cases.schema.fields import (
    Count,
    Flag,
    FrozenProfiles,
    Name,
    NonNegative,
    Number,
    Positive,
    PowerFactor,
    Profiles,
    Record,
    Share,
)
from cases.schema.life import Finance, Life, ProjectCost, YearlyPercent
from cases.schema.reliability import FailuresPerYear, Reliability, RepairHours
from cases.schema.technology import Technology as Technology
from cases.schema.technology import with_fuel_folded
from cases.schema.year import Year

FORMAT = 1
INTACT = "base"
OHM_KEYS = ("r_ohm", "x_ohm", "r0_ohm", "x0_ohm")
# By table, the keys that make one year differ from another. Each gives a case a life, as `[life]` does.
LIFE_KEYS = {
    "load": ("growth_percent",),
    "technology": ("degradation_percent", "lifetime_hours", "lifetime_cycles"),
    "existing": ("age_years",),
}
_TIMES = "\n"  # joins the names of profiles that multiply; no name can hold it


def service_profile(unit: str) -> str:
    """The name of the profile that is 0 while this unit is out of service."""
    return f"{unit[: MAX_NAME_LENGTH - 11]} in service"


class Time(Record):
    """The profile rows are split evenly into days, each of which stands alone unless it is joined."""

    step_minutes: Positive = Field(description="Length of a step.")
    day_weights: tuple[NonNegative, ...] = Field(
        default=(1.0,), description="How often each day's cost counts."
    )
    horizon_edge: Literal["open", "strict"] = Field(
        default="open", description="`strict` forbids a start too late to be held."
    )
    joined_days: tuple[Count, ...] = Field(
        default=(), description="The days, counted from 0, that continue the day before without a break."
    )


class Economics(Record):
    """Annualises capital over each technology's lifetime. Without this table, capital counts in full."""

    discount_rate: NonNegative = Field(description="A real rate, net of inflation; 0.05 is 5% a year.")
    project_years: Positive = Field(default=20, description="The span of the net present cost.")
    currency: Name | None = Field(default=None, description="A label for every sum of money.")


class Targets(Record):
    """What the intact operation must achieve over the weighted days."""

    min_renewable_fraction: Share | None = Field(
        default=None, description="Least value of 1 − generators' output / load served."
    )
    max_fuel_litres: NonNegative | None = Field(default=None, description="Most fuel, by the fuel curves.")
    max_unserved_share: Share = Field(
        default=0, description="Share of the load's energy that may go unserved. Never `critical` load."
    )
    unserved_cost_per_kwh: NonNegative = Field(default=0, description="Cost of that unserved energy.")
    max_lole_hours: Positive | None = Field(
        default=None, description="Most [hours a year with load unserved](reliability.md), under failures."
    )
    min_weather_share: Annotated[Share, Field(gt=0)] = Field(
        default=1, description="Share of the [years of weather](weather.md) in which a design must pass."
    )


class Controls(Record):
    """With this table, the survivors of an outage do what their governors and inverters would do."""

    frequency_hz: Positive = Field(description="Nominal frequency.")
    settled_percent: Positive = Field(default=5, description="The settled frequency's band, either way.")
    dip_percent: Positive = Field(default=10, description="Deepest transient fall of the frequency.")
    rise_percent: Positive = Field(default=12, description="Highest transient rise of the frequency.")
    max_rocof_hz_per_s: Positive | None = Field(default=None, description="Fastest change of the frequency.")


class Planning(Record):
    """How the first plan is made."""

    power_flow: Literal["lindistflow", "network_flow"] = Field(
        default="lindistflow", description="`network_flow` ignores impedances and voltages."
    )
    load_margin_percent: NonNegative = Field(
        default=0, description="The design must also pass with every load this much higher."
    )


class OutageSet(Record):
    """Existing units, lines and transformers that are lost together."""

    name: Name = Field(description="The set's name in results.")
    elements: tuple[Name, ...] = Field(description="What is lost.")


def _as_outage_sets(extra: Any) -> Any:
    """Also take a table of name = [elements], bare lists, and `units` and `lines` for `elements`."""
    if isinstance(extra, dict):
        return [{"name": name, "elements": elements} for name, elements in extra.items()]
    return [_as_outage_set(entry) for entry in extra] if isinstance(extra, list | tuple) else extra


def _as_outage_set(entry: Any) -> Any:
    if isinstance(entry, list | tuple):
        return {"name": "+".join(str(element).strip() for element in entry), "elements": entry}
    if not isinstance(entry, dict):
        return entry
    lists = [k for k in ("elements", "units", "lines", "transformers") if isinstance(entry.get(k), list)]
    rest = {key: value for key, value in entry.items() if key not in lists}
    return {"elements": [element for key in lists for element in entry[key]], **rest} if lists else entry


class Security(Record):
    """The outages that a design must survive."""

    units: Flag | Literal["largest"] | tuple[Name, ...] = Field(
        default=True,
        description="Each unit; or `largest`, for continuous units and each bus's largest discrete one; "
        "or names of technologies and existing units.",
    )
    lines: Flag | tuple[Name, ...] = Field(
        default=False, description="Names, or `true` for every closed line and transformer."
    )
    extra: Annotated[tuple[OutageSet, ...], BeforeValidator(_as_outage_sets)] = Field(
        default=(), description="N-k outages."
    )
    sustain_minutes: NonNegative = Field(default=15, description="How long a battery must hold its response.")
    min_grid_forming_share: NonNegative = Field(
        default=0.1, description="Running grid-forming kW per kW of an island's load."
    )
    shed_cost_per_kwh: NonNegative | None = Field(
        default=None, description="If set, load may be shed after an outage."
    )
    interruption_minutes: NonNegative = Field(
        default=0, description="How long supply may be lost after an outage, while a stand-by set starts."
    )
    reserve_load_share: NonNegative = Field(default=0, description="Operating reserve per kW of load served.")


class Bus(Record):
    """A node. None is a fixed slack."""

    name: Name = Field(description="Unique among buses.")
    kv: Positive = Field(description="Nominal voltage, line to line.")
    v_min_pu: Positive = Field(default=0.95, description="Lowest voltage in any state.")
    v_max_pu: Positive = Field(default=1.05, description="Highest voltage in any state.")
    v_set_pu: Positive | None = Field(default=None, description="The voltage held in every intact state.")
    max_unbalance_percent: Positive | None = Field(
        default=None, description="Most negative-sequence voltage, where loads have phases."
    )
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = Field(
        default=None, description="In degrees north, for the map and for lengths that are not given."
    )
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = Field(
        default=None, description="In degrees east."
    )


class Line(Record):
    """A pi section between buses of one kV. With no impedance it is a switch."""

    name: Name = Field(description="Also the name of its outage.")
    from_bus: Name = Field(description="The end at which `p_kw` is reported.")
    to_bus: Name = Field(description="The other end.")
    r_ohm: NonNegative = Field(description="Series resistance of the whole line. Not with a conductor.")
    x_ohm: Number = Field(description="Series reactance of the whole line. Not with a conductor.")
    rating_kva: Positive | None = Field(default=None, description="Limit on power, at both ends.")
    rating_a: Positive | None = Field(default=None, description="Limit on current, at both ends.")
    b_us: Number = Field(default=0, description="Charging susceptance in µS, half at each end.")
    g_us: NonNegative = Field(default=0, description="Leakage conductance in µS, half at each end.")
    closed: Flag = Field(default=True, description="An open line is absent.")
    failures_per_year: FailuresPerYear = 0
    repair_hours: RepairHours = None
    r0_ohm: NonNegative | None = Field(
        default=None, description="Zero sequence, neutral included. If none: 4 times `r_ohm`."
    )
    x0_ohm: Number | None = Field(default=None, description="Zero sequence. If none: 4 times `x_ohm`.")
    trip_a: Trip | None = Field(
        default=None, description='The current at which the device at its head opens, or a breaker: `"C16"`.'
    )
    length_km: NonNegative | None = Field(
        default=None, description="If none, the distance between its buses."
    )
    conductor: Name | None = Field(default=None, description="It stands already in this, and costs nothing.")
    conductors: tuple[Name, ...] = Field(default=(), description="It is bought, in one of these.")
    optional: Flag = Field(
        default=False, description="It may be left unbuilt, or open, whatever `closed` says."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_ohms_to_come(cls, keys: Any) -> Any:
        """A conductor's ohms are filled in when the line is laid."""
        if isinstance(keys, dict) and (keys.get("conductor") or keys.get("conductors")):
            return {"r_ohm": 0.0, "x_ohm": 0.0, **keys}
        return keys

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        keys: dict[str, Any] = dump(self)
        if self.conductor or self.conductors:
            return {key: value for key, value in keys.items() if key not in OHM_KEYS}
        return keys

    @property
    def is_choice(self) -> bool:
        return self.optional or (self.closed and bool(self.conductors))

    @property
    def zero_sequence_ohm(self) -> complex:
        """`r0_ohm` and `x0_ohm`, with their defaults."""
        return complex(
            ZERO_SEQUENCE_RATIO * self.r_ohm if self.r0_ohm is None else self.r0_ohm,
            ZERO_SEQUENCE_RATIO * self.x_ohm if self.x0_ohm is None else self.x0_ohm,
        )

    @property
    def trip_current_a(self) -> float | None:
        """`trip_a` in amperes, however it was given."""
        return None if self.trip_a is None else trip_amperes(self.trip_a)


class Transformer(Record):
    """pandapower's T model: the impedance is on `rating_kva` and the tapped low-side winding voltage."""

    name: Name = Field(description="Also the name of its outage.")
    hv_bus: Name = Field(description="The high side, at which `p_kw` is reported.")
    lv_bus: Name = Field(description="The low side.")
    rating_kva: Positive = Field(description="Limit at both ends, and the impedance's base.")
    vk_percent: NonNegative = Field(description="Short-circuit voltage.")
    vkr_percent: NonNegative = Field(description="Its resistive part.")
    hv_kv: Positive | None = Field(default=None, description="Rated winding voltage; if none, the bus's.")
    lv_kv: Positive | None = Field(default=None, description="Rated winding voltage; if none, the bus's.")
    tap_percent: Annotated[Number, Field(gt=-100)] = Field(
        default=0, description="Fixed change in the tapped winding's voltage."
    )
    tap_side: Literal["hv", "lv"] = Field(default="hv", description="The tapped winding.")
    shift_degree: Number = Field(default=0, description="Phase shift; 150 for Dyn5.")
    no_load_loss_kw: NonNegative = Field(default=0, description="Iron loss at the winding voltage.")
    magnetising_kvar: NonNegative = Field(default=0, description="Drawn at the winding voltage.")
    closed: Flag = Field(default=True, description="An open transformer is absent.")
    failures_per_year: FailuresPerYear = 0
    repair_hours: RepairHours = None
    vector_group: VectorGroup | None = Field(
        default=None, description="Its windings. If none: `Dyn`, or `YNyn` between buses of one kV."
    )


class Shunt(Record):
    """A fixed admittance; `kvar` and `loss_kw` hold at the bus's nominal voltage."""

    name: Name = Field(description="Unique among shunts.")
    bus: Name = Field(description="Where it stands.")
    kind: Literal["capacitor", "reactor"] = Field(description="A capacitor raises the voltage.")
    kvar: NonNegative = Field(description="Its size.")
    loss_kw: NonNegative = Field(default=0, description="Active power drawn.")


class Load(Record):
    """A constant-power demand. A bus may have several."""

    bus: Name = Field(description="Where it stands.")
    p_kw: Number = Field(description="Negative for generation that cannot be controlled.")
    power_factor: PowerFactor | None = Field(
        default=None, description="In place of `q_kvar`. Negative when leading."
    )
    q_kvar: Number = Field(default=0, description="Positive when lagging.")
    profile: Name | None = Field(default=None, description="Multiplies both powers.")
    critical: Flag = Field(default=False, description="Never shed, and never unserved.")
    name: Name | None = Field(default=None, description="What findings and the report call it.")
    customers: Count = Field(default=1, description="Its weight in SAIFI and SAIDI.")
    phase: Literal["a", "b", "c", "any"] | None = Field(
        default=None, description="To neutral; `any` is [assigned](phases.md). If none: all three."
    )
    growth_percent: YearlyPercent | None = Field(
        default=None, description="A year, compound, in place of the growth in `[life]`."
    )

    @field_validator("q_kvar")
    @classmethod
    def _given_once(cls, q_kvar: float, info: ValidationInfo) -> float:
        if info.data.get("power_factor") is not None:
            raise ValueError("The load has both q_kvar and power_factor", "Keep one of the two.")
        return q_kvar

    @model_validator(mode="after")
    def _with_kvar(self) -> Self:
        """`q_kvar` holds the reactive power however it was given, so that readers need not ask."""
        if (factor := self.power_factor) is not None:
            object.__setattr__(self, "q_kvar", self.p_kw * copysign(tan(acos(abs(factor))), factor) + 0.0)
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        keys: dict[str, Any] = dump(self)
        if self.power_factor is not None:
            keys.pop("q_kvar", None)
        return keys


def _as_spans(value: Any) -> Any:
    """Also take one pair alone, and a table's cell with the dates in a row."""
    days = re.findall(r"[^\s,;\[\]'\"]+", value) if isinstance(value, str) else value
    if not isinstance(days, list | tuple) or any(isinstance(day, list | tuple) for day in days):
        return days
    return [days[first : first + 2] for first in range(0, len(days), 2)]


def _as_day(value: Any) -> date:
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{value!s:.40} is no date", "Write pairs, as [[2024-07-01, 2024-07-31]].") from None


Day = Annotated[date, BeforeValidator(_as_day)]


class Existing(Record):
    """A unit that is already built. It has no capital cost and takes no slot."""

    name: Name = Field(description="Also the name of its outage.")
    bus: Name = Field(description="Where it stands.")
    technology: Name = Field(description="What it is.")
    kw: Positive | None = Field(default=None, description="Rating, for a continuous technology.")
    kwh: Positive | None = Field(default=None, description="Capacity, for a battery that is no module.")
    out_of_service: Annotated[tuple[tuple[Day, Day], ...], BeforeValidator(_as_spans)] = Field(
        default=(), description="Pairs of first and last dates of the `[year]` on which it cannot run."
    )
    age_years: NonNegative | None = Field(
        default=None, description="Its age at the project's start. With it, the unit ages and is replaced."
    )


class Site(Record):
    """A bus at which units may be built. A bus has at most one."""

    bus: Name = Field(description="Where it stands.")
    technologies: tuple[Name, ...] = Field(description="What may be built.")
    slots: Count = Field(default=1, description="Most discrete units.")
    max_continuous: Count | None = Field(default=None, description="Most continuous technologies.")


class Case(Record):
    """A study's whole input. Attributes are plural where the file's tables are singular."""

    format: Literal[1]
    name: Name
    time: Time
    profiles: Profiles = Field(default_factory=FrozenProfiles)
    economics: Economics | None = None
    security: Security = Security()
    targets: Targets = Targets()
    controls: Controls | None = None
    dispatch: Dispatch | None = None
    planning: Planning = Planning()
    reliability: Reliability = Reliability()
    buses: tuple[Bus, ...] = Field(alias="bus")
    lines: tuple[Line, ...] = Field(default=(), alias="line")
    conductors: tuple[Conductor, ...] = Field(default=(), alias="conductor")
    transformers: tuple[Transformer, ...] = Field(default=(), alias="transformer")
    shunts: tuple[Shunt, ...] = Field(default=(), alias="shunt")
    loads: tuple[Load, ...] = Field(default=(), alias="load")
    existing: tuple[Existing, ...] = ()
    sites: tuple[Site, ...] = Field(default=(), alias="site")
    technologies: tuple[Technology, ...] = Field(default=(), alias="technology")
    year: Year | None = None
    life: Life | None = None
    costs: tuple[ProjectCost, ...] = Field(default=(), alias="cost")
    finance: Finance | None = None

    @field_validator("year")
    @classmethod
    def _frozen_year(cls, year: Year | None) -> Year | None:
        return year and year.model_copy(update={"profiles": FrozenProfiles(year.profiles)})

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy is not validated, and must stay hashable all the same."""
        if update and "profiles" in update:
            update = {**update, "profiles": FrozenProfiles(update["profiles"])}
        return super().model_copy(update=update, deep=deep)

    @property
    def step_count(self) -> int:
        return len(next(iter(self.profiles.values()))) if self.profiles else 1

    @property
    def steps_per_day(self) -> int:
        return self.step_count // len(self.time.day_weights)

    @property
    def step_hours(self) -> float:
        return self.time.step_minutes / 60

    @property
    def periods(self) -> tuple[range, ...]:
        """The runs of steps that stand alone: each day, with the days that are joined to it."""
        days, joined = len(self.time.day_weights), set(self.time.joined_days)
        edges = [day * self.steps_per_day for day in range(days + 1) if day in (0, days) or day not in joined]
        return tuple(range(start, stop) for start, stop in pairwise(edges))

    @property
    def currency(self) -> str | None:
        return self.economics.currency if self.economics else None

    @property
    def discount_rate(self) -> float:
        return self.economics.discount_rate if self.economics else 0.0

    @property
    def project_span(self) -> int:
        """The project's whole years."""
        return max(1, int(self.economics.project_years)) if self.economics else 1

    @property
    def has_life(self) -> bool:
        tables = {"load": self.loads, "technology": self.technologies, "existing": self.existing}
        return self.life is not None or any(
            getattr(row, key) is not None
            for name, rows in tables.items()
            for row in rows
            for key in LIFE_KEYS[name]
        )

    @property
    def weather_years(self) -> tuple[int, ...]:
        """The case's own comes first. Empty unless there are several."""
        return self.year.weather_years if self.year else ()

    @property
    def has_operating_reserve(self) -> bool:
        return self.security.reserve_load_share > 0 or any(t.reserve_share for t in self.technologies)

    @property
    def has_phases(self) -> bool:
        return any(load.phase for load in self.loads)

    @property
    def has_protection(self) -> bool:
        return any(line.trip_a is not None and line.closed for line in self.lines)

    def is_stand_by(self, technology: Technology) -> bool:
        """Whether a built unit of this technology may run after an outage even though it was off."""
        minutes = technology.start_minutes
        return (
            technology.is_generator and minutes is not None and minutes <= self.security.interruption_minutes
        )

    def may_be_off(self, technology: Technology, step: int) -> bool:
        """A generator with nothing available is off, even if it otherwise always runs."""
        return technology.committable or (
            technology.is_generator and not self.profile(technology.profile)[step]
        )

    def ratings_of(self, unit: Existing) -> tuple[float, float]:
        """An existing unit's kW and kWh, which are its technology's where that fixes them."""
        technology = self.technology_named(unit.technology)
        return technology.unit_kw or unit.kw or 0.0, technology.unit_kwh or unit.kwh or 0.0

    def profile(self, name: str | None) -> tuple[float, ...]:
        """The multiplier at each step; all ones where no profile is named."""
        if name is not None and _TIMES in name:
            return tuple(map(prod, zip(*(self.profiles[part] for part in name.split(_TIMES)), strict=True)))
        return (1.0,) * self.step_count if name is None else self.profiles[name]

    def technology_of(self, unit: str, name: str) -> Technology:
        """As `technology_named`, but with nothing available while this unit is out of service."""
        technology = self.technology_named(name)
        if (in_service := service_profile(unit)) not in self.profiles:
            return technology
        profile = _TIMES.join(filter(None, (technology.profile, in_service)))
        return technology.model_copy(update={"profile": profile})

    def technology_named(self, name: str) -> Technology:
        """The technology as every stage must model it: with its fuel curve folded in."""
        technology = next(technology for technology in self.technologies if technology.name == name)
        return with_fuel_folded(technology) if technology.fuel_curve else technology

    def capital_factor(self, technology: Technology | ProjectCost | Conductor) -> float:
        """The capital recovery factor, or 1 without `[economics]`."""
        if self.economics is None:
            return 1.0
        rate, years = self.economics.discount_rate, technology.lifetime_years
        repaid = -expm1(-years * log1p(rate))  # 1 - (1 + rate)^-years, exact at small rates too
        return rate / repaid if repaid else 1 / years
