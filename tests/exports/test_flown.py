"""The exported items, flown by each autopilot's rules, are the plan that was priced."""

import csv
import io
import json
import re

import numpy as np
import pytest

from etpa_dist.exports.writing import export_of, write_export
from etpa_dist.results.plan_text import plan_bytes
from tests.exports.plans import DEPOT, planned
from tests.exports.walking import CHANGE_SPEED, LAND, RETURN, TAKE_OFF, WAYPOINT, read_items, walked

EVERY_FILE = pytest.mark.parametrize("suffix", ["plan", "waypoints"])
EVERY_AUTOPILOT = pytest.mark.parametrize("autopilot", ["px4", "ardupilot"])


def exported(folder, scenario, plan, autopilot, suffix="plan"):
    """The export, and each mission's home and items as read from its file."""
    export = export_of(scenario, plan, ["qgc", "wpl"], autopilot)
    write_export(export, folder)
    return export, [read_items(path) for path in sorted(folder.glob(f"uav-*.{suffix}"))]


@EVERY_FILE
@EVERY_AUTOPILOT
def test_a_mission_sets_its_speed_after_a_waypoint_and_flies_home_to_land(tmp_path, autopilot, suffix):
    _, [(home, items), _] = exported(tmp_path, *planned(), autopilot, suffix)
    assert [item[0] for item in items] == [TAKE_OFF, WAYPOINT, CHANGE_SPEED, *[WAYPOINT] * 7, LAND]
    assert home == DEPOT
    assert [items[k][5:] for k in (0, 1, -2, -1)] == [(*DEPOT, 100)] * 3 + [(*DEPOT, 0)]
    assert [item[1] > 0 for item in items[3:-1]] == [True, True, True, False, True, False, False]


@EVERY_FILE
@EVERY_AUTOPILOT
@pytest.mark.parametrize("keys", [{}, {"speed_mps": 7.5, "altitude_m": 60, "settle_s": 5, "wind_mps": 4}])
def test_the_items_take_the_plans_time_and_energy(tmp_path, autopilot, suffix, keys):
    scenario, plan = planned(**keys)
    export, missions = exported(tmp_path, scenario, plan, autopilot, suffix)
    flown = [walked(*mission, autopilot, scenario.uav, wind_mps=keys.get("wind_mps", 0)) for mission in missions]
    assert [sortie.seconds for sortie in flown] == pytest.approx(export.mission.uavs.total_s, abs=0.02)
    energy_j = json.loads(plan_bytes(scenario, plan))["energy_j"]
    assert sum(sortie.joules for sortie in flown) == pytest.approx(energy_j["flight"] + energy_j["hover"], abs=5)
    rows = csv.DictReader(io.StringIO(export.files["schedule.csv"].decode()))
    scheduled = [(float(row["arrival_s"]), float(row["departure_s"])) for row in rows]
    np.testing.assert_allclose(scheduled, [stay for sortie in flown for stay in sortie.stays], atol=0.07)


def test_the_walk_would_notice_an_early_change_of_speed_or_a_return_to_launch(tmp_path):
    scenario, plan = planned()
    export, [(home, items), _] = exported(tmp_path, scenario, plan, "ardupilot")
    late_s = export.mission.uavs.total_s[0] + 5
    assert walked(home, [items[0], *items[2:]], "ardupilot", scenario.uav).seconds > late_s
    for autopilot in ("px4", "ardupilot"):
        assert walked(home, [*items[:-2], (RETURN, *[0] * 7)], autopilot, scenario.uav).seconds > late_s


def test_px4_keeps_a_fast_plans_time_only_with_the_parameter_that_is_named(tmp_path):
    scenario, plan = planned(speed_mps=17.5)
    export, [mission, _] = exported(tmp_path, scenario, plan, "px4")
    cap_mps = float(re.search(r"MPC_XY_VEL_MAX to ([\d.]+),", export.files["notes-qgc.txt"].decode())[1])
    planned_s = export.mission.uavs.total_s[0]
    assert walked(*mission, "px4", scenario.uav).seconds > planned_s + 30
    assert walked(*mission, "px4", scenario.uav, cap_mps).seconds == pytest.approx(planned_s, abs=0.02)
    shown = json.loads(export.files["uav-1.plan"])["mission"]
    assert [type(shown[name]) for name in ("cruiseSpeed", "hoverSpeed")] == [int, int]


def test_each_sortie_is_told_the_strongest_wind_in_which_it_comes_home(tmp_path):
    scenario, plan = planned(battery_wh=18, wind_mps=2)
    export, missions = exported(tmp_path, scenario, plan, "px4")
    winds_mps = re.findall(r"Sortie \d.* wind up to ([\d.]+) m/s", export.files["notes-qgc.txt"].decode())
    long, short = map(float, winds_mps)

    def drawn_wh(mission, wind_mps):
        return walked(*mission, "px4", scenario.uav, wind_mps=wind_mps).joules / 3600

    assert drawn_wh(missions[0], long) <= 18 < drawn_wh(missions[0], long + 0.1)
    assert short == scenario.uav.speed_mps and drawn_wh(missions[1], short) < 18
    features = json.loads(export_of(scenario, plan, ["geojson"]).files["plan.geojson"])["features"]
    assert [feature["properties"]["wind_covered_mps"] for feature in features[1:3]] == [long, short]
