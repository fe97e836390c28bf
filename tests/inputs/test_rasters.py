"""Rasters that do not hold what they seem to, and the band of heights over them."""

import os
import select
import socket
from contextlib import suppress

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio import Affine
from scipy.ndimage import map_coordinates

from etpa_dist import InputError, load_scenario, scenario_from_arrays
from etpa_dist.inputs.geo.projection import regridded
from etpa_dist.inputs.scenario.plain import plain_files
from etpa_dist.inputs.site.band import with_room
from tests.inputs.places import on_earth, warnings_of

GRID = "EPSG:32632"
WEST, NORTH, CELL = 499_000.0, 5_202_000.0, 30.0
CORNER = Affine(CELL, 0, WEST, 0, -CELL, NORTH)
ROW, COLUMN = np.mgrid[:70, :70]
HILL = 400.0 + COLUMN + 0.5 * ROW


def centre(column, row):
    return [WEST + CELL * (column + 0.5), NORTH - CELL * (row + 0.5)]


def over(terrain, **site):
    """With a depot in the west and a user in the east, on the raster's own grid."""
    keys = {"users.crs": GRID, "site.depot_m": centre(12, 30), "site.terrain": terrain}
    keys |= {key if "." in key else f"site.{key}": value for key, value in site.items()}
    return scenario_from_arrays([centre(12, 32), centre(58, 30)], ids="ab", preset="flight", overrides=keys)


def ground(scenario, column=35, row=30):
    return scenario.terrain.heights_at(np.array([centre(column, row)]))[0]


@pytest.fixture
def tiff(tmp_path):
    def write(values, name="dem.tif", transform=CORNER, crs=GRID, change=lambda file: None, **about):
        bands = values.reshape(-1, *values.shape[-2:])
        count, rows, columns = bands.shape
        with rasterio.open(tmp_path / name, "w", "GTiff", columns, rows, count, crs, transform, values.dtype) as file:
            file.write(bands)
            change(file)
            for key, value in about.items():
                setattr(file, key, [value])
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("unit", "per_m"),
    [("decimetre", 10), ("cm", 100), ("Millimeters", 1000), ("m a.s.l.", 1), ("US survey foot", 3937 / 1200)],
)
def test_a_stated_unit_is_converted(tiff, unit, per_m):
    assert ground(over(tiff(HILL * per_m, units=unit))) == pytest.approx(450, abs=1e-4)


def test_a_unit_that_is_unknown_or_missing(tiff):
    with pytest.raises(InputError, match="'degree', which is no unit of height"):
        over(tiff(HILL, units="degree"))
    assert ground(over(tiff(HILL, units="hoehe"), terrain_unit="m")) == 450
    with pytest.raises(InputError, match="may be in another unit"):
        over(tiff(HILL * 100))
    assert ground(over(tiff(HILL * 100), terrain_unit="cm")) == 450
    assert "another unit" in warnings_of(over(tiff(1000.0 + 50 * COLUMN)))


@pytest.mark.parametrize(
    ("values", "about"),
    [
        (COLUMN.astype("uint8") + 100, {}),
        (COLUMN.astype("uint16") + 100, {"change": lambda file: file.write_colormap(1, {0: (1, 2, 3)})}),
        (np.array([COLUMN + 100.0] * 3), {}),
        (COLUMN + 100.0, {"name": "dem_hillshade.tif"}),
        (COLUMN + 100.0, {"descriptions": "Slope"}),
    ],
)
def test_a_picture_is_refused_unless_it_is_trusted(tiff, values, about):
    with pytest.raises(InputError, match=r"seems to be a .* site.trust_terrain=true"):
        over(tiff(values, **about))
    assert ground(over(tiff(values, **about), trust_terrain=True)) == 135


@pytest.mark.parametrize("values", [np.where(ROW > 33, 100.0 + COLUMN, 180), COLUMN / 70, 0.0 * COLUMN])
def test_values_that_are_hardly_heights_are_warned_of(tiff, values):
    assert "dem.tif" in warnings_of(over(tiff(values)))


@pytest.mark.parametrize("fill", [0, -1, -99])
def test_an_undeclared_fill_is_a_void_with_a_way_around_it(tiff, fill):
    clipped = np.where((abs(COLUMN - 35) < 4) & (ROW < 55), fill, HILL)
    clipped[:55, 31] /= 2
    scenario = over(tiff(clipped))
    assert np.isnan([ground(scenario), ground(scenario, 31)]).all() and ground(scenario, 35, 60) == 465
    assert "count as a void" in warnings_of(scenario)
    assert ground(over(tiff(clipped), trust_terrain=True)) == fill


