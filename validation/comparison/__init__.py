"""A result against a baseline: the regression test of cost and physics accuracy."""

from validation.comparison.against_baseline import compare_results
from validation.comparison.outcome import Comparison, Item
from validation.comparison.tolerances import DEFAULT_TOLERANCES, Tolerance, load_tolerances

__all__ = ["DEFAULT_TOLERANCES", "Comparison", "Item", "Tolerance", "compare_results", "load_tolerances"]
