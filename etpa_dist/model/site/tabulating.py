"""From the open space to its arrays: a grid of its walls, and the table of shortest ways between its corners."""

import math

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from etpa_dist.arrays import Floats
from etpa_dist.jit import by_reference, kernel
from etpa_dist.model.site.arrays import CELL, CORNER, CORNERS_A_GROUP, WALLS, SiteArrays, blank_arrays, records
from etpa_dist.model.site.open_space import Space, corners_of, walls_of
from etpa_dist.model.site.sight import is_tangent, sees
from etpa_dist.scenario.terrain import Terrain

_CELLS_A_WALL = 20
_FEWEST_CELLS, _MOST_CELLS = 4096, 60_000


def arrays_of(space: Space, terrain: Terrain | None) -> SiteArrays:
    site = blank_arrays(terrain)
    return site if space.is_empty else _with_ways(_with_walls(site, space), corners_of(space))


def _with_walls(site: SiteArrays, space: Space) -> SiteArrays:
    walls = walls_of(space)
    lowest, size = walls.min(axis=(0, 1)), np.ptp(walls, axis=(0, 1))
    count = np.clip(_CELLS_A_WALL * len(walls), _FEWEST_CELLS, _MOST_CELLS)
    cell_m = max(math.sqrt(size.prod() / count), size.max() / 1000)
    # By an odd share of a cell, so that no straight wall runs through centres.
    west, south = lowest - cell_m / math.pi
    columns, rows = (size / cell_m).astype(int) + 2
    x, y = np.meshgrid(west + cell_m * (np.arange(columns) + 0.5), south + cell_m * (np.arange(rows) + 0.5))
    surroundings = shapely.box(x - cell_m, y - cell_m, x + cell_m, y + cell_m).ravel()
    cell, wall = shapely.STRtree(shapely.linestrings(walls)).query(surroundings, "intersects")
    counts = np.bincount(cell, minlength=x.size).reshape(x.shape)
    cells = records((rows, columns), CELL)
    cells.last = counts.cumsum().reshape(x.shape)
    cells.first = cells.last - counts
    cells.clear_m = 0.999 * cell_m * (0.5 + np.maximum(distance_transform_edt(counts == 0) - math.sqrt(2), 0))
    cells.is_open = shapely.contains_xy(shapely.from_wkb(space.wkb), x, y)
    site.grids[WALLS] = (west, south, cell_m, 1 / cell_m, 0.0)
    return site._replace(cells=cells, walls=walls.reshape(-1, 4)[wall])


def _with_ways(site: SiteArrays, corners: Floats) -> SiteArrays:
    if not len(corners):
        return site
    corners = _in_groups(corners)
    site = site._replace(corners=corners.view(CORNER)[:, 0].copy().view(np.recarray))
    direct_m = np.zeros((len(corners), len(corners)))
    _join_corners(site, direct_m)
    way_m, way_back = dijkstra(csr_array(direct_m), directed=False, return_predecessors=True)
    groups = [_circle_around(corners[k : k + CORNERS_A_GROUP, :2]) for k in range(0, len(corners), CORNERS_A_GROUP)]
    return site._replace(groups=np.array(groups), way_m=way_m.astype(np.float32), way_back=way_back.astype(np.int16))


def _in_groups(corners: Floats) -> Floats:
    """In an order in which each `CORNERS_A_GROUP` lie close together."""
    groups = -(-len(corners) // CORNERS_A_GROUP)
    if groups == 1:
        return corners
    corners = corners[np.argsort(corners[:, np.ptp(corners[:, :2], axis=0).argmax()], kind="stable")]
    return np.vstack([_in_groups(half) for half in np.split(corners, [groups // 2 * CORNERS_A_GROUP])])


def _circle_around(xy: Floats) -> Floats:
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
    return np.append(centre, np.hypot(*(xy - centre).T).max())


@kernel
def _join_corners(site: SiteArrays, direct_m: Floats) -> None:
    """A shortest way only grazes its corners, so it needs no other legs between them."""
    s = by_reference(site)
    for i in range(len(s.corners)):
        for j in range(i):
            a, b = s.corners[i], s.corners[j]
            if is_tangent(a, b.x, b.y) and is_tangent(b, a.x, a.y) and sees(s, a.x, a.y, b.x, b.y):
                direct_m[i, j] = math.hypot(a.x - b.x, a.y - b.y)
