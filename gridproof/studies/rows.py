"""One variant's row in a study's table."""

from collections import Counter
from typing import Any

import pandas as pd

from cases.results.records import Result
from validation.accounts.figures import capital_up_front
from validation.wording import currency

Row = dict[str, Any]

ERROR = "error"  # the variant is no valid case, or its worker failed
NOT_RUN = "not run"
_FIRST_NUMBERS = (
    "cost",
    "lindistflow_optimum",
    "planner_bound",
    "lindistflow",
    "distflow",
    "gap_percent",
    "ac_bound",
    "seconds",
    "outages_added",
    "outages_total",
    "repair_rounds",
    "lowest_vm_pu",
    "highest_vm_pu",
    "new_kw",
    "new_kwh",
    "renewable_share",
    "fuel_litres",
    "co2_kg",
    "shed_kwh",
    "cost_per_kwh",
)
_FURTHER_NUMBERS = (
    "capital_up_front",
    "net_present_cost",
    "upkeep_cost",
    "controls_cost",
    "renewable_fraction",
    "curtailed_kwh",
    "unserved_kwh",
    "heat_kwh",
    "interrupted_states",
    "distance_percent",
)
_REPLAY_NUMBERS = (
    *("days_failed", "first_failing_year", "weather_years_passed"),
    *("lole_hours", "lole_low", "lole_high", "expected_unserved_kwh", "saifi", "saidi_hours", "blackouts"),
)
NUMBER_COLUMNS = (*_FIRST_NUMBERS, *_FURTHER_NUMBERS, *_REPLAY_NUMBERS)
# No axis may take one of these names. It may take another column's, which is then left out: a study that
# was written before that column existed must still run.
RESERVED_COLUMNS = ("status", "cut_off", *_FIRST_NUMBERS, "design", "message", "folder")
COLUMNS = (*RESERVED_COLUMNS, *_FURTHER_NUMBERS, "qualifications", "currency", *_REPLAY_NUMBERS)
MONEY_COLUMNS = (
    *("cost", "lindistflow_optimum", "planner_bound", "lindistflow", "distflow", "ac_bound", "cost_per_kwh"),
    *("capital_up_front", "net_present_cost", "upkeep_cost", "controls_cost"),
)


class Tabled:
    """An answer that is a table of these rows."""

    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        return self._table.copy()

    @property
    def is_complete(self) -> bool:
        """Whether every row was run, be its answer a pass, a fail or a cut-off at its own time limit."""
        return not self._table["status"].isin([ERROR, NOT_RUN]).any()


def row_of(result: Result, stage: str, seconds: float) -> Row:
    summary = result.summary
    planner, certificate = summary.planner, summary.certificate
    is_planned = stage == "plan" and planner is not None and planner.status == "optimal"
    cut_off = (planner is not None and planner.status == "stopped") or (
        certificate is not None and certificate.stopped in ("time_limit", "interrupted")
    )
    status = "planned" if is_planned else summary.verdict
    row: Row = {
        "status": status,
        "cut_off": cut_off or status == "incomplete",
        "cost": summary.cost.lindistflow_optimum if stage == "plan" else summary.cost.distflow,
        "seconds": round(seconds, 2),
        "repair_rounds": None if stage == "plan" else summary.repair_rounds,
        "message": summary.findings[0].message if summary.findings else "",
        "qualifications": "; ".join(summary.qualifications),
        "currency": currency(result.case),
        "distance_percent": certificate and certificate.distance_percent,
        "controls_cost": summary.controls_cost and summary.controls_cost.added_cost,
        **summary.cost.model_dump(),
    }
    if planner is not None:
        row |= {"outages_added": planner.outages_added, "outages_total": planner.outages_total}
    if summary.accounts is not None:
        row |= summary.accounts.model_dump(include=set(NUMBER_COLUMNS))
        row["interrupted_states"] = summary.interruption.states if summary.interruption else 0
    if operation := result.recovered or result.planned:
        live = operation.voltages["vm_pu"].dropna()
        if len(live):
            row |= {"lowest_vm_pu": float(live.min()), "highest_vm_pu": float(live.max())}
    return row | _design(result) | _replays(result)


def _replays(result: Result) -> Row:
    """A year that was run in order has figures of its own, which replace the representative days'."""
    summary, row = result.summary, Row()
    if (year := summary.year) is not None:
        row |= year.model_dump(include=set(NUMBER_COLUMNS)) | {"cost": year.total_cost}
    if (life := summary.life) is not None:
        row |= life.model_dump(include={"first_failing_year", "net_present_cost", "cost_per_kwh"})
    if summary.weather is not None:
        row["weather_years_passed"] = sum(each.verdict == "pass" for each in summary.weather.years)
    if (figures := summary.reliability) is not None:
        row |= {
            key: getattr(figures, key).mean for key in ("lole_hours", "saifi", "saidi_hours", "blackouts")
        }
        row |= {"lole_low": figures.lole_hours.low, "lole_high": figures.lole_hours.high}
        row["expected_unserved_kwh"] = figures.unserved_kwh.mean
    return row


def _design(result: Result) -> Row:
    if result.units is None:
        return {}
    new = [unit for unit in result.all_units if not unit.existing]
    names = Counter(
        f"{unit.technology}@{unit.bus}"
        + ("" if result.case.technology_named(unit.technology).is_discrete else f" {unit.kw:.1f} kW")
        + (f" {unit.kwh:.1f} kWh" if unit.kwh else "")
        for unit in new
    )
    listed = ", ".join(name if count == 1 else f"{count} x {name}" for name, count in names.items())
    return {
        "new_kw": sum(unit.kw for unit in new),
        "new_kwh": sum(unit.kwh for unit in new),
        "capital_up_front": capital_up_front(result),
        "design": listed or "nothing new",
    }
