"""Which hovers form a region. Regions have about equally many users, and differ from one epoch to the next."""

import math

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem

_NARROWING = 0.75
"""At 0 patches are about square, and at 1 they are sectors."""
_TIE_BREAK = 1e-11
"""It makes the order the same on any processor, and a stable sort would take five times as long."""


def groups_of_routes(problem: Problem, layout: Layout, count: int, rng: np.random.Generator) -> Ints:
    served = users_per_hover(layout)
    users = np.bincount(layout.route_of, served)
    middle = np.column_stack([np.bincount(layout.route_of, served * column) / users for column in layout.hover_xy.T])
    if rng.random() < 0.5 or len(problem.depots) > 1:
        return _bisect(middle, users, count, rng)[layout.route_of]
    # Sectors keep a far route together with those that it flies over.
    bearing = (np.arctan2(*(middle - problem.depot).T) + rng.uniform(0, math.tau)) % math.tau
    return _bisect(np.column_stack((bearing, np.zeros(len(users)))), users, count, rng)[layout.route_of]


def patches(problem: Problem, layout: Layout, count: int, rng: np.random.Generator) -> Ints:
    """Parts of the map. Several routes run mostly to and from the depot, so patches that point there cut them less."""
    points = layout.hover_xy - problem.depot
    if layout.routes > 1 and len(problem.depots) == 1:
        points = points / (np.hypot(*points.T) + 1e-9)[:, None] ** _NARROWING
    return _bisect(points, users_per_hover(layout), count, rng)


def _bisect(points: Floats, weights: np.ndarray, count: int, rng: np.random.Generator) -> Ints:
    """Groups of about equal weight, by straight cuts in random directions."""
    if count == 1 or len(points) < 2:
        return np.zeros(len(points), np.int64)
    angle = rng.uniform(0, math.tau)
    along = points[:, 0] * math.cos(angle) + points[:, 1] * math.sin(angle)
    order = np.argsort(along + _TIE_BREAK * np.arange(len(along)))
    passed, half = np.cumsum(weights[order]), count // 2
    split = 1 + int(np.abs(passed[:-1] - passed[-1] * half / count).argmin())
    groups = np.empty(len(points), np.int64)
    for members, first, parts in ((order[:split], 0, half), (order[split:], half, count - half)):
        groups[members] = first + _bisect(points.take(members, axis=0), weights[members], parts, rng)
    return groups
