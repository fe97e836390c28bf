"""A short track among more corners than a table of ways can hold, such as those of a town's buildings.

Each corner is linked to a few neighbours. A* follows the links, and cuts across wherever a corner sees the one before
the last (Lazy Theta*; Nash, Koenig and Tovey, 2010). The track is legal, and may be a little longer than the shortest.
"""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.site.arrays import CORNERS_A_GROUP, WALLS, SiteArrays
from etpa_dist.model.site.sight import sees

_START = -1
"""The last of `visits` stands for the start, and holds the number of the search."""
_GREED = 1.1
"""The weight of the distance that is left. Above 1, far fewer corners are visited."""
_FIRST_CORNERS = 4


@inner
def follow_roadmap(s: SiteArrays, ax: float, ay: float, bx: float, by: float) -> int:
    """Write the corners between a and b to `s.track`, from row 1 on, and count them. There are none without a way."""
    # It searches from b, so that the parents lead forwards from a.
    s.visits[_START].search += 1
    queued = _set_out(s, bx, by, ax, ay)
    while queued:
        corner, queued = _popped(s, queued), queued - 1
        visit, here = s.visits[corner], s.corners[corner]
        if visit.is_done:
            continue
        visit.is_done = 1
        x, y = _place(s, visit.parent, bx, by)
        if visit.parent != visit.neighbour and not sees(s, here.x, here.y, x, y):
            visit.parent = visit.neighbour
            x, y = _place(s, visit.parent, bx, by)
            visit.cost_m = s.visits[visit.parent].cost_m + _distance_m(here, x, y)
        if sees(s, here.x, here.y, ax, ay):
            return _write_track(s, corner, ax, ay)
        for other in s.links[s.first_link[corner] : s.first_link[corner + 1]]:
            cost_m = s.visits[visit.parent].cost_m + _distance_m(s.corners[other], x, y)
            queued = _offer(s, other, visit.parent, corner, cost_m, (ax, ay), queued)
    return 0


@inner
def _set_out(s: SiteArrays, x: float, y: float, goal_x: float, goal_y: float) -> int:
    """Queue the nearest few corners that the start sees, looking in ever wider rings."""
    cell_m, queued, searched_m = s.grids[WALLS].cell_m, 0, -1.0
    within_m = 3 * cell_m
    while queued < _FIRST_CORNERS and searched_m < cell_m * (s.cells.shape[0] + s.cells.shape[1]):
        for group in range(len(s.groups)):
            if (s.groups[group, 0] - x) ** 2 + (s.groups[group, 1] - y) ** 2 > (within_m + s.groups[group, 2]) ** 2:
                continue
            for k in range(group * CORNERS_A_GROUP, min((group + 1) * CORNERS_A_GROUP, len(s.corners))):
                away_m = _distance_m(s.corners[k], x, y)
                if searched_m < away_m <= within_m and sees(s, x, y, s.corners[k].x, s.corners[k].y):
                    queued = _offer(s, k, _START, _START, away_m, (goal_x, goal_y), queued)
        searched_m, within_m = within_m, 2 * within_m
    return queued


@inlined
def _place(s: SiteArrays, corner: int, start_x: float, start_y: float) -> tuple[float, float]:
    return (start_x, start_y) if corner == _START else (s.corners[corner].x, s.corners[corner].y)


@inlined
def _distance_m(corner: np.record, x: float, y: float) -> float:
    return math.sqrt((corner.x - x) ** 2 + (corner.y - y) ** 2)


@inlined
def _write_track(s: SiteArrays, corner: int, x: float, y: float) -> int:
    """From a point that sees this corner, along its parents. One is left out where the next is in sight."""
    count = 0
    while corner != _START:
        parent = s.visits[corner].parent
        if parent == _START or not sees(s, x, y, s.corners[parent].x, s.corners[parent].y):
            x, y, count = s.corners[corner].x, s.corners[corner].y, count + 1
            s.track[count, 0], s.track[count, 1] = x, y
        corner = parent
    return count


@inner
def _offer(
    s: SiteArrays, corner: int, parent: int, neighbour: int, cost_m: float, goal: tuple[float, float], queued: int
) -> int:
    """Queue a corner, if this is the best way to it so far. Returns the size of the queue, which is a binary heap."""
    visit, search = s.visits[corner], s.visits[_START].search
    if visit.search == search and (visit.is_done or visit.cost_m <= cost_m):
        return queued
    visit.search, visit.is_done, visit.parent, visit.neighbour, visit.cost_m = search, 0, parent, neighbour, cost_m
    place, total_m = queued, cost_m + _GREED * _distance_m(s.corners[corner], goal[0], goal[1])
    while place and s.queue[(place - 1) // 2].distance_m > total_m:
        s.queue[place], place = s.queue[(place - 1) // 2], (place - 1) // 2
    s.queue[place].corner, s.queue[place].distance_m = corner, total_m
    return queued + 1


@inlined
def _popped(s: SiteArrays, queued: int) -> int:
    first, last, place = s.queue[0].corner, s.queue[queued - 1], 0
    while 2 * place + 2 < queued:
        child = 2 * place + 1
        if child + 2 < queued and s.queue[child + 1].distance_m < s.queue[child].distance_m:
            child += 1
        if s.queue[child].distance_m >= last.distance_m:
            break
        s.queue[place], place = s.queue[child], child
    s.queue[place] = last
    return first
