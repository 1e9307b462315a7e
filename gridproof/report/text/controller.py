"""The commissioning sheet: what an installer enters in the controller, and what the rule then did."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cases.results.controller import ControllerCheck, Settings
from cases.results.records import VOLTAGE_AT_UNIT, Result
from cases.schema.case import Technology
from validation.accounts.figures import checked_year, year_figures
from validation.wording import amount, fixed, money, rounded, share

_MOST_COMBINATIONS = 24


@dataclass(frozen=True)
class Sheet:
    settings: list[tuple[str, str]]
    combinations: list[tuple[str, ...]]
    units: list[tuple[str, ...]]


COMBINATION_HEADER = ("Sets running", "Hours", "Least net load (kW)", "Usual (kW)", "Most (kW)", "Charge")
UNIT_HEADER = (
    "Unit",
    "Voltage setting",
    "Voltage droop",
    "Frequency droop",
    "Least kW",
    "Least run, rest",
    "Its bus (p.u.)",
)


def controller_of(result: Result) -> ControllerCheck | None:
    year = checked_year(result)
    return year.controller if year else None


def summary_sentence(result: Result) -> str | None:
    if (controller := controller_of(result)) is None:
        return None
    settings, has_battery = controller.settings, controller.initial_kwh is not None
    text = settings.strategy.replace("_", " ").capitalize()
    if has_battery and settings.start_soc == settings.max_soc:
        text += ", keeping all the charge for outages"
    elif has_battery and settings.start_soc is not None:
        text += f", keeping the charge below {share(settings.start_soc, 0)} for outages"
    if has_battery and settings.stop_soc is not None:
        text += f"; a set runs on until {share(settings.stop_soc, 0)}"
    return f"{text}."


def sheet(result: Result) -> Sheet | None:
    if (controller := controller_of(result)) is None or year_figures(result) is None:
        return None
    kinds = {unit.name: result.case.technology_named(unit.technology) for unit in result.units or ()}
    table = result.year_dispatch
    return Sheet(
        _settings(result, controller),
        _combinations(result, table, kinds),
        _units(result, controller, table, kinds),
    )


def ladder(result: Result) -> list[tuple[str, str, str]]:
    """Each model's cost, and how far it lies above the one before that is known."""
    if (controller := controller_of(result)) is None or (figures := year_figures(result)) is None:
        return []
    rungs = {
        "LinDistFlow, on the representative days": result.cost.lindistflow,
        "DistFlow, on those days": result.cost.distflow,
        "The year with foresight": controller.foresight_cost,
        "The year under the controller": figures.cost,
    }
    rows, last = [], None
    for title, cost in rungs.items():
        step = f"{100 * (cost - last) / abs(last):+.2f}%" if cost is not None and last else ""
        rows.append((title, "not known" if cost is None else money(cost, result.case), step))
        last = last if cost is None else cost
    return rows


def _settings(result: Result, controller: ControllerCheck) -> list[tuple[str, str]]:
    settings, batteries = controller.settings, [unit for unit in result.units or () if unit.kwh]

    def row(key: str, label: str, text: str) -> tuple[str, str]:
        return label, text + " Chosen by gridproof." * (key in controller.chosen)

    def charge(level: float | None) -> str:
        levels = [level or result.case.technology_named(unit.technology).soc_min for unit in batteries]
        return "; ".join(
            f"{share(own, 0)} ({amount(round(own * unit.kwh, 1))} kWh) in {unit.name}"
            for unit, own in zip(batteries, levels, strict=True)
        )

    cycles = settings.strategy == "cycle_charging"
    how = (
        "Cycle charging: running sets also charge the batteries."
        if cycles
        else "Load following: the sets give only what the renewables and batteries cannot."
    )
    rows = [row("strategy", "Strategy", how)]
    if batteries:
        stop = (
            f"At {charge(settings.stop_soc)}, once they are not needed."
            if settings.stop_soc
            else "As soon as they are not needed, at any charge."
        )
        rows += [
            row(
                "start_soc",
                "Sets take the load",
                f"Before the charge falls below {charge(settings.start_soc)}.",
            ),
            row("stop_soc" * cycles, "Sets stop", stop),
            row("max_soc", "Charging ends", f"At {charge(settings.max_soc)}."),
            (
                "Charge over the year",
                f"From {rounded(controller.initial_kwh)} to {rounded(controller.final_kwh)} kWh.",
            ),
        ]
    if settings.headroom_share:
        rows.append(
            row(
                "headroom_share",
                "Headroom",
                f"{share(settings.headroom_share, 0)} of the load, after any outage.",
            )
        )
    rows += _room_for_phases(result, settings)
    for each in (
        each
        for each in controller.allowances
        if each.kw or each.kvar or each.kw_per_kva2 or each.kvar_per_kva2
    ):
        text = (
            f"{each.kw:g} + {each.kw_per_kva2:g}·S² + {each.kw_per_renewable_kw2:g}·R² kW, and "
            f"{each.kvar:g} + {each.kvar_per_kva2:g}·S² kvar. S is the load's kVA, and R the "
            "renewable kW up to the load."
        )
        rows.append(("Loss allowance" + f" at {each.bus}" * (len(controller.allowances) > 1), text))
    rows += [
        (f"Bus {bus.name}", f"Held at {bus.v_set_pu:g} p.u., by moving its island's settings together.")
        for bus in result.case.buses
        if bus.v_set_pu
    ]
    return rows


