"""From a `Case` back to files that read as the same case."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import tomli_w

from cases.catalogue import CASE_FILE
from cases.schema import Case


def case_to_dict(case: Case) -> dict[str, Any]:
    """The case as `parse_case` takes it: TOML-shaped, every table inline, defaults left out."""
    return case.model_dump(mode="json", by_alias=True, exclude_defaults=True)


def inputs_hash(case: Case) -> str:
    """SHA-256 of the case's content, whatever files it came in."""
    text = json.dumps(case_to_dict(case), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode("ascii")).hexdigest()


def write_case(case: Case, folder: str | Path, comments: Iterable[str] = ()) -> None:
    """Write `case.toml`, headed by `comments`, and its tables."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    head = "".join(f"# {line}\n" for comment in comments for line in comment.splitlines())
    (Path(folder) / CASE_FILE).write_text(head + tomli_w.dumps(case_to_dict(case)), encoding="utf-8")
