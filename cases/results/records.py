"""The immutable records that pass between the stages, and the columns of their tables.

A state is one (`outage`, `step`). It exists for `base` at every step, and for each outage at the steps
where it takes a branch or a running unit. Each state has a row for every unit, bus and closed branch.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from cases.results.summary import Cost, Finding, Summary, Verdict
from cases.schema.case import Case

DESIGN_COLUMNS = ("unit", "bus", "technology", "kw", "kwh", "existing")
# A lost or tripped unit has `on` 0 and gives nothing. `soc_kwh` is a battery's charge at the end of the
# intact step, in every state of that step, and empty for other units.
DISPATCH_COLUMNS = ("outage", "step", "unit", "on", "p_kw", "q_kvar", "soc_kwh")
# `vm_pu` is empty for a dark bus.
VOLTAGE_COLUMNS = ("outage", "step", "bus", "vm_pu")
# `p_kw` and `q_kvar` enter the branch at its `from_bus` or `hv_bus`; the `_to_` pair enters at its other
# end, so their sum is the loss. A lost or dark branch carries zeros.
FLOW_COLUMNS = ("outage", "step", "branch", "p_kw", "q_kvar", "p_to_kw", "q_to_kvar")
# Only loads that are shed have a row. `load` is the position in the case's load table, from 0.
SHEDDING_COLUMNS = ("outage", "step", "load", "bus", "shed_kw", "shed_kvar", "shed_kwh")
# What a check of the year found on each day. The day's figures follow in further columns.
YEAR_DAY_COLUMNS = (
    *("date", "verdict", "weight", "states_checked"),
    *("lowest_vm_pu", "highest_vm_pu", "shed_kwh", "finding"),
)
# The intact states of the days that passed. `step` counts from the year's start. The last three columns are
# the whole system's, and stand on each unit's row.
YEAR_DISPATCH_COLUMNS = (
    *("step", "time", "unit", "on", "p_kw", "q_kvar", "soc_kwh"),
    *("load_kw", "unserved_kw", "loss_kw"),
)
# Under a controller that table has every day, and this column: the voltage at the unit's bus.
VOLTAGE_AT_UNIT = "vm_pu"


@dataclass(frozen=True)
class Unit:
    """One installed unit: a row of `design.csv`. `kwh` is 0 except for a battery."""

    name: str
    bus: str
    technology: str
    kw: float
    kwh: float
    existing: bool
    year: int = 1  # of the project's life, at whose start it is bought


def existing_units(case: Case) -> tuple[Unit, ...]:
    return tuple(
        Unit(row.name, row.bus, row.technology, *case.ratings_of(row), True) for row in case.existing
    )


class Operation:
    """Set-points, voltages and flows in every state. Each table is handed out as a copy."""

    def __init__(
        self, dispatch: pd.DataFrame, voltages: pd.DataFrame, flows: pd.DataFrame, shedding: pd.DataFrame
    ) -> None:
        self._tables = tuple(table.copy() for table in (dispatch, voltages, flows, shedding))

    @property
    def dispatch(self) -> pd.DataFrame:
        return self._tables[0].copy()

    @property
    def voltages(self) -> pd.DataFrame:
        return self._tables[1].copy()

    @property
    def flows(self) -> pd.DataFrame:
        return self._tables[2].copy()

    @property
    def shedding(self) -> pd.DataFrame:
        return self._tables[3].copy()


class YearTables:
    """A row for each day of a checked year, and its intact dispatch. Each is handed out as a copy."""

    def __init__(self, days: pd.DataFrame | None = None, dispatch: pd.DataFrame | None = None) -> None:
        self._days = pd.DataFrame(columns=list(YEAR_DAY_COLUMNS)) if days is None else days.copy()
        self._dispatch = (
            pd.DataFrame(columns=list(YEAR_DISPATCH_COLUMNS)) if dispatch is None else dispatch.copy()
        )

    @property
    def days(self) -> pd.DataFrame:
        return self._days.copy()

    @property
    def dispatch(self) -> pd.DataFrame:
        return self._dispatch.copy()


@dataclass(frozen=True)
class Result:
    """What a result folder holds. A stage that has not run, or found nothing, leaves `None`.

    In a case with a life, `units` and the tables are those of year 1. `later_units` are bought after it, and
    `later_years` has the check of each year that differs from all before it.
    """

    case: Case
    summary: Summary
    units: tuple[Unit, ...] | None = None
    planned: Operation | None = None
    recovered: Operation | None = None
    folder: Path | None = None
    year_tables: YearTables | None = None
    later_units: tuple[Unit, ...] = ()
    later_years: Mapping[int, "Result"] = field(default_factory=dict)

    @property
    def all_units(self) -> tuple[Unit, ...]:
        return (*(self.units or ()), *self.later_units)

    @property
    def verdict(self) -> Verdict:
        return self.summary.verdict

    @property
    def cost(self) -> Cost:
        return self.summary.cost

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.summary.findings

    @property
    def design(self) -> pd.DataFrame:
        rows = [(u.name, u.bus, u.technology, u.kw, u.kwh, u.existing) for u in self.all_units]
        design = pd.DataFrame(rows, columns=list(DESIGN_COLUMNS))
        return design.assign(year=[unit.year for unit in self.all_units]) if self.case.has_life else design

    @property
    def dispatch(self) -> pd.DataFrame:
        return self.recovered.dispatch if self.recovered else pd.DataFrame(columns=list(DISPATCH_COLUMNS))

    @property
    def voltages(self) -> pd.DataFrame:
        return self.recovered.voltages if self.recovered else pd.DataFrame(columns=list(VOLTAGE_COLUMNS))

    @property
    def flows(self) -> pd.DataFrame:
        return self.recovered.flows if self.recovered else pd.DataFrame(columns=list(FLOW_COLUMNS))

    @property
    def shedding(self) -> pd.DataFrame:
        return self.recovered.shedding if self.recovered else pd.DataFrame(columns=list(SHEDDING_COLUMNS))

    @property
    def year_days(self) -> pd.DataFrame:
        return (self.year_tables or YearTables()).days

    @property
    def year_dispatch(self) -> pd.DataFrame:
        return (self.year_tables or YearTables()).dispatch

    def with_summary(self, **changes: object) -> "Result":
        return replace(self, summary=self.summary.model_copy(update=changes))
