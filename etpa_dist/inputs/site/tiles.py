"""A raster, as seen from the plan's metres."""

import numpy as np
from scipy.ndimage import map_coordinates, maximum_filter

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.geo.projection import beside, crs_of, regridded
from etpa_dist.inputs.site.rasters import Raster
from etpa_dist.scenario.terrain import Terrain

_SPARE_CELLS = 3
"""The grid ends up to a cell beyond its box, and needs the cells around its last points."""
_CELLS_AT_ONCE = 500_000


class Tile:
    """Once it is `read`, it holds only the part under the site, and its cells count from that part's corner."""

    def __init__(self, raster: Raster, projection: str | None, has_own_metres: bool, box: Floats, turns: int) -> None:
        """A raster in degrees is seen this many whole `turns` to the west of where it says that it lies."""
        self.raster, self.name = raster, raster.path.name
        self._systems = (projection, raster.crs) if projection and raster.crs else None
        if raster.crs is None and not has_own_metres:
            raise InputError(
                f"site.terrain: {raster.path} names no coordinate system, and the users are not given in metres. "
                "Put its .prj file beside it, or name the system, as in --set site.terrain_crs=EPSG:25832"
            )
        if raster.crs and projection is None:
            grid = raster.crs if crs_of(raster.crs).is_projected and len(raster.crs) < 20 else "EPSG:CODE"
            raise InputError(
                f"site.terrain: {raster.path} is on the Earth, but nothing ties the users' metres to it. "
                f"Name their grid, as in --set users.crs={grid}"
            )
        self._box, self.middle = box, box.mean(axis=0)
        self._longitude: float | None = None
        if self._systems and crs_of(self._systems[1]).is_geographic:
            self._longitude = regridded(*self._systems, self.middle)[0, 0] + 360 * turns
        self._first = np.zeros(2, int)
        self.heights_m = np.empty((0, 0))

    @property
    def is_in_degrees(self) -> bool:
        return self._longitude is not None

    def to_cells(self, xy: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            own = beside(regridded(*self._systems, xy), self._longitude) if self._systems else xy
            return self.raster.to_cells(own) - self._first

    def to_metres(self, cells: Floats) -> Floats:
        xy = self.raster.to_map(cells + self._first)
        return regridded(self._systems[1], self._systems[0], xy) if self._systems else xy

    @property
    def anchor(self) -> Floats:
        """The centre of the cell in the middle of the site."""
        return self.to_metres(np.round(self.to_cells(self.middle[None])))[0]

    @property
    def steps_m(self) -> Floats:
        """From a cell to the next column, and to the next row."""
        return self.to_metres(np.round(self.to_cells(self.middle[None])) + np.eye(2)) - self.anchor

    @property
    def cell_m(self) -> float:
        return float(np.hypot(*self.steps_m.T).min())

    @property
    def is_square_on(self) -> bool:
        """Whether its cells are square, and its rows run from north to south on the plan's map."""
        steps = self.steps_m
        return bool(steps[0, 0] > 0 and np.allclose(steps / steps[0, 0], [[1, 0], [0, -1]], rtol=0, atol=1e-6))

    def meets_site(self) -> bool:
        least, most = self._cells_under_site()
        return bool(((most >= 0) & (least <= self.raster.size - 1)).all())

    def whereabouts(self) -> str:
        middle = self.raster.to_map(np.vstack((self.raster.size / 2, self.to_cells(self.middle[None]))))
        own, site = ("{:.7g}, {:.7g}".format(*point) for point in middle)
        return f"In its coordinates it lies around {own}, and the site around {site}"

    def read(self, whole: bool = False) -> None:
        first, last = np.zeros(2, int), self.raster.size - 1
        if not whole:
            least, most = self._cells_under_site()
            first, last = np.clip([np.floor(least) - _SPARE_CELLS, np.ceil(most) + _SPARE_CELLS], 0, last).astype(int)
        self.heights_m, self._first = self.raster.heights_m(first, last), first

    def sampled(self, cells: Floats) -> tuple[Floats, Floats] | None:
        """Heights, and how much each counts: less beyond the last centres, so that neighbouring tiles blend."""
        size = np.array(self.heights_m.shape[::-1])[:, None, None]
        cover = (np.clip(cells + 1, 0, 1) * np.clip(size - cells, 0, 1)).prod(axis=0)
        if not (np.isfinite(cells).all() and cover.any()):
            return None
        first = np.clip(np.floor(cells.min(axis=(1, 2))), 0, size.ravel() - 1).astype(int)
        last = np.clip(np.ceil(cells.max(axis=(1, 2))), 0, size.ravel() - 1).astype(int)
        stored = self.heights_m[first[1] : last[1] + 1, first[0] : last[0] + 1]
        is_void, at = np.isnan(stored), (cells - first[:, None, None])[::-1]
        heights = map_coordinates(np.where(is_void, 0.0, stored), at, order=1, mode="nearest")
        if is_void.any():
            cover *= map_coordinates(is_void.astype(np.float32), at, order=1, mode="nearest") < 1e-4
        return heights, cover

    def strays_m(self, grid: Terrain) -> Floats:
        """How far its ground can lie above that of a grid made from it, and how far below.

        The grid cuts the corner wherever the slope changes: by at most a quarter of its cell times that change.
        """
        steps = self.steps_m / grid.cell_m
        on_grid = np.vstack((steps, (self.anchor - grid.known_box[0]) / grid.cell_m))
        if self.is_square_on and np.allclose(on_grid, np.round(on_grid), rtol=0, atol=1e-5):
            return np.zeros(2)
        shares = 1 / np.hypot(*steps.T)
        turned = abs(np.sin(2 * np.arctan2(steps[0, 1], steps[0, 0])))
        heights, strays = self._with_rim(grid), np.zeros(2)
        step = max(8, _CELLS_AT_ONCE // heights.shape[1])
        for row in range(0, len(heights) - 2, step):
            block = heights[row : row + step + 4]
            bends = [np.nan_to_num(bend) for bend in (np.diff(block[1:-1], 2, 1), np.diff(block[:, 1:-1], 2, 0))]
            twist = np.abs(np.nan_to_num(np.diff(np.diff(block, axis=0), axis=1)))
            skew = maximum_filter(twist, 2)[1:, 1:] * shares.prod() * turned / 8
            for side, sign in enumerate((-1, 1)):
                cut = sum(share / 4 * _nearby(sign * bend) for share, bend in zip(shares, bends, strict=True))
                strays[side] = max(strays[side], (cut + skew).max())
        return strays

    def _with_rim(self, grid: Terrain) -> np.ndarray:
        """With the grid's heights around its own, since the slope may change where the next tile begins."""
        heights = np.pad(self.heights_m.astype(np.float32), 1)
        rim = np.ones(heights.shape, bool)
        rim[1:-1, 1:-1] = False
        heights[rim] = grid.heights_at(self.to_metres(np.argwhere(rim)[:, ::-1].astype(np.float64) - 1))
        return heights

    def _cells_under_site(self) -> tuple[Floats, Floats]:
        cells = self.to_cells(lattice(*np.linspace(self._box[0], self._box[1], 21).T))
        return cells.min(axis=0), cells.max(axis=0)


def _nearby(bend: Floats) -> Floats:
    """The most at the four corners of each cell."""
    return maximum_filter(np.maximum(bend, 0), 2)


def lattice(x: Floats, y: Floats) -> Floats:
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
