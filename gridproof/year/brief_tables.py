"""Quicker representative days, for a check under a controller, whose figures are all the year's."""

from dataclasses import replace

from cases.options import Options
from cases.schema.case import Case
from cases.series.stretches import year_of
from gridproof.year.replanning import on_days

_TABLES_GAP = 0.05


def for_tables_only(options: Options) -> Options:
    return replace(options, gap=max(options.gap, _TABLES_GAP))


def on_commonest_day(case: Case) -> Case:
    weights = dict(zip(year_of(case).days, case.time.day_weights, strict=True))
    return on_days(case, {max(weights, key=weights.__getitem__): sum(weights.values())}, ())
