"""A first plan: users go to the nearest depot with room, and optional ones are served while they fit."""

import numpy as np
from scipy.spatial.distance import cdist

from etpa_dist.arrays import Flags, Ints
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.flight.sorties import hops_home_m
from etpa_dist.model.flight.ways import ways_m
from etpa_dist.model.geometry import inside_area, renumbered
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import route_depots
from etpa_dist.search.demand import hover_demand, lone_sorties
from etpa_dist.search.feasible import feasible_plan
from etpa_dist.search.memetic.building.construction import construct
from etpa_dist.search.memetic.building.repair import demand_of, reworked, split_routes
from etpa_dist.search.memetic.building.vehicles import at_each_depot
from etpa_dist.search.memetic.building.waits import schedule_of
from etpa_dist.search.memetic.kinds import is_plain

_SHARED_FLIGHT = 0.05
"""The share of its way from the depot that a user is taken to cost."""
_ROUGHLY = 1.05
"""The number of users who fit is found to within this factor."""
_SHORTENING, _PATIENCE = 0.85, 5


def first_plan(problem: Problem) -> Layout:
    """It may break the fleet's limits, unless skipping users avoids that."""
    if is_plain(problem):
        return construct(problem)
    homes = lone_sorties(problem).depot if len(problem.depots) > 1 else np.zeros(problem.size, np.int64)
    layout = _serving(problem, homes, np.arange(problem.size))
    if problem.physics.minimises_time:
        return _in_shorter_sorties(problem, layout)
    if not problem.has_optional_users or feasible_plan(problem, layout):
        return layout
    order = _most_worth_first(problem)
    fitting, too_many = max(1, int(np.isinf(problem.skip_j).sum())), problem.size
    layout = _serving(problem, homes, order[:fitting])
    while too_many > _ROUGHLY * fitting + 1:
        count = (fitting + too_many) // 2
        tried = _serving(problem, homes, order[:count])
        if feasible_plan(problem, tried):
            fitting, layout = count, tried
        else:
            too_many = count
    return layout


def _serving(problem: Problem, homes: Ints, users: Ints) -> Layout:
    depot_of_user = np.full(problem.size, UNSERVED)
    depot_of_user[users] = homes[users]
    has_room = np.ones(len(problem.depots), bool)
    while True:
        layout = at_each_depot(problem, depot_of_user, lambda part, _: _cut_to_fit(part, construct(part)))
        depots = route_depots(problem, layout)
        surplus = np.bincount(depots, minlength=len(has_room)) - problem.depots["max_routes"]
        crowded = np.flatnonzero(has_room & (surplus > 0))
        has_room &= surplus < 0
        if not len(crowded) or not has_room.any():
            return layout
        depots = _relieved(problem, layout, surplus * np.isin(np.arange(len(surplus)), crowded), has_room)
        depot_of_user = renumbered(layout.hover_of, depots[layout.route_of])


def _relieved(problem: Problem, layout: Layout, surplus: Ints, has_room: Flags) -> Ints:
    """The depot of each route, once those that lose least by it have gone to one with room."""
    depots = route_depots(problem, layout)
    middles = np.add.reduceat(layout.hover_xy, layout.route_start[:-1]) / np.diff(layout.route_start)[:, None]
    distance = cdist(middles, problem.depot_xy)
    if problem.airspace:
        middles = inside_area(problem, middles)
        distance = np.column_stack([ways_m(problem, middles, depot) for depot in problem.depot_xy])
    elsewhere = np.where(has_room, distance, np.inf)
    loss = elsewhere.min(axis=1) - distance[np.arange(layout.routes), depots]
    leaving: list[int] = []
    for depot in np.flatnonzero(surplus).tolist():
        own = np.flatnonzero(depots == depot)
        leaving.extend(own[np.argsort(loss[own], kind="stable")[: surplus[depot]]])
    depots[leaving] = elsewhere[leaving].argmin(axis=1)
    return depots


def _cut_to_fit(problem: Problem, layout: Layout) -> Layout:
    return split_routes(problem, layout, demand_of(problem, layout))


def _most_worth_first(problem: Problem) -> Ints:
    p = problem.physics
    service_j = hover_demand(problem, inside_area(problem, problem.xy), np.arange(problem.size)).service_j(p)
    cost_j = service_j / min(p.max_users, 8) + _SHARED_FLIGHT * flight_j(p, hops_home_m(problem, problem.xy))
    return np.argsort(-problem.skip_j / (cost_j + 1e-9), kind="stable")


def _in_shorter_sorties(problem: Problem, layout: Layout) -> Layout:
    """Cut the routes ever shorter, for as long as the day then ends sooner."""
    schedule = schedule_of(problem, layout)
    best, best_s, failures = layout, schedule.completion_s, 0
    hurried = problem._replace(scalars=problem.scalars.copy())
    hurried.physics.deadline_s = (schedule.end_s - schedule.start_s).max()
    while failures < _PATIENCE:
        hurried.physics.deadline_s *= _SHORTENING
        shorter = reworked(hurried, layout, _cut_to_fit)
        completion_s = schedule_of(problem, shorter).completion_s
        if completion_s < best_s and shorter.routes <= problem.physics.max_routes:
            best, best_s, failures = shorter, completion_s, 0
        else:
            failures += 1
    return best
