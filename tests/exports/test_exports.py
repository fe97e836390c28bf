import csv
import io
import json
import math
import zipfile
from xml.etree import ElementTree

import numpy as np
import pytest
from pymavlink import mavwp
from pyproj import Geod

from etpa_dist.errors import InfeasibleError, InputError
from etpa_dist.exports.writing import export_of, write_export
from etpa_dist.inputs.loading import scenario_from_arrays
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import battery_use, price
from etpa_dist.model.problem import problem_of

EARTH = Geod(ellps="WGS84")
IDS = ["<script>", "=SUM(A1)", 'Zoë, "north"', "007"]
LONLAT = np.array([[179.995, -16.8], [-179.995, -16.8], [-179.996, -16.801], [179.99, -16.81]])
FORMATS = ["qgc", "wpl", "geojson", "kml"]


def planned(route_start=(0, 2, 3), **overrides):
    """Four users astride the date line. Two share a hover, and the first is at the very edge of its reach."""
    keys = {"users.crs": 4326, "site.depot_latlon": [-16.805, 179.999], "uav.hold_step_s": "none"}
    keys |= {f"uav.{name}": value for name, value in overrides.items()}
    scenario = scenario_from_arrays(LONLAT, [50, 60, 70, 80], ids=IDS, overrides=keys)
    hovers = scenario.users.xy_m[[0, 1, 3]] + [[150, -200], [0, 0], [10, 0]]
    layout = Layout(hovers, np.array(route_start), np.array([0, 1, 1, 2]))
    return scenario, price(problem_of(scenario), layout)


def ground_m(lat, lon, user):
    return EARTH.inv(lon, lat, *LONLAT[user])[2]


@pytest.mark.parametrize(("autopilot", "firmware"), [("px4", 12), ("ardupilot", 3)])
def test_pymavlink_reads_the_missions_and_the_plan_files_agree(tmp_path, autopilot, firmware):
    scenario, plan = planned()
    write_export(export_of(scenario, plan, FORMATS, autopilot), tmp_path)
    holds = []
    for uav in (1, 2):
        loader = mavwp.MAVWPLoader()
        loader.load(str(tmp_path / f"uav-{uav}.waypoints"))
        home, *items = loader.wpoints
        assert (home.current, home.frame, home.command, home.x, home.y) == (1, 0, 16, -16.805, 179.999)
        commands = [(item.command, item.frame) for item in items]
        assert commands == [(22, 3), (16, 3), (178, 2), *[(16, 3)] * (4 - uav), (21, 3)]
        assert (items[0].z, items[2].param2, items[3].z) == (100, 18, 100)
        root = json.loads((tmp_path / f"uav-{uav}.plan").read_text())
        mission = root["mission"]
        assert {"fileType", "version", "groundStation", "geoFence", "rallyPoints"} < root.keys()
        assert (mission["firmwareType"], mission["hoverSpeed"]) == (firmware, 18)
        assert mission["plannedHomePosition"][:2] == [home.x, home.y]
        for number, (ours, item) in enumerate(zip(mission["items"], items, strict=True), 1):
            read = [item.param1, item.param2, item.param3, item.param4, item.x, item.y, item.z]
            assert ours["params"] == [None if math.isnan(value) else value for value in read]
            assert (ours["command"], ours["frame"], ours["doJumpId"]) == (item.command, item.frame, number)
        holds += items[3:-2]
    assert [item.param1 for item in holds] == [math.ceil(seconds) for seconds in plan.duration_s]
    for row in csv.DictReader((tmp_path / "schedule.csv").read_text().splitlines()):
        loader.load(str(tmp_path / f"{row['mission']}.waypoints"))
        item = loader.wp(int(row["mission_item"]))
        assert (item.x, item.y) == (float(row["hover_lat"]), float(row["hover_lon"])) and item.param1 > 0
    distances = [ground_m(holds[hover].x, holds[hover].y, user) for user, hover in enumerate(plan.layout.hover_of)]
    assert distances[0] == pytest.approx(250, rel=1e-3) and max(distances[1:]) < 250


def test_the_schedule_follows_the_flown_mission():
    scenario, plan = planned()
    rows = list(csv.DictReader(io.StringIO(export_of(scenario, plan, ["wpl"]).files["schedule.csv"].decode())))
    assert [row["id"] for row in rows] == ["<script>", "'=SUM(A1)", 'Zoë, "north"', "007"]
    assert [(row["uav"], row["hover"]) for row in rows] == [("1", "1"), ("1", "2"), ("1", "2"), ("2", "1")]
    first, second = ({name: float(row[name]) for name in list(row)[1:11]} for row in rows[:2])
    leg_m = ground_m(first["hover_lat"], first["hover_lon"], 1)
    assert first["departure_s"] - first["arrival_s"] == pytest.approx(math.ceil(plan.duration_s[0]))
    assert second["arrival_s"] == pytest.approx(first["departure_s"] + leg_m / 18, abs=0.11)
    assert float(rows[3]["arrival_s"]) == pytest.approx((ground_m(-16.805, 179.999, 3) - 9) / 18, abs=0.11)