def power_limits_kw(result: Result, settings: Settings) -> dict[str, float]:
    """By unit, for those that are held back for the phases."""
    return {
        unit.name: unit.kw * usable
        for unit in result.units or ()
        if (usable := settings.output_share.get(unit.technology, 1.0)) < 1
    }


def _room_for_phases(result: Result, settings: Settings) -> list[tuple[str, str]]:
    limits = [f"{rounded(kw)} kW in {unit}" for unit, kw in power_limits_kw(result, settings).items()]
    rows = [("Power limits", f"{'; '.join(limits)}, to leave room for the phases.")] * bool(limits)
    forming = f"{rounded(settings.forming_share)} kW runs for each kW of load, also after an outage."
    return rows + [("Grid-forming rating", forming)] * bool(settings.forming_share)


def _combinations(result: Result, table: pd.DataFrame, kinds: dict[str, Technology]) -> list[tuple[str, ...]]:
    """Net load here is what the sets and batteries gave together."""
    sets, stores = (
        [name for name, t in kinds.items() if t.kind == kind] for kind in ("generator", "battery")
    )
    if not sets:
        return []
    on, p, charge = (
        table.pivot(index="step", columns="unit", values=name) for name in ("on", "p_kw", "soc_kwh")
    )
    net, kwh = p[sets + stores].sum(axis=1).to_numpy(), sum(unit.kwh for unit in result.units or ())
    # A step is decided on the charge that the one before it left.
    soc = charge[stores].sum(axis=1).shift().bfill().to_numpy() / (kwh or np.nan)
    patterns, which, counts = np.unique(
        on[sets].to_numpy() == 1, axis=0, return_inverse=True, return_counts=True
    )
    rows = []
    for number in np.argsort(-counts)[:_MOST_COMBINATIONS]:
        at = which.ravel() == number
        names = " + ".join(name for name, runs in zip(sets, patterns[number], strict=True) if runs) or "None"
        loads = (rounded(float(kw)) for kw in np.percentile(net[at], [0, 50, 100]))
        span = f"{share(soc[at].min(), 0)} to {share(soc[at].max(), 0)}" if kwh else ""
        rows.append((np.median(net[at]), (names, rounded(at.sum() * result.case.step_hours), *loads, span)))
    return [row for _, row in sorted(rows)]


def _units(
    result: Result, controller: ControllerCheck, table: pd.DataFrame, kinds: dict[str, Technology]
) -> list[tuple[str, ...]]:
    kv, rows = {bus.name: bus.kv for bus in result.case.buses}, list[tuple[str, ...]]()
    seen = (
        table.reindex(columns=["unit", VOLTAGE_AT_UNIT]).groupby("unit")[VOLTAGE_AT_UNIT].agg(["min", "max"])
    )
    for unit in result.units or ():
        if (setting := controller.settings.voltage_set_pu.get(unit.name)) is not None:
            technology, (low, high) = kinds[unit.name], seen.loc[unit.name]
            rows.append(
                (
                    unit.name,
                    f"{fixed(setting, 3)} p.u., {rounded(1000 * setting * kv[unit.bus])} V",
                    f"{technology.voltage_droop_percent:g}%",
                    f"{technology.frequency_droop_percent:g}%",
                    amount(technology.min_kw) if technology.is_generator else "",
                    f"{technology.min_up_minutes:g}, {technology.min_down_minutes:g} min"
                    * technology.committable,
                    f"{fixed(low, 3)} to {fixed(high, 3)}" if np.isfinite(low) else "dark",
                )
            )
    return rows


def days_error_sentence(result: Result) -> str | None:
    if (errors := result.summary.days_error) is None or result.verdict != "pass":
        return None
    own = errors.fuel_litres or errors.generator_kwh
    what, curtailed = "litres" if errors.fuel_litres else "kWh from generators", errors.curtailed_kwh
    off = (
        f", so the days' figure is off by {own.error_percent:+.1f}%" if own.error_percent is not None else ""
    )
    return (
        f"A quick pass through the year gives about {rounded(own.year)} {what}{off}. It curtails about "
        f"{rounded(curtailed.year)} kWh, where the days curtail {rounded(curtailed.days)}."
        + " The first days were further off, and the plan was made again on these."
        * errors.planned_again
    )
