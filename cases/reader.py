"""From a folder, a `case.toml` or a bundled name to a checked `Case`."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cases.catalogue import BUNDLED, CASE_FILE
from cases.errors import Fault, InputError
from cases.schema import Case
from cases.tables import read_table


def load_case(source: str | Path | Case) -> Case:
    """Read a case folder, its `case.toml`, or a bundled case by name."""
    if isinstance(source, Case):
        return source
    path = Path(source) if Path(source).exists() else BUNDLED / source
    path = path / CASE_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(Fault("There is no such case", "Give a folder with case.toml.", str(source)))
    raw = tomllib.loads(path.read_text(encoding="utf-8"))
    for key, file in raw.pop("tables", {}).items():
        table = read_table(path.parent / file)
        if key == "profiles":
            raw[key] = {column: table.numbers(column) for column in table.columns}
        else:
            raw[key] = [{k: v for k, v in zip(table.columns, row, strict=True) if v} for row in table.rows]
    return parse_case(raw, str(path))


def parse_case(raw: dict[str, Any], origin: str) -> Case:
    """Check a TOML-shaped dictionary. `origin` names it in faults."""
    try:
        return Case.model_validate(raw)
    except ValidationError as error:
        raise InputError(
            Fault(e["msg"], "Correct it.", origin, field=".".join(map(str, e["loc"]))) for e in error.errors()
        ) from None
