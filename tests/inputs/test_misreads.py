import re

import numpy as np
import pytest
from pyproj import Transformer

from etpa_dist import InputError, load_scenario
from tests.inputs.writers import SENSORS, csv_text, geojson


def on_grid(crs, lat, lon):
    return Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)


def warnings_of(scenario):
    return " ".join(note for note in scenario.notes if note.startswith("Warning"))


def test_missing_minutes_are_not_taken_from_the_seconds(tmp_path):
    path = tmp_path / "users.csv"
    path.write_text("id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\na,51,1,10,1,19,5\nb,51,,47,1,19,8\n")
    with pytest.raises(InputError, match="'lat_min' is empty"):
        load_scenario(path)


@pytest.mark.parametrize("projection", ["EPSG:4326", "EPSG:2263"])
def test_a_projection_in_degrees_or_feet_is_refused(tmp_path, projection):
    path = tmp_path / "users.csv"
    path.write_text("id,lat,lon\na,40.71,-74.0\nb,40.72,-74.01\n")
    with pytest.raises(InputError, match="not a grid in metres"):
        load_scenario(path, {"site.projection": projection})


@pytest.mark.parametrize(("crs", "lat", "lon"), [(23700, 47.1, 19.4), (31467, 50.1, 8.7), (3006, 59.3, 18.1)])
def test_a_northing_called_x_is_refused_with_the_way_to_read_it(load, crs, lat, lon):
    east, north = on_grid(crs, lat, lon)
    content = csv_text([(east, north)], ("Y", "X"))
    with pytest.raises(
        InputError, match=rf"outside the area.*swapped.*{lat}, {lon}.*x_column=Y --set users.y_column=X"
    ):
        load(content, crs=crs)
    assert load(content, crs=crs, x_column="Y", y_column="X").users.latlon[0] == pytest.approx([lat, lon])
    assert not warnings_of(load(csv_text([(east, north)], ("X", "Y")), crs=crs))


def test_where_both_readings_fit_the_grid_both_are_given(load):
    east, north = on_grid(2180, 53.1, 18.0)
    content = csv_text([(north, east)], ("X", "Y"))
    scenario = load(content, crs=2180)
    assert f"{scenario.users.latlon[0, 0]:.4f}" in warnings_of(scenario) and "53.1, 18" in warnings_of(scenario)
    assert not warnings_of(load(content, crs=2180, x_column="Y", y_column="X"))
    assert not warnings_of(load(csv_text([(north, east)], ("Northing", "Easting")), crs=2180))
    assert not warnings_of(load(csv_text([on_grid(27700, 53, -2)], ("X", "Y")), crs=27700))


def test_a_grid_may_be_used_somewhat_beyond_its_area(load):
    assert load(csv_text([on_grid(25833, 60.4, 9.3)], ("x", "y")), crs=25833).users.latlon[0, 1] == pytest.approx(9.3)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("GPS,lat,lon\n,3.1,48.1\n48.2 3.2,3.2,48.2\n", "row 3 disagree.*look swapped.*users.point_column=GPS"),
        ("wkt,lat,lon\nPOINT (-3.1 48.1),48.1,3.1\n", "48.1, 3.1, but 'wkt' gives 48.1, -3.1. To use"),
        ("lat,lon,lat_dms,lon_dms\n33.5,70.5,33°30'S,70°30'W\n", "users.lat_column=lat_dms"),
        ("lat,lon,UTM\n12.5,-73.8,18L 629146 8610998\n", "'UTM' gives -12.56"),
        (
            '{"type": "Feature", "geometry": {"type": "Point", "coordinates": [48, 3]},'
            ' "properties": {"latitude": 48, "longitude": 3}}',
            "feature 1 disagree.*look swapped",
        ),
    ],
)
def test_two_positions_in_a_row_that_disagree_are_warned_of(load, content, said):
    assert re.search(said, warnings_of(load(content)))
    assert not warnings_of(load(content, trust_positions=True))


@pytest.mark.parametrize(
    "other",
    ["GPS\n48.12 3.12", "location\nShed 1.5 km", "size\n1.5 2.5", "home_lat,home_lon\n10.5,20.5", "lat_ref\nmap"],
)
def test_other_columns_that_agree_or_mean_something_else_pass(load, other):
    assert not warnings_of(load("lat,lon," + other.replace("\n", "\n48.1234,3.1234,")))


