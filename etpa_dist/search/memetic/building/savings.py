"""Join hovers, or chains of them, into routes by Clarke and Wright's savings over near pairs."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.model.flight.sorties import hops_home_m
from etpa_dist.model.flight.ways import ways_m
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import OF_A_SORTIE, allowed, route_usage, usage
from etpa_dist.model.routes.ranges import strays_between
from etpa_dist.search.demand import Demand
from etpa_dist.search.memetic.building.nearest_points import nearest_points

_PAIRS_AN_END = 12
_MAX_ROUNDS = 40
_HOPS_A_ROUND, _WAYS_A_ROUND = 20_000, 2_000
"""Few ends are each paired with more others. A way around zones or over terrain takes far longer to price."""


class _Chains(NamedTuple):
    """Chain c has the ends 2c and 2c + 1. Both ends of a route hold its usage."""

    joined_to: Ints
    far_end: Ints
    used: Floats
    end_hover: Ints


def join_routes(problem: Problem, layout: Layout, demand: Demand, limited: bool = True) -> Layout:
    """Merge the layout's routes end to end, for as long as they keep to their limits."""
    p, count = problem.physics, layout.routes
    end_hover = np.column_stack((layout.route_start[:-1], layout.route_start[1:] - 1)).ravel()
    end_xy = layout.hover_xy[end_hover]
    home_m = hops_home_m(problem, end_xy)
    used = route_usage(problem, layout, demand.duration_s, demand.bits)
    chains = _Chains(np.full(2 * count, -1), np.arange(2 * count) ^ 1, used.repeat(2, axis=0), end_hover)
    most = allowed(p) if limited else np.full(OF_A_SORTIE, math.inf)
    for _ in range(_MAX_ROUNDS):
        pairs = _near_pairs(chains, end_xy, _WAYS_A_ROUND if p.has_site else _HOPS_A_ROUND)
        one, other = end_xy.take(pairs[:, 0], axis=0), end_xy.take(pairs[:, 1], axis=0)
        metres = home_m[pairs[:, 0]] + home_m[pairs[:, 1]] - ways_m(problem, one, other)
        saved = usage(p, cruise_m=metres, sorties=1.0, stray_m=-strays_between(problem, problem.depot, one, other))
        if not _merge(chains, pairs, np.argsort(-metres, kind="stable"), saved, most):
            break
    order, route_start = _walk(chains.joined_to, end_hover, len(layout.hover_xy))
    hover_of = np.where(layout.hover_of == UNSERVED, UNSERVED, np.argsort(order)[layout.hover_of])
    return Layout(layout.hover_xy[order], route_start, hover_of)


def _near_pairs(chains: _Chains, end_xy: Floats, wanted: int) -> Ints:
    """Of free ends. One end stands for both of a hover that is still alone."""
    is_free = chains.joined_to < 0
    ends = int(is_free.sum())
    is_twin = is_free[::2] & is_free[1::2] & (chains.end_hover[::2] == chains.end_hover[1::2])
    count = round(max(2 * _PAIRS_AN_END, wanted // ends) * (1 - int(is_twin.sum()) / ends))
    is_free[1::2] &= ~is_twin
    free = np.flatnonzero(is_free)
    others = free[nearest_points(end_xy[free], count)]
    rows, ranks = np.nonzero(free[:, None] // 2 < others // 2)
    return np.column_stack((free[rows], others[rows, ranks]))


@kernel
def _merge(chains: _Chains, pairs: Ints, order: Ints, saved: Floats, most: Floats) -> int:
    merged, used = 0, chains.used
    for k in order:
        a, b = _free_end(chains, pairs[k, 0]), _free_end(chains, pairs[k, 1])
        may_join = chains.joined_to[a] < 0 and chains.joined_to[b] < 0 and chains.far_end[a] != b
        for row in range(len(most)):
            may_join = may_join and used[a, row] + used[b, row] - saved[k, row] <= most[row]
        if may_join:
            chains.joined_to[a], chains.joined_to[b] = b, a
            one, other = chains.far_end[a], chains.far_end[b]
            chains.far_end[one], chains.far_end[other] = other, one
            for row in range(len(most)):
                used[one, row] = used[other, row] = used[a, row] + used[b, row] - saved[k, row]
            merged += 1
    return merged


@inner
def _free_end(chains: _Chains, end: int) -> int:
    """The ends of a single hover are alike."""
    return end ^ 1 if chains.joined_to[end] >= 0 and chains.end_hover[end] == chains.end_hover[end ^ 1] else end


@kernel
def _walk(joined_to: Ints, end_hover: Ints, hovers: int) -> tuple[Ints, Ints]:
    """The hovers in flying order, and where each route starts."""
    order, route_start = np.empty(hovers, np.int64), np.zeros(len(joined_to) // 2 + 1, np.int64)
    walked, count, routes = np.zeros(len(joined_to), np.int64), 0, 0
    for first in range(len(joined_to)):
        if joined_to[first] < 0 and not walked[first]:
            end = first
            while end >= 0:
                count = _append(order, count, end_hover[end], end_hover[end ^ 1])
                walked[end ^ 1], end = 1, joined_to[end ^ 1]
            routes += 1
            route_start[routes] = count
    return order, route_start[: routes + 1]


@inner
def _append(order: Ints, count: int, first: int, last: int) -> int:
    for k in range(abs(last - first) + 1):
        order[count + k] = first + k if last >= first else first - k
    return count + abs(last - first) + 1
