"""From rasters in any coordinate system to one grid in the plan's metres."""

from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np
from scipy.ndimage import map_coordinates

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.geo.projection import crs_of, regridded
from etpa_dist.inputs.limits import MAX_TERRAIN_CELLS
from etpa_dist.inputs.schema import SiteKeys
from etpa_dist.inputs.site.rasters import UNITS_M, Raster, opened_raster, refuse_large_grid
from etpa_dist.scenario.terrain import Terrain
from etpa_dist.storage.fetching import fetched

_HALVED_FROM_M = 20.0
"""Cells this large are halved where they must be resampled, which would otherwise round off their peaks."""
_LATTICE_M = 100.0
"""Only points this far apart are projected. Between them the map is straight to within a millimetre."""
_CELLS_AT_ONCE = 500_000
_LEAST_COVER = 0.2
_DECIMALS = 3


def read_terrain(
    keys: SiteKeys, box: Floats, projection: str | None, has_own_metres: bool, notes: list[str]
) -> Terrain:
    """It covers the box, as far as the rasters do."""
    assert keys.terrain
    with ExitStack() as stack:
        rasters = [stack.enter_context(opened_raster(fetched(path), keys.terrain_unit)) for path in keys.terrain]
        tiles = [_Tile(raster, projection, has_own_metres) for raster in rasters]
        notes += _unit_notes(rasters, keys.terrain_unit)
        if len(tiles) == 1 and (whole := tiles[0].as_it_is()):
            return whole
        under = [tile for tile in tiles if tile.meets(box)]
        if not under:
            names = ", ".join(keys.terrain[:3]) + (", ..." if len(tiles) > 3 else "")
            raise InputError(f"site.terrain: {names} misses the site. {tiles[0].whereabouts(box)}")
        return _resampled(under, box)


def _unit_notes(rasters: Sequence[Raster], given: str | None) -> list[str]:
    for raster in rasters:
        if given and raster.stated_unit_m and abs(raster.stated_unit_m - UNITS_M[given]) > 1e-3:
            return [f"Warning: {raster.path.name} states its own unit of height, so site.terrain_unit was not used."]
        is_in_feet = raster.crs and "foot" in crs_of(raster.crs).axis_info[0].unit_name
        if is_in_feet and not (given or raster.stated_unit_m):
            return [
                f'Warning: the grid of {raster.path.name} is in feet. If its heights are, set site.terrain_unit="ft".'
            ]
    return []


