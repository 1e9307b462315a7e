"""A list of customers becomes a case that runs, and a faulty one is refused by its row."""

import json
import math

import pytest
from openpyxl import load_workbook
from typer.testing import CliRunner

import gridproof
from cases.schema.laying import distance_km, place_of
from gridproof.cli.entry import app

DEGREE_M = 111_195.08
# Metres east and north, on the equator at 30° east. The last lives 240 m beyond the others.
HOMES = [(0, 0), (20, 10), (35, -10), (90, 5), (110, 20), (120, -15), (60, 90), (360, -15)]


def place(east, north):
    return north / DEGREE_M, 30 + east / DEGREE_M


def csv_file(folder, places=None):
    rows = [
        f"home {n},{north},{east},0.5\n"
        for n, (north, east) in enumerate(places or [place(*h) for h in HOMES])
    ]
    (folder / "homes.csv").write_text("name,latitude,longitude,p_kw\n" + "".join(rows))
    return folder / "homes.csv"


def geojson_file(folder, roads=()):
    shapes = [
        ("Point", place(*home)[::-1], {"name": f"home {n}", "p_kw": 0.5}) for n, home in enumerate(HOMES)
    ]
    shapes += [("LineString", [place(*bend)[::-1] for bend in road], None) for road in roads]
    features = [{"geometry": {"type": k, "coordinates": at}, "properties": keys} for k, at, keys in shapes]
    (folder / "homes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return folder / "homes.geojson"


def lengths_m(case, optional):
    at = {bus.name: place_of(bus) for bus in case.buses}
    return [
        1000 * distance_km(at[ln.from_bus], at[ln.to_bus]) for ln in case.lines if ln.optional == optional
    ]


def test_a_degree_along_the_equator_and_at_sixty_north():
    assert distance_km((0, 179.5), (0, -179.5)) == pytest.approx(111.195, abs=1e-3)
    assert distance_km((60, 10), (60, 10.01)) == pytest.approx(1.11195 / 2, abs=1e-5)


def test_a_village_runs_as_it_stands_and_gets_its_map_and_bill(tmp_path):
    arguments = ["import", str(csv_file(tmp_path)), "--out", str(tmp_path / "case"), "--plant=0.0001,30.0005"]
    assert "0.00010° north, 30.00050° east" in CliRunner().invoke(app, arguments).output
    result = gridproof.run(tmp_path / "case", tmp_path / "out", gap=0.05)
    network = result.summary.network
    assert result.verdict == "pass" and len(result.summary.phases.assigned) == len(HOMES)
    assert network.dearest_connections[0].bus == "home 7"
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "A map of the network" in page and "<span>home 7, " in page
    features = json.loads((tmp_path / "out" / "network.geojson").read_text())["features"]
    (home,) = (each for each in features if each["properties"].get("bus") == "home 7")
    assert home["geometry"]["coordinates"] == pytest.approx(place(*HOMES[7])[::-1])
    poles = [f for f in features if "pole_of" in f["properties"] or "pole" in f["properties"].get("bus", "")]
    assert len(poles) == sum(use.poles for use in network.conductors) > 240 / 50
    cells = {
        cell
        for sheet in load_workbook(tmp_path / "out" / "results.xlsx")
        for row in sheet.values
        for cell in row
    }
    assert {"Poles for abc-25", "drop-10"} <= cells


def test_the_three_formats_give_one_case(tmp_path):
    marks = "".join(
        f"<Placemark><name>home {n}</name><Point><coordinates>{place(*h)[1]},{place(*h)[0]},0"
        "</coordinates></Point></Placemark>"
        for n, h in enumerate(HOMES)
    )
    (tmp_path / "homes.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2">{marks}</kml>')
    files = csv_file(tmp_path), geojson_file(tmp_path), tmp_path / "homes.kml"
    first, *others = (gridproof.import_customers(f, tmp_path / f.suffix[1:], p_kw=0.5) for f in files)
    assert others == [first, first]
    assert max(lengths_m(first, optional=False)) <= 30 and len(first.buses) <= len(HOMES) + 5


@pytest.mark.parametrize("homes", [[(0, 0)], [(0, 0), (0, 0)], [(100 * n, 0) for n in range(5)]])
def test_one_home_two_in_one_place_and_a_straight_street(tmp_path, homes):
    case = gridproof.import_customers(csv_file(tmp_path, [place(*h) for h in homes]), tmp_path / "case")
    assert len(case.loads) == len(homes)


def test_spans_follow_the_roads(tmp_path):
    roads = [[(0, 0), (180, 0), (360, 0)], [(60, -40), (60, 100)]]
    case = gridproof.import_customers(geojson_file(tmp_path, roads), tmp_path / "case", span_m=40, drop_m=35)
    poles = [bus for bus in case.buses if bus.name.startswith("pole")]
    assert all(min(abs(b.latitude), abs(b.longitude - place(60, 0)[1])) < 1e-6 for b in poles)
    among = case.model_copy(update={"lines": tuple(ln for ln in case.lines if ln.from_bus != "plant")})
    assert max(lengths_m(among, optional=True)) <= 40


@pytest.mark.parametrize(
    ("wrong", "problem"),
    [
        (place(50, 50)[::-1], "swapped"),
        ((9857000, 257000), "not on the globe"),
        ((0, 0), "without a fix"),
        ((1, 30), "111 km from the middle"),
        (("", 30), "no latitude"),
    ],
)
def test_a_place_that_cannot_be_right_is_named(tmp_path, wrong, problem):
    file = csv_file(tmp_path, [*(place(*home) for home in HOMES), wrong])
    with pytest.raises(gridproof.InputError, match=f"homes.csv, row 10.*{problem}"):
        gridproof.import_customers(file, tmp_path / "case")
    assert not (tmp_path / "case").exists()


def test_a_whole_list_that_is_swapped_and_a_swapped_plant(tmp_path):
    with pytest.raises(gridproof.InputError, match="swapped"):
        gridproof.import_customers(csv_file(tmp_path, [(120.5, -8.6), (120.5001, -8.6)]), tmp_path / "case")
    with pytest.raises(gridproof.InputError, match=r"plant.*swapped"):
        gridproof.import_customers(csv_file(tmp_path), tmp_path / "case", plant=(30, 0.0001))


def test_a_customer_far_from_all_others_gets_a_warning(tmp_path):
    file = csv_file(tmp_path, [place(*home) for home in (*HOMES, (1260, -15))])
    with pytest.warns(gridproof.InputWarning, match="'home 8'.*900 m from the nearest"):
        case = gridproof.import_customers(file, tmp_path / "case")
    assert math.isclose(max(lengths_m(case, optional=True)), 900, abs_tol=1)
