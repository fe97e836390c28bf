"""From routes that were built depot by depot to a layout with vehicles."""

import heapq
from collections.abc import Callable

import numpy as np

from etpa_dist.arrays import Ints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import DAY, route_usage
from etpa_dist.model.routes.vehicles import flown_by, named_aircraft, route_depots
from etpa_dist.search.demand import hover_demand


def at_each_depot(problem: Problem, depot_of_user: Ints, build: Callable[[Problem, Ints], Layout]) -> Layout:
    """`build` gets a depot's own problem, and which users that has. Those whose depot is `UNSERVED` are skipped."""
    hover_of, parts, hovers = np.full(problem.size, UNSERVED), [], 0
    depots = np.unique(depot_of_user[depot_of_user != UNSERVED])
    for depot in depots.tolist():
        users = np.flatnonzero(depot_of_user == depot)
        parts.append(build(problem.subset(users).at_depot(depot), users))
        hover_of[users] = hovers + parts[-1].hover_of
        hovers += len(parts[-1].hover_xy)
    route_start = np.append(0, np.cumsum(np.concatenate([np.diff(part.route_start) for part in parts])))
    layout = Layout(np.vstack([part.hover_xy for part in parts]), route_start, hover_of)
    if not problem.has_vehicles:
        return layout
    return with_aircraft(problem, flown_by(layout, np.repeat(depots, [part.routes for part in parts])))


def with_aircraft(problem: Problem, layout: Layout) -> Layout:
    """Share each depot's routes among its aircraft: the longest first, and each to the one that is free first."""
    named, vehicles = named_aircraft(problem), route_depots(problem, layout)
    if not named.any():
        return layout
    demand = hover_demand(problem, layout.hover_xy, layout.hover_of)
    busy_s = route_usage(problem, layout, demand.duration_s, demand.bits)[:, DAY]
    free = [[(0.0, aircraft) for aircraft in range(min(count, layout.routes))] for count in named.tolist()]
    for route in np.argsort(-busy_s, kind="stable").tolist():
        if queue := free[vehicles[route]]:
            free_s, aircraft = queue[0]
            heapq.heapreplace(queue, (free_s + busy_s[route], aircraft))
            vehicles[route] += aircraft * len(named)
    return flown_by(layout, vehicles)
