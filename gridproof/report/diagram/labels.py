"""What the one-line diagram says of each bus and branch."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cases.results.records import Result
from cases.schema.case import Case, Line, Transformer
from gridproof.report.charts.drawing import GREY, INK, RED, ROOM_COLOURS
from gridproof.report.charts.feeder import Feeder, branch_ends, network_graph
from gridproof.report.charts.margins import LOADING
from validation.wording import amount, counted, fixed, rounded

_MOST_GROUPS_AT_A_BUS = _MOST_CUSTOMERS_DRAWN = 12
_LEVEL_COLOURS = (INK, "#8a3fa0", "#9a6212", "#14672f", "#b0467a")  # from the highest voltage down


@dataclass(frozen=True)
class Attachment:
    """A load, a shunt or a group of like units. `kind` is `load`, `shunt` or a technology's."""

    kind: str
    phrases: tuple[str, ...]
    is_new: bool = False


@dataclass(frozen=True)
class BusLabel:
    """`level` is empty where the bus is at the voltage of the one before it."""

    level: str
    colour: str
    voltages: str
    is_broken: bool
    title: str
    attachments: list[Attachment]


@dataclass(frozen=True)
class BranchLabel:
    """The circuits between two buses, with a colour for each."""

    name: str
    text: str
    title: str
    colours: list[str]
    is_transformer: bool
    is_broken: bool


@dataclass(frozen=True)
class Labels:
    """A branch is filed under the bus at its far end."""

    buses: dict[str, BusLabel]
    branches: dict[str, BranchLabel]
    key: list[tuple[str, str]]
    is_solved: bool


def customers_poles(result: Result) -> dict[str, str]:
    """The pole of each bus that has only load, at the end of a line that no finding names."""
    case, graph = result.case, network_graph(result.case)
    blamed = {finding.element for finding in result.findings}
    shown = blamed | {unit.bus for unit in result.units or ()} | {shunt.bus for shunt in case.shunts}
    shown |= {bus for each in case.transformers for bus in (each.hv_bus, each.lv_bus)}
    shown |= {bus for name, ends in branch_ends(case).items() if name in blamed for bus in ends}
    ends = {load.bus for load in case.loads if graph.degree[load.bus] == 1} - shown
    poles = {bus: pole for bus in sorted(ends) for pole in graph[bus] if pole not in ends}
    return poles if len(poles) > _MOST_CUSTOMERS_DRAWN else {}


def label_network(result: Result, feeder: Feeder, poles: Mapping[str, str]) -> Labels:
    """The buses in `poles` are not in the feeder, and their loads stand at those poles."""
    is_solved = "loading_percent" in result.flows
    levels = sorted({bus.kv for bus in result.case.buses}, reverse=True)
    colours = {kv: _LEVEL_COLOURS[number % len(_LEVEL_COLOURS)] for number, kv in enumerate(levels)}
    branches = _branch_labels(result, feeder)
    used = {colour for label in branches.values() for colour in label.colours}
    key = [(f"{amount(kv)} kV", colour) for kv, colour in list(colours.items())[: len(_LEVEL_COLOURS)]]
    key += LOADING.key() if used & set(ROOM_COLOURS) else []
    others = {RED: "over its limit, or named in a finding", GREY: "no rating" if is_solved else "not solved"}
    key += [(text, colour) for colour, text in others.items() if colour in used]
    return Labels(_bus_labels(result, feeder, colours, poles), branches, key, is_solved)


def _bus_labels(
    result: Result, feeder: Feeder, colours: dict[float, str], poles: Mapping[str, str]
) -> dict[str, BusLabel]:
    voltages, spans = result.voltages, {}
    if "vm_pandapower_pu" in voltages:
        ranges = voltages.groupby("bus")["vm_pandapower_pu"].agg(["min", "max"]).dropna()
        spans = {bus: f"{low:.3f}–{high:.3f}" for bus, low, high in ranges.itertuples()}
    blamed = {finding.element for finding in result.findings if finding.kind.startswith("voltage")}
    kv, attached = {bus.name: bus.kv for bus in result.case.buses}, _attachments(result, poles)
    labels = {}
    for bus in result.case.buses:
        level = f"{amount(bus.kv)} kV"
        labels[bus.name] = BusLabel(
            level="" if kv.get(feeder.parent.get(bus.name, "")) == bus.kv else level,
            colour=colours[bus.kv],
            voltages=spans.get(bus.name, ""),
            is_broken=bus.name in blamed,
            title=f"Bus {bus.name}, {level}, limits {bus.v_min_pu:g} to {bus.v_max_pu:g} p.u.",
            attachments=attached[bus.name],
        )
    return labels


