"""Zones and the boundary as the scenario gives them, and how near a leg comes to them."""

from collections.abc import Sequence

import numpy as np
import shapely

from etpa_dist.arrays import Floats, Ints


def edges_of(rings: Sequence[Floats]) -> Floats:
    """The two ends of each edge, ring after ring."""
    return np.concatenate([np.stack((ring, np.roll(ring, -1, axis=0)), axis=1) for ring in rings])


class Zones:
    """Rings are numbered from 0, and the boundary comes last."""

    def __init__(self, no_fly: Sequence[Floats], boundary: Floats | None) -> None:
        self.rings = [*no_fly] if boundary is None else [*no_fly, boundary]
        self.boundary = None if boundary is None else len(no_fly)
        self._areas = shapely.STRtree([shapely.Polygon(ring) for ring in self.rings])
        self._edges = shapely.STRtree(shapely.linestrings(edges_of(self.rings)))
        self._ring_of_edge = np.repeat(np.arange(len(self.rings)), list(map(len, self.rings)))

    def too_near(self, from_xy: Floats, to_xy: Floats, margin_m: float) -> Ints:
        """Pairs of a leg and a ring whose edge it comes within the margin of."""
        legs = shapely.linestrings(np.stack((from_xy, to_xy), axis=1))
        is_point = (from_xy == to_xy).all(axis=1)
        legs[is_point] = shapely.points(from_xy[is_point])
        leg, edge = self._edges.query(legs, "dwithin", distance=margin_m)
        return np.unique(np.column_stack((leg, self._ring_of_edge[edge])), axis=0)

    def on_wrong_side(self, xy: Floats) -> Ints:
        """Pairs of a point and a zone that it is in, or the boundary that it is outside."""
        inside = self._areas.query(shapely.points(xy), "intersects").T
        if self.boundary is None:
            return inside
        is_bounded = inside[:, 1] == self.boundary
        outside = np.setdiff1d(np.arange(len(xy)), inside[is_bounded, 0])
        return np.vstack((inside[~is_bounded], np.column_stack((outside, np.full(len(outside), self.boundary)))))