def test_a_steep_coast_is_no_fill(tiff):
    scenario = over(tiff(np.clip(25.0 * (abs(COLUMN - 35) - 5), 0, 300)))
    assert ground(scenario) == 0 and not warnings_of(scenario)


@pytest.mark.parametrize("depth", [200, 2000])
def test_a_sea_floor_is_water(tiff, depth):
    strait = np.minimum(25, depth * (abs(COLUMN - 35) / 15 - 1))
    scenario = over(tiff(strait))
    assert (ground(scenario), ground(scenario, 12)) == (0, 25) and "a sea floor" in warnings_of(scenario)


def test_land_below_the_sea_stays_where_it_is(tiff):
    assert ground(over(tiff(HILL - 800))) == -350
    assert ground(over(tiff(HILL - 460))) == -10
    polder = over(tiff(COLUMN / 10 - 6))
    assert ground(polder) == -2.5 and not warnings_of(polder)


def test_a_stored_grid_is_not_mended_again(tiff, tmp_path):
    scenario = over(tiff(np.where(abs(COLUMN - 35) < 4, -50, HILL)), trust_terrain=True)
    for name, data in plain_files(scenario).items():
        (tmp_path / name).write_bytes(data)
    assert ground(load_scenario(tmp_path / "scenario.toml")) == -50


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("cell", "change"), [(10, 140), (10, -140), (30, 140)])
def test_the_finest_raster_counts(tiff, order, cell, change):
    x, y = centre(32, 27)
    corner = Affine(cell, 0, x - cell / 2, 0, -cell, y + cell / 2)
    survey = tiff(np.full((180 // cell,) * 2, 400.0 + change), "survey.tif", corner)
    scenario = over([survey, tiff(np.full((70, 70), 400.0))][::order])
    assert (ground(scenario), ground(scenario, 20)) == (400 + change, 400)
    assert "differ by up to 140 m" in warnings_of(scenario)


def test_a_gap_between_tiles_is_named(tiff):
    tiles = [tiff(HILL[:, :34], "west.tif"), tiff(HILL[:, 36:], "east.tif", CORNER @ Affine.translation(36, 0))]
    with pytest.raises(InputError, match=r"a gap with no heights between west.tif and east.tif, .* user 'b'"):
        over(tiles)
    assert "cuts off user 'b'" in warnings_of(over(tiles, **{"objective.skip_cost_j": 1e6}))


@pytest.mark.parametrize("spans", [[(179, 180), (-180, -179)], [(179, 181)], [(-180, 180)], [(0, 360)], [(-181, -179)]])
def test_rasters_across_180_degrees(tiff, spans):
    def tile(west, east):
        lon = np.arange(west + 0.01, east, 0.02)
        heights = np.tile(500 + 1000 * np.clip(lon % 360 - 180, -0.2, 0.2), (10, 1))
        return tiff(heights, f"{west}.tif", Affine(0.02, 0, west, 0, -0.02, -16.7), "EPSG:4326")

    users = [(179.97, -16.8), (180, -16.8), (-179.97, -16.8)]
    scenario = on_earth(users, terrain=[tile(*span) for span in spans], depot_latlon=[-16.8, 179.99])
    assert scenario.terrain.heights_at(scenario.users.xy_m) == pytest.approx([470, 500, 530], abs=0.01)


@pytest.mark.parametrize("form", ["{} {} {}\n", "{},{},{}\r\n", "{};{};{}\n"])
@pytest.mark.parametrize("order", [1, -1])
def test_xyz(tmp_path, form, order):
    rows = (form.format(*centre(c, r), HILL[r, c]) for r in range(70)[::order] for c in range(70))
    (path := tmp_path / "dgm.xyz").write_text("".join(rows))
    assert ground(over(path, terrain_crs=GRID)) == 450
    path.with_suffix(".prj").write_text(pyproj.CRS(GRID).to_wkt("WKT1_ESRI"))
    assert on_earth(regridded(GRID, "EPSG:4326", np.array([centre(35, 30)] * 3)), terrain=path, depot_latlon=None)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("is_inside", [True, False])
def test_masks_and_descriptions_beside_a_raster_count(tiff, is_inside):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_inside):
        path = tiff(HILL, transform=None, crs=None, change=lambda file: file.write_mask((ROW != 30) | (COLUMN != 35)))
    path.with_suffix(".tfw").write_text("30\n0\n0\n-30\n{}\n{}\n".format(*centre(0, 0)))
    band = '<PAMRasterBand band="1"><UnitType>dm</UnitType></PAMRasterBand>'
    path.with_suffix(".tif.aux.xml").write_text(f"<PAMDataset><SRS>{GRID}</SRS>{band}</PAMDataset>")
    assert path.with_suffix(".tif.msk").exists() != is_inside
    assert np.isnan(ground(over(path))) and ground(over(path), 25) == 44


@pytest.fixture
def listener(monkeypatch):
    """A socket on this machine that never answers."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server


def was_contacted(server):
    return bool(select.select([server], [], [], 0)[0])


def address(server):
    return f"http://127.0.0.1:{server.getsockname()[1]}/remote.tif"


def virtual_mask(server):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{address(server)}</SourceFilename></SimpleSource>"
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    return f'<VRTDataset rasterXSize="70" rasterYSize="70">{flags}{band}</VRTDataset>'


@pytest.mark.slow
def test_gdal_left_alone_would_contact_the_listener(tiff, listener):
    (path := tiff(HILL)).with_suffix(".tif.msk").write_text(virtual_mask(listener))
    with rasterio.open(path, driver="GTiff") as file, suppress(rasterio.errors.RasterioError):
        file.read(1, masked=True)
    assert was_contacted(listener)


@pytest.mark.parametrize("ending", [".tif.msk", ".tif.MSK", ".tif.ovr", ".aux", ".tif.aux"])
def test_a_file_beside_a_raster_contacts_nothing(tiff, listener, ending):
    (path := tiff(HILL)).with_suffix(ending).write_text(virtual_mask(listener))
    scenario = over(path)
    assert ground(scenario) == 450 and not was_contacted(listener)
    assert ("its voids were not read" in warnings_of(scenario)) == ending.lower().endswith(".msk")


@pytest.mark.parametrize("place", ["tag", "description", "mask"])
def test_overviews_elsewhere_are_not_followed(tiff, listener, place):
    def point(file):
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{address(listener)}")

    path = tiff(HILL, **{"change": point} if place == "tag" else {})
    if place == "mask":
        tiff(np.ones((70, 70), "uint8"), "dem.tif.msk", change=point)
    if place == "description":
        item = f'<Metadata domain="OVERVIEWS"><MDI key="overview_file">{address(listener)}</MDI></Metadata>'
        path.with_suffix(".tif.aux.xml").write_text(f"<PAMDataset>{item}</PAMDataset>")
    with pytest.raises(InputError, match="overviews elsewhere"):
        over(path)
    assert not was_contacted(listener)


def test_proj_is_kept_offline(monkeypatch):
    from etpa_dist.inputs.geo import projection

    states = []
    monkeypatch.setattr(projection, "is_network_enabled", lambda: True)
    monkeypatch.setattr(projection, "set_network_enabled", states.append)
    regridded(GRID, "EPSG:4326", np.array([centre(0, 0)]))
    assert states == [False, True]


def rough(tiff, turn, spread_m, aspect=1.0, seed=0):
    """Noise on a turned grid, and its heights at any points."""
    heights = 900 + np.random.default_rng(seed).normal(0, spread_m, (170, 170))
    transform = Affine.translation(*centre(35, 30)) @ Affine.rotation(turn) @ Affine.scale(19, -19 * aspect)
    transform @= Affine.translation(-85, -85)

    def true_m(xy):
        columns, rows = ~transform @ (xy[:, 0], xy[:, 1])
        return map_coordinates(heights, [rows - 0.5, columns - 0.5], order=1)

    return tiff(heights, transform=transform), true_m


@pytest.mark.parametrize(("turn", "spread_m", "aspect"), [(1, 2, 1), (45, 2, 1), (20, 3, 1.5), (3, 12, 1)])
def test_the_band_has_room_for_what_the_grid_is_off(tiff, turn, spread_m, aspect):
    path, true_m = rough(tiff, turn, spread_m, aspect)
    scenario = with_room(over(path))
    xy = np.random.default_rng(1).uniform(*scenario.terrain.known_box, (300_000, 2))
    off_m, uav = scenario.terrain.heights_at(xy) - true_m(xy), scenario.uav
    assert 60 <= uav.min_height_m + off_m.min() < 75 and 105 < uav.max_height_m + off_m.max() <= 120
    assert uav.min_height_m <= 100 <= uav.max_height_m and not warnings_of(scenario)


def test_a_raster_on_the_plans_grid_needs_no_room(tiff):
    uav = with_room(over(tiff(HILL + 9 * (COLUMN % 2)))).uav
    assert (uav.min_height_m, uav.max_height_m) == (60, 120)


def test_hovers_at_the_ceiling_are_warned_of(tiff):
    path, _ = rough(tiff, 10, 1)
    scenario = over(path, **{"uav.altitude_m": 120})
    lower_m = float(warnings_of(scenario).split("uav.altitude_m=")[1].split()[0])
    assert with_room(scenario).uav.max_height_m == 120 and not warnings_of(over(path, **{"uav.altitude_m": lower_m}))
