"""Several depots and optional users, as a scenario gives them."""

import json
from pathlib import Path

import numpy as np
import pytest
from pyproj import Transformer

from etpa_dist import InputError, load_scenario, scenario_from_arrays
from etpa_dist.inputs.scenario.plain import plain_files

GRID_M = {"gate": (446000.0, 208000.0), "barn": (446900.0, 208400.0)}
LONLAT = {name: Transformer.from_crs(27700, 4326, always_xy=True).transform(*xy) for name, xy in GRID_M.items()}
ON_GRID = {"users.crs": "EPSG:27700"}


def rows(form, places):
    return "".join(form.format(name, *place) for name, place in places.items())


FEATURES = [
    {"type": "Feature", "properties": {"id": n, "name": name}, "geometry": {"type": "Point", "coordinates": lonlat}}
    for n, (name, lonlat) in enumerate(LONLAT.items())
]
FILES = {
    "grid.csv": "name,easting,northing\n" + rows("{},{},{}\n", GRID_M),
    "degrees.csv": "Site;Lon;Lat\n" + rows("{};{};{}\n", LONLAT),
    "points.geojson": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    "points.gpx": "<gpx>" + rows('<wpt lon="{1}" lat="{2}"><name>{0}</name></wpt>', LONLAT) + "</gpx>",
    "points.kml": "<kml>"
    + rows("<Placemark><name>{}</name><Point><coordinates>{},{}</coordinates></Point></Placemark>", LONLAT)
    + "</kml>",
}


@pytest.fixture(autouse=True)
def _users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("boxes.csv").write_text("id,x,y,skip_cost_j\na,446100,208100,\nb,446800,208300,5e4\n")


def assert_in_place(scenario):
    assert [depot.name for depot in scenario.site.depots] == list(GRID_M) and scenario.site.depot_m is None
    assert np.array([depot.xy_m for depot in scenario.site.depots]) == pytest.approx(
        np.array([*GRID_M.values()]), abs=0.01
    )


@pytest.mark.parametrize("name", FILES)
def test_depots_come_from_any_file_of_positions(name):
    Path(name).write_text(FILES[name])
    assert_in_place(load_scenario("boxes.csv", ON_GRID | {"site.depots": name}))


def test_a_file_is_found_beside_its_scenario_and_replaces_the_presets_depot():
    Path("site").mkdir()
    Path("site/pads.csv").write_text("x_m,y_m,Aircraft,max count\n0,0,2,\n900,900,,3\n")
    Path("site/day.toml").write_text('preset = "paper"\n[site]\ndepots = "pads.csv"\n')
    depots = load_scenario("site/day.toml").site.depots
    assert [(depot.name, depot.aircraft, depot.max_count) for depot in depots] == [("1", 2, None), ("2", None, 3)]
    assert load_scenario("site/day.toml", {"site.depot_m": [5, 5]}).site.depots is None


def test_tables_and_skip_costs_survive_the_plain_form():
    tables = [{"name": "gate", "xy_m": np.array(GRID_M["gate"]), "aircraft": 2.0}, {"name": "barn"}]
    tables[1]["latlon"] = LONLAT["barn"][::-1]
    scenario = load_scenario("boxes.csv", ON_GRID | {"site.depots": tables})
    assert_in_place(scenario)
    for name, data in plain_files(scenario).items():
        Path(name).write_bytes(data)
    again = load_scenario("scenario.toml")
    assert again.site == scenario.site and Path("scenario.toml").read_text().startswith("format = 2")
    np.testing.assert_array_equal(again.users.skip_cost_j, [np.nan, 5e4])


def test_a_file_in_plain_metres_is_not_mixed_with_users_in_degrees():
    Path("pads.csv").write_text("x_m,y_m\n0,0\n")
    Path("boxes.csv").write_text("lat,lon\n48,3\n")
    with pytest.raises(InputError, match="these are plain metres"):
        load_scenario("boxes.csv", {"site.depots": "pads.csv"})


def test_a_depot_with_both_positions_ties_the_metres_to_the_earth():
    tables = [{"xy_m": [0, 0], "latlon": [48, 3]}, {"latlon": [48.01, 3]}]
    scenario = scenario_from_arrays([[0, 0], [9, 9]], skip_cost_j=[1, np.nan], overrides={"site.depots": tables})
    assert scenario.site.depots[1].xy_m == pytest.approx((0, 1112), abs=1)
    assert scenario.users.latlon[0] == pytest.approx([48, 3]) and scenario.users.skip_cost_j[0] == 1


@pytest.mark.parametrize(
    ("depots", "words"),
    [
        ([], "name a file of positions"),
        ([[0, 0]], "depot 1 should be a table"),
        ([{"name": "a"}], "depot 1 needs xy_m or latlon"),
        ([{"xy_m": [0, 0]}, {"xy": [0, 0]}], "xy of depot 2: .* Did you mean xy_m"),
        ([{"xy_m": [0, 0], "aircraft": 0}], "aircraft of depot 1"),
        ([{"name": "a", "xy_m": [446000, 208000]}] * 2, "more than one depot called 'a'"),
        ([{"name": "a", "latlon": [-1.3, 51.7]}], "'a' is .* from the"),
        ({"name": "a"}, "in double brackets"),
        ("name,x,y,aircraft\na,446000,208000,1.5\n", "pads.csv: row 2: aircraft is 1.5"),
        ("name,x,y\na,446000,\n", "pads.csv: row 2: y is missing, and each row .*\nA file of depots has"),
        ("\n", "pads.csv: there are no positions"),
        ("name,place\na,here\n", "A file of depots has"),
    ],
)
def test_bad_depots_are_named(depots, words):
    if isinstance(depots, str):
        Path("pads.csv").write_text(depots)
        depots = "pads.csv"
    with pytest.raises(InputError, match=words):
        load_scenario("boxes.csv", ON_GRID | {"site.depots": depots})


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"site.depots": [{"latlon": [51.7, -1.3]}]}, "nothing ties"),
        ({"site.depots": "pads.csv", "site.depot_m": [0, 0]}, "keep one"),
        ({"objective.minimise": "time"}, "does not go with skip_cost_j"),
    ],
)
def test_keys_that_do_not_go_together(overrides, words):
    with pytest.raises(InputError, match=words):
        load_scenario("boxes.csv", overrides)


@pytest.mark.parametrize(
    ("column", "counts"),
    [("Drones", (2, None)), ("No. of UAVs", (2, None)), ("max_sorties", (None, 2)), ("drone no", (None, None))],
)
def test_a_depots_counts_have_other_names(load, tmp_path, column, counts):
    (tmp_path / "depots.csv").write_text(f"name,lat,lon,{column}\ngate,46,7,2\n")
    scenario = load("lat,lon\n46,7\n", overrides={"site.depots": tmp_path / "depots.csv"})
    assert [(depot.aircraft, depot.max_count) for depot in scenario.site.depots] == [counts]
    assert (f"Columns of depots.csv not used: {column!r}." in scenario.notes) == (counts == (None, None))
