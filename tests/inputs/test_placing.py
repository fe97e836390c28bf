import os
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import combinations

import numpy as np
import pytest
from pyproj import Geod, Transformer

from etpa_dist.errors import InputError
from etpa_dist.inputs.geo.projection import to_latlon
from tests.inputs.writers import csv_text

EARTH = Geod(ellps="WGS84")
NEAR = "lat,lon\n50.95,-114.88\n50.96,-114.89\n50.97,-114.87\n"


def ring(lat, lon, radius_m):
    lons, lats, _ = EARTH.fwd([lon] * 9, [lat] * 9, np.arange(9) * 40.0, np.linspace(0.5, 1, 9) * radius_m)
    return np.column_stack([lats, lons])


def assert_true_lengths(scenario, latlon):
    for i, j in combinations(range(len(latlon)), 2):
        true_m = EARTH.inv(*latlon[i, ::-1], *latlon[j, ::-1])[2]
        assert np.linalg.norm(scenario.users.xy_m[i] - scenario.users.xy_m[j]) == pytest.approx(true_m, rel=1e-3)
    back = to_latlon(scenario.projection, scenario.users.xy_m)
    assert EARTH.inv(*back.T[::-1], *latlon.T[::-1])[2].max() < 0.05


@pytest.mark.parametrize("middle", [(0.1, 0.1), (-17, 180), (78.9, 11.9), (-89.95, 0), (90, 0), (65, -179.99)])
def test_lengths_are_true_anywhere(load, middle):
    latlon = ring(*middle, 50_000)
    assert_true_lengths(load(csv_text(latlon, ("lat", "lon"))), latlon)


@pytest.mark.parametrize(
    ("crs", "middle"), [(27700, (51.7, -1.3)), (2263, (40.7, -73.9)), (3857, (60, 25)), (31467, (50, 9))]
)
def test_grids_in_metres_feet_or_stretched(load, crs, middle):
    latlon = ring(*middle, 5000)
    grid = np.column_stack(Transformer.from_crs(4326, crs, always_xy=True).transform(latlon[:, 1], latlon[:, 0]))
    scenario = load(csv_text(grid, ("Easting", "Northing")), crs=f"EPSG:{crs}")
    assert_true_lengths(scenario, latlon)
    assert np.array_equal(scenario.users.xy_m, grid) == (crs in (27700, 31467))


def test_a_unit_in_the_header_is_converted(load):
    assert load("x_ft,y_ft\n1000,0\n").users.xy_m.tolist() == [[304.8, 0]]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (NEAR + "50.957,114.918\n", {}, r"row 5: .* 7,7\d\d km from the rest.*minus sign"),
        ("lat,lon\n48.1,3.1\n3.1,48.1\n48.2,3.2\n", {}, "row 3: .*swapped"),
        (NEAR + "0,0\n", {}, "row 5: its position is 0, 0"),
        ("lat,lon\n10,10\n20,20\n", {}, "not true to 0.1%"),
        ("x,y\n446628,206934\n446700,207000\n0,0\n", {}, "row 4: .* km from the rest"),
        (NEAR.replace("lat,lon", "y,x"), {}, "look like degrees"),
        (NEAR.replace("lat,lon", "y,x"), {"crs": "EPSG:27700"}, "look like degrees"),
        ("x,y\n5400000,500000\n", {"crs": "EPSG:32631"}, "row 2: .*swapped"),
    ],
)
def test_doubtful_positions_are_refused_unless_trusted(load, content, keys, message):
    with pytest.raises(InputError, match=message):
        load(content, **keys)
    assert len(load(content, trust_positions=True, **keys).users) == content.count("\n") - 1


def test_x_and_y_are_degrees_if_the_crs_says_so(load):
    assert load(NEAR.replace("lat,lon", "y,x"), crs=4326).users.latlon[0].tolist() == [50.95, -114.88]


def test_the_default_depot_is_the_middle_and_ignores_a_stray_user(load):
    scenario = load("x_m,y_m\n0,0\n100,0\n50,300\n900000,0\n")
    assert scenario.site.depot_m == (50, 100)
    assert any("site.depot_m=[50.00,100.00]" in note for note in scenario.notes)


def test_a_depot_in_degrees(load):
    scenario = load(NEAR, overrides={"site.depot_latlon": [50.9, -114.9]})
    assert to_latlon(scenario.projection, scenario.site.depot_m)[0] == pytest.approx([50.9, -114.9], abs=1e-9)
    with pytest.raises(InputError, match="Check its signs"):
        load(NEAR, overrides={"site.depot_latlon": [50.9, 114.9]})


def test_a_depot_given_both_ways_ties_metres_to_the_earth(load):
    content, depot = "x_m,y_m\n100,1200\n", {"site.depot_latlon": [48, 3]}
    lon, lat, _ = EARTH.fwd(3, 48, 0, 1000)
    scenario = load(content, overrides=depot | {"site.depot_m": [100, 200]})
    assert scenario.users.latlon[0] == pytest.approx([lat, lon], abs=1e-8)
    with pytest.raises(InputError, match=r"users\.crs"):
        load(content, overrides=depot)


FORKS_WHILE_PROJECTING = """
import os, subprocess, threading, time
import numpy as np
from etpa_dist.inputs.geo.projection import local_projection, to_latlon

def project(latitude):
    for longitude in range(10**6):
        to_latlon(local_projection((latitude, longitude / 1e4)), np.ones((2, 2)))
        time.sleep(0.001)

for latitude in range(3):
    threading.Thread(target=project, args=[latitude], daemon=True).start()
for _ in range(40):
    subprocess.run(["true"], preexec_fn=lambda: None)
    time.sleep(0.003)
os._exit(0)
"""


def test_a_fork_as_ray_makes_them_does_not_hang_while_threads_project():
    with subprocess.Popen([sys.executable, "-c", FORKS_WHILE_PROJECTING], start_new_session=True) as process:
        try:
            assert process.wait(120) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
