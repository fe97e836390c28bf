"""Hovers and their users, and layouts made from others."""

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem


def ground_distances(problem: Problem, layout: Layout) -> Floats:
    """From each user to its hover. That of a user who has none means nothing."""
    offset = problem.xy - layout.hover_xy.take(layout.hover_of, axis=0)  # far quicker than indexing
    return np.hypot(offset[:, 0], offset[:, 1])


def as_complex(xy: Floats) -> np.ndarray:
    """The points as one number each, which NumPy handles faster than rows of two."""
    return np.ascontiguousarray(xy, np.float64).view(np.complex128).ravel()


def hover_z(problem: Problem, xy: Floats) -> Floats:
    """The height of a hover at each point: in the terrain's datum, or without one above the depot."""
    return problem.physics.altitude_m + (problem.terrain.heights_at(xy) if problem.terrain else np.zeros(len(xy)))


def heights_over_users(problem: Problem, hover_xy: Floats, hover_of: Ints) -> Floats | None:
    """How far each user's hover is above that user. `None` where that is `altitude_m` for all."""
    if problem.terrain is None:
        return None
    return hover_z(problem, hover_xy)[hover_of] - problem.terrain.heights_at(problem.xy)


def inside_area(problem: Problem, xy: Floats) -> Floats:
    """The nearest points at which a hover may stand."""
    p = problem.physics
    if problem.airspace:
        return problem.airspace.nearest_hovers(xy)
    return np.ascontiguousarray(np.clip(xy, (p.min_x, p.min_y), (p.max_x, p.max_y)))


def hover_gaps_m(problem: Problem) -> Floats:
    """From each user to the nearest point at which a hover may stand. Infinity if there is none."""
    return np.nan_to_num(np.hypot(*(inside_area(problem, problem.xy) - problem.xy).T), nan=np.inf, posinf=np.inf)


def users_per_hover(layout: Layout) -> Ints:
    return np.bincount(layout.hover_of - UNSERVED, minlength=len(layout.hover_xy) + 1)[1:]


def summed_by_hover(layout: Layout, of_users: np.ndarray) -> Floats:
    return np.bincount(layout.hover_of - UNSERVED, of_users, len(layout.hover_xy) + 1)[1:].astype(np.float64)


def renumbered(hover_of: Ints, place: Ints) -> Ints:
    """`hover_of` once each hover has gone to its place. Users who have none stay so."""
    return np.append(place, UNSERVED)[hover_of]


def users_by_hover(layout: Layout) -> tuple[Ints, Ints]:
    """`users, start`: hover h serves `users[start[h]:start[h + 1]]`."""
    start = np.concatenate(([0], np.cumsum(users_per_hover(layout))))
    users = np.argsort(layout.hover_of, kind="stable")
    return users[len(users) - start[-1] :], start


def without_waypoints(layout: Layout) -> Layout:
    """Drop hovers that serve nobody, and routes that are then empty."""
    kept_before = np.concatenate(([0], np.cumsum(users_per_hover(layout) > 0)))
    hover_of = renumbered(layout.hover_of, kept_before[:-1])
    layout = layout if layout.z_m is None else layout._replace(z_m=None)
    return layout.taking(np.diff(kept_before) > 0, np.unique(kept_before[layout.route_start]), hover_of)


def served_part(problem: Problem, layout: Layout) -> tuple[Problem, Layout, Ints]:
    """The problem and the layout without the users who have no hover, and the users who are left."""
    served = np.flatnonzero(layout.hover_of >= 0)
    if len(served) == problem.size:
        return problem, layout, served
    return problem.subset(served), layout._replace(hover_of=layout.hover_of[served]), served
