"""What each user must pay for its hover, given who is near enough to share one. docs/bound.md has the proofs."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.bounds.duals import Offers, fit_duals
from etpa_dist.bounds.service import (
    joules_per_bit,
    least_hold,
    least_service,
    outside_area,
    seconds_per_bit,
    usable_reach,
)
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cost import hovering_j

_OFFERS_A_SECOND = 700_000
"""About how many can be drawn up and fitted."""
_MOST_OFFERS = 1_000_000
_FEWEST_CELLS_A_USER = 12
"""Coarser cells prove no more than the shares do."""
_FINEST_CELL = 1 / 8
"""Of the altitude or a typical reach, over which a link changes."""
_DISTANCES = 2048
_RAISES = np.geomspace(2.0, 0.005, 30)
"""What all duals go up by before each fitting, as a share of the mean."""


class Duals(NamedTuple):
    """By user. Any users' duals add up to no more than their hovers take."""

    joules: Floats
    """Settling, hovering and the users' energy. None is above the cost of skipping its user."""
    seconds: Floats
    """Settling and hovering."""


def least_duals(problem: Problem, seconds: float) -> Duals:
    """The grid is as fine as about this much CPU time allows. The work is counted, not timed."""
    p = problem.physics
    nearest = outside_area(p, problem.xy)
    stays_s = least_service(problem, nearest).shares_s + p.settle_s / min(p.max_users, problem.size)
    bit_s = seconds_per_bit(problem, nearest)
    own_j = problem.bits * joules_per_bit(p, bit_s)
    shares = Duals(np.minimum(own_j + hovering_j(p, stays_s), problem.skip_j), stays_s)
    most = min(seconds * _OFFERS_A_SECOND, _MOST_OFFERS)
    if p.max_users == 1 or p.turns or not stays_s.any() or most < _FEWEST_CELLS_A_USER * problem.size:
        return shares
    if not (offers := _offers(problem, most)):
        return shares
    alone_s = least_hold(p, problem.bits * bit_s + problem.work_s) + p.settle_s
    ceiling_j = np.minimum(own_j + hovering_j(p, alone_s), problem.skip_j)
    joules = _raised(problem, offers._replace(shared=hovering_j(p, offers.shared)), shares.joules, ceiling_j)
    if min(p.battery_j, p.deadline_s) < math.inf:
        stays_s = _raised(problem, offers._replace(own=np.zeros(len(offers.own))), stays_s, alone_s)
    return Duals(joules, stays_s)


def _raised(problem: Problem, offers: Offers, start: Floats, ceiling: Floats) -> Floats:
    """The best duals seen in raising all and fitting them again, by ever smaller steps."""
    group = min(problem.physics.max_users, problem.size)
    payers = np.minimum(np.diff(offers.cell_start), group)
    best = duals = start
    slack = np.zeros(len(payers))
    for share in _RAISES:
        step = share * duals.mean()
        duals = np.minimum(duals + step, np.maximum(ceiling, duals))
        slack -= step * payers
        fit_duals(offers, group, duals, slack)
        best = max(best, duals, key=np.sum)
    return best


def _offers(problem: Problem, most: float) -> Offers | None:
    """With `shared` in seconds. `None` if every grid worth having takes more work than `most` offers do."""
    p, reach = problem.physics, usable_reach(problem)
    # Moving a hover into the users' bounding box, as far as the area allows, brings it nearer to all of them.
    box = np.clip((problem.xy.min(axis=0), problem.xy.max(axis=0)), (p.min_x, p.min_y), (p.max_x, p.max_y))
    xy, span = problem.xy - box[0], box[1] - box[0]
    low, high = (np.clip(xy + side * reach[:, None], 0, span) for side in (-1, 1))
    cell_m = _cell_m(problem, high - low, span, most)
    if cell_m is None:
        return None
    user, column, row = _cells_between((low // cell_m).astype(np.int64), (high // cell_m).astype(np.int64))
    east = np.maximum(np.abs(xy[user, 0] - (column + 0.5) * cell_m) - cell_m / 2, 0.0)
    north = np.maximum(np.abs(xy[user, 1] - (row + 0.5) * cell_m) - cell_m / 2, 0.0)
    ground_m = np.sqrt(east**2 + north**2)
    near = np.flatnonzero(ground_m <= reach[user])
    if not len(near):
        return None
    user, ground_m, cell = user[near], ground_m[near], (column * (row.max() + 1) + row)[near]
    # A table of the link, in which distances are rounded down.
    farthest_m = max(float(ground_m.max()), cell_m)
    bit_s = seconds_per_bit(problem, np.linspace(0.0, farthest_m, _DISTANCES))
    steps = (ground_m / farthest_m * (_DISTANCES - 1)).astype(np.int64)
    stay_s = least_hold(p, problem.bits[user] * bit_s[steps] + problem.work_s[user]) + p.settle_s
    own_j = problem.bits[user] * joules_per_bit(p, bit_s)[steps]
    order = np.argsort(cell + stay_s / (2 * stay_s.max() + 1), kind="stable")
    cell_start = np.flatnonzero(np.diff(cell[order], prepend=-1, append=-1))
    return Offers(cell_start, user[order], own_j[order], stay_s[order])


def _cell_m(problem: Problem, windows: Floats, span: Floats, most: float) -> float | None:
    """The side of the smallest cells that can be afforded. Each user has a window of ground that might serve it."""
    p = problem.physics
    widths, areas = windows.sum(), windows.prod(axis=1).sum()
    typical_m = min(p.altitude_m, widths / (4 * problem.size))
    finest_m = max(typical_m * _FINEST_CELL, span.max() * 1e-5, 1e-3)
    for cell_m in finest_m * 1.05 ** np.arange(200):
        offers = areas / cell_m**2 + widths / cell_m + problem.size
        if cell_m > finest_m and offers < _FEWEST_CELLS_A_USER * problem.size:
            break
        # Fitting slows with the number of users who pay for one hover.
        if offers * (1 + min(p.max_users, problem.size) / 64) <= most:
            return float(cell_m)
    return None


def _cells_between(low: Ints, high: Ints) -> tuple[Ints, Ints, Ints]:
    """The user, column and row of every cell in each user's window."""
    columns, rows = (high - low + 1).T
    counts = columns * rows
    user = np.repeat(np.arange(len(counts)), counts)
    column, row = np.divmod(np.arange(len(user)) - (np.cumsum(counts) - counts)[user], rows[user])
    return user, column + low[user, 0], row + low[user, 1]
