"""From the open space to its arrays: a grid of its walls, and a table of ways or a roadmap for its corners."""

import math

import numpy as np
import shapely
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import by_reference, kernel
from etpa_dist.model.site.arrays import CELL, CORNER, CORNERS_A_GROUP, WALLS, SiteArrays, blank_arrays, records
from etpa_dist.model.site.envelope import with_envelope
from etpa_dist.model.site.obstacles import Space
from etpa_dist.model.site.open_space import TABLED_CORNERS
from etpa_dist.model.site.outlines import Outline, outline_of
from etpa_dist.model.site.sight import is_tangent, sees
from etpa_dist.scenario.terrain import Terrain

_CELLS_A_WALL = 20
_FEWEST_CELLS, _MOST_CELLS = 4096, 60_000


def arrays_of(space: Space, terrain: Terrain | None) -> SiteArrays:
    site = with_envelope(blank_arrays(terrain)) if terrain else blank_arrays()
    if space.is_empty:
        return site
    outline = outline_of(space)
    site = _with_walls(site, space, outline.walls)
    if outline.juts.sum() > TABLED_CORNERS:
        return _with_roadmap(site, outline)
    return _with_table(site, outline.corners[outline.juts]) if outline.juts.any() else site


def _with_walls(site: SiteArrays, space: Space, walls: Floats) -> SiteArrays:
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
    site.grids[WALLS] = (west, south, cell_m, 1 / cell_m)
    return site._replace(cells=cells, walls=walls.reshape(-1, 4)[wall])


def _with_table(site: SiteArrays, corners: Floats) -> SiteArrays:
    site = _with_corners(site, corners[_in_groups(corners[:, :2], np.arange(len(corners)))])
    direct_m = np.zeros((len(corners), len(corners)))
    _join_corners(site, direct_m)
    way_m, way_back = dijkstra(csr_array(direct_m), directed=False, return_predecessors=True)
    return site._replace(way_m=way_m.astype(np.float32), way_back=way_back.astype(np.int16))


def _with_roadmap(site: SiteArrays, outline: Outline) -> SiteArrays:
    """Links run along the walls, and along those edges of a triangulation that cross none."""
    count = len(outline.xy)
    order = _in_groups(outline.xy, np.arange(count))
    site, place = _with_corners(site, outline.corners[order]), np.argsort(order)
    triangles = Delaunay(outline.corners[order, :2]).simplices
    ends = np.append(triangles, place), np.append(np.roll(triangles, 1, axis=1), place[outline.following])
    first, second = np.divmod(np.unique(np.minimum(*ends) * count + np.maximum(*ends)), count)
    is_clear = _see_each_other(site, first, second)
    sources, targets = np.append(first[is_clear], second[is_clear]), np.append(second[is_clear], first[is_clear])
    by_source = np.argsort(sources, kind="stable")
    return site._replace(first_link=np.searchsorted(sources[by_source], np.arange(count + 1)), links=targets[by_source])


def _with_corners(site: SiteArrays, corners: Floats) -> SiteArrays:
    firsts, xy = np.arange(0, len(corners), CORNERS_A_GROUP), corners[:, :2]
    centres = (np.minimum.reduceat(xy, firsts) + np.maximum.reduceat(xy, firsts)) / 2
    radii_m = np.maximum.reduceat(np.hypot(*(xy - centres.repeat(CORNERS_A_GROUP, axis=0)[: len(xy)]).T), firsts)
    groups = np.column_stack((centres, radii_m))
    return site._replace(corners=corners.view(CORNER)[:, 0].copy().view(np.recarray), groups=groups)


def _in_groups(xy: Floats, corners: Ints) -> Ints:
    """In an order in which each `CORNERS_A_GROUP` lie close together."""
    groups = -(-len(corners) // CORNERS_A_GROUP)
    if groups == 1:
        return corners
    corners = corners[np.argsort(xy[corners, np.ptp(xy[corners], axis=0).argmax()], kind="stable")]
    return np.concatenate([_in_groups(xy, half) for half in np.split(corners, [groups // 2 * CORNERS_A_GROUP])])


@kernel
def _see_each_other(site: SiteArrays, first: Ints, second: Ints) -> Flags:
    s, is_clear = by_reference(site), np.empty(len(first), np.bool_)
    for k in range(len(first)):
        a, b = s.corners[first[k]], s.corners[second[k]]
        is_clear[k] = sees(s, a.x, a.y, b.x, b.y)
    return is_clear


@kernel
def _join_corners(site: SiteArrays, direct_m: Floats) -> None:
    """A shortest way only grazes its corners, so it needs no other legs between them."""
    s = by_reference(site)
    for i in range(len(s.corners)):
        for j in range(i):
            a, b = s.corners[i], s.corners[j]
            if is_tangent(a, b.x, b.y) and is_tangent(b, a.x, a.y) and sees(s, a.x, a.y, b.x, b.y):
                direct_m[i, j] = math.hypot(a.x - b.x, a.y - b.y)
