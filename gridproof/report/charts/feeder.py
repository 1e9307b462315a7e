"""The network as a tree, and a place for each bus on a grid where no branches cross."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import networkx as nx

from cases.results.records import Unit
from cases.schema.case import Case

_LONGEST_SPUR = 4
_MOST_BUSES_WITHOUT_SPURS = 12  # a small network has room to run every lateral sideways


def branch_ends(case: Case) -> dict[str, tuple[str, str]]:
    """The buses of each closed line and transformer."""
    lines = {line.name: (line.from_bus, line.to_bus) for line in case.lines if line.closed}
    return lines | {each.name: (each.hv_bus, each.lv_bus) for each in case.transformers if each.closed}


def network_graph(case: Case, lost: Collection[str] = ()) -> nx.Graph:
    graph = nx.Graph()
    graph.add_nodes_from(bus.name for bus in case.buses)
    graph.add_edges_from(ends for name, ends in branch_ends(case).items() if name not in lost)
    return graph


@dataclass(frozen=True)
class Feeder:
    """`depth` counts the branches from a bus to the root of its tree; `column` and `row` place it."""

    parent: dict[str, str] = field(default_factory=dict)
    depth: dict[str, int] = field(default_factory=dict)
    column: dict[str, int] = field(default_factory=dict)
    row: dict[str, int] = field(default_factory=dict)

    def hangs(self, bus: str) -> bool:
        """Whether the bus is straight below its parent, rather than to its right."""
        return bus in self.parent and self.column[bus] == self.column[self.parent[bus]]


def lay_out(case: Case, units: Sequence[Unit], left_out: Collection[str] = ()) -> Feeder:
    """Root each tree at its power house, and keep the longest path from any bus on that bus's row."""
    graph = network_graph(case)
    graph.remove_nodes_from(left_out)
    installed_kw, generators_kw = dict.fromkeys(graph, 0.0), dict.fromkeys(graph, 0.0)
    for unit in units:
        installed_kw[unit.bus] += unit.kw
        generators_kw[unit.bus] += unit.kw * case.technology_named(unit.technology).is_generator
    feeder = Feeder()
    for root in sorted(graph, key=lambda bus: (-generators_kw[bus], -installed_kw[bus])):
        if root not in feeder.depth:
            feeder.depth[root] = 0
            _place_tree(feeder, root, list(nx.bfs_edges(graph, root)))
    return feeder


def _place_tree(feeder: Feeder, root: str, edges: list[tuple[str, str]]) -> None:
    children: dict[str, list[str]] = {root: []}
    for parent, child in edges:
        feeder.parent[child], feeder.depth[child] = parent, feeder.depth[parent] + 1
        children[parent].append(child)
        children[child] = []
    reach = {bus: feeder.depth[bus] for bus in children}
    for parent, child in reversed(edges):
        reach[parent] = max(reach[parent], reach[child])

    # Laterals are placed from the far end inwards, each on the first row that is free along its length.
    lowest_used = [max(feeder.row.values(), default=-1)] * (reach[root] + 1)
    waiting = [root]
    while waiting:
        bus = waiting.pop()
        start, stop = feeder.depth[bus], reach[bus] + 1
        row = max(lowest_used[start:stop]) + 1
        lowest_used[start:stop] = [row] * (stop - start)
        if bus != root:  # The parent's busbar reaches down to this row.
            lowest_used[start - 1] = max(lowest_used[start - 1], row)
        for column in range(start, stop):
            feeder.column[bus], feeder.row[bus] = column, row
            if not children[bus]:
                break
            *laterals, bus = sorted(children[bus], key=reach.__getitem__)
            may_hang = len(laterals) == 1 and len(children) > _MOST_BUSES_WITHOUT_SPURS
            spur = _spur(laterals[0], children) if may_hang else []
            for below, hanging in enumerate(spur, start=row + 1):
                feeder.column[hanging], feeder.row[hanging], lowest_used[column] = column, below, below
            if not spur:
                waiting += laterals


def _spur(first: str, children: dict[str, list[str]]) -> list[str]:
    """The buses of a short lateral that never forks, which can hang straight down; else none."""
    buses = [first]
    while len(children[buses[-1]]) == 1 and len(buses) < _LONGEST_SPUR:
        buses += children[buses[-1]]
    return [] if children[buses[-1]] else buses
