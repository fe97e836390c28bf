"""Files of zones and of terrain."""

import json
import zipfile

import numpy as np
import pytest
import rasterio
import shapely
from pyproj import Geod
from rasterio.transform import from_origin

from etpa_dist import InputError, load_scenario, scenario_from_arrays
from etpa_dist.inputs.geo.projection import regridded, to_latlon, to_metres
from etpa_dist.inputs.scenario.plain import plain_files
from etpa_dist.inputs.site import rasters
from etpa_dist.scenario.scenario import tables_of
from tests.inputs.places import LAT, LON, areas, on_earth, square, zone
from tests.sites import box


@pytest.fixture
def raster(tmp_path):
    """Write the heights of `slope` around the site, or around another point of the raster's system."""

    def write(name, crs, cell, shift=(0, 0), size=80, unit_m=1.0, units=None, void=None):
        middle = regridded("EPSG:4326", crs, np.array([[LON, LAT]]))[0] + np.multiply(shift, cell)
        transform = from_origin(middle[0] - size / 2 * cell, middle[1] + size / 2 * cell, cell, cell)
        columns, rows = np.meshgrid(np.arange(size) + 0.5, np.arange(size) + 0.5)
        xy = np.column_stack((transform.c + cell * columns.ravel(), transform.f - cell * rows.ravel()))
        heights = slope(regridded(crs, "EPSG:4326", xy)).reshape(size, size) / unit_m
        if void:
            heights[void] = -32768
        driver = "AAIGrid" if name.endswith("asc") else "GTiff"
        with rasterio.open(tmp_path / name, "w", driver, size, size, 1, crs, transform, "float64") as file:
            file.write(heights, 1)
            if units:
                file.units = [units]
        return tmp_path / name

    return write


def slope(lonlat):
    return 800 + 9000 * (lonlat[:, 0] - LON) - 7000 * (lonlat[:, 1] - LAT)


def test_zones_count_unless_they_are_free_far_or_off_the_heights(written):
    ground = {"lowerReference": "AGL", "upperReference": "AGL"}
    path = written(
        zone("plain", square(0.004, 0)),
        zone("free", square(0.004, 0.003), kind="NO_RESTRICTION"),
        zone("high", square(0, -0.003), lower=400, upper=900, uom="ft", **ground),
        zone("low in feet", square(0, -0.003), lower=300, upper=900, uom="ft", **ground),
        zone("low", square(-0.004, 0), lower=0, upper=30, **ground),
        zone("in doubt", square(-0.004, 0.003), lower=2000, lowerReference="AMSL"),
        zone("far", square(0.2, 0)),
    )
    scenario = on_earth(no_fly=path)
    assert len(scenario.site.no_fly_m) == 3
    assert scenario.notes[-1] == (
        "Zones: 3 of 7 count, with a margin of 20 m. Ignored: 1 zone with no restriction ('free'); 1 zone above the "
        "heights flown ('high'); 1 zone below the heights flown ('low'); 1 zone that no route can come near ('far')."
    )


def test_terrain_settles_a_level_above_the_sea(written, raster):
    zones = [zone(str(lower), square(0.004, 0), lower=lower, lowerReference="AMSL") for lower in (900, 2000)]
    scenario = on_earth(no_fly=written(*zones), terrain=raster("dem.tif", "EPSG:4326", 0.001))
    assert len(scenario.site.no_fly_m) == 1 and "above the heights flown ('2000')" in scenario.notes[-1]


def test_a_circle_becomes_a_polygon_around_it(written):
    circle = {"type": "Point", "coordinates": [LON + 0.02, LAT], "extent": {"subType": "Circle", "radius": 900}}
    scenario = on_earth(no_fly=written({"type": "Feature", "geometry": circle, "properties": {}}))
    lon, lat, _ = Geod(ellps="WGS84").fwd([LON + 0.02] * 360, [LAT] * 360, np.arange(360), [900] * 360)
    rim = to_metres(scenario.projection, np.column_stack((lat, lon)))
    assert shapely.contains_xy(areas(scenario)[0], rim).all() and areas(scenario)[0].area < 1.01 * np.pi * 900**2


