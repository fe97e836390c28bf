"""Cut a plan into regions that can be improved apart, and join them again.

A region is a set of whole routes where there are enough. Otherwise routes are cut into fragments: the hover at each
cut stays fixed, and the fragments share out the route's spare battery and storage.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.flight.sorties import Sorties, flights_of, legs_into, legs_of
from etpa_dist.model.geometry import ground_distances, users_per_hover, without_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import stored_bits
from etpa_dist.model.problem import MIN_HOVER_SPACING_M, Problem
from etpa_dist.search.memetic.annealing.records import FOREIGN

_FIXED = -1


class Cut(NamedTuple):
    """A piece is a run of hovers of one region, or one fixed hover."""

    hover_region: Ints
    piece_start: Ints
    piece_region: Ints
    fragments: Sorties


def cut_plan(problem: Problem, layout: Layout, drain: Floats, count: int, rng: np.random.Generator) -> Cut:
    """`drain` is what hovering takes from the battery at each hover."""
    region = _regions_of_hovers(problem, layout, count, rng)
    is_first = np.zeros(len(region), bool)
    is_first[layout.route_start[:-1]] = True
    region[~is_first & (region != np.roll(region, 1))] = _FIXED
    start = np.flatnonzero(is_first | (region != np.roll(region, 1)) | (region == _FIXED))
    piece_start = np.append(start, len(region))
    return Cut(region, piece_start, region[start], _fragments(problem, layout, drain, piece_start, region[start]))


def _regions_of_hovers(problem: Problem, layout: Layout, count: int, rng: np.random.Generator) -> Ints:
    served = users_per_hover(layout)
    if layout.routes < 4 * count:
        return _bisect(layout.hover_xy, served, count, rng)
    users = np.bincount(layout.route_of, served)
    middle = np.column_stack([np.bincount(layout.route_of, served * column) / users for column in layout.hover_xy.T])
    if rng.random() < 0.5:
        return _bisect(middle, users, count, rng)[layout.route_of]
    # Sectors keep a far route together with those that it flies over.
    bearing = (np.arctan2(*(middle - problem.depot).T) + rng.uniform(0, math.tau)) % math.tau
    return _bisect(np.column_stack((bearing, np.zeros(len(users)))), users, count, rng)[layout.route_of]


def _bisect(points: Floats, weights: np.ndarray, count: int, rng: np.random.Generator) -> Ints:
    """Groups of about equal weight, by straight cuts in random directions."""
    if count == 1 or len(points) < 2:
        return np.zeros(len(points), np.int64)
    angle = rng.uniform(0, math.tau)
    order = np.argsort(points[:, 0] * math.cos(angle) + points[:, 1] * math.sin(angle), kind="stable")
    passed, half = np.cumsum(weights[order]), count // 2
    split = 1 + int(np.abs(passed[:-1] - passed[-1] * half / count).argmin())
    groups = np.empty(len(points), np.int64)
    for members, first, parts in ((order[:split], 0, half), (order[split:], half, count - half)):
        groups[members] = first + _bisect(points[members], weights[members], parts, rng)
    return groups


def _fragments(problem: Problem, layout: Layout, drain: Floats, piece_start: Ints, piece_region: Ints) -> Sorties:
    p, first, last = problem.physics, piece_start[:-1], piece_start[1:] - 1
    route, free = layout.route_of[first], piece_region != _FIXED
    opens, closes = first == layout.route_start[route], last + 1 == layout.route_start[route + 1]
    whole, legs, leg_into = opens & closes, legs_of(problem, layout), legs_into(layout)
    first_leg, last_leg = leg_into[first], leg_into[last] + 1
    flown_j = flight_j(p, np.concatenate(([0], np.cumsum(legs.cruise_m))))
    stop_j = drain + p.settle_j
    own_drain = np.add.reduceat(stop_j, first) + flown_j[last_leg + 1] - flown_j[first_leg] + whole * p.launch_j
    route_drain = np.bincount(layout.route_of, drain) + flights_of(problem, layout).joules
    bits = np.bincount(layout.hover_of, problem.bits, len(drain))
    size = np.diff(piece_start) * free
    share = np.maximum(size / np.maximum(np.bincount(route, size), 1)[route], 1e-300)
    max_drain = own_drain + share * (p.battery_j - route_drain)[route]
    max_bits = np.add.reduceat(bits, first) + share * (p.storage_bits - stored_bits(problem, layout))[route]
    return Sorties(np.stack((legs.from_xy[first_leg], legs.to_xy[last_leg]), axis=1), max_drain, max_bits, whole)


def fences_of(problem: Problem, layout: Layout, cut: Cut, count: int) -> Floats:
    """Under nearest association, a circle around each user: its own region's hovers stay in, all others stay out."""
    ground, region = ground_distances(problem, layout), cut.hover_region[layout.hover_of]
    gap = np.full(problem.size, 4 * ground.mean() + np.median(legs_of(problem, layout).length_m))
    for own in range(count):
        users, others = np.flatnonzero(region == own), layout.hover_xy[cut.hover_region != own]
        if len(users) and len(others):
            bound = float((ground + gap)[users].max())
            nearest = KDTree(others, balanced_tree=False).query(problem.xy[users], distance_upper_bound=bound)[0]
            gap[users] = np.minimum(gap[users], nearest - ground[users])
    return np.where(region == _FIXED, ground, ground + np.maximum(gap / 2 - MIN_HOVER_SPACING_M, 0)) * (1 + 1e-12)


