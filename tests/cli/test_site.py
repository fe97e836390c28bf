"""The demo's site, from its files to missions and the report."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely
from PIL import Image

import etpa_dist
from etpa_dist.exports.writing import export_of
from etpa_dist.inputs.geo.projection import to_metres
from etpa_dist.results.folder import RunFolder
from tests import sites

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """With many small zones too, and with the original files gone."""
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(CONFIGS, folder / "configs")
    rng = np.random.default_rng(0)
    rings = [sites.star(rng, (x, y), 90, 14) for x in range(-2500, 3000, 1000) for y in (-1900, 600, 2100)]
    scenario = etpa_dist.load_scenario(folder / "configs/demo.toml", {"site.no_fly_m": rings})
    shutil.rmtree(folder / "configs")
    return etpa_dist.solve(scenario, out=folder / "run", evaluations=30_000, islands=1, address="in-process")


def test_the_folder_is_enough_to_check_and_resume(run):
    verdict = etpa_dist.check(RunFolder(run.folder).scenario(), run.folder)
    assert verdict.feasible and verdict.energy_j.total == pytest.approx(run.energy_j)
    assert etpa_dist.resume(run.folder, address="in-process").energy_j == run.energy_j


def test_check_finds_a_route_without_its_waypoints(run, tmp_path):
    plan = json.loads((run.folder / "plan.json").read_text())
    routes = [{"hovers": [hover for hover in route["hovers"] if hover["users"]]} for route in plan["routes"]]
    (tmp_path / "plan.json").write_text(json.dumps({"routes": routes}))
    assert "within margin_m = 20 of zone" in etpa_dist.check(run.scenario, tmp_path).violations[0]
    again = etpa_dist.solve(run.scenario, start_from=tmp_path, evaluations=100, address="in-process")
    assert again.energy_j <= run.energy_j * (1 + 1e-9)


def test_missions_have_the_heights_a_fence_and_a_return_height(run):
    scenario, export = run.scenario, export_of(run.scenario, run.plan, ["qgc", "kml"])
    ground, zones = sites.ground_of(scenario.terrain), list(map(shapely.Polygon, scenario.site.no_fly_m))
    warnings = " ".join(export.warnings)
    return_m = float(re.search(r"RTL_RETURN_ALT to (\d+) m", warnings)[1])
    in_kml = re.findall(
        r"absolute</altitudeMode><coordinates>([^<]*)</coordinates></Line", export.files["plan.kml"].decode()
    )
    lowest_m = np.inf
    for number, (points, _) in enumerate(sites.tracks(scenario, run.plan.layout), 1):
        plan, home_m = json.loads(export.files[f"uav-{number}.plan"]), ground(points[0, :2])[0]
        flown = np.array([item["params"][4:] for item in plan["mission"]["items"] if item["command"] == 16])
        assert to_metres(scenario.projection, flown[:, :2]) == pytest.approx(points[:, :2], abs=0.02)
        assert flown[:, 2] + home_m == pytest.approx(points[:, 2], abs=0.01)
        assert [float(at.split(",")[2]) for at in in_kml[number - 1].split()] == pytest.approx(points[:, 2], abs=0.01)

        rings = [polygon["polygon"] for polygon in plan["geoFence"]["polygons"]]
        fence = shapely.union_all([shapely.Polygon(to_metres(scenario.projection, np.array(ring))) for ring in rings])
        track = shapely.LineString(points[:, :2])
        assert sum(map(len, rings)) <= 63 and fence.distance(track) > 9.9
        assert fence.buffer(0.02).covers(min(zones, key=track.distance))

        ways_home = np.linspace(sites.sampled(points, 40)[:, :2], points[0, :2], 60)
        lowest_m = min(lowest_m, home_m + return_m - ground(ways_home).max())
    assert 60 <= scenario.uav.min_height_m <= lowest_m < scenario.uav.min_height_m + 7
    assert "may cross a zone" in warnings and re.search(r"sortie 1 lacks \d+ zones", warnings)


def test_the_picture_has_relief_zones_and_a_profile_for_each_sortie(run):
    pixels = np.array(Image.open(run.folder / "plan.png").convert("RGB")).astype(int)
    on_the_map = pixels[150:900, 120:1150]
    assert (on_the_map.sum(axis=2) == 765).mean() < 0.02
    assert (on_the_map[..., 0] - on_the_map[..., 1] > 20).mean() > 0.02
    is_ground = (pixels[:, 100] == (0xD9, 0xD2, 0xC0)).all(axis=1)[-115 * run.plan.layout.routes :]
    assert (np.diff(is_ground.astype(int)) == 1).sum() == run.plan.layout.routes