class _Tile:
    """A raster, as seen from the plan's metres."""

    def __init__(self, raster: Raster, projection: str | None, has_own_metres: bool) -> None:
        self.raster, self._systems = raster, (projection, raster.crs) if projection and raster.crs else None
        if raster.crs is None and not has_own_metres:
            raise InputError(
                f"site.terrain: {raster.path} names no coordinate system, and the users are not given in metres. "
                "Put its .prj file beside it, or export it as a GeoTIFF with one"
            )
        if raster.crs and projection is None:
            grid = raster.crs if crs_of(raster.crs).is_projected and len(raster.crs) < 20 else "EPSG:CODE"
            raise InputError(
                f"site.terrain: {raster.path} is on the Earth, but nothing ties the users' metres to it. "
                f"Name their grid, as in --set users.crs={grid}"
            )

    def to_cells(self, xy: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.raster.to_cells(regridded(*self._systems, xy) if self._systems else xy)

    def to_metres(self, cells: Floats) -> Floats:
        xy = self.raster.to_map(cells)
        return regridded(self._systems[1], self._systems[0], xy) if self._systems else xy

    def steps_m(self, at: Floats) -> Floats:
        """From a cell to the next column, and to the next row."""
        cell = np.round(self.to_cells(at[None]))
        return self.to_metres(cell + np.eye(2)) - self.to_metres(cell)

    def is_square_on(self, at: Floats) -> bool:
        """Whether its cells are square, and its rows run from north to south on the plan's map."""
        steps = self.steps_m(at)
        return bool(steps[0, 0] > 0 and np.allclose(steps / steps[0, 0], [[1, 0], [0, -1]], rtol=0, atol=1e-6))

    def meets(self, box: Floats) -> bool:
        cells = self.to_cells(_lattice(*np.linspace(box[0], box[1], 5).T))
        return bool(((cells.max(axis=0) >= 0) & (cells.min(axis=0) <= self.raster.size - 1)).all())

    def whereabouts(self, box: Floats) -> str:
        middle = self.raster.to_map(np.vstack((self.raster.size / 2, self.to_cells(box.mean(axis=0)[None]))))
        own, site = ("{:.7g}, {:.7g}".format(*point) for point in middle)
        return f"In its coordinates it lies around {own}, and the site around {site}"

    def as_it_is(self) -> Terrain | None:
        """A grid in plain form is kept whole, so that a stored scenario loads to the same numbers."""
        raster, origin = self.raster, np.zeros(2)
        if (
            raster.crs
            or raster.size.prod() > MAX_TERRAIN_CELLS
            or raster.size.min() < 2
            or not self.is_square_on(origin)
        ):
            return None
        west, south = raster.to_map(np.array([-0.5, raster.size[1] - 0.5])).round(6).tolist()
        heights = raster.heights_m(np.zeros(2, int), raster.size - 1)
        for row in range(len(heights) // 2):  # in place, since it may be large
            heights[[row, -1 - row]] = heights[[-1 - row, row]]
        return Terrain(west, south, raster.cell_width, heights)

    def sampled(self, cells: Floats) -> tuple[Floats, Floats] | None:
        """Heights, and how much each counts: less beyond the last centres, so that neighbouring tiles blend."""
        size = self.raster.size[:, None, None]
        cover = (np.clip(cells + 1, 0, 1) * np.clip(size - cells, 0, 1)).prod(axis=0)
        if not cover.any():
            return None
        first = np.clip(np.floor(cells.min(axis=(1, 2))), 0, self.raster.size - 1).astype(int)
        last = np.clip(np.ceil(cells.max(axis=(1, 2))), 0, self.raster.size - 1).astype(int)
        stored, at = self.raster.heights_m(first, last), (cells - first[:, None, None])[::-1]
        is_void = np.isnan(stored)
        heights = map_coordinates(np.where(is_void, 0.0, stored), at, order=1, mode="nearest")
        if is_void.any():
            cover *= map_coordinates(is_void.astype(np.float32), at, order=1, mode="nearest") < 1e-4
        return heights, cover


def _lattice(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def _resampled(tiles: list[_Tile], box: Floats) -> Terrain:
    """On the centres of the finest tile, where its grid allows that."""
    middle = box.mean(axis=0)
    cell_m, finest = min(((np.hypot(*tile.steps_m(middle).T).min(), tile) for tile in tiles), key=lambda pair: pair[0])
    if cell_m >= _HALVED_FROM_M and not finest.is_square_on(middle):
        cell_m /= 2
    cell_m = round(float(cell_m), 6)
    anchor = finest.to_metres(np.round(finest.to_cells(middle[None])))[0]
    first, last = np.floor((box[0] - anchor) / cell_m), np.ceil((box[1] - anchor) / cell_m)
    columns, rows = (int(count) for count in last - first + 1)
    refuse_large_grid(columns * rows)
    west, south = (anchor + (first - 0.5) * cell_m).round(6).tolist()
    terrain = Terrain(west, south, cell_m, np.empty((rows, columns)))
    low, high = terrain.known_box
    x, y = np.linspace(low[0], high[0], columns), np.linspace(low[1], high[1], rows)
    step = max(1, _CELLS_AT_ONCE // columns)
    for row in range(0, rows, step):
        terrain.heights_m[row : row + step] = _blended(tiles, x, y[row : row + step])
    return terrain


def _blended(tiles: list[_Tile], x: Floats, y: Floats) -> Floats:
    coarse_x, coarse_y = (np.linspace(v[0], v[-1], min(len(v), int((v[-1] - v[0]) / _LATTICE_M) + 2)) for v in (x, y))
    total, covered = np.zeros((2, len(y), len(x)))
    for tile in tiles:
        cells = tile.to_cells(_lattice(coarse_x, coarse_y)).T.reshape(2, len(coarse_y), len(coarse_x))
        if np.isfinite(cells).all() and (found := tile.sampled(_stretched(_stretched(cells, 2, len(x)), 1, len(y)))):
            total, covered = total + found[0] * found[1], covered + found[1]
    return (total / np.where(covered >= _LEAST_COVER, covered, np.nan)).round(_DECIMALS)


def _stretched(values: Floats, axis: int, count: int) -> Floats:
    """Linearly, to this many along one axis."""
    at = np.linspace(0, values.shape[axis] - 1, count)
    before, after = values.take(np.floor(at).astype(int), axis), values.take(np.ceil(at).astype(int), axis)
    return before + (after - before) * (at % 1).reshape(-1, *[1] * (values.ndim - 1 - axis))
