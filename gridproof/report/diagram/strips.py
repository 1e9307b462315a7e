"""The one-line diagram. Its lettering keeps one size: a long feeder is folded into strips, never shrunk."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, product
from string import ascii_uppercase

from markupsafe import Markup

from cases.results.records import Result
from gridproof.report.charts.drawing import GREY, INK, ORANGE, RED, SOFT, WIDTH, Chart, short
from gridproof.report.charts.feeder import Feeder, lay_out
from gridproof.report.charts.sheet import Sheet
from gridproof.report.diagram.labels import Attachment, BranchLabel, Labels, customers_poles, label_network

# Sizes are in points.
_MOST_COLUMNS, _WIDEST_CELL, _ROOMY_CELL = 8, 150.0, 80.0
_LEFT, _RIGHT = 16.0, 12.0
_HALF_BAR, _RAIL, _SYMBOL, _TEXT = 6.5, 4.5, 11.5, 17.5
_TALLEST_SHEET = 200.0  # so that a page can break between sheets and leave little blank
_MOST_SHEETS = 60
_LETTER_WIDTH = 0.6  # as a share of the font's size
_LETTERS = {"generator": "G", "renewable": "R", "battery": "B", "dump_load": "D"}
_CAPTION = (
    "Each bus shows its name, {voltages}and its peak load (▼). Each branch shows its rating{loading}. "
    "G generator, R renewable, B battery, D dump load; orange units are new and white ones exist. "
    "Two rings mark a transformer. Not to scale; open branches are left out."
)


@dataclass(frozen=True)
class _Cells:
    """The grid that every strip shares."""

    columns: int
    pitch: float
    left: float

    @property
    def font(self) -> float:
        return 7.6 if self.pitch >= _ROOMY_CELL else 6.4

    @property
    def leading(self) -> float:
        return 1.22 * self.font

    def letters(self, indent: float) -> int:
        return int((self.pitch - indent) / (_LETTER_WIDTH * self.font))

    def x(self, column: int) -> float:
        return self.left + self.pitch * (column % self.columns)


def one_line_diagram(result: Result, feeder: Feeder, *, has_map: bool = False) -> Chart:
    """A map shows each customer already, so they are then gathered at their poles."""
    if poles := customers_poles(result) if has_map else {}:
        feeder = lay_out(result.case, result.units or (), poles)
    labels = label_network(result, feeder, poles)
    depth = max(feeder.column.values()) + 1
    columns = math.ceil(depth / math.ceil(depth / _MOST_COLUMNS))
    pitch = min(_WIDEST_CELL, (WIDTH - _LEFT - _RIGHT) / columns)
    cells = _Cells(columns, pitch, _LEFT + (WIDTH - _LEFT - _RIGHT - pitch * columns) / 2)
    folded = [bus for bus, parent in feeder.parent.items() if _is_folded(feeder, cells, bus, parent)]
    tags = dict(zip(sorted(folded, key=lambda b: (feeder.column[b], feeder.row[b])), _tags(), strict=False))

    sheets: list[Markup] = []
    for strip in range(math.ceil(depth / columns)):
        if len(sheets) <= _MOST_SHEETS:
            sheets += _Strip(feeder, labels, cells, tags, strip).sheets()
    caption = _CAPTION.format(
        voltages="its lowest and highest voltage in any state in p.u., " if labels.is_solved else "",
        loading=" and its worst loading, which also sets its colour" if labels.is_solved else "",
    )
    if result.case.year is not None:
        caption += " The figures are those of the representative days."
    if poles:
        caption += " Customers are gathered at their poles; the map shows each."
    if tags:
        caption += " A letter shows where a feeder goes on."
    if len(sheets) > _MOST_SHEETS:
        caption += " Only the part nearest the main plant is drawn; the result's CSV files have every bus."
    return Chart(Markup("").join(sheets[:_MOST_SHEETS]), caption, labels.key)


def _is_folded(feeder: Feeder, cells: _Cells, bus: str, parent: str) -> bool:
    return feeder.column[bus] // cells.columns != feeder.column[parent] // cells.columns


def _tags() -> Iterator[str]:
    return ("".join(letters) for size in count(1) for letters in product(ascii_uppercase, repeat=size))


class _Strip:
    """The buses of a run of columns, and the branches that leave them."""

    def __init__(
        self, feeder: Feeder, labels: Labels, cells: _Cells, tags: dict[str, str], number: int
    ) -> None:
        self.feeder, self.labels, self.cells, self.tags = feeder, labels, cells, tags
        self.buses = [bus for bus, column in feeder.column.items() if column // cells.columns == number]
        own = set(self.buses)
        self.children = [child for child, parent in feeder.parent.items() if parent in own]
        # Italics are narrower than the letters that the cells count. Either every branch is named, or none.
        longest = max((len(f"{each.name} {each.text}") for each in labels.branches.values()), default=0)
        self.names_fit = longest <= 1.08 * cells.letters(9)
        self.level, self.row_ends = self._rows()
        self.sheet = Sheet(WIDTH, cells.font)

    def sheets(self) -> list[Markup]:
        lowest = {bus: self._y(bus) for bus in self.buses}
        for child in self.children:
            self._draw_branch(child)
            if not self.feeder.hangs(child):
                parent = self.feeder.parent[child]
                lowest[parent] = max(lowest[parent], self._y(child))
        for bus in self.buses:
            self._draw_bus(bus, lowest[bus])
        cuts = [0.0]
        for end, following in zip(self.row_ends, [*self.row_ends[1:], math.inf], strict=True):
            if following - cuts[-1] > _TALLEST_SHEET:
                cuts.append(end)
        return self.sheet.cut(cuts, "One-line diagram")

    def _rows(self) -> tuple[dict[int, float], list[float]]:
        """Each row in use is as tall as its fullest cell."""
        leading = self.cells.leading
        above: dict[int, float] = defaultdict(float)
        below: dict[int, float] = defaultdict(float)
        for bus in dict.fromkeys([*self.buses, *self.children]):
            row, hangs = self.feeder.row[bus], self.feeder.hangs(bus)
            is_here = bus in self.buses
            lines = len(self._heading(bus)) if is_here else 1
            ring_room = 14.0 * (hangs and self.labels.branches[bus].is_transformer)
            above[row] = max(above[row], leading * (lines + hangs) + 5 + ring_room)
            attached = self._attached(bus) if is_here else []
            height = self._first_attachment(bus) + sum(self._height(lines) for _, lines in attached)
            below[row] = max(below[row], height if attached else _HALF_BAR + 5)
        level, ends, top = {}, [], 0.0
        for row in sorted(above):
            level[row] = top + above[row]
            top = level[row] + below[row]
            ends.append(top)
        ends[-1] += 4
        return level, ends

    def _x(self, bus: str) -> float:
        return self.cells.x(self.feeder.column[bus])

    def _y(self, bus: str) -> float:
        return self.level[self.feeder.row[bus]]

    def _heading(self, bus: str) -> list[tuple[str, str, str]]:
        """Text, colour and weight of the lines above a bus."""
        label, room = self.labels.buses[bus], self.cells.letters(5)
        lines = [(short(bus, int(room / 1.12)), INK, "bold")]  # bold letters are wider
        if label.level:
            lines.append((label.level, label.colour, "normal"))
        if label.voltages:
            lines.append((label.voltages, RED if label.is_broken else SOFT, "normal"))
        return lines

    def _attached(self, bus: str) -> list[tuple[Attachment, list[str]]]:
        room = self.cells.letters(_TEXT)
        return [(each, _packed(each.phrases, room)) for each in self.labels.buses[bus].attachments]

    def _first_attachment(self, bus: str) -> float:
        """Below the label of the branch that leaves to the right."""
        return 4.0 if self.feeder.hangs(bus) else 4.0 + self.cells.leading

    def _height(self, lines: list[str]) -> float:
        return self.cells.leading * len(lines) + 2.5

    def _draw_branch(self, child: str) -> None:
        label, parent, sheet = self.labels.branches[child], self.feeder.parent[child], self.sheet
        x, y, hangs = self._x(parent), self._y(child), self.feeder.hangs(child)
        if hangs:
            start, end = (x, self._y(parent) + (0 if self.feeder.hangs(parent) else _HALF_BAR)), (x, y)
        else:
            start, end = (x, y), (x + self.cells.pitch - 3 * (child in self.tags), y)
        for number, colour in enumerate(label.colours):
            aside = 3.0 * (number - (len(label.colours) - 1) / 2)
            dx, dy = (aside, 0) if hangs else (0, aside)
            points = [(px + dx, py + dy) for px, py in (start, end)]
            sheet.line(points, colour, 1.0 if colour == GREY else 2.2, title=label.title)
        text, colour = self._branch_text(label), RED if label.is_broken else SOFT
        text_y = y - 3 - self.cells.leading * len(self._heading(child))
        if hangs:
            sheet.text(x + 4, text_y, text, colour, style="italic")
        else:
            drop = 2 + self.cells.font + 1.5 * label.is_transformer
            sheet.text(end[0] - 3, y + drop, text, colour, anchor="end", style="italic")
        for offset in (-2.2, 2.2) if label.is_transformer else ():
            centre = (x, text_y - 14 + offset) if hangs else (end[0] - 11 + offset, y)
            sheet.circle(*centre, 3.4, "none")
        if child in self.tags:
            sheet.text(end[0] + 2, y + 2.3, self.tags[child], INK, weight="bold")

    def _branch_text(self, label: BranchLabel) -> str:
        return (
            f"{label.name} {label.text}".strip()
            if self.names_fit
            else short(label.text, self.cells.letters(3))
        )

    def _draw_bus(self, bus: str, lowest: float) -> None:
        label, sheet, leading = self.labels.buses[bus], self.sheet, self.cells.leading
        x, y, hangs = self._x(bus), self._y(bus), self.feeder.hangs(bus)
        if bus in self.tags:
            colour = self.labels.branches[bus].colours[0]
            sheet.line([(x - 5, y), (x, y)], colour, 1.0 if colour == GREY else 2.2)
            sheet.text(x - 6, y + 2.3, self.tags[bus], INK, anchor="end", weight="bold")
        bar = (
            [(x - _HALF_BAR, y), (x + _HALF_BAR, y)]
            if hangs
            else [(x, y - _HALF_BAR), (x, lowest + _HALF_BAR)]
        )
        sheet.line(bar, label.colour, 2.4, title=label.title)
        for number, (text, colour, weight) in enumerate(reversed(self._heading(bus))):
            sheet.text(x + 4, y - 3.5 - leading * number, text, colour, weight=weight)
        top, rail = y + self._first_attachment(bus), x + _RAIL
        tap = [(rail, y)] if hangs else [(x, y + 4), (rail, y + 4)]
        for attachment, lines in self._attached(bus):
            middle = top + leading / 2 + 1
            sheet.line([*tap, (rail, middle), (x + _SYMBOL - 3, middle)], INK, 0.5)
            self._draw_symbol(attachment, x + _SYMBOL, middle)
            weight = "bold" if attachment.is_new and self.cells.pitch >= _ROOMY_CELL else "normal"
            for number, text in enumerate(lines):
                sheet.text(x + _TEXT, middle + 2.3 + leading * number, text, INK, weight=weight)
            top += self._height(lines)

    def _draw_symbol(self, attachment: Attachment, x: float, y: float) -> None:
        if attachment.kind == "load":
            self.sheet.shape([(x - 3, y - 2.4), (x + 3, y - 2.4), (x, y + 3)], INK)
        elif attachment.kind == "shunt":
            for across in (x - 3, x - 1):
                self.sheet.line([(across, y - 3), (across, y + 3)], INK, 0.9)
        elif attachment.kind in _LETTERS:
            self.sheet.circle(x, y, 4.1, ORANGE if attachment.is_new else "white")
            colour = "white" if attachment.is_new else INK
            self.sheet.text(x, y + 1.9, _LETTERS[attachment.kind], colour, "middle", "bold", size=5.2)


def _packed(phrases: tuple[str, ...], room: int) -> list[str]:
    """As few lines as hold the phrases, none of which is split."""
    lines: list[str] = []
    for phrase in (short(phrase, room) for phrase in phrases):
        if lines and len(lines[-1]) + len(phrase) + 2 <= room / 1.12:
            lines[-1] += f", {phrase}"
        else:
            lines.append(phrase)
    return lines
