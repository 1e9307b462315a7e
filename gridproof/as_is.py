"""The plant as it is today: the existing units alone, run as an operator would run them."""

import hashlib
import logging
from dataclasses import replace

from cases.options import DEFAULT_GAP, Deadline, Options
from cases.results.baseline import AsIs
from cases.results.records import Result, existing_units
from cases.schema.case import Case, Planning, Security, Targets
from gridproof.life.commands import checking_call
from gridproof.life.verdict import concluded
from validation.accounts.figures import day_figures, headline_figures, year_figures

# Where the plant cannot serve all the load, what it leaves is priced at this many times its dearest kWh. It
# then serves what it can, and that price is taken out of its cost again.
_UNSERVED_PRICE = 100.0
_NOTHING_KWH = 0.5
_LEAST_SECONDS = 0.001  # a time limit must be above zero


def unguarded(case: Case) -> Case:
    """With no outage studied, and no reserve held."""
    security = Security(units=False, min_grid_forming_share=case.security.min_grid_forming_share)
    technologies = tuple(each.model_copy(update={"reserve_share": 0.0}) for each in case.technologies)
    return case.model_copy(update={"security": security, "controls": None, "technologies": technologies})


def without_minimums(case: Case) -> Case:
    technologies = (t.model_copy(update={"min_kw": 0.0}) if t.is_generator else t for t in case.technologies)
    return case.model_copy(update={"technologies": tuple(technologies)})


def run_as_is(
    case: Case, options: Options, *, whole_year: bool, workers: int | None, scheduler: str | None
) -> AsIs:
    if not case.existing:
        return AsIs(verdict="infeasible", reason="The case has no existing unit.")
    logging.getLogger("gridproof").info("Running the plant as it is today")
    plain = without_minimums(unguarded(case)).model_copy(
        update={"sites": (), "targets": Targets(), "planning": Planning()}
    )
    units = existing_units(case)
    deadline = Deadline.after(options.time_limit)
    for tried in (plain, _with_unserved_load(plain)):
        limit = options.time_limit and max(deadline.seconds_left, _LEAST_SECONDS)
        own = replace(options, gap=min(options.gap, DEFAULT_GAP), time_limit=limit)
        check = checking_call(tried)
        result = concluded(
            check(tried, units, own, whole_year=whole_year, workers=workers, scheduler=scheduler)
        )
        if result.verdict == "pass" or deadline.passed:
            break
    return _recorded(result)


def with_current_saving(as_is: AsIs | None, design: Result) -> AsIs | None:
    """The saving is worked out from the design as it now stands. An entry that was edited is dropped."""
    if as_is is None or as_is.cost is None:
        return as_is and AsIs(verdict=as_is.verdict, reason=as_is.reason)
    if as_is.figures_hash != _seal(as_is):
        return AsIs(verdict="incomplete", reason="Its figures in summary.json were edited, and are removed.")
    figures, life = (
        year_figures(design) if as_is.basis == "year" else day_figures(design),
        design.summary.life,
    )
    savings: dict[str, float | None] = {"cost_saved": None, "net_present_saving": None}
    if design.verdict == "pass" and figures is not None:
        present = life.net_present_cost if life else figures.net_present_cost
        savings["cost_saved"] = as_is.cost - figures.cost
        if present is not None and as_is.net_present_cost is not None:
            savings["net_present_saving"] = as_is.net_present_cost - present
    return as_is.model_copy(update=savings)


def _with_unserved_load(case: Case) -> Case:
    technologies = [case.technology_named(row.technology) for row in case.existing]
    dearest = max(
        t.no_load_cost_per_h / t.largest_kw + t.energy_cost_per_kwh / min(share for _, share in t.efficiency)
        for t in technologies
    )
    targets = Targets(max_unserved_share=1.0, unserved_cost_per_kwh=_UNSERVED_PRICE * dearest or 1.0)
    loads = tuple(load.model_copy(update={"critical": False}) for load in case.loads)
    return case.model_copy(update={"targets": targets, "loads": loads})


def _recorded(result: Result) -> AsIs:
    figures, case, life = headline_figures(result), result.case, result.summary.life
    if result.verdict != "pass" or figures is None:
        cause = f" {result.findings[0].message}" if result.findings else ""
        return AsIs(verdict=result.verdict, reason=f"It was not shown to keep the network's limits.{cause}")
    price, present = case.targets.unserved_cost_per_kwh, life.net_present_cost if life else None
    short = {row.year: (row.load_kwh or 0.0) - (row.served_kwh or 0.0) for row in life.years} if life else {}
    cost = figures.cost - price * figures.unserved_kwh
    if present is not None:
        present -= price * sum(kwh / (1 + case.discount_rate) ** year for year, kwh in short.items())
    elif figures.net_present_cost is not None:
        present = figures.net_present_cost * cost / figures.cost if figures.cost else 0.0
    short = short or {1: figures.unserved_kwh}
    as_is = AsIs(
        verdict="pass",
        basis=figures.basis,
        cost=cost,
        fuel_litres=figures.fuel_litres,
        co2_kg=figures.co2_kg,
        unserved_kwh=figures.unserved_kwh,
        net_present_cost=present,
        first_short_year=next((year for year, kwh in short.items() if kwh > _NOTHING_KWH), None),
    )
    return as_is.model_copy(update={"figures_hash": _seal(as_is)})


def _seal(as_is: AsIs) -> str:
    own = as_is.model_dump_json(exclude={"figures_hash", "cost_saved", "net_present_saving"})
    return hashlib.sha256(own.encode()).hexdigest()
