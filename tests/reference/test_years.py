"""A few of the sweep's years, and the year's proofs against SCIP."""

from functools import partial

import pytest

from cases.options import Deadline
from cases.results.records import existing_units
from cases.schema.case import Case
from gridproof.operation.operating import year_plant
from planner.year.proofs import prove_shortfall
from tests.reference.years import YearChecks
from tests.support.random_years import random_year_tables, with_year
from tests.support.reference import solve_reference

pytestmark = pytest.mark.filterwarnings("ignore::cases.faults.errors.InputWarning")

reference = partial(solve_reference, physics="distflow", seconds=60, is_year=True)


@pytest.mark.parametrize(("seed", "is_long"), [(0, False), (0, True)])
def test_a_random_year_agrees_with_scip_and_with_itself(seed, is_long):
    checks = YearChecks(reference, is_long=is_long)
    assert list(checks.of_seed(seed)) == []
    assert checks.totals


def test_prove_shortfall_proves_nothing_that_scip_can_serve():
    """Each draw's existing units alone, which often cannot carry it."""
    outcomes = set()
    for seed in range(24):
        tables, chosen = random_year_tables(seed)
        if not tables["existing"]:
            continue
        tables |= {"site": []}
        case = with_year(tables, chosen)
        units = existing_units(case)
        plant = year_plant(case, units)
        is_proven = prove_shortfall(plant, plant.grid.steps, Deadline(), on_curve=True) is not None
        outcomes.add((is_proven, reference(Case.model_validate(tables)).primal is not None))
    assert (True, True) not in outcomes
    assert {(True, False), (False, True)} <= outcomes
