"""Branch and bound on the order in which a closed walk from the origin meets discs. docs/bound.md has the proof."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined, inner, kernel

_LONGEST_ORDER = 40
_STEPS_AFRESH = 80
_STEPS_FROM_PARENT = 24
_MET = 1e-4
"""A disc counts as met by a walk that misses it by this share of its length."""

# The columns of a walk. It has a row for the origin, one for each disc in order, and one for the origin again.
_X, _Y, _RADIUS, _STOP_X, _STOP_Y, _EAST, _NORTH = range(7)
"""A disc, the stop in it, and the heading onwards, which is no longer than 1."""


class _Tree(NamedTuple):
    """A row for each order that has been branched on. Its children insert one more disc, each in its own place."""

    orders: Ints
    sizes: Ints
    inserted: Ints
    children_m: Floats
    """The bound of each child that is still open, and infinity for the others."""
    least_m: Floats
    """The least of those."""


def least_in_any_order(discs: Floats, branchings: int) -> float:
    """The least length among the orders that are still open after this many branchings. A disc is x, y and radius."""
    rows = branchings + 1
    orders, sizes, inserted = (np.zeros(shape, np.int64) for shape in ((rows, _LONGEST_ORDER), rows, rows))
    tree = _Tree(orders, sizes, inserted, np.full((rows, _LONGEST_ORDER), math.inf), np.full(rows, math.inf))
    # Row 0 has the empty order as its one child.
    tree.sizes[0], tree.children_m[0, 0], tree.least_m[0] = -1, 0.0, 0.0
    _branch(tree, discs, *np.zeros((2, _LONGEST_ORDER + 2, 7)))
    return float(tree.least_m.min())


@kernel
def _branch(tree: _Tree, discs: Floats, walk: Floats, child: Floats) -> None:
    for node in range(1, len(tree.sizes)):
        least_m = _take_least_child(tree, node)
        size = tree.sizes[node]
        _lay_out(walk, discs, tree.orders[node], size)
        least_m = tree.least_m[node] = max(least_m, _tightened(walk, size, _STEPS_AFRESH))
        disc, miss_m = _most_missed(walk, size, discs)
        if miss_m <= _MET * least_m or size == _LONGEST_ORDER:
            return
        tree.inserted[node] = disc
        children_m = tree.children_m[node]
        # With one disc so far, the two places are each other's reverse.
        for place in range(size + 1 if size > 1 else 1):
            _insert(walk, size, discs[disc], place, child)
            children_m[place] = max(least_m, _tightened(child, size + 1, _STEPS_FROM_PARENT))
        tree.least_m[node] = children_m[_least_of(children_m, _LONGEST_ORDER)]


@inner
def _take_least_child(tree: _Tree, node: int) -> float:
    """Give the open order with the least bound this row of its own, and return that bound."""
    parent = _least_of(tree.least_m, node)
    children_m, least_m = tree.children_m[parent], tree.least_m[parent]
    place = _least_of(children_m, _LONGEST_ORDER)
    children_m[place] = math.inf
    tree.least_m[parent] = children_m[_least_of(children_m, _LONGEST_ORDER)]
    tree.sizes[node] = tree.sizes[parent] + 1
    for k in range(tree.sizes[parent]):
        tree.orders[node, k + (k >= place)] = tree.orders[parent, k]
    tree.orders[node, place] = tree.inserted[parent]
    return least_m


@inner
def _least_of(values: Floats, count: int) -> int:
    best, least = 0, math.inf
    for k in range(count):
        if values[k] < least:
            best, least = k, values[k]
    return best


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
        least_m += east * walk[k, _X] + north * walk[k, _Y] - walk[k, _RADIUS] * math.sqrt(east * east + north * north)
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
