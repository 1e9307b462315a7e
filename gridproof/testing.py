"""Assertions for a user's own test suite."""

from gridproof.regression import Comparison, Source, ToleranceSource, compare

__all__ = ["assert_no_regression"]


def assert_no_regression(
    baseline: Source, result: Source, *, tolerances: ToleranceSource = None
) -> Comparison:
    """Raise `AssertionError`, naming each quantity that moved, unless `gridproof.compare` passes."""
    __tracebackhide__ = True  # pytest then points at the caller's line
    comparison = compare(baseline, result, tolerances=tolerances)
    if not comparison.passed:
        raise AssertionError(str(comparison))
    return comparison
