"""Keeps the first page to one sheet. The report has no script, so its height is estimated from its text."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

# In points, as report.css prints them on Letter, the shorter sheet, in DejaVu Sans, the widest usual font.
_SHEET, _HEAD_TILES_AND_BARS = 700, 215
_LINE, _SMALL_LINE, _SPACING, _LETTERS_A_LINE = 12.3, 11.1, 5, 110
_TABLE_HEAD, _ORDER, _BELOW_ORDERS, _MARGIN = 35, 19, 50, 35
_MOST_MARGINS, _FEWEST_MARGINS, _MOST_NOTES = 5, 3, 3
_LEAST_SCALE = 0.75


@dataclass(frozen=True)
class Fit:
    """How many margins and notes to show, and the scale at which to print."""

    margins: int
    notes: int
    scale: float


def fit(
    paragraphs: Iterable[str | None], grounds: Iterable[str | None], notes: list[str], orders: int
) -> Fit:
    """Notes other than warnings give way first, since the evidence repeats them; then margins; then size."""
    fixed = _HEAD_TILES_AND_BARS + _height(paragraphs, _LINE) + _height(grounds, _SMALL_LINE)
    fewest_notes = min(max(sum(note.startswith("Warning") for note in notes), 1), _MOST_NOTES)
    for margins, shown in (
        (_MOST_MARGINS, _MOST_NOTES),
        (_MOST_MARGINS, fewest_notes),
        (_FEWEST_MARGINS, fewest_notes),
    ):
        tables = _TABLE_HEAD + max(_ORDER * orders + _BELOW_ORDERS, _MARGIN * margins)
        if (height := fixed + tables + _height([" ".join(notes[:shown])], _SMALL_LINE)) <= _SHEET:
            break
    return Fit(margins, shown, round(max(min(_SHEET / height, 1.0), _LEAST_SCALE), 2))


def _height(texts: Iterable[str | None], line: float) -> float:
    return sum(_SPACING + line * math.ceil(len(text) / _LETTERS_A_LINE) for text in texts if text)