def test_a_hole_is_filled_unless_it_holds_the_depot(written):
    around = zone("around", square(0, 0, 3), square(0, 0, 0.02))
    scenario = on_earth(no_fly=written(around, zone("pond", square(0.006, 0, 0.002), square(0.006, 0))))
    assert np.ptp(to_latlon(scenario.projection, np.array(scenario.site.boundary_m)), axis=0) == pytest.approx(0.04)
    assert [round(area.area, -3) for area in areas(scenario)] == [137_000]


def test_a_ring_that_crosses_itself_is_mended_outwards():
    angles = np.arange(5) * 4 * np.pi / 5
    pentagram = np.column_stack((600 + 200 * np.cos(angles), 200 * np.sin(angles)))
    (area,) = areas(scenario_from_arrays([(0, 0)], overrides={"site.no_fly_m": [pentagram.tolist()]}))
    assert area.is_valid and area.covers(shapely.LinearRing(pentagram)) and area.contains(shapely.Point(600, 0))


def test_kml_kmz_and_a_boundary(written, tmp_path):
    def kml(ring):
        corners = " ".join(f"{lon},{lat},0" for lon, lat in ring)
        outer = f"<outerBoundaryIs><LinearRing><coordinates>{corners}</coordinates></LinearRing></outerBoundaryIs>"
        return f"<kml><Placemark><name>wood</name><Polygon>{outer}</Polygon></Placemark></kml>"

    with zipfile.ZipFile(tmp_path / "estate.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(square(0, 0, 0.02)))
    scenario = on_earth(no_fly=written(text=kml(square(0.004, 0)), name="wood.kml"), boundary=tmp_path / "estate.kmz")
    assert scenario.site.no_fly_m == on_earth(no_fly=written(zone("wood", square(0.004, 0)))).site.no_fly_m
    assert shapely.Polygon(scenario.site.boundary_m).area == pytest.approx(400 * areas(scenario)[0].area, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(zone("heron wood", square(0, 0))), "the depot is in the zone 'heron wood' of zones.json"),
        (json.dumps(zone("near", square(0.0012, 0))), r"the depot is 15\.\d m, not over site.margin_m = 20"),
        (json.dumps(zone("torn", square(0, 0)[:2])), "zones.json: 'torn': one of its rings has fewer than three"),
        (json.dumps(zone("words", [["a", "b"]] * 4)), "'words': its coordinates are not all pairs of numbers"),
        (json.dumps(zone("grid", box(2e6, 1e6, 3e6, 2e6))), "no longitude and latitude"),
        ('{"type": "Point", "coordinates": [7, 46]}', "no polygon and no circle"),
        ('{"features": [', "line 1, column 15: this is not valid JSON"),
        ("lat,lon\n46,7\n", "this is no file of zones"),
    ],
)
def test_bad_zones_are_named(written, text, message):
    with pytest.raises(InputError, match=message):
        on_earth(no_fly=written(text=text))


@pytest.mark.parametrize(
    ("tiles", "keys"),
    [
        ([("a.tif", "EPSG:4326", 0.001)], {}),
        ([("a.asc", "EPSG:2056", 50)], {}),
        ([("a.tif", "EPSG:3857", 80, (0, 0), 80, 0.3048, "ft")], {}),
        ([("a.tif", "EPSG:32632", 50, (0, 0), 80, 0.3048)], {"terrain_unit": "ft"}),
        ([("a.tif", "EPSG:4326", 0.001, (-40, 0)), ("b.tif", "EPSG:4326", 0.001, (40, 0))], {}),
    ],
)
def test_rasters_give_the_same_ground(raster, tiles, keys):
    scenario = on_earth(terrain=[raster(*tile) for tile in tiles], **keys)
    xy = np.random.default_rng(0).uniform(-700, 700, (3000, 2))
    true_m = slope(to_latlon(scenario.projection, xy)[:, ::-1])
    assert scenario.terrain.heights_at(xy) == pytest.approx(true_m, abs=0.02) and scenario.terrain.cell_m <= 50


