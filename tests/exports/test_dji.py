import csv
import io
import zipfile
from itertools import pairwise
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

from etpa_dist.errors import InfeasibleError, InputError
from etpa_dist.exports.choices import LostLink
from etpa_dist.exports.writing import export_of
from tests.exports.plans import DEPOT, ROUTES, planned
from tests.exports.walking import EARTH, Aircraft

PARTS = ["wpmz/template.kml", "wpmz/waylines.wpml"]
SPACES = {"": "http://www.opengis.net/kml/2.2", "w": "http://www.dji.com/wpmz/1.0.2"}
STOP, PASS = "toPointAndStopWithDiscontinuityCurvature", "toPointAndPassWithContinuityCurvature"


class Point(NamedTuple):
    at: tuple[float, float]
    height_m: float
    turn: str
    damping_m: float
    hover_s: float


def parts_of(kmz):
    with zipfile.ZipFile(io.BytesIO(kmz)) as archive:
        assert archive.namelist() == PARTS
        return [ElementTree.fromstring(archive.read(name)) for name in PARTS]


def text(element, tag):
    return element.findtext(f".//w:{tag}", namespaces=SPACES)


def points_in(part, height_tag):
    points = []
    for index, mark in enumerate(part.findall("Document/Folder/Placemark", SPACES)):
        assert int(text(mark, "index")) == index
        if text(mark, "actionGroup") is not None:
            assert text(mark, "actionGroupStartIndex") == text(mark, "actionGroupEndIndex") == str(index)
            assert (text(mark, "actionTriggerType"), text(mark, "actionActuatorFunc")) == ("reachPoint", "hover")
            assert float(text(mark, "hoverTime")) > 0
        lon, lat = map(float, mark.findtext("Point/coordinates", namespaces=SPACES).split(","))
        turn = text(mark, "waypointTurnMode"), float(text(mark, "waypointTurnDampingDist"))
        points.append(Point((lat, lon), float(text(mark, height_tag)), *turn, float(text(mark, "hoverTime") or 0)))
    return points


def route_in(kmz):
    """The waypoints, on which both parts agree and which keep DJI's rules."""
    template, waylines = parts_of(kmz)
    points = points_in(waylines, "executeHeight")
    assert points_in(template, "height") == points
    configs = [ElementTree.tostring(part.find(".//w:missionConfig", SPACES)) for part in (template, waylines)]
    assert configs[0] == configs[1]
    assert text(template, "heightMode") == text(waylines, "executeHeightMode") == "relativeToStartPoint"
    assert text(template, "autoFlightSpeed") == text(waylines, "autoFlightSpeed")
    groups = [int(group.text) for group in waylines.findall(".//w:actionGroupId", SPACES)]
    assert groups == list(range(len(groups)))
    assert len(points) >= 2 and points[0].turn == points[-1].turn == STOP
    assert all(point.turn == STOP or (point.damping_m > 0 and not point.hover_s) for point in points)
    for start, end in pairwise(points):
        leg_m = max(EARTH.inv(*start.at[::-1], *end.at[::-1])[2], abs(end.height_m - start.height_m))
        assert leg_m > max(0.5, start.damping_m + end.damping_m)
    return points


def flown(kmz, uav):
    waylines, points = parts_of(kmz)[1], route_in(kmz)
    (speed,) = {float(element.text) for element in waylines.findall(".//w:waypointSpeed", SPACES)}
    aircraft = Aircraft(uav, DEPOT)
    aircraft.take_off(points[0].height_m)
    for point in points:
        aircraft.track.append(point.at)
        if point.turn == STOP:
            aircraft.come_to_rest(speed)
        if point.hover_s:
            aircraft.hold(point.hover_s)
    assert text(waylines, "finishAction") == "autoLand" and aircraft.track == [DEPOT]
    aircraft.land()
    return aircraft


@pytest.mark.parametrize("keys", [{}, {"speed_mps": 15, "hold_step_s": "none"}])
def test_the_waylines_take_the_plans_time_and_energy(keys):
    only_over_the_depot = [(0, 0, True), (0, 0, True)]
    ending_over_it = [(50, 0, True), (0, 0, True)]
    scenario, plan = planned([*ROUTES, only_over_the_depot, ending_over_it], **keys)
    export = export_of(scenario, plan, ["dji"], aircraft="m350")
    sorties = [flown(export.files[f"uav-{uav}.kmz"], scenario.uav) for uav in (1, 2, 3, 4)]
    assert [sortie.seconds for sortie in sorties] == pytest.approx(export.mission.uavs.total_s, abs=0.02)
    assert sum(sortie.joules for sortie in sorties) == pytest.approx(plan.energy_j.flight + plan.energy_j.hover, abs=5)
    assert export.warnings == []


def test_hovers_on_one_spot_are_one_waypoint_and_others_are_flown_through():
    scenario, plan = planned([[(90, 0, True), (90.3, 0, True), (91, 0, False), (92, 0, False), (92, 0.2, False)]])
    points = route_in(export_of(scenario, plan, ["dji"]).files["uav-1.kmz"])
    assert [point.turn for point in points] == [STOP, STOP, PASS, PASS, STOP]
    assert [point.hover_s for point in points] == [0, plan.duration_s.sum() + 3, 0, 0, 0]


