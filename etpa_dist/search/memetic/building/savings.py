"""Join hovers, or chains of them, into routes by Clarke and Wright's savings over near pairs."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inner, kernel
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.flight.sorties import flights_of, hops_home_m
from etpa_dist.model.flight.ways import ways_m
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem

_PAIRS_AN_END = 12
_MAX_ROUNDS = 40


class _Chains(NamedTuple):
    """Chain c has the ends 2c and 2c + 1. Both ends of a route hold its load."""

    joined_to: Ints
    far_end: Ints
    drain: Floats
    bits: Floats


def join_routes(problem: Problem, layout: Layout, drain: Floats, bits: Floats, limited: bool = True) -> Layout:
    """Merge the layout's routes end to end while that saves energy. `drain` and `bits` are those of each hover."""
    p, count = problem.physics, layout.routes
    end_hover = np.column_stack((layout.route_start[:-1], layout.route_start[1:] - 1)).ravel()
    end_xy = layout.hover_xy[end_hover]
    home_m = hops_home_m(problem, end_xy)
    route_drain = np.bincount(layout.route_of, drain, count) + flights_of(problem, layout).joules
    route_bits = np.bincount(layout.route_of, bits, count).astype(np.float64)
    chains = _Chains(np.full(2 * count, -1), np.arange(2 * count) ^ 1, route_drain.repeat(2), route_bits.repeat(2))
    limits = (float(p.battery_j), float(p.storage_bits)) if limited else (math.inf, math.inf)
    for _ in range(_MAX_ROUNDS):
        pairs = _near_pairs(end_xy, np.flatnonzero(chains.joined_to < 0))
        metres = home_m[pairs].sum(axis=1) - ways_m(problem, end_xy[pairs[:, 0]], end_xy[pairs[:, 1]])
        order = np.argsort(-metres, kind="stable")
        if not _merge(chains, pairs[order], flight_j(p, metres[order]) + p.launch_j, limits):
            break
    order, route_start = _walk(chains.joined_to, end_hover, len(layout.hover_xy))
    hover_of = np.where(layout.hover_of == UNSERVED, UNSERVED, np.argsort(order)[layout.hover_of])
    return Layout(layout.hover_xy[order], route_start, hover_of)


def _near_pairs(end_xy: Floats, free: Ints) -> Ints:
    points = end_xy[free] + np.random.default_rng(0).uniform(0, 1e-7 * (np.ptp(end_xy) + 1), (len(free), 2))
    count = min(len(free), max(2 * _PAIRS_AN_END, 20_000 // len(free)))
    others = KDTree(points, leafsize=24, balanced_tree=False).query(points, k=count)[1]
    pairs = np.column_stack((free.repeat(count), free[others.ravel()]))
    return pairs[pairs[:, 0] // 2 < pairs[:, 1] // 2]


@kernel
def _merge(chains: _Chains, pairs: Ints, saved_j: Floats, limits: tuple[float, float]) -> int:
    merged = 0
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        drain, bits = chains.drain[a] + chains.drain[b] - saved_j[k], chains.bits[a] + chains.bits[b]
        is_open = chains.joined_to[a] < 0 and chains.joined_to[b] < 0 and chains.far_end[a] != b
        if is_open and drain <= limits[0] and bits <= limits[1]:
            chains.joined_to[a], chains.joined_to[b] = b, a
            one, other = chains.far_end[a], chains.far_end[b]
            chains.far_end[one], chains.far_end[other] = other, one
            chains.drain[one] = chains.drain[other] = drain
            chains.bits[one] = chains.bits[other] = bits
            merged += 1
    return merged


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