def test_bad_terrain_is_named(raster, written, monkeypatch):
    bare = written(text="ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 9\n1 2\n3 4\n", name="bare.asc")
    cut = raster("cut.tif", "EPSG:4326", 0.001)
    cut.write_bytes(cut.read_bytes()[:9000])
    for path, message in (
        (raster("away.tif", "EPSG:4326", 0.001, (500, 0)), "away.tif misses the site"),
        (raster("half.tif", "EPSG:4326", 0.001, (-35, 0)), "half.tif has no height under user 'b'"),
        (raster("void.tif", "EPSG:4326", 0.001, void=(44, 30)), "void.tif has no height under user 'a'"),
        (bare, "bare.asc names no coordinate system"),
        (cut, "cut.tif: this raster file is damaged"),
        (written(text="<VRTDataset/>", name="a.vrt"), "a.vrt: this is no raster that is read"),
        ("nowhere.tif", "nowhere.tif: no such file"),
    ):
        with pytest.raises(InputError, match=message):
            on_earth(terrain=path)
    with pytest.raises(InputError, match="max_height_m = 120 does not allow"):
        on_earth(terrain=bare, **{"uav.altitude_m": 150})
    monkeypatch.setattr(rasters, "MAX_TERRAIN_CELLS", 100)
    with pytest.raises(InputError, match="the limit is 100"):
        on_earth(terrain=raster("fine.tif", "EPSG:4326", 0.001))


def test_plain_form_loads_to_the_same_site(written, raster, tmp_path):
    angles = np.linspace(0, 2 * np.pi, 30_000, endpoint=False)
    detailed = np.column_stack((LON + 0.005 + 0.002 * np.cos(angles), LAT + 0.002 * np.sin(angles))).tolist()
    zones = written(zone("fine", detailed), zone("around", square(0, 0, 1), square(0, 0, 0.02)))
    scenario = on_earth(no_fly=zones, terrain=raster("dem.tif", "EPSG:4326", 0.001, void=(36, 34)))
    for name, data in plain_files(scenario).items():
        (tmp_path / name).write_bytes(data)
    again = load_scenario(tmp_path / "scenario.toml")
    assert np.isnan(scenario.terrain.heights_m).any() and (tmp_path / "scenario.toml").stat().st_size > 1e6
    assert again.site == scenario.site and tables_of(again) == tables_of(scenario)


@pytest.mark.parametrize(
    ("name", "depot", "altitude_m", "note"),
    [
        ("jura_ed318.json", (47.4226, 7.8563), 100, "84 of 84 count"),
        ("swiss_ed318.json", (46.97, 7.47), 100, "1 of 3 count"),
        ("swiss_ed318.json", (46.955, 7.48), 50, "above the heights flown ('LSZB Bern-Belp 2')"),
        ("swiss_ed269.json", (46.21, 6.16), 100, "1 of 1 count"),
        ("px4_geofence.plan", (47.3955, 8.539), 100, "3 of 3 count, with a margin of 20 m. Routes stay inside"),
    ],
)
def test_published_zones(shared, name, depot, altitude_m, note):
    keys = {"no_fly": shared / "samples/zones" / name, "depot_latlon": depot, "uav.altitude_m": altitude_m}
    assert note in on_earth([depot[::-1]] * 3, **keys).notes[-1]


@pytest.mark.parametrize(
    ("users", "crs", "terrain", "note"),
    [
        ("wytham_nestboxes.csv", "EPSG:27700", "N51W002.hgt", "the first at 114 m"),
        ("terrain/mongon_plots.csv", "EPSG:32717", "mongon_dem.tif", "273 to 1,077 m"),
    ],
)
def test_published_terrain(shared, users, crs, terrain, note):
    keys = {"users.crs": crs, "site.terrain": shared / "samples/terrain" / terrain, "preset": "flight"}
    assert note in load_scenario(shared / "samples" / users, keys).notes[-1]
