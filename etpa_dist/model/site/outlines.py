"""The edge of a space as arrays."""

from typing import NamedTuple

import numpy as np
import shapely

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.model.site.obstacles import GAP_M, Space


class Outline(NamedTuple):
    """By vertex, ring after ring, with the space on the left."""

    xy: Floats
    following: Ints
    corners: Floats
    """A point just inside the space, and the unit vectors along the two walls that meet there."""
    juts: Flags
    """Whether it sticks into the space. A shortest way turns at no others."""

    @property
    def walls(self) -> Floats:
        """The two ends of each."""
        return np.stack((self.xy, self.xy[self.following]), axis=1)


def outline_of(space: Space) -> Outline:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapely.remove_repeated_points(space))))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    is_repeat = np.diff(ring, append=-1) != 0
    xy, ring = xy[~is_repeat], ring[~is_repeat]
    following = np.where(np.diff(ring, append=-1) == 0, np.arange(len(xy)) + 1, np.searchsorted(ring, ring))
    ahead = xy[following] - xy
    ahead /= np.hypot(*ahead.T)[:, None]
    arriving = np.empty_like(ahead)
    arriving[following] = ahead
    juts = arriving[:, 0] * ahead[:, 1] < arriving[:, 1] * ahead[:, 0] - 1e-9
    inwards = np.where(juts[:, None], arriving - ahead, (arriving + ahead)[:, ::-1] * (-1, 1))
    inside = xy + GAP_M * inwards / (np.hypot(*inwards.T)[:, None] + 1e-300)
    return Outline(xy, following, np.hstack((inside, -arriving, ahead)), juts)
