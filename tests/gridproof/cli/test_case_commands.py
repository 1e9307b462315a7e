"""`gridproof cases` and `gridproof init`."""

import re
from pathlib import Path

import pytest

import gridproof
from cases.inputs.catalogue import starter_text
from cases.inputs.reader import load_case
from gridproof.cli.commands.cases import cases_command
from gridproof.cli.commands.init import init_command
from tests.support.case_files import DATA, faults_of


def test_cases_lists_each_with_its_purpose(capsys: pytest.CaptureFixture[str]) -> None:
    cases_command()
    listing = capsys.readouterr().out
    names = {"ieee13", "alaska19", "island120", *(path.stem for path in (DATA / "expected").glob("*.json"))}
    assert names <= set(re.findall(r"^(\S+) +\w", listing, re.MULTILINE))


@pytest.mark.filterwarnings("error")
def test_init_writes_a_case_once(tmp_path: Path) -> None:
    init_command(tmp_path / "mine")
    assert load_case(tmp_path / "mine").name == "my-microgrid"
    assert "already exists" in faults_of(init_command, tmp_path / "mine", "ieee13")[0].problem
    assert [path.name for path in (tmp_path / "mine").iterdir()] == ["case.toml"]


@pytest.mark.filterwarnings("ignore::cases.faults.errors.InputWarning")
def test_the_starter_passes(tmp_path: Path) -> None:
    init_command(tmp_path)
    days = "first_day = 2023-06-29\nlast_day = 2023-07-02"
    shortened = starter_text().replace("[year]", f"[year]\n{days}")
    (tmp_path / "case.toml").write_text(shortened, encoding="utf-8")
    result = gridproof.run(tmp_path)
    assert (result.verdict, result.summary.year.controller is not None) == ("pass", True)


def test_init_copies_a_bundled_case(tmp_path: Path) -> None:
    init_command(tmp_path, "ieee13")
    assert load_case(tmp_path) == load_case("ieee13")


def test_the_starters_optional_keys_are_valid(tmp_path: Path) -> None:
    text = re.sub(r"# (\w+ = )", r"\1", starter_text())
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    assert load_case(tmp_path).security.interruption_minutes == 2
