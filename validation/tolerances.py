"""How far a value may lie from another, or beyond a limit, and still pass."""

from dataclasses import asdict, dataclass

MOST_POWER_KW = 0.01
# 0.01 kW would be 0.2% of a 5 kW system, so a small one is held to this share of its peak load.
POWER_SHARE = 1e-5
SMALLEST_SYSTEM_KVA = 1.0
# No power, energy or voltage comes near this, and below it no sum or square overflows.
ABSURD = 1e15


@dataclass(frozen=True)
class Tolerances:
    power_kw: float  # also kvar and kVA
    energy_kwh: float
    voltage_pu: float = 1e-6
    cost_relative: float = 1e-6  # of the cost, or of one unit of money if that is more
    gap_percent: float = 1e-4  # what two costs within `cost_relative` may move the gap by

    @classmethod
    def for_system(cls, size_kva: float) -> "Tolerances":
        power_kw = min(MOST_POWER_KW, POWER_SHARE * max(size_kva, SMALLEST_SYSTEM_KVA))
        return cls(power_kw=power_kw, energy_kwh=power_kw)

    def as_dict(self) -> dict[str, float]:
        return asdict(self)