@pytest.mark.parametrize(
    ("crs", "zones", "grids"),
    [
        (None, ("30U", "31 u"), (32630, 32631)),
        (32631, (30, 31), (32630, 32631)),
        (23030, ("30N", "31N"), (23030, 23031)),
        (None, ("30F", "31S"), (32730, 32731)),
    ],
)
def test_each_row_is_read_in_its_own_utm_zone(load, crs, zones, grids):
    lat = -49.5 if grids[0] > 32700 else 49.5
    places = [(lat, -0.01), (lat, 0.01)]
    rows = [(zone, *on_grid(grid, *place)) for zone, grid, place in zip(zones, grids, places, strict=True)]
    for content in (
        csv_text(rows, ("Zone", "Easting", "Northing")),
        "UTM\n" + "".join("{} {:.1f}mE {:.1f}mN\n".format(*row) for row in rows),
    ):
        assert load(content, crs=crs).users.latlon == pytest.approx(np.array(places), abs=2e-5)


def test_doubtful_utm_zones(load):
    with pytest.raises(InputError, match="'utm_zone' has several UTM zones, but no hemisphere"):
        load("utm_zone,x,y\n30,716000,5487000\n31,284000,5487000\n")
    band = load("UTM\n18S 323000 4307000\n")
    assert band.users.latlon[0, 0] > 38 and "EPSG:32718" in warnings_of(band)
    assert load("UTM\n18S 323000 4307000\n", crs=32718).users.latlon[0, 0] < -51
    other = load("zone,x,y\n33T,500000,5100000\n", crs=32632)
    assert other.users.latlon[0, 1] == pytest.approx(15) and "zone 32N" in warnings_of(other)


@pytest.mark.parametrize(("crs", "zones"), [(None, (1, 2)), (None, ("1C", "2D")), (32632, (1, 2)), (27700, (30, 31))])
def test_a_farms_own_zones_are_not_utm_zones(load, crs, zones):
    north = 200_000 if crs == 27700 else 5_100_000
    rows = [(zones[0], 450_000, north), (zones[1], 450_100, north)]
    assert load(csv_text(rows, ("zone", "x", "y")), crs=crs).users.xy_m[:, 0].tolist() == [450_000, 450_100]


@pytest.mark.parametrize(
    ("cell", "order"),
    [
        ("-33.5000, 151.2500", "latitude, longitude"),
        ("(151.2500, -33.5000)", "longitude, latitude"),
        ("33°30'S 151°15'E", "latitude, longitude"),
        ("S 33° 30.000 E 151° 15.000", "latitude, longitude"),
        ("151° 15' E 33° 30' S", "longitude, latitude"),
    ],
)
def test_two_angles_in_a_cell_say_which_order_was_taken(load, cell, order):
    scenario = load(f',where\nA,"{cell}"\n')
    assert scenario.users.latlon.tolist() == [[-33.5, 151.25]]
    assert any(f"order {order} was assumed" in note for note in scenario.notes)


def test_a_photos_hemisphere_may_be_given_twice(load):
    content = "GPSLatitude;GPSLatitudeRef;GPSLongitude;GPSLongitudeRef\n33 deg 30' S;South;70 deg 15' W;West\n"
    assert load(content).users.latlon.tolist() == [[-33.5, -70.25]]


@pytest.mark.parametrize(("first", "second"), [("South.", "<b>South</b>"), ("", "Süd")])
def test_a_hemisphere_that_cannot_be_read_is_not_passed_over(load, first, second):
    with pytest.raises(InputError, match=r"row 4: lat is .* not an angle"):
        load(f"lat,GPSLatitudeRef,lon\n-,,-\n33.5,{first},70\n33.6,{second},70\n")


def test_a_depot_that_was_skipped_is_warned_of(load, tmp_path):
    (tmp_path / "depots.json").write_bytes(geojson([SENSORS[0], ("lost", None, None, 1)]))
    scenario = load(csv_text(), overrides={"site.depots": tmp_path / "depots.json"})
    assert re.search("no geometry.*feature 2.*depots.json", warnings_of(scenario))