def test_maps_keep_ids_as_text_and_lines_off_the_date_line():
    files = export_of(*planned(), ["geojson", "kml"]).files
    features = json.loads(files["plan.geojson"])["features"]
    assert [f["properties"]["kind"] for f in features] == ["depot", *["route"] * 2, *["hover"] * 3, *["user"] * 4]
    assert [f["properties"]["id"] for f in features[-4:]] == IDS
    assert [f["geometry"]["coordinates"] for f in features[-4:]] == LONLAT.tolist()
    parts = features[1]["geometry"]["coordinates"]
    assert len(parts) == 3 and all(np.ptp(np.array(part)[:, 0]) < 1 for part in parts)
    marks = ElementTree.fromstring(files["plan.kml"]).findall(".//{*}Placemark")
    assert [mark.findtext("{*}name") for mark in marks] == [f["properties"]["name"] for f in features]
    assert marks[-1].findtext(".//{*}coordinates") == "179.9900000,-16.8100000"


def test_a_mission_that_rounding_takes_over_its_battery_is_refused():
    scenario, plan = planned()
    scenario, plan = planned(battery_wh=battery_use(problem_of(scenario), plan.layout, plan.duration_s).max() / 3600)
    with pytest.raises(InfeasibleError, match=r"sortie 1 .*hold_step_s=1"):
        export_of(scenario, plan, ["qgc"])
    assert "plan.kml" in export_of(scenario, plan, ["kml"]).files


def test_a_hold_beyond_an_autopilot_is_refused():
    with pytest.raises(InfeasibleError, match="max_hover_s=65535"):
        export_of(*planned(cpu_ghz=1e-5, battery_wh="none"), ["wpl"])


def test_a_plan_that_no_longer_fits_its_scenario_is_refused():
    with pytest.raises(InfeasibleError, match="max_count"):
        export_of(*planned(max_count=1), ["qgc"])


def test_a_plan_in_plain_metres_gives_only_a_schedule():
    scenario = scenario_from_arrays([[3, 4]])
    plan = price(problem_of(scenario), Layout(scenario.users.xy_m, np.array([0, 1]), np.array([0])))
    for name in [*FORMATS, "dji"]:
        with pytest.raises(InputError, match=r"users\.crs"):
            export_of(scenario, plan, [name])
    assert export_of(scenario, plan, ["csv"]).files["schedule.csv"].split(b",")[-3:-1] == [b"3.0", b"4.0"]


def test_missions_of_an_earlier_export_do_not_stay_among_new_ones(tmp_path):
    (tmp_path / "mine.plan").write_text("kept")
    write_export(export_of(*planned(), ["qgc"]), tmp_path)
    assert write_export(export_of(*planned(route_start=(0, 3)), ["qgc"]), tmp_path) == ["uav-2.plan"]
    assert {path.name for path in tmp_path.iterdir()} == {"mine.plan", "uav-1.plan", "notes-qgc.txt", "schedule.csv"}


def test_other_formats_stay_only_while_they_are_of_the_same_plan(tmp_path):
    (tmp_path / "plan.kml").write_text("the user's own")
    write_export(export_of(*planned(), ["qgc"]), tmp_path)
    assert (tmp_path / "plan.kml").exists()
    assert write_export(export_of(*planned(), ["wpl", "kml"]), tmp_path) == []
    write_export(export_of(*planned(route_start=(0, 3)), ["geojson"]), tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"plan.geojson", "schedule.csv"}


def test_every_file_that_can_hold_it_names_its_plan():
    export = export_of(*planned(speed_mps=12), [*FORMATS, "dji"])
    files = export.files | {
        "uav-1.kmz": zipfile.ZipFile(io.BytesIO(export.files["uav-1.kmz"])).read("wpmz/template.kml")
    }
    unnamed = {name for name, data in files.items() if export.plan_id.encode() not in data}
    assert unnamed == {"uav-1.waypoints", "uav-2.waypoints", "uav-2.kmz"}
    others = [planned(speed_mps=11), planned(speed_mps=12, route_start=(0, 3)), planned(speed_mps=12, altitude_m=90)]
    assert export.plan_id not in [export_of(*other, ["csv"]).plan_id for other in others]


def test_a_waypoint_bends_its_route_on_the_map_and_is_no_hover():
    scenario = scenario_from_arrays([[300, 0]], overrides={"site.depot_m": [0, 0], "site.depot_latlon": [48, 3]})
    layout = Layout(np.array([[100.0, 100.0], [300.0, 0.0]]), np.array([0, 2]), np.array([1]))
    files = export_of(scenario, price(problem_of(scenario), layout), ["geojson"]).files
    _, route, hover, user = json.loads(files["plan.geojson"])["features"]
    assert len(route["geometry"]["coordinates"]) == 4
    assert hover["geometry"] == user["geometry"]
    assert hover["properties"]["hover"] == user["properties"]["hover"] == 2
