"""The shortest track on the map between two points of the open space."""

import math

from etpa_dist.jit import inlined, inner
from etpa_dist.model.site.arrays import CORNERS_A_GROUP, WALLS, SiteArrays
from etpa_dist.model.site.roadmap import follow_roadmap
from etpa_dist.model.site.sight import NO_WALL, is_open, is_tangent, sees, wall_between

_NO_CORNER = -1


@inlined
def find_track(s: SiteArrays, ax: float, ay: float, bx: float, by: float) -> int:
    """Write its points to `s.track`, both ends included, and count them. It has none if there is no way."""
    if not (is_open(s, ax, ay) and is_open(s, bx, by)):
        return 0
    s.track[0, 0], s.track[0, 1] = ax, ay
    count = 1
    if not sees(s, ax, ay, bx, by):
        count += follow_roadmap(s, ax, ay, bx, by) if len(s.links) else _follow_table(s, ax, ay, bx, by)
        if count == 1:
            return 0
    s.track[count, 0], s.track[count, 1] = bx, by
    return count + 1


@inlined
def _follow_table(s: SiteArrays, ax: float, ay: float, bx: float, by: float) -> int:
    """Write the corners between a and b to `s.track`, from row 1 on, and count them."""
    (corner, last), count = _outer_corners(s, ax, ay, bx, by), 0
    while corner >= 0:
        count += 1
        s.track[count, 0], s.track[count, 1] = s.corners[corner].x, s.corners[corner].y
        corner = int(s.way_back[last, corner])
    return count


@inner
def _outer_corners(s: SiteArrays, ax: float, ay: float, bx: float, by: float) -> tuple[int, int]:
    """The first and the last corner of the shortest way.

    A way of some length stays in the ellipse with that sum of distances to its ends. So it looks in a small ellipse
    first, and in a larger one only if the best way that it finds is longer.
    """
    cell_m = s.grids[WALLS].cell_m
    all_m = 2 * cell_m * (s.cells.shape[0] + s.cells.shape[1])
    straight_m = math.sqrt((ax - bx) ** 2 + (ay - by) ** 2)
    searched_m, within_m, sighted = 0.0, 1.1 * straight_m + cell_m, (0, 0)
    least_m, first, last = math.inf, _NO_CORNER, _NO_CORNER
    while True:
        before, sighted = sighted, _sight_corners(s, ax, ay, bx, by, searched_m, within_m, sighted)
        for i in range(sighted[0]):
            for j in range(before[1] if i < before[0] else 0, sighted[1]):
                one, other = s.sightings[0, i], s.sightings[1, j]
                length_m = one.distance_m + s.way_m[one.corner, other.corner] + other.distance_m
                if length_m < least_m:
                    least_m, first, last = length_m, one.corner, other.corner
        if least_m <= within_m or within_m > all_m:
            return first, last
        searched_m, within_m = within_m, min(least_m, straight_m + 4 * (within_m - straight_m))


@inner
def _sight_corners(
    s: SiteArrays,
    ax: float,
    ay: float,
    bx: float,
    by: float,
    searched_m: float,
    within_m: float,
    sighted: tuple[int, int],
) -> tuple[int, int]:
    """Add the corners between two ellipses to those that a way could graze first, and to those it could graze last."""
    middle_x, middle_y = (ax + bx) / 2, (ay + by) / 2
    (from_a, from_b), hiding_a, hiding_b = sighted, NO_WALL, NO_WALL
    for group in range(len(s.groups)):
        x, y, radius_m = s.groups[group, 0], s.groups[group, 1], s.groups[group, 2]
        if (x - middle_x) ** 2 + (y - middle_y) ** 2 > (within_m / 2 + radius_m) ** 2:
            continue
        through_m = math.sqrt((x - ax) ** 2 + (y - ay) ** 2) + math.sqrt((x - bx) ** 2 + (y - by) ** 2)
        if through_m - 2 * radius_m > within_m or through_m + 2 * radius_m < searched_m:
            continue
        for k in range(group * CORNERS_A_GROUP, min((group + 1) * CORNERS_A_GROUP, len(s.corners))):
            corner = s.corners[k]
            suits_a, suits_b = is_tangent(corner, ax, ay), is_tangent(corner, bx, by)
            if not (suits_a or suits_b):
                continue
            to_a_m = math.sqrt((corner.x - ax) ** 2 + (corner.y - ay) ** 2)
            to_b_m = math.sqrt((corner.x - bx) ** 2 + (corner.y - by) ** 2)
            if not searched_m < to_a_m + to_b_m <= within_m:
                continue
            if suits_a:
                hiding_a = wall_between(s, ax, ay, corner.x, corner.y, hiding_a)
                s.sightings[0, from_a].corner, s.sightings[0, from_a].distance_m = k, to_a_m
                from_a += hiding_a == NO_WALL
            if suits_b:
                hiding_b = wall_between(s, bx, by, corner.x, corner.y, hiding_b)
                s.sightings[1, from_b].corner, s.sightings[1, from_b].distance_m = k, to_b_m
                from_b += hiding_b == NO_WALL
    return from_a, from_b
