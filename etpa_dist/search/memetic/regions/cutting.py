"""Cut a plan into regions that can be improved apart, and join them again.

A route that lies in several regions is cut into fragments. The hover at each cut stays fixed, and the fragments share
out what the route has to spare of each limit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.sorties import legs_into, legs_of
from etpa_dist.model.geometry import renumbered, summed_by_hover
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import DAY, OF_A_ROUTE, Sorties, allowed, usage
from etpa_dist.model.routes.ranges import strays_m
from etpa_dist.model.routes.vehicles import route_vehicles
from etpa_dist.search.memetic.regions.draft import Draft, Serving
from etpa_dist.search.memetic.state.records import FOREIGN

FIXED = -1


class Cut(NamedTuple):
    """A piece is a run of hovers of one region, or one fixed hover."""

    hover_region: Ints
    piece_start: Ints
    piece_region: Ints
    piece_route: Ints
    piece_share: Floats
    """Of the hovers of its route that are not fixed."""
    fragments: Sorties
    piece_s: Floats
    """What it takes of its aircraft's day."""


class Part(NamedTuple):
    """An improved region."""

    users: Ints
    layout: Layout
    serving: Serving


def cut_plan(problem: Problem, draft: Draft, hover_region: Ints) -> Cut:
    layout = draft.layout
    is_first = np.zeros(len(hover_region), bool)
    is_first[layout.route_start[:-1]] = True
    region = np.where(~is_first & (hover_region != np.roll(hover_region, 1)), FIXED, hover_region)
    first = np.flatnonzero(is_first | (region != np.roll(region, 1)) | (region == FIXED))
    piece_start, route = np.append(first, len(region)), layout.route_of[first]
    size = np.diff(piece_start) * (region[first] != FIXED)
    share = np.maximum(size / np.bincount(route, size)[route], 1e-300)
    return Cut(region, piece_start, region[first], route, share, *_fragments(problem, draft, piece_start, share))


def _fragments(problem: Problem, draft: Draft, piece_start: Ints, share: Floats) -> tuple[Sorties, Floats]:
    p, layout, first, last = problem.physics, draft.layout, piece_start[:-1], piece_start[1:] - 1
    route = layout.route_of[first]
    whole = (first == layout.route_start[route]) & (last + 1 == layout.route_start[route + 1])
    legs, leg_into = legs_of(problem, layout), legs_into(layout)
    first_leg, last_leg = leg_into[first], leg_into[last] + 1

    def of_legs(values: Floats) -> Floats:
        before = np.concatenate(([0], np.cumsum(values)))
        return before[last_leg + 1] - before[first_leg]

    own = usage(
        p,
        cruise_m=of_legs(legs.cruise_m),
        stay_s=np.add.reduceat(draft.serving.duration_s + p.settle_s, first),
        bits=np.add.reduceat(summed_by_hover(layout, problem.bits), first),
        hovers=np.diff(piece_start),
        sorties=whole,
        climb_m=of_legs(legs.climb_m),
        stray_m=of_legs(strays_m(problem, layout, legs)),
    )
    most = own + share[:, None] * (allowed(p) - draft.used)[route]
    ends = np.stack((legs.from_xy[first_leg], legs.to_xy[last_leg]), axis=1)
    return Sorties(ends, np.maximum(most[:, :OF_A_ROUTE], 0), route_vehicles(layout)[route], whole), own[:, DAY]


def users_by_region(problem: Problem, layout: Layout, cut: Cut) -> dict[int, Ints]:
    """A skipped user goes with the nearest hover that is not fixed."""
    region = cut.hover_region.astype(np.int16)[layout.hover_of]  # short integers sort in linear time
    if len(skipped := np.flatnonzero(layout.hover_of == UNSERVED)):
        free = np.flatnonzero(cut.hover_region != FIXED)
        region[skipped] = cut.hover_region[free[KDTree(layout.hover_xy[free]).query(problem.xy[skipped])[1]]]
    groups = np.split(np.argsort(region, kind="stable"), np.cumsum(np.bincount(region - FIXED))[:-1])
    return {region: users for region, users in enumerate(groups[1:]) if len(users)}


def region_layouts(layout: Layout, cut: Cut, users: dict[int, Ints]) -> Iterator[Layout]:
    """One for each region in `users`, with those users."""
    place = np.append(np.full(len(layout.hover_xy), FOREIGN), UNSERVED)
    by_region = np.argsort(cut.hover_region.astype(np.int16), kind="stable")
    start = np.append(0, np.bincount(cut.hover_region - FIXED).cumsum())
    for region, its_users in users.items():
        hovers = by_region[start[region - FIXED] : start[region - FIXED + 1]]
        place[hovers] = np.arange(len(hovers))
        route_start = np.searchsorted(hovers, cut.piece_start[:-1][cut.piece_region == region])
        yield packed(layout.taking(hovers, np.append(route_start, len(hovers)), place[layout.hover_of[its_users]]))
        place[hovers] = FOREIGN


def packed(layout: Layout) -> Layout:
    """With fewer bytes to send."""
    return layout._replace(hover_of=layout.hover_of.astype(np.int16 if len(layout.hover_xy) < 2**15 else np.int32))


def join_regions(draft: Draft, cut: Cut, parts: dict[int, Part]) -> tuple[Layout, Serving]:
    """Routes keep their places even if empty, and new ones come last."""
    layout, route_of_piece = draft.layout, cut.piece_route
    xy, servings, hover_of = [layout.hover_xy], [draft.serving], layout.hover_of.copy()
    piece_of_hover = np.repeat(np.arange(len(route_of_piece)), np.diff(cut.piece_start))
    pieces, hovers = [np.where(np.isin(cut.hover_region, list(parts)), -1, piece_of_hover)], len(layout.hover_xy)
    for region, part in parts.items():
        dealt = np.flatnonzero(cut.piece_region == region)
        added = np.arange(part.layout.routes - len(dealt))
        pieces.append(np.concatenate((dealt, len(route_of_piece) + added))[part.layout.route_of])
        route_of_piece = np.concatenate((route_of_piece, route_of_piece[-1] + 1 + added))
        own, count = part.layout.hover_of != FOREIGN, len(part.layout.hover_xy)
        hover_of[part.users[own]] = renumbered(part.layout.hover_of[own], hovers + np.arange(count))
        xy.append(part.layout.hover_xy)
        servings.append(part.serving)
        hovers += count
    piece = np.concatenate(pieces)
    order = np.argsort(piece, kind="stable")[np.count_nonzero(piece < 0) :]
    place = np.empty(hovers, np.int64)
    place[order] = np.arange(len(order))
    route_start = np.searchsorted(route_of_piece[piece[order]], np.arange(route_of_piece[-1] + 2))
    layouts = (layout, *(part.layout for part in parts.values()))
    vehicles = [each.crew for each in layouts if each.crew is not None]
    joined = Layout(np.vstack(xy), route_start, hover_of, np.concatenate(vehicles) if vehicles else None)
    serving = Serving._make(map(np.concatenate, zip(*servings, strict=True)))
    return joined.taking(order, route_start, renumbered(hover_of, place)), serving.taking(order)
