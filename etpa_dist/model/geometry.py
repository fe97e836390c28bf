"""Distances in a layout, and layouts made from others."""

import numpy as np

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem


def leg_lengths(problem: Problem, layout: Layout) -> tuple[Floats, Ints]:
    """The length and the route of every leg in flying order, depot legs included."""
    steps = np.diff(_stops(problem, layout), axis=0)
    return np.hypot(steps[:, 0], steps[:, 1]), np.repeat(np.arange(layout.routes), np.diff(layout.route_start) + 1)


def route_lengths(problem: Problem, layout: Layout) -> Floats:
    lengths, route = leg_lengths(problem, layout)
    return np.bincount(route, lengths, layout.routes).astype(np.float64)


def ground_distances(problem: Problem, layout: Layout) -> Floats:
    """From each user to its hover."""
    offset = problem.xy - layout.hover_xy[layout.hover_of]
    return np.hypot(offset[:, 0], offset[:, 1])


def inside_area(problem: Problem, xy: Floats) -> Floats:
    """The nearest points at which a hover may stand."""
    p = problem.physics
    return np.ascontiguousarray(np.clip(xy, (p.min_x, p.min_y), (p.max_x, p.max_y)))


def users_per_hover(layout: Layout) -> Ints:
    return np.bincount(layout.hover_of[layout.hover_of != UNSERVED], minlength=len(layout.hover_xy))


def users_by_hover(layout: Layout) -> tuple[Ints, Ints]:
    """`users, start`: hover h serves `users[start[h]:start[h + 1]]`."""
    start = np.concatenate(([0], np.cumsum(users_per_hover(layout))))
    users = np.argsort(layout.hover_of, kind="stable")
    return users[len(users) - start[-1] :], start


def without_waypoints(layout: Layout) -> Layout:
    """Drop hovers that serve nobody, and routes that are then empty."""
    kept_before = np.concatenate(([0], np.cumsum(users_per_hover(layout) > 0)))
    hover_of = np.where(layout.hover_of == UNSERVED, UNSERVED, kept_before[layout.hover_of])
    return Layout(layout.hover_xy[np.diff(kept_before) > 0], np.unique(kept_before[layout.route_start]), hover_of)


def with_waypoints(problem: Problem, layout: Layout) -> Layout:
    """Cut each leg that is longer than `max_leg_m` into equal parts."""
    lengths, _ = leg_lengths(problem, layout)
    parts = np.maximum(1, np.ceil(lengths / problem.physics.max_leg_m * (1 - 1e-12))).astype(np.int64)
    if parts.max() == 1:
        return layout
    stops = _stops(problem, layout)
    leg_end = np.cumsum(parts)
    leg = np.repeat(np.arange(len(parts)), parts)
    still_to_fly = (leg_end[leg] - 1 - np.arange(len(leg))) / parts[leg]
    points = stops[leg + 1] + (stops[leg] - stops[leg + 1]) * still_to_fly[:, None]
    landings = leg_end[layout.route_start[1:] + np.arange(layout.routes)] - 1
    new_index = leg_end[np.arange(len(layout.hover_xy)) + layout.route_of] - 1 - layout.route_of
    route_start = np.concatenate(([0], landings - np.arange(layout.routes)))
    return Layout(np.delete(points, landings, axis=0), route_start, new_index[layout.hover_of])


def _stops(problem: Problem, layout: Layout) -> Floats:
    return np.insert(layout.hover_xy, layout.route_start, problem.depot, axis=0)
