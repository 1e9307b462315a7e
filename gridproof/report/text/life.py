"""The project's life and its finance, in words and tables."""

import math

from cases.results.life import LifeYear
from cases.results.records import Result
from gridproof.report.text.retuning import settings_by_year
from validation.accounts.lending import loan_terms
from validation.wording import amount, counted, fixed, listed, money, percent, price, rounded, share, spans


def years_sentence(result: Result) -> str:
    """For which years the verdict holds."""
    if (life := result.summary.life) is None:
        return ""
    passed = [row.year for row in life.years if row.verdict == "pass"]
    if result.verdict == "pass":
        retuned = " Some settings change from year to year." * bool(settings_by_year(result))
        return f"This holds in {spans('year', passed)}, which is the project's whole life.{retuned}"
    failing = f" The first year to fail is year {life.first_failing_year}." * bool(life.first_failing_year)
    return f"It passes in {spans('year', passed) if passed else 'no year'} of {len(life.years)}.{failing}"


def costs_sentence(result: Result) -> str | None:
    if result.case.economics is None:
        return None
    if result.summary.life is None:
        return "The costs take every year to be like the first; [life] adds growth and ageing."
    return "The net present cost and the cost of energy are the whole life's; the other figures are year 1's."


def finance_sentence(result: Result) -> str | None:
    figures, case = result.summary.finance, result.case
    if figures is None or case.finance is None or figures.break_even_tariff is None:
        return None
    subject = "With its grant, the project" if case.finance.grant else "The project"
    text = f"{subject} breaks even at {price(figures.break_even_tariff, case)} a kWh."
    if case.finance.tariff_per_kwh is None:
        return text
    years = figures.payback_years
    parts = ["it never pays back" if years is None else f"it pays back in {fixed(years, 1)} years"]
    if figures.project_rate_of_return is not None:
        parts.append(f"it returns {share(figures.project_rate_of_return)}")
    if figures.least_debt_cover is not None:
        parts.append(f"its least debt cover is {fixed(figures.least_debt_cover)}")
    return f"{text} At {price(case.finance.tariff_per_kwh, case)} {listed(parts)}."


def bound_sentence(result: Result) -> str | None:
    life = result.summary.life
    if life is None or life.search is None or result.verdict != "pass":
        return None
    if life.distance_percent is None:
        return "Cheaper purchases may exist: no bound on the life's least cost was proven."
    most = math.ceil(round(100 * life.distance_percent, 6)) / 100  # a bound is never rounded down
    return f"No purchases in the build years cost more than {percent(max(most, 0.01), 2)} less over the life."


def year_rows(result: Result) -> list[tuple[str, ...]]:
    life = result.summary.life
    return [
        (
            str(row.year),
            row.verdict,
            rounded(row.peak_load_kw),
            rounded(row.firm_kw),
            *(
                rounded(n) if n is not None else ""
                for n in (row.fuel_litres, row.running_cost, row.capital_charge)
            ),
            "" if row.tightest_margin_percent is None else percent(row.tightest_margin_percent, 1),
            _events(row),
        )
        for row in (life.years if life else ())
    ]


def _events(row: LifeYear) -> str:
    events = (("Bought", row.bought), ("Replaced", row.replaced))
    return " ".join(f"{what}: {listed(names, 4)}." for what, names in events if names)


def life_facts(result: Result) -> list[tuple[str, str]]:
    life, case = result.summary.life, result.case
    if life is None or life.net_present_cost is None:
        return []
    sums = {
        "Purchases, at present value": life.capital,
        "Replacements, at present value": life.replacement_cost,
        "Running costs, at present value": life.running_cost,
        "Less the life left at the end": life.salvage_value,
        "Net present cost": life.net_present_cost,
        "Bound on any purchases": life.search.bound if life.search else None,
    }
    return [(label, money(value, case)) for label, value in sums.items() if value is not None]


def finance_facts(result: Result) -> list[tuple[str, str]]:
    figures, case = result.summary.finance, result.case
    if figures is None:
        return []
    rate, years = loan_terms(case)
    repaid = f"{money(figures.loan_payment, case)} a year for {counted(years, 'year')}, at {share(rate)}"
    rates = {
        "The project's rate of return": figures.project_rate_of_return,
        "The equity's rate of return": figures.equity_rate_of_return,
    }
    rows = {
        "Break-even tariff": f"{price(figures.break_even_tariff, case)} a kWh",
        "Loan": figures.loan and f"{money(figures.loan, case)}, repaid by {repaid}",
        **{label: figures.years and ("none" if r is None else share(r)) for label, r in rates.items()},
        "Payback": figures.years
        and ("never" if figures.payback_years is None else f"{fixed(figures.payback_years, 1)} years"),
        "Least debt cover": figures.least_debt_cover is not None and fixed(figures.least_debt_cover),
    }
    return [(label, str(text)) for label, text in rows.items() if text]


def cash_rows(result: Result) -> list[tuple[str, ...]]:
    figures = result.summary.finance
    return [
        (
            str(row.year),
            *(
                fixed(n, 0)
                for n in (row.revenue, row.running_cost, row.capital - row.residual, row.project_flow)
            ),
            *(fixed(n, 0) for n in (row.loan_payment, row.equity_flow)),
            "" if row.debt_cover is None else fixed(row.debt_cover),
        )
        for row in (figures.years if figures else ())
    ]


def assumptions_sentence(result: Result) -> str:
    case, life, parts = result.case, result.case.life, []
    if life and life.load_by_year:
        parts.append(f"the load is {listed([amount(f) for f in life.load_by_year], 6)} times the case's")
    elif life and life.load_growth_percent:
        parts.append(f"the load grows {life.load_growth_percent:g}% a year")
    if own := sum(load.growth_percent is not None for load in case.loads):
        parts.append(f"{counted(own, 'load has', 'loads have')} a growth of their own")
    if life and life.fuel_escalation_percent:
        parts.append(f"the price of fuel rises {life.fuel_escalation_percent:g}% a year")
    parts += [
        f"{t.name} loses {t.degradation_percent:g}% a year"
        for t in case.technologies
        if t.degradation_percent
    ]
    changes = f"From year to year, {listed(parts)}. " if parts else ""
    return f"{changes}Every year has the same weather and the same shape of load. Prices are real."
