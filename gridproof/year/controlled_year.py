"""One design's year under the case's controller, judged as any other year is."""

import logging

import pandas as pd

from cases.options import Deadline, Options
from cases.results.controller import ControllerCheck
from cases.results.entries import Finding
from cases.results.records import VOLTAGE_AT_UNIT, Result
from cases.results.room import Room, room_of, with_room
from cases.series.stretches import year_of
from gridproof.operation.controller.commissioning import Commissioned, chosen_keys, commission, screened
from gridproof.operation.controller.failures import is_proof
from gridproof.operation.controller.simulation import Simulator
from gridproof.operation.days import Cause
from gridproof.operation.interface import OperatedYear
from gridproof.stages.workers import Workers
from gridproof.year.design_year import DesignYear
from gridproof.year.session import Session
from planner.year.operation import YearDispatch
from planner.year.plant import Plant


class ControlledYear(DesignYear):
    """`commissioned` has settings that were screened already. They stand if their power limits do."""

    def __init__(self, result: Result, session: Session, commissioned: Commissioned | None = None) -> None:
        super().__init__(
            result, session.options, session.workers, session.deadline, year_of(session.case).days
        )
        if commissioned and commissioned.settings.output_share != room_of(result.case).output_share:
            commissioned = None
        self._simulator, self._commissioned = Simulator(result.case, self.plant.grid), commissioned
        self.dispatch(self._by_rule)

    def _by_rule(self, plant: Plant, options: Options, workers: Workers, deadline: Deadline) -> OperatedYear:
        logging.getLogger("gridproof").info("Running the controller through the year")
        found = self._commissioned or commission(self._simulator, self.result.units or (), deadline)
        room = room_of(self.result.case)
        if found.failed and room != (
            in_units := Room(output_share=room.output_share, forming_share=room.forming_share)
        ):
            # The network's narrower limits have steered the settings. Its true ones say which days fail.
            self._simulator = Simulator(with_room(self.result.case, in_units))
            found = screened(self._simulator, self.result.units or (), found.settings)
        self._commissioned = found
        return OperatedYear(
            YearDispatch(found.solution, year_of(self.result.case).day_count), failed=found.failed
        )

    def concluded(self, why_unchecked: Cause, ending: Finding | None = None) -> Result:
        result = super().concluded(why_unchecked, ending)
        if result.verdict != "fail":
            return result
        findings = self.operated.failed.values()
        return result.with_summary(proven=not findings or any(is_proof(f, self.plant.grid) for f in findings))

    def _prove_targets_out_of_reach(self, year: YearDispatch) -> tuple[str, ...]:
        """The rule leaves no choice, so a target that its year misses is a failure without any proof."""
        return ()

    def _controller(self) -> ControllerCheck | None:
        if self._commissioned is None:
            return None
        units = self.result.units or ()
        return ControllerCheck(
            settings=self._commissioned.settings,
            chosen=chosen_keys(self.result.case, units),
            allowances=self._simulator.allowances(units),
        )

    def _tabled_days(self) -> list[bool]:
        """Those that fail too, since the rule runs them all the same."""
        return [True] * year_of(self.result.case).day_count

    def _dispatch_table(self) -> pd.DataFrame | None:
        if (table := super()._dispatch_table()) is None or self._commissioned is None:
            return None
        return table.assign(**{VOLTAGE_AT_UNIT: self._commissioned.year.outputs["vm_pu"].T.ravel()})
