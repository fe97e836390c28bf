"""What a solved site says of its files, and that it keeps to them."""

import json

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from scipy.ndimage import map_coordinates

import etpa_dist
from etpa_dist.cli.printing import run_summary
from tests import sites
from tests.inputs.places import LAT, LON, on_earth, square, zone

CELL = 0.0008


def solved(scenario, out=None):
    return etpa_dist.solve(scenario, out=out, evaluations=3000, islands=1, address="in-process", report=False)


def test_a_run_keeps_its_band_over_the_raster_and_sums_up_the_site(tmp_path):
    row, column = np.mgrid[:80, :80]
    heights = 500 + 30.0 * abs(column % 10 - 5) + 12 * (row % 2)
    corner = rasterio.Affine(CELL, 0, LON - 40 * CELL, 0, -CELL, LAT + 40 * CELL)
    with rasterio.open(tmp_path / "dem.tif", "w", "GTiff", 80, 80, 1, "EPSG:4326", corner, "float64") as file:
        file.write(heights, 1)
    zones = [zone("near", square(0.004, -0.004)), zone("far", square(1, 0))]
    (tmp_path / "zones.json").write_text(json.dumps({"features": zones}))
    scenario = on_earth(terrain=tmp_path / "dem.tif", no_fly=tmp_path / "zones.json")
    result = solved(scenario, tmp_path / "run")

    to_degrees = Transformer.from_crs(scenario.projection, 4326, always_xy=True)
    for points, _ in sites.tracks(scenario, result.plan.layout):
        x, y, z = np.linspace(points[:-1], points[1:], 2000).reshape(-1, 3).T
        columns, rows = ~corner @ to_degrees.transform(x, y)
        above_m = z - map_coordinates(heights, [rows - 0.5, columns - 0.5], order=1)
        assert above_m.min() >= 60 and above_m.max() <= 120
    assert etpa_dist.check(scenario, result.folder).feasible
    assert etpa_dist.RunFolder(result.folder).scenario().uav.max_height_m < 120

    printed = run_summary(result.summary, result.folder)
    assert "2 read, 1 used, 1 ignored: 1 that no route can come near" in printed
    assert result.summary["ground_m"] == pytest.approx([500, 662], abs=2) and "lowest 50" in printed


def test_a_flight_that_costs_more_than_it_saves_is_warned_of():
    def warnings(skip_j):
        return solved(etpa_dist.scenario_from_arrays([(0, 0), (600, 0)], skip_cost_j=skip_j)).summary["warnings"]

    assert "staying down is cheaper" in warnings(10)[0] and not warnings(1e6)
