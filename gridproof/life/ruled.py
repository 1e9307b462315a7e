"""One build year's purchases, sized under the controller over the years that they serve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cases.options import Deadline
from cases.results.controller import Settings
from cases.results.records import Result, Unit, existing_units
from cases.results.room import room_of, with_room
from cases.schema.case import Case
from gridproof.life.span import Span
from gridproof.operation.controller.commissioning import table_of
from gridproof.operation.controller.simulation import RuledYear, Simulator
from gridproof.operation.controller.sizing import Sizer

_WORK_SHARE = 0.5  # of a single year's search, spread over the span's sample years


class _SpanSimulator(Simulator):
    """The last sample year's, but a run's cost and shortfall are those of all the samples."""

    def __init__(self, span: Span, plan: Result) -> None:
        *earlier, last = (_with_room_of(plan, span.alone(year).as_one_year()) for year in span.samples)
        super().__init__(last)
        self._earlier, self._weights = [Simulator(case) for case in earlier], span.sample_shares()

    def run(self, units: Sequence[Unit], settings: Settings, *, is_exact: bool = False) -> RuledYear:
        last = super().run(units, settings, is_exact=is_exact)
        years = [
            *(each.run(self._in(each.case, units), settings).totals for each in self._earlier),
            last.totals,
        ]
        totals = replace(
            last.totals,
            total_cost=float(self._weights @ [year.total_cost for year in years]),
            failing_steps=np.concatenate([year.failing_steps for year in years]),
            shortfall_kw=sum(year.shortfall_kw for year in years),
        )
        return replace(last, totals=totals)

    def _in(self, case: Case, units: Sequence[Unit]) -> list[Unit]:
        """The same units at another year's ages."""

        def kwh(unit: Unit) -> float:
            then, now = (each.technology_named(unit.technology).largest_kwh for each in (case, self.case))
            return unit.kwh and unit.kwh * then / now

        return [*existing_units(case), *(replace(u, kwh=kwh(u)) for u in units if not u.existing)]


def _with_room_of(plan: Result, case: Case) -> Case:
    """The room that the span's plan left for the phases. A year has other names for what stands already."""
    room, standing = room_of(plan.case), {row.name: row.technology for row in case.existing}
    held_back = {
        standing[unit.name] if unit.existing else unit.technology: room.output_share[unit.technology]
        for unit in plan.units or ()
        if unit.technology in room.output_share
    }
    return with_room(case, room.model_copy(update={"output_share": held_back}))


def sized_under_rule(span: Span, plan: Result, deadline: Deadline) -> tuple[Unit, ...] | None:
    """From the units of a plan of the span. None if the rule fails every design that was tried."""
    simulator = _SpanSimulator(span, plan)
    start = [*existing_units(simulator.case), *(unit for unit in plan.units or () if not unit.existing)]
    headroom = table_of(simulator.case).headroom_share or 0.0
    best = Sizer(simulator, deadline, headroom, _WORK_SHARE / len(span.samples)).refined(start)
    return None if best.shortfall else span.alone(span.samples[-1]).purchases(best.units)