def region_users(problem: Problem, layout: Layout, cut: Cut, region: int, fences: Floats | None) -> np.ndarray:
    """Which users a region works with: its own, and under nearest association those whom it could draw away."""
    own = cut.hover_region[layout.hover_of] == region
    if fences is None or not own.any():
        return own
    others, widest = np.flatnonzero(~own), fences[own].max() + 2 * MIN_HOVER_SPACING_M
    tree = KDTree(problem.xy[own], balanced_tree=False)
    distance = tree.query(problem.xy[others], distance_upper_bound=widest + fences.max())[0]
    own[others[distance <= widest + fences[others]]] = True
    return own


def region_layout(layout: Layout, cut: Cut, region: int, users: Ints) -> Layout:
    inside = cut.hover_region == region
    place = np.where(inside, np.cumsum(inside) - 1, FOREIGN)
    route_start = np.concatenate(([0], np.cumsum(np.diff(cut.piece_start)[cut.piece_region == region])))
    return Layout(layout.hover_xy[inside], route_start, place[layout.hover_of[users]])


def join_regions(layout: Layout, cut: Cut, improved: dict[int, tuple[Ints, Layout]]) -> Layout:
    """Put in each region's users and new layout. Routes that it added come last."""
    piece_of_hover = np.repeat(np.arange(len(cut.piece_region)), np.diff(cut.piece_start))
    route_of_piece = layout.route_of[cut.piece_start[:-1]]
    xy, piece, hover_of, hovers = [layout.hover_xy], [piece_of_hover], layout.hover_of.copy(), len(layout.hover_xy)
    for region, (users, part) in improved.items():
        dealt = np.flatnonzero(cut.piece_region == region)
        added = np.arange(part.routes - len(dealt))
        piece.append(np.concatenate((dealt, len(route_of_piece) + added))[part.route_of])
        route_of_piece = np.concatenate((route_of_piece, route_of_piece[-1] + 1 + added))
        own = part.hover_of != FOREIGN
        hover_of[users[own]] = hovers + part.hover_of[own]
        xy.append(part.hover_xy)
        hovers += len(part.hover_xy)
    pieces = np.concatenate(piece)
    order = np.argsort(pieces, kind="stable")
    route_start = np.searchsorted(route_of_piece[pieces[order]], np.arange(route_of_piece[-1] + 2))
    return without_waypoints(Layout(np.vstack(xy)[order], route_start, np.argsort(order)[hover_of]))
