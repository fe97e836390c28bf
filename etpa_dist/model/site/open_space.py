"""The part of the map that routes use: clear of the zones, over known ground, and with few enough corners."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import shapely
from scipy.ndimage import binary_dilation

from etpa_dist.arrays import Flags, Floats
from etpa_dist.errors import InputError
from etpa_dist.model.site.zones import edges_of
from etpa_dist.scenario.terrain import Terrain

MOST_CORNERS = 2500
"""The table of ways has a row and a column for each corner that a route can turn at."""
_FEW_CORNERS, _ENOUGH_CORNERS = 50, 1200
_COARSEST_M = 100.0
ARC_ALLOWANCE = 1.004
"""A buffer's arcs are chords, which cut into the margin by less than this."""
GAP_M = 1e-3
"""Waypoints and hovers stay this far from the edge of the open space, so that rounding never puts them beyond it."""

Space: TypeAlias = shapely.Geometry


class Places(NamedTuple):
    """What must stay reachable."""

    depots: Floats
    users: Floats
    reach_m: Floats
    area: Floats
    """The box in which hovers must stand."""


def legal_space(
    box: Floats, no_fly: Sequence[Floats], boundary: Floats | None, margin_m: float, terrain: Terrain | None
) -> Space:
    margin_m *= ARC_ALLOWANCE
    space = shapely.box(*box.ravel())
    surroundings = space.buffer(2 * margin_m, join_style="mitre")
    zones = shapely.intersection([shapely.Polygon(ring) for ring in no_fly], surroundings)
    space -= shapely.union_all(shapely.buffer(zones, margin_m, quad_segs=16))
    if boundary is not None:
        space &= (shapely.Polygon(boundary) & surroundings).buffer(-margin_m, quad_segs=16)
    if terrain is not None:
        space &= shapely.box(*terrain.known_box.ravel())
    return space - _voids(terrain) if terrain and terrain.has_voids else space


def _voids(terrain: Terrain) -> Space:
    """A cell with no height leaves all unknown up to its neighbours' centres."""
    unknown = np.isnan(terrain.heights_m)
    # Specks in a fine grid are joined in blocks, or there would be no end of them.
    size = -(-max(unknown.shape) // 1000)
    for axis in (0, 1):
        unknown = np.logical_or.reduceat(unknown, np.arange(0, unknown.shape[axis], size), axis)
    if size > 1:
        unknown = binary_dilation(unknown)
    row, column = np.nonzero(np.diff(unknown, axis=1, prepend=False, append=False))
    (west, south), cell_m = terrain.known_box[0], terrain.cell_m
    lower = west + (column[::2] * size - 1) * cell_m - GAP_M, south + (row[::2] * size - 1) * cell_m - GAP_M
    upper = west + column[1::2] * size * cell_m + GAP_M, south + (row[::2] + 1) * size * cell_m + GAP_M
    return shapely.union_all(shapely.box(*lower, *upper))


def open_space(legal: Space, places: Places, finest_m: float) -> Space:
    """The legal space that the depots lead to, with its edge simplified inwards as little as the corners allow."""
    legal = _led_to(legal, places.depots)
    if len(corners_of(legal)) <= _FEW_CORNERS:
        return legal
    is_served = _is_served(legal, places)
    slack_m = finest_m
    while True:
        coarse = legal.simplify(slack_m).buffer(-1.01 * slack_m, join_style="mitre", mitre_limit=1.5) & legal
        allowed = _ENOUGH_CORNERS if slack_m < 8 * finest_m else MOST_CORNERS
        if len(corners_of(coarse)) <= allowed:
            space = _with_inlets(coarse, legal, places, is_served, slack_m)
            if len(corners_of(space)) <= MOST_CORNERS:
                return space
        if slack_m > _COARSEST_M:
            raise InputError(
                f"the zones and the terrain's voids among the users have more than {MOST_CORNERS:,} corners even when "
                "simplified, which is the limit. Split the site, join small zones, or fill the voids"
            )
        slack_m *= 2


def _with_inlets(coarse: Space, legal: Space, places: Places, is_served: Flags, slack_m: float) -> Space:
    """Put the exact edge back around those whom simplifying has cut off, ever further until none is."""
    xy, size_m = np.vstack((places.depots, places.users)), 4 * slack_m
    while True:
        space = _led_to(coarse, places.depots)
        lost = is_served & ~_is_served(space, places)
        if not lost.any():
            return space
        if size_m > legal.length:
            return legal
        spots = shapely.points(nearest_in(legal, xy[lost]))
        coarse |= legal & shapely.union_all(shapely.buffer(spots, size_m, cap_style="square"))
        size_m *= 3


def _led_to(space: Space, depots: Floats) -> Space:
    parts = [part for part in shapely.get_parts(space) if part.area and shapely.contains_xy(part, depots).any()]
    return shapely.MultiPolygon(parts)


def _is_served(space: Space, places: Places) -> Flags:
    """For each depot, and then for each user."""
    gap_m = np.hypot(*(nearest_in(hover_space(space, places.area), places.users) - places.users).T)
    return np.concatenate((shapely.contains_xy(space, places.depots), gap_m <= places.reach_m))


def hover_space(space: Space, area: Floats) -> Space:
    space = space.buffer(-2 * GAP_M, join_style="mitre")
    if np.isinf(area).any():
        return space
    # The area may be a line or a point.
    return space & shapely.MultiPoint([area[0], area[1], area.diagonal(), area[::-1].diagonal()]).convex_hull


def nearest_in(space: Space, xy: Floats) -> Floats:
    """NaN if the space is empty."""
    if space.is_empty:
        return np.full(xy.shape, np.nan)
    space = shapely.from_wkb(space.wkb)  # a prepared geometry must not be shared between threads
    shapely.prepare(space)
    nearest, outside = xy.copy(), ~shapely.intersects_xy(space, xy)
    nearest[outside] = shapely.get_coordinates(shapely.shortest_line(space, shapely.points(xy[outside])))[::2]
    return nearest


def _rings_of(space: Space) -> list[Floats]:
    """With the space on their left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapely.remove_repeated_points(space))))
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def walls_of(space: Space) -> Floats:
    """The two ends of each of its edges, which have the space on their left."""
    rings = _rings_of(space)
    return edges_of(rings) if rings else np.empty((0, 2, 2))


def corners_of(space: Space) -> Floats:
    """Those that jut into the space: a point just off each, and the unit vectors along its two edges."""
    corners = [np.empty((0, 6))]
    for ring in _rings_of(space):
        ahead = np.roll(ring, -1, axis=0) - ring
        ahead /= np.hypot(*ahead.T)[:, None]
        arriving = np.roll(ahead, 1, axis=0)
        juts = arriving[:, 0] * ahead[:, 1] < arriving[:, 1] * ahead[:, 0] - 1e-9
        outwards = (arriving - ahead)[juts]
        off = ring[juts] + GAP_M * outwards / np.hypot(*outwards.T)[:, None]
        corners.append(np.hstack((off, -arriving[juts], ahead[juts])))
    return np.vstack(corners)