def _attachments(result: Result, poles: Mapping[str, str]) -> dict[str, list[Attachment]]:
    case = result.case
    attached: dict[str, list[Attachment]] = defaultdict(list)
    critical = {poles.get(load.bus, load.bus) for load in case.loads if load.critical}
    drops = Counter(poles.values())
    for bus, kw in _peak_loads_kw(case, poles).items():
        remarks = [counted(drops[bus], "drop")] * (bus in drops) + ["critical"] * (bus in critical)
        attached[bus].append(Attachment("load", (f"{rounded(kw)} kW", *remarks)))
    for shunt in case.shunts:
        attached[shunt.bus].append(Attachment("shunt", (shunt.kind, f"{rounded(shunt.kvar)} kvar")))
    kinds = {technology.name: technology.kind for technology in case.technologies}
    groups = Counter((u.bus, u.technology, u.kw, u.kwh, u.existing) for u in result.units or ())
    for (bus, technology, kw, kwh, existing), count in groups.items():
        size = f"{count} × " * (count > 1) + f"{rounded(kw)} kW"
        phrases = (technology, size, *[f"{rounded(kwh)} kWh"] * bool(kwh))
        attached[bus].append(Attachment(kinds[technology], phrases, is_new=not existing))
    for each in attached.values():
        if (extra := len(each) - _MOST_GROUPS_AT_A_BUS) > 1:
            each[_MOST_GROUPS_AT_A_BUS:] = [Attachment("more", (f"{extra} more",))]
    return attached


def _peak_loads_kw(case: Case, poles: Mapping[str, str]) -> dict[str, float]:
    """A bus's loads need not peak together. Fixed generation shows as its most negative value."""
    shapes = {name: np.array(case.profile(name)) for name in {load.profile for load in case.loads}}
    totals: dict[str, np.ndarray] = {}
    for load in case.loads:
        bus = poles.get(load.bus, load.bus)
        totals[bus] = totals.get(bus, 0.0) + load.p_kw * shapes[load.profile]
    return {bus: float(kw[np.abs(kw).argmax()]) for bus, kw in totals.items()}


def _branch_labels(result: Result, feeder: Feeder) -> dict[str, BranchLabel]:
    flows, case = result.flows, result.case
    worst = flows.groupby("branch")["loading_percent"].max().dropna() if "loading_percent" in flows else {}
    blamed = {finding.element for finding in result.findings if not finding.kind.startswith("voltage")}
    known: dict[str, Line | Transformer] = {each.name: each for each in case.lines}
    known |= {each.name: each for each in case.transformers}
    circuits = defaultdict(list)
    for name, ends in branch_ends(case).items():
        if feeder.depth.keys() >= set(ends):
            circuits[max(ends, key=feeder.depth.__getitem__)].append(name)

    def colour(name: str) -> str:
        if name in blamed:
            return RED
        return str(LOADING.colours(np.array(worst[name]))) if name in worst else GREY

    def described(name: str) -> str:
        loading = f"{fixed(worst[name], 0)}%" if name in worst else ""
        return " ".join(filter(None, (_rating(known[name]), loading)))

    labels = {}
    for child, names in circuits.items():
        tightest = max(names, key=lambda name: worst.get(name, 0.0))
        colours = [colour(name) for name in names]
        labels[child] = BranchLabel(
            name=tightest,
            text=described(tightest),
            title="; ".join(f"{name} {described(name)}".strip() for name in names),
            colours=colours,
            is_transformer=any(isinstance(known[name], Transformer) for name in names),
            is_broken=RED in colours,
        )
    return labels


def _rating(branch: Line | Transformer) -> str:
    if branch.rating_kva is not None:
        kva = branch.rating_kva
        return f"{kva / 1000:.3g} MVA" if 1000 <= kva < 999_500 else f"{rounded(kva)} kVA"
    return f"{rounded(branch.rating_a)} A" if isinstance(branch, Line) and branch.rating_a else ""
