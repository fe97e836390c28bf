"""What is left of a part of the map by the zones with their margin, the boundary, the range and the terrain's voids.

Arcs become chords, so no answer is exact. That for routes errs towards closed, and that for proofs towards open.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
import shapely
from scipy.ndimage import binary_dilation

from etpa_dist.arrays import Floats
from etpa_dist.scenario.terrain import Terrain

ARC_ALLOWANCE = 1.004
"""A buffer's arcs are chords, which cut into the margin by less than this."""
GAP_M = 1e-3
"""Waypoints and hovers stay this far from the edge of the open space, so that rounding never puts them beyond it."""
_SURELY_CLOSED = 0.985
"""Of the margin. A buffer may fill dents of up to a hundredth of its width."""
_RANGE_SEGMENTS = 128
_JAGGED_CORNERS = 200

Space: TypeAlias = shapely.Geometry


class Obstacles:
    def __init__(
        self,
        no_fly: Sequence[Floats],
        boundary: Floats | None,
        margin_m: float,
        terrain: Terrain | None,
        depots: Floats,
        range_m: float,
    ) -> None:
        self.margin_m, self.depots = margin_m, depots
        self._zones = np.array([shapely.Polygon(ring) for ring in no_fly], object)
        self._boundary = None if boundary is None else shapely.Polygon(boundary)
        self._terrain, self._range_m = terrain, range_m

    def zones_near(self, window: Space) -> np.ndarray:
        """Cut off where they are too far away to matter."""
        surroundings = window.buffer(2 * self.margin_m, join_style="mitre")
        shapely.prepare(surroundings)
        zones = self._zones[shapely.intersects(surroundings, self._zones)]
        stick_out = ~shapely.contains(surroundings, zones)
        zones[stick_out] = shapely.intersection(zones[stick_out], surroundings)
        return zones

    def surely_legal(self, window: Space) -> Space:
        margin_m = self.margin_m * ARC_ALLOWANCE
        return self._surely_bounded(window) - shapely.union_all(_grown(self.zones_near(window), margin_m))

    def roughly_legal(self, window: Space, slack_m: float) -> Space:
        """A part of `surely_legal` that is far quicker to find, as zones keep their corners and get no arcs."""
        zones = shapely.simplify(self.zones_near(window), slack_m)
        width_m = self.margin_m * ARC_ALLOWANCE + 2 * slack_m
        closed = shapely.buffer(zones, width_m, join_style="mitre", mitre_limit=1.5)
        return self._surely_bounded(window) - shapely.disjoint_subset_union_all(closed)

    def perhaps_legal(self, window: Space) -> Space:
        """The terrain's edge does not close it, since the user's raster may go on beyond what was read."""
        margin_m = self.margin_m * _SURELY_CLOSED
        space = self._bounded(window, margin_m, self._range_m / np.cos(np.pi / 4 / _RANGE_SEGMENTS) + GAP_M)
        return space - shapely.union_all(_grown(self.zones_near(window), margin_m)) - self._sure_voids

    def _surely_bounded(self, window: Space) -> Space:
        space = self._bounded(window, self.margin_m * ARC_ALLOWANCE, self._range_m)
        return (space & shapely.box(*self._terrain.known_box.ravel())) - self._all_voids if self._terrain else space

    def _bounded(self, space: Space, margin_m: float, range_m: float) -> Space:
        if self._boundary is not None:
            near = self._boundary & space.buffer(2 * margin_m, join_style="mitre")
            space &= _grown(np.array([near]), -margin_m)[0]
        if range_m < np.inf:
            space &= shapely.union_all(shapely.buffer(shapely.points(self.depots), range_m, quad_segs=_RANGE_SEGMENTS))
        return space

    @cached_property
    def _all_voids(self) -> Space:
        return _voids(self._terrain, outwards=True)

    @cached_property
    def _sure_voids(self) -> Space:
        return _voids(self._terrain, outwards=False)


def _grown(areas: np.ndarray, by_m: float) -> np.ndarray:
    """In one step the arcs of a jagged edge all cross each other, which takes seconds. Small steps first smooth it."""
    is_jagged = shapely.get_num_coordinates(areas) > _JAGGED_CORNERS
    areas = areas.copy()
    areas[is_jagged] = shapely.buffer(areas[is_jagged], 0.015 * by_m, quad_segs=4)
    areas[is_jagged] = shapely.buffer(areas[is_jagged], 0.085 * by_m, quad_segs=16)
    return shapely.buffer(areas, np.where(is_jagged, 0.9 * by_m, by_m), quad_segs=16)


def _voids(terrain: Terrain | None, outwards: bool) -> Space:
    """A cell with no height leaves all unknown up to its neighbours' centres."""
    if terrain is None or not terrain.has_voids:
        return shapely.Polygon()
    unknown = np.isnan(terrain.heights_m)
    # Specks in a fine grid are joined in blocks, or there would be no end of them.
    size, join = -(-max(unknown.shape) // 1000), np.logical_or if outwards else np.logical_and
    for axis in (0, 1):
        unknown = join.reduceat(unknown, np.arange(0, unknown.shape[axis], size), axis)
    if size > 1 and outwards:
        unknown = binary_dilation(unknown)
    row, column = np.nonzero(np.diff(unknown, axis=1, prepend=False, append=False))
    (west, south), cell_m, gap_m = terrain.known_box[0], terrain.cell_m, GAP_M if outwards else -GAP_M
    lower = west + (column[::2] * size - 1) * cell_m - gap_m, south + (row[::2] * size - 1) * cell_m - gap_m
    upper = west + column[1::2] * size * cell_m + gap_m, south + (row[::2] + 1) * size * cell_m + gap_m
    return shapely.union_all(shapely.box(*lower, *upper))