def test_a_hover_that_takes_no_time_stops_without_an_action():
    points = route_in(export_of(*planned([[(90, 0, True)]], data_mbit=0), ["dji"]).files["uav-1.kmz"])
    assert [(point.turn, point.hover_s) for point in points] == [(STOP, 0)] * 3


@pytest.mark.parametrize(
    ("aircraft", "codes"), [("M30T", "67 1 53"), ("m3m", "77 2 68"), ("m300", "60 0 65534"), (None, "77 0 66")]
)
def test_the_aircraft_is_named_by_its_codes(aircraft, codes):
    export = export_of(*planned(), ["dji"], aircraft=aircraft)
    for part in parts_of(export.files["uav-1.kmz"]):
        assert [text(part, tag) for tag in ("droneEnumValue", "droneSubEnumValue", "payloadEnumValue")] == codes.split()
    assert any("--aircraft" in warning for warning in export.warnings) == (aircraft is None)


@pytest.mark.parametrize("aircraft", ["m300", "m350"])
def test_an_aircraft_that_may_ignore_the_straight_line_flag_is_given_no_curves(aircraft):
    points = route_in(export_of(*planned(), ["dji"], aircraft=aircraft).files["uav-1.kmz"])
    assert {point.turn for point in points} == {STOP, "coordinateTurn"}


@pytest.mark.parametrize(
    ("choice", "leaves", "action"),
    [
        ("return", "executeLostAction", "goBack"),
        ("hover", "executeLostAction", "hover"),
        ("land", "executeLostAction", "landing"),
        ("continue", "goContinue", "goBack"),
    ],
)
def test_the_action_on_a_lost_link_can_be_set(choice, leaves, action):
    for part in parts_of(export_of(*planned(), ["dji"], lost_link=LostLink(choice)).files["uav-1.kmz"]):
        assert (text(part, "exitOnRCLost"), text(part, "executeRCLostAction")) == (leaves, action)


def test_the_schedule_numbers_the_waypoints_that_are_left_after_joining():
    files = export_of(*planned(), ["dji"]).files
    rows = list(csv.DictReader(io.StringIO(files["schedule.csv"].decode())))
    assert [row["dji_waypoint"] for row in rows] == ["2", "2", "3", "5", "1", "2"]
    for row in rows:
        point = route_in(files[f"{row['mission']}.kmz"])[int(row["dji_waypoint"]) - 1]
        assert point.at == (float(row["hover_lat"]), float(row["hover_lon"])) and point.hover_s


def test_an_unknown_aircraft_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=r"--aircraft 'mini4'.*m3e.*m350"):
        export_of(*planned(), ["dji"], aircraft="mini4")


@pytest.mark.parametrize(
    ("key", "value", "limit"), [("speed_mps", 15.1, 15), ("altitude_m", 1.5, 2), ("altitude_m", 1600, 1500)]
)
def test_what_dji_cannot_fly_is_refused_with_the_setting_that_it_can(key, value, limit):
    with pytest.raises(InfeasibleError, match=rf"{value} m.*--set uav\.{key}={limit}$"):
        export_of(*planned(battery_wh="none", **{key: value}), ["dji"])
    assert route_in(export_of(*planned(battery_wh="none", **{key: limit}), ["dji"]).files["uav-1.kmz"])


def test_more_waypoints_than_dji_numbers_are_refused():
    line = [(east, 0, east == 1) for east in range(1, 65_535)]
    with pytest.raises(InfeasibleError, match=r"65,536 waypoints.* 65,535.*uav\.max_leg_m"):
        export_of(*planned([line], battery_wh="none"), ["dji"])


def paths_in(element, parent=""):
    path = f"{parent}/{element.tag.partition('}')[2]}"
    return {path}.union(*(paths_in(child, path) for child in element))


def test_the_structure_is_that_of_djis_own_files(shared):
    # DJI documents these. Neither sample has a hover, or a turn of its own in the template.
    beyond_the_samples = {"globalRTHHeight", "waypointHeadingPathMode", "hoverTime", "author"}
    turns = {"waypointTurnParam", "waypointTurnMode", "waypointTurnDampingDist"}
    # DJI's documentation requires none of these for a route that heads along its legs.
    optional = {"createTime", "updateTime", "positioningType", "caliFlightEnable", "distance", "duration"}
    optional |= {"waypointHeadingAngle", "waypointHeadingAngleEnable", "waypointPoiPoint", "waypointHeadingPoiIndex"}
    optional |= {"payloadParam"}
    ours = parts_of(export_of(*planned(), ["dji"]).files["uav-1.kmz"])
    samples = [parts_of(path.read_bytes()) for path in (shared / "samples" / "dji").glob("*.kmz")]
    assert len(samples) == 2
    for part, *theirs in zip(ours, *samples, strict=True):
        paths, (first, second) = paths_in(part), map(paths_in, theirs)
        allowed = beyond_the_samples | turns if part is ours[0] else beyond_the_samples - {"author"}
        assert {path.rpartition("/")[2] for path in paths - first - second} == allowed
        assert [path for path in (first & second) - paths if optional.isdisjoint(path.split("/"))] == []
