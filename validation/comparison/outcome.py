"""What a comparison found."""

from dataclasses import dataclass
from typing import Literal

from validation.wording import counted, visible


@dataclass(frozen=True)
class Item:
    """One compared quantity. `allowed` is how far `value` may lie from `baseline`."""

    quantity: str
    outcome: Literal["ok", "failed", "skipped"]
    message: str
    baseline: float | None = None
    value: float | None = None
    allowed: float | None = None
    place: str = ""

    def __str__(self) -> str:
        return visible(f"{self.quantity}: {self.message}")


@dataclass(frozen=True)
class Comparison:
    """True only where the inputs are the baseline's and nothing moved beyond its tolerance."""

    name: str
    items: tuple[Item, ...]
    changed_inputs: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> tuple[Item, ...]:
        return tuple(item for item in self.items if item.outcome == "failed")

    @property
    def status(self) -> Literal["pass", "regression", "inputs_changed"]:
        if self.changed_inputs:
            return "inputs_changed"
        return "regression" if self.failures else "pass"

    @property
    def passed(self) -> bool:
        return self.status == "pass"

    def __bool__(self) -> bool:
        return self.passed

    @property
    def headline(self) -> str:
        if self.status == "inputs_changed":
            return (
                f"Inputs changed: the baseline is not of this version of {self.name}. "
                "Restore the case, or refresh the baseline."
            )
        made = counted(sum(item.outcome != "skipped" for item in self.items), "comparison")
        if self.failures:
            return f"Regression in {self.name}: {len(self.failures)} of {made} failed."
        return f"No regression in {self.name}: {made} passed."

    def __str__(self) -> str:
        lines = [self.headline, *(f"  input {change}" for change in self.changed_inputs)]
        lines += [f"  {item}" for item in self.failures] + [f"  Note: {note}" for note in self.notes]
        return "\n".join(map(visible, lines))


def measured(
    quantity: str,
    expected: float,
    value: float | None,
    allowed: float,
    place: str = "",
    source: str = "the baseline",
) -> Item:
    """A value against the one that `source` holds. A value that is gone, or is no number, fails."""
    if value is None:
        return Item(
            quantity, "failed", f"is gone; {source} has {expected:.8g}", expected, None, allowed, place
        )
    where = f" at {place}" if place else ""
    moved = f"off by {value - expected:+.4g}, with {allowed:.3g} allowed"
    message = f"{value:.8g}{where}, against {expected:.8g} in {source} ({moved})"
    return Item(
        quantity,
        "ok" if abs(value - expected) <= allowed else "failed",
        message,
        expected,
        value,
        allowed,
        place,
    )


def holds(quantity: str, problem: str | None, otherwise: str) -> Item:
    """For what has no size."""
    return Item(quantity, "failed", problem) if problem else Item(quantity, "ok", otherwise)
