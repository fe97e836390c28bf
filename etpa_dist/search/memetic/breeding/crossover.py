"""Recombination by region: a child is one parent with a part of the map taken from the other."""

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.building.repair import associated, demand_of
from etpa_dist.search.memetic.building.savings import join_routes
from etpa_dist.search.memetic.building.vehicles import with_aircraft

_BEYOND = 1.5


def users_around(problem: Problem, layout: Layout, centre: Floats, hovers: int) -> Ints:
    """The users of the hovers nearest to a point, and the skipped users among and just beyond them."""
    distance = _distances(layout, centre)
    radius = _radius(distance, hovers)
    is_near = np.hypot(*(problem.xy - centre).T) <= _BEYOND * radius
    return np.flatnonzero(np.where(layout.hover_of == UNSERVED, is_near, (distance <= radius)[layout.hover_of]))


def graft_disc(problem: Problem, parent: Layout, donor: Layout, centre: Floats, hovers: int) -> tuple[Layout, Ints]:
    """The donor's hovers inside a disc and the parent's outside, in their order. Returns the users touched too."""
    distance = _distances(parent, centre)
    radius = _radius(distance, hovers)
    taken = _distances(donor, centre) <= radius
    taken[donor.hover_of[0]] |= not taken.any()
    child, touched = _graft(parent, distance > radius, donor, taken)
    child = associated(problem, child)
    served = np.flatnonzero(child.hover_of != UNSERVED)
    demand = demand_of(problem.subset(served), child._replace(hover_of=child.hover_of[served]))
    return join_routes(problem, child, demand), touched


def graft_routes(problem: Problem, parent: Layout, donor: Layout, centre: Floats, hovers: int) -> tuple[Layout, Ints]:
    """Whole routes of the donor near a point, in place of those of the parent that they overlap most."""
    count = max(1, min(round(hovers * donor.routes / len(donor.hover_xy)), parent.routes - 1))
    mean_distance = np.bincount(donor.route_of, _distances(donor, centre)) / np.diff(donor.route_start)
    taken = np.isin(donor.route_of, np.argsort(mean_distance, kind="stable")[:count])
    served = parent.hover_of != UNSERVED
    users_route = parent.route_of[parent.hover_of[served]]
    overlap = np.bincount(users_route, _by_user(taken, donor)[served]) / np.bincount(users_route)
    child, touched = _graft(
        parent, ~np.isin(parent.route_of, np.argsort(-overlap, kind="stable")[:count]), donor, taken
    )
    return with_aircraft(problem, associated(problem, child)), touched


def _graft(parent: Layout, kept: np.ndarray, donor: Layout, taken: np.ndarray) -> tuple[Layout, Ints]:
    """Both parents' chosen hovers. Each unbroken run of them is a route of its own."""
    from_donor, from_parent = _by_user(taken, donor), _by_user(kept, parent)
    hover_of = np.where(from_donor, len(kept) + donor.hover_of, np.where(from_parent, parent.hover_of, UNSERVED))
    starts = np.concatenate((parent.route_start, len(kept) + donor.route_start, np.flatnonzero(~np.r_[kept, taken])))
    vehicle = None if parent.crew is None or donor.crew is None else np.append(parent.crew, donor.crew)
    both = Layout(np.vstack((parent.hover_xy, donor.hover_xy)), np.unique(starts), hover_of, vehicle)
    return without_waypoints(both), np.flatnonzero(from_donor | ~from_parent)


def _by_user(is_chosen: Flags, layout: Layout) -> Flags:
    return np.append(is_chosen, False)[layout.hover_of]


def _distances(layout: Layout, centre: Floats) -> Floats:
    return np.hypot(*(layout.hover_xy - centre).T)


def _radius(distance: Floats, hovers: int) -> float:
    return float(np.sort(distance)[min(hovers, len(distance)) - 1])
