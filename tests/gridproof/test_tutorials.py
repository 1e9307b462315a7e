"""The tutorials' own files and commands, in their order, on three days of two years."""

import json
import re
import shlex
from pathlib import Path

import pandapower
import pandapower.networks
import pytest
from typer.testing import CliRunner

from gridproof.cli.entry import app
from tests.support.browser import printed_pages
from tests.support.report_text import section
from tests.support.years import ROOT

# Three winter days in six-hour steps keep the solves short.
SHORTER = {
    "typical_days = 3": "typical_days = 1\nfirst_day = 2023-01-01\nlast_day = 2023-01-03",
    "step_minutes = 60": "step_minutes = 360",
    "step_minutes = 180": "step_minutes = 360",
    "project_years = 10": "project_years = 2",
    "project_years = 5": "project_years = 2",
    "loan_years = 10": "loan_years = 2",
    "loan_years = 5": "loan_years = 2",
    "build_years = [1, 6]": "build_years = [1]",
    "[finance]": "[reliability]\nyears = 50\n\n[finance]",
}
pytestmark = pytest.mark.filterwarnings("ignore::cases.faults.errors.InputWarning")


@pytest.fixture(autouse=True)
def in_one_process(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GRIDPROOF_THREADS", "1")


def blocks(name):
    page = (ROOT / "docs" / name).read_text(encoding="utf-8")
    for long, short in SHORTER.items():
        page = page.replace(long, short)
    return re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def assert_one_first_page(folder, *phrases):
    first, second, *_ = printed_pages(Path(folder, "report.html").read_text(encoding="utf-8"), Path.cwd())
    assert all(phrase in " ".join(first.split()) for phrase in ("PASS", "random failures", "Notes", *phrases))
    assert second.split()[:2] == ["Part", "1."]


def follow(kind, block):
    if kind == "python":
        exec(block, {})
    elif kind == "csv":
        Path("offer.csv").write_text(block, encoding="utf-8")
    elif kind == "toml":
        with open("village/case.toml", "a", encoding="utf-8") as case:
            case.write(block)
    else:
        done = CliRunner().invoke(app, shlex.split(block, comments=True)[1:], catch_exceptions=False)
        assert done.exit_code == ("# exits with 1" in block), done.output


def test_the_retrofit_runs_as_written():
    pandapower.to_json(pandapower.networks.simple_four_bus_system(), "feeder.json")
    for kind, block in blocks("tutorial.md"):
        follow(kind, block)

    first, final, offer = map(summary_of, ("first", "final", "offer"))
    assert (first["verdict"], first["year"]) == ("pass", None)
    assert (final["verdict"], final["year"]["days_passed"], final["baseline"]["verdict"]) == (
        "pass",
        3,
        "pass",
    )
    assert final["controls"] and final["year"]["controller"]
    assert any("whole year's capital" in note for note in final["notes"])
    assert "weather.csv (TMY3)" in Path("final/report.html").read_text(encoding="utf-8")
    assert len(Path("final/year.csv").read_text(encoding="utf-8").splitlines()) == 1 + 3
    assert any("Jan 2023" in finding["message"] for finding in offer["findings"])
    assert (
        final["life"]["years_passed"] == 2 and final["year"]["phases"] and final["reliability"]["years"] == 50
    )
    assert_one_first_page("final", "Today's plant", "breaks even", "Defaults")


def test_the_new_village_runs_as_written():
    files, imported, (_, tables), (_, failures), designed = blocks("tutorial-village.md")
    follow(*files)
    follow(*imported)
    case = Path("new-village/case.toml")
    text = case.read_text(encoding="utf-8").replace('kind = "generator"\n', f'kind = "generator"\n{failures}')
    case.write_text(
        text[: text.index("[time]")] + tables + text[text.index("[[conductor]]") :], encoding="utf-8"
    )
    follow(*designed)

    found = summary_of("lender")
    assert (found["verdict"], found["life"]["years_passed"], len(found["phases"]["assigned"])) == (
        "pass",
        2,
        20,
    )
    assert found["finance"]["least_debt_cover"] and found["reliability"]["years"] == 50
    assert Path("lender/results.xlsx").exists() and Path("lender/network.geojson").exists()
    assert_one_first_page("lender", "m of line", "With its grant")
    diagram = section(Path("lender/report.html").read_text(encoding="utf-8"), "network")
    assert "house 7" not in diagram and sum(map(int, re.findall(r"(\d+) drops?\b", diagram))) == 20
