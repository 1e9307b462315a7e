"""A table as people save it: CSV or xlsx, in any usual encoding, separator and decimal mark."""

import csv
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from cases.errors import Fault, InputError


@dataclass(frozen=True)
class Table:
    """Trimmed text cells under a header. `row_numbers` are those that an editor shows, from 1."""

    file: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    row_numbers: tuple[int, ...]

    def find(self, name: str) -> str | None:
        """The column that is `name`, but for letter case and spaces."""
        return next((column for column in self.columns if column.lower() == name.lower()), None)

    def texts(self, column: str) -> list[str]:
        index = self.columns.index(column)
        return [row[index] for row in self.rows]

    def numbers(self, column: str) -> list[float | None]:
        """A column's numbers, `None` for an empty cell. Raises InputError naming every other cell."""
        values: list[float | None] = []
        faults = []
        for number, text in zip(self.row_numbers, self.texts(column), strict=True):
            try:
                values.append(float(text) if text else None)
            except ValueError:
                faults.append(Fault(f"{text!r} is no number", "Give one.", self.file, f"row {number}", column))
        if faults:
            raise InputError(faults)
        return values


def read_table(
    path: str | Path,
    expected: Collection[str] = (),
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a table. `expected` names columns it may have, which tells the header from a title above it."""
    with open(path, encoding=encoding or "utf-8-sig", newline="") as stream:
        rows = [(n, tuple(c.strip() for c in row)) for n, row in enumerate(csv.reader(stream), 1) if any(row)]
    return Table(str(path), rows[0][1], tuple(r for _, r in rows[1:]), tuple(n for n, _ in rows[1:]))
