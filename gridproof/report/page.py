"""Gather the report's parts and fill its template."""

from dataclasses import replace
from datetime import date
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from cases.results.clock import date_text
from cases.results.records import Result
from cases.series.series_figures import series_figures
from gridproof.life.years import as_first_year
from gridproof.report import first_page
from gridproof.report import gap_table as gaps
from gridproof.report.charts.accuracy import accuracy_charts
from gridproof.report.charts.cash_flow import cash_flow_chart
from gridproof.report.charts.dark_years import dark_years_chart
from gridproof.report.charts.drawing import chart_style
from gridproof.report.charts.feeder import lay_out
from gridproof.report.charts.frequency import frequency_chart
from gridproof.report.charts.life import capacity_chart, project_cash_chart
from gridproof.report.charts.margins import security_section
from gridproof.report.charts.network_map import network_map
from gridproof.report.charts.operation import operation_charts
from gridproof.report.charts.phases import phase_chart
from gridproof.report.charts.shares import share_bars
from gridproof.report.charts.year import year_charts
from gridproof.report.diagram.strips import one_line_diagram
from gridproof.report.text import (
    accounts,
    assumptions,
    controller,
    controls,
    headline,
    life,
    margins,
    phases,
    risk,
    savings,
    solver,
    verdict,
)
from gridproof.report.text.defaults import leaning_sentences
from gridproof.report.text.retuning import settings_by_year
from gridproof.report.text.unserved import unserved_warning
from validation import wording
from validation.accounts.figures import headline_figures

_TEXT = {
    "say": wording,
    "say_verdict": verdict,
    "say_headline": headline,
    "say_life": life,
    "say_risk": risk,
    "say_savings": savings,
    "say_accounts": accounts,
    "say_margins": margins,
    "say_controller": controller,
    "say_controls": controls,
    "say_phases": phases,
    "say_solver": solver,
    "first_page": first_page,
    "date_text": date_text,
    "leaning_sentences": leaning_sentences,
    "settings_by_year": settings_by_year,
    "unserved_warning": unserved_warning,
}


def render_report(result: Result) -> str:
    """The report of a result with any verdict, at any stage. Only its date depends on when it is made."""
    drawable = _with_drawable_units(as_first_year(result))
    feeder = lay_out(drawable.case, drawable.units or ())
    with chart_style():
        mapped = network_map(drawable)
        charts = {
            "bars": share_bars(drawable),
            "diagram": one_line_diagram(drawable, feeder, has_map=mapped is not None),
            "network_map": mapped,
            "cash_flow": cash_flow_chart(drawable),
            "life_capacity": capacity_chart(result),
            "project_cash": project_cash_chart(result),
            "dark_years": dark_years_chart(result),
            "year_charts": year_charts(drawable),
            "operation": operation_charts(drawable),
            "security": security_section(drawable),
            "frequency": frequency_chart(drawable),
            "phase_chart": phase_chart(drawable, feeder),
            "accuracy": accuracy_charts(drawable, feeder),
        }
    return template_named("report.html").render(
        result=result,
        case=result.case,
        summary=result.summary,
        today=date.today(),
        figures=headline_figures(result),
        gap_table=gaps.text_table(gaps.gap_rows([result])),
        deviations={(each.model, each.quantity): each for each in result.summary.deviations},
        assumptions=assumptions.case_assumptions(result),
        series=series_figures(result.case),
        **charts,
        **_TEXT,
    )


@cache
def template_named(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("gridproof.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        optimized=False,  # costs more to compile than it saves in one rendering
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def _with_drawable_units(result: Result) -> Result:
    """An edited design may repeat a unit or name what the case lacks. The findings say so."""
    buses = {bus.name for bus in result.case.buses}
    technologies = {technology.name for technology in result.case.technologies}
    known = {u.name: u for u in result.units or () if u.bus in buses and u.technology in technologies}
    return replace(result, units=tuple(known.values()), later_units=())


def _as_text(value: Any) -> Any:
    return wording.visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value
