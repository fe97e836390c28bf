"""Branch and bound on the order in which a closed walk from the origin meets discs. docs/bound.md has the proof."""

import heapq
import math

import numpy as np

from etpa_dist.jit import inlined, inner, kernel
from etpa_dist.model.arrays import Floats, Ints

_LONGEST_ORDER = 40
_STEPS_AFRESH = 80
_STEPS_FROM_PARENT = 24
_MET = 1e-4
"""A disc counts as met by a walk that misses it by this share of its length."""

# The columns of a walk. It has a row for the origin, one for each disc in order, and one for the origin again.
_X, _Y, _RADIUS, _STOP_X, _STOP_Y, _EAST, _NORTH = range(7)
"""A disc, the stop in it, and the heading onwards, which is no longer than 1."""


@kernel
def least_in_any_order(discs: Floats, branchings: int) -> float:
    """The least length among the orders that are still open after this many branchings. A disc is x, y and radius."""
    orders = np.zeros((branchings + 1, _LONGEST_ORDER), np.int64)
    walk, child = np.zeros((_LONGEST_ORDER + 2, 7)), np.zeros((_LONGEST_ORDER + 2, 7))
    # Each is a bound, its parent's row in `orders`, its size, and the disc that it inserts with its place.
    waiting = [(0.0, 0, 0, 0, 0)]
    for node in range(1, branchings + 1):
        least_m, parent, size, disc, place = heapq.heappop(waiting)
        for k in range(size):
            orders[node, k] = disc if k == place else orders[parent, k - (k > place)]
        _lay_out(walk, discs, orders[node], size)
        least_m = max(least_m, _tightened(walk, size, _STEPS_AFRESH))
        disc, miss_m = _most_missed(walk, size, discs)
        if miss_m <= _MET * least_m or size == _LONGEST_ORDER:
            return min(least_m, waiting[0][0]) if waiting else least_m
        # With one disc so far, the two places are each other's reverse.
        for place in range(size + 1 if size > 1 else 1):
            _insert(walk, size, discs[disc], place, child)
            child_m = max(least_m, _tightened(child, size + 1, _STEPS_FROM_PARENT))
            heapq.heappush(waiting, (child_m, node, size + 1, disc, place))
    return waiting[0][0]


@inlined
def _lay_out(walk: Floats, discs: Floats, order: Ints, size: int) -> None:
    for k in range(size):
        _put(walk[k + 1], discs[order[k]])
    for column in range(walk.shape[1]):
        walk[0, column] = walk[size + 1, column] = 0.0


@inlined
def _insert(walk: Floats, size: int, disc: Floats, place: int, child: Floats) -> None:
    for row in range(size + 2):
        for column in range(walk.shape[1]):
            child[row + (row > place), column] = walk[row, column]
    _put(child[place + 1], disc)


@inlined
def _put(row: Floats, disc: Floats) -> None:
    row[_X], row[_Y], row[_RADIUS] = disc[_X], disc[_Y], disc[_RADIUS]
    row[_STOP_X], row[_STOP_Y], row[_EAST], row[_NORTH] = disc[_X], disc[_Y], 0.0, 0.0


@inner
def _tightened(walk: Floats, size: int, steps: int) -> float:
    """Improve headings and stops in turn, by the method of Chambolle and Pock. Any headings give a true bound."""
    stride_m = 1e-3
    for k in range(1, size + 1):
        stride_m += walk[k, _RADIUS] / size
    for k in range(size + 1):
        _turn(walk[k], walk[k + 1, _STOP_X] - walk[k, _STOP_X], walk[k + 1, _STOP_Y] - walk[k, _STOP_Y], stride_m)
    for _ in range(steps):
        last_x = last_y = 0.0
        for k in range(1, size + 1):
            x, y = _moved(walk[k], walk[k - 1], stride_m)
            _turn(walk[k - 1], x - last_x, y - last_y, stride_m)
            last_x, last_y = x, y
        _turn(walk[size], -last_x, -last_y, stride_m)
    least_m = 0.0
    for k in range(1, size + 1):
        east, north = walk[k - 1, _EAST] - walk[k, _EAST], walk[k - 1, _NORTH] - walk[k, _NORTH]
        least_m += east * walk[k, _X] + north * walk[k, _Y] - walk[k, _RADIUS] * math.sqrt(east**2 + north**2)
    return least_m


@inlined
def _turn(row: Floats, leg_x: float, leg_y: float, stride_m: float) -> None:
    rate = 0.25 / stride_m
    row[_EAST], row[_NORTH] = _within(row[_EAST] + rate * leg_x, row[_NORTH] + rate * leg_y, 1.0)


@inlined
def _moved(row: Floats, before: Floats, stride_m: float) -> tuple[float, float]:
    """Move a stop to shorten its two legs. Returns where a second such move would take it."""
    x, y = row[_STOP_X], row[_STOP_Y]
    pull_x, pull_y = stride_m * (row[_EAST] - before[_EAST]), stride_m * (row[_NORTH] - before[_NORTH])
    east, north = _within(x + pull_x - row[_X], y + pull_y - row[_Y], row[_RADIUS])
    row[_STOP_X], row[_STOP_Y] = row[_X] + east, row[_Y] + north
    return 2 * row[_STOP_X] - x, 2 * row[_STOP_Y] - y


@inlined
def _within(x: float, y: float, radius: float) -> tuple[float, float]:
    length = math.sqrt(x * x + y * y)
    scale = radius / length if length > radius else 1.0
    return x * scale, y * scale


@inner
def _most_missed(walk: Floats, size: int, discs: Floats) -> tuple[int, float]:
    worst, worst_m = 0, 0.0
    for disc in range(len(discs)):
        squared, enough = math.inf, (discs[disc, _RADIUS] + worst_m) ** 2
        for k in range(size + 1):
            squared = min(squared, _squared_to_leg(discs[disc], walk[k], walk[k + 1]))
            if squared <= enough:
                break
        if squared > enough:
            worst, worst_m = disc, math.sqrt(squared) - discs[disc, _RADIUS]
    return worst, worst_m


@inlined
def _squared_to_leg(disc: Floats, start: Floats, end: Floats) -> float:
    x, y = disc[_X] - start[_STOP_X], disc[_Y] - start[_STOP_Y]
    east, north = end[_STOP_X] - start[_STOP_X], end[_STOP_Y] - start[_STOP_Y]
    along = min(max((x * east + y * north) / (east * east + north * north + 1e-12), 0.0), 1.0)
    return (x - along * east) ** 2 + (y - along * north) ** 2
