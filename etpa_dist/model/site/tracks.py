"""The shortest track on the map between two points of the open space."""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.model.site.chart import CORNERS_A_GROUP, WALLS, Chart
from etpa_dist.model.site.sight import is_open, is_tangent, sees

_NO_CORNER = -1


@inlined
def find_track(c: Chart, ax: float, ay: float, bx: float, by: float) -> int:
    """Write its points to `c.track`, both ends included, and count them. It has none if there is no way."""
    if not (is_open(c, ax, ay) and is_open(c, bx, by)):
        return 0
    c.track[0, 0], c.track[0, 1] = ax, ay
    count = 1
    if not sees(c, ax, ay, bx, by):
        corner, last = _outer_corners(c, ax, ay, bx, by)
        if corner == _NO_CORNER:
            return 0
        while corner >= 0:
            c.track[count, 0], c.track[count, 1] = c.corners[corner].x, c.corners[corner].y
            corner, count = int(c.way_back[last, corner]), count + 1
    c.track[count, 0], c.track[count, 1] = bx, by
    return count + 1


@inner
def _outer_corners(c: Chart, ax: float, ay: float, bx: float, by: float) -> tuple[int, int]:
    """The first and the last corner of the shortest way.

    A way of some length stays in the ellipse with that sum of distances to its ends. So it looks in a small ellipse
    first, and in a larger one only if the best way that it finds is longer.
    """
    cell_m = c.grids[WALLS].cell_m
    all_m = 2 * cell_m * (c.cells.shape[0] + c.cells.shape[1])
    within_m = 1.2 * math.sqrt((ax - bx) ** 2 + (ay - by) ** 2) + cell_m
    while True:
        from_a, from_b = _sight_corners(c, ax, ay, bx, by, within_m)
        least_m, first, last = math.inf, _NO_CORNER, _NO_CORNER
        for i in range(from_a):
            for j in range(from_b):
                one, other = c.sightings[0, i], c.sightings[1, j]
                length_m = one.distance_m + c.way_m[one.corner, other.corner] + other.distance_m
                if length_m < least_m:
                    least_m, first, last = length_m, one.corner, other.corner
        if least_m <= within_m or within_m > all_m:
            return first, last
        within_m = min(1.001 * least_m, 2 * within_m)


@inner
def _sight_corners(c: Chart, ax: float, ay: float, bx: float, by: float, within_m: float) -> tuple[int, int]:
    """List the corners in the ellipse that a way could graze first, and those that it could graze last."""
    middle_x, middle_y = (ax + bx) / 2, (ay + by) / 2
    from_a = from_b = 0
    for group in range(len(c.groups)):
        x, y, radius_m = c.groups[group, 0], c.groups[group, 1], c.groups[group, 2]
        if (x - middle_x) ** 2 + (y - middle_y) ** 2 > (within_m / 2 + radius_m) ** 2:
            continue
        for k in range(group * CORNERS_A_GROUP, min((group + 1) * CORNERS_A_GROUP, len(c.corners))):
            corner = c.corners[k]
            suits_a, suits_b = is_tangent(corner, ax, ay), is_tangent(corner, bx, by)
            if not (suits_a or suits_b):
                continue
            to_a_m = math.sqrt((corner.x - ax) ** 2 + (corner.y - ay) ** 2)
            to_b_m = math.sqrt((corner.x - bx) ** 2 + (corner.y - by) ** 2)
            if to_a_m + to_b_m > within_m:
                continue
            if suits_a and sees(c, ax, ay, corner.x, corner.y):
                c.sightings[0, from_a].corner, c.sightings[0, from_a].distance_m = k, to_a_m
                from_a += 1
            if suits_b and sees(c, bx, by, corner.x, corner.y):
                c.sightings[1, from_b].corner, c.sightings[1, from_b].distance_m = k, to_b_m
                from_b += 1
    return from_a, from_b
