"""Case format 1. Powers are three-phase totals, voltages line to line, and generation is positive."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

FORMAT = 1
INTACT = "base"


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


Name = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Time(Record):
    step_minutes: Positive
    day_weights: tuple[NonNegative, ...] = (1.0,)
    horizon_edge: Literal["open", "strict"] = "open"


class Economics(Record):
    discount_rate: NonNegative


class Planning(Record):
    power_flow: Literal["lindistflow", "network_flow"] = "lindistflow"


class OutageSet(Record):
    """Existing units, lines and transformers that are lost together."""

    name: Name
    elements: tuple[Name, ...]


class Security(Record):
    units: bool | Literal["largest"] = True
    lines: bool | tuple[Name, ...] = False
    extra: tuple[OutageSet, ...] = ()
    sustain_minutes: NonNegative = 15
    min_grid_forming_share: NonNegative = 0.1
    shed_cost_per_kwh: NonNegative | None = None


class Bus(Record):
    name: Name
    kv: Positive
    v_min_pu: Positive = 0.95
    v_max_pu: Positive = 1.05


class Line(Record):
    """A pi section: `b_us` and `g_us` are the whole line's, half at each end."""

    name: Name
    from_bus: Name
    to_bus: Name
    r_ohm: NonNegative
    x_ohm: float
    rating_kva: Positive | None = None
    rating_a: Positive | None = None
    b_us: float = 0
    g_us: NonNegative = 0
    closed: bool = True


class Transformer(Record):
    """pandapower's T model: the impedance is on `rating_kva` and the tapped low-side winding voltage."""

    name: Name
    hv_bus: Name
    lv_bus: Name
    rating_kva: Positive
    vk_percent: NonNegative
    vkr_percent: NonNegative
    hv_kv: Positive | None = None
    lv_kv: Positive | None = None
    tap_percent: Annotated[float, Field(gt=-100)] = 0
    tap_side: Literal["hv", "lv"] = "hv"
    shift_degree: float = 0
    no_load_loss_kw: NonNegative = 0
    magnetising_kvar: NonNegative = 0
    closed: bool = True


class Shunt(Record):
    """A fixed admittance; `kvar` and `loss_kw` hold at the bus's nominal voltage."""

    name: Name
    bus: Name
    kind: Literal["capacitor", "reactor"]
    kvar: NonNegative
    loss_kw: NonNegative = 0


class Load(Record):
    bus: Name
    p_kw: float
    q_kvar: float = 0
    profile: Name | None = None
    critical: bool = False


class Existing(Record):
    name: Name
    bus: Name
    technology: Name
    kw: Positive | None = None
    kwh: Positive | None = None


class Site(Record):
    bus: Name
    technologies: tuple[Name, ...]
    slots: Annotated[int, Field(ge=0)] = 1
    max_continuous: Annotated[int, Field(ge=0)] | None = None


class Technology(Record):
    name: Name
    kind: Literal["generator", "renewable", "battery"]
    unit_kw: Positive | None = None
    max_kw: Positive | None = None
    max_kwh: Positive | None = None
    min_kw: NonNegative = 0
    committable: bool = False
    profile: Name | None = None
    grid_forming: bool | None = None
    q_min_per_kw: float | None = None
    q_max_per_kw: float | None = None
    efficiency: tuple[tuple[float, float], ...] = ((1.0, 1.0),)
    standby_loss_kw: NonNegative = 0
    soc_min: Share = 0
    min_up_minutes: NonNegative = 0
    min_down_minutes: NonNegative = 0
    ramp_kw_per_minute: NonNegative | None = None
    response_kw: NonNegative | None = None
    lifetime_years: Positive = 20
    fixed_cost: NonNegative = 0
    cost_per_kw: NonNegative = 0
    cost_per_kwh: NonNegative = 0
    no_load_cost_per_h: NonNegative = 0
    energy_cost_per_kwh: NonNegative = 0
    quadratic_cost_per_kw2h: NonNegative = 0
    start_cost: NonNegative = 0

    @property
    def is_discrete(self) -> bool:
        return self.unit_kw is not None

    @property
    def is_battery(self) -> bool:
        return self.kind == "battery"

    @property
    def largest_kw(self) -> float:
        return self.unit_kw or self.max_kw or 0.0

    @property
    def forms_grid(self) -> bool:
        return self.kind != "renewable" if self.grid_forming is None else self.grid_forming

    @property
    def q_range_per_kw(self) -> tuple[float, float]:
        """Reactive limits with the kind's defaults. A battery's circle also holds."""
        default = {"generator": 0.75, "renewable": 0.0, "battery": 1.0}[self.kind]
        return (
            -default if self.q_min_per_kw is None else self.q_min_per_kw,
            default if self.q_max_per_kw is None else self.q_max_per_kw,
        )


class Case(Record):
    """A study's whole input. Attributes are plural where the file's tables are singular."""

    format: Literal[1]
    name: Name
    time: Time
    profiles: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    economics: Economics | None = None
    security: Security = Security()
    planning: Planning = Planning()
    buses: tuple[Bus, ...] = Field(alias="bus")
    lines: tuple[Line, ...] = Field(default=(), alias="line")
    transformers: tuple[Transformer, ...] = Field(default=(), alias="transformer")
    shunts: tuple[Shunt, ...] = Field(default=(), alias="shunt")
    loads: tuple[Load, ...] = Field(default=(), alias="load")
    existing: tuple[Existing, ...] = ()
    sites: tuple[Site, ...] = Field(default=(), alias="site")
    technologies: tuple[Technology, ...] = Field(default=(), alias="technology")

    @property
    def step_count(self) -> int:
        return len(next(iter(self.profiles.values()))) if self.profiles else 1

    @property
    def steps_per_day(self) -> int:
        return self.step_count // len(self.time.day_weights)

    @property
    def step_hours(self) -> float:
        return self.time.step_minutes / 60

    def profile(self, name: str | None) -> tuple[float, ...]:
        """The multiplier at each step; all ones where no profile is named."""
        return (1.0,) * self.step_count if name is None else self.profiles[name]

    def technology_named(self, name: str) -> Technology:
        """The technology as every stage must model it."""
        return next(technology for technology in self.technologies if technology.name == name)

    def capital_factor(self, technology: Technology) -> float:
        """The capital recovery factor, or 1 without `[economics]`."""
        if self.economics is None:
            return 1.0
        rate, years = self.economics.discount_rate, technology.lifetime_years
        return 1 / years if rate == 0 else rate / (1 - (1 + rate) ** -years)
