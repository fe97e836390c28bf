"""Who flies each route. A *vehicle* is a depot and, where the search must mind the time, one of its aircraft.

With D depots, vehicle c is aircraft `c // D` of depot `c % D`. A route's vehicle is that of its first hover.
"""

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import UNLIMITED, Problem


def route_vehicles(layout: Layout) -> Ints:
    """That of an empty route means nothing."""
    if layout.crew is None:
        return np.zeros(layout.routes, np.int64)
    return np.append(layout.crew, 0)[layout.route_start[:-1]]


def route_depots(problem: Problem, layout: Layout) -> Ints:
    return route_vehicles(layout) % len(problem.depots)


def flown_by(layout: Layout, vehicles: Ints) -> Layout:
    """The layout with these vehicles, one a route."""
    return layout._replace(crew=np.repeat(vehicles, np.diff(layout.route_start)))


def named_aircraft(problem: Problem) -> Ints:
    """How many aircraft the search tells apart at each depot. 0 where time is no object, or each sortie has its own."""
    aircraft = problem.depots["aircraft"]
    return np.where((aircraft < UNLIMITED) & problem.is_timed, np.minimum(aircraft, problem.size), 0)


def named_vehicles(problem: Problem, layout: Layout) -> Ints:
    """By route. A layout may come from a problem with more aircraft, whose routes then go to those that are left."""
    aircraft, depots = np.divmod(route_vehicles(layout), len(problem.depots))
    return aircraft % np.maximum(named_aircraft(problem), 1)[depots] * len(problem.depots) + depots


def nearest_depots(problem: Problem, xy: Floats) -> Ints:
    if len(problem.depots) == 1:
        return np.zeros(len(xy), np.int64)
    return KDTree(problem.depot_xy).query(xy)[1].astype(np.int64)
