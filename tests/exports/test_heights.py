"""Missions over terrain, and fences."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from etpa_dist import scenario_from_arrays
from etpa_dist.exports.writing import export_of
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.terrain import Terrain
from tests import sites
from tests.exports.plans import DEPOT

X, Y = np.meshgrid(*[np.arange(-475.0, 2000, 50)] * 2)
AROUND = [(1500, 0), (1500, 1500), (0, 1500)]
"""The straight way home from its far corner passes over (750, 750), and the route does not."""


def planned(xy, heights_m=None, **keys):
    keys = {"site.depot_m": [0, 0], "site.depot_latlon": list(DEPOT), "uav.battery_wh": "none"} | keys
    scenario = scenario_from_arrays(xy, preset="flight", overrides=keys)
    if heights_m is not None:
        scenario = replace(scenario, terrain=Terrain(-500.0, -500.0, 50.0, heights_m))
    problem = problem_of(scenario)
    layout = Layout(problem.xy, np.array([0, len(xy)]), np.arange(len(xy))).writable()
    return scenario, price(problem, with_waypoints(problem, layout))


def slope(drop_m):
    return 800 - drop_m * np.clip((X - 100) / 1000, 0, 1)


def with_patch(height_m):
    heights_m = np.where(np.hypot(X - 750, Y - 750) < 150, height_m, 500.0)
    heights_m[0, 0] = 1200.0
    return heights_m


@pytest.mark.parametrize("drop_m", [100.0, 99.995, 100.004])
def test_no_waypoint_has_an_altitude_of_zero_centimetres(drop_m):
    files = export_of(*planned([(1500, 0)], slope(drop_m)), ["qgc", "wpl"], "ardupilot").files
    in_plan = [
        item["params"][6] for item in json.loads(files["uav-1.plan"])["mission"]["items"] if item["command"] == 16
    ]
    rows = [line.split("\t") for line in files["uav-1.waypoints"].decode().splitlines()[2:]]
    assert [float(row[10]) for row in rows if row[3] == "16"] == in_plan
    assert 1 <= np.abs(np.trunc(np.float32(in_plan) * np.float32(100))).min() <= 2


def test_a_dji_mission_below_its_take_off_point_is_warned_of():
    assert "350 m below its take-off" in " ".join(export_of(*planned([(1500, 0)], slope(450)), ["dji"]).warnings)
    assert "below its take-off" not in " ".join(export_of(*planned([(1500, 0)], slope(90)), ["dji"]).warnings)


@pytest.mark.parametrize(
    ("patch_m", "height_m", "cause"),
    [(530.0, 100, None), (700.0, 260, "rises to 200 m above the depot"), (np.nan, 760, "crosses a void")],
)
def test_a_return_height_above_the_ceiling_names_its_cause(patch_m, height_m, cause):
    warnings = export_of(*planned(AROUND, with_patch(patch_m)), ["qgc", "wpl"]).warnings
    above = [warning for warning in warnings if "above uav.max_height_m = 120" in warning]
    assert [cause in warning for warning in above] == ([True] if cause else [])
    text = " ".join(warnings)
    assert re.search(rf"RTL_ALT_M to {height_m} m \(before 4.7, RTL_ALT to {height_m}00,", text)
    assert f"RTL_RETURN_ALT to {height_m} m" in text and ("maximum of 150 m" in text) == (height_m > 150)


def test_a_fence_of_64_points_is_one_too_many_for_px4():
    triangles = [[(x, y), (x + 30, y), (x, y + 30)] for x in range(0, 1000, 100) for y in (100, -130)]
    scenario, plan = planned(
        [(1000, 0)], **{"site.no_fly_m": triangles, "site.boundary_m": sites.box(-99, -200, 1099, 200)}
    )
    points = {}
    for autopilot in ("px4", "ardupilot"):
        fence = json.loads(export_of(scenario, plan, ["qgc"], autopilot).files["uav-1.plan"])["geoFence"]
        points[autopilot] = sum(len(ring["polygon"]) for ring in fence["polygons"])
    assert points == {"px4": 61, "ardupilot": 64}
