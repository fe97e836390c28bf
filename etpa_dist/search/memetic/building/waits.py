"""The time that separation costs each route.

The annealer adds up a day's sorties and swaps, and does not see when aircraft would come too near each other. So that
is measured now and then on a real schedule, and each route then carries its own wait.
"""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.hops import flight_s
from etpa_dist.model.flight.sorties import legs_of
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import Layout, Schedule
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import named_aircraft, route_depots
from etpa_dist.scheduling.scheduling import scheduled


def schedule_of(problem: Problem, layout: Layout) -> Schedule:
    """A quick one with the layout's own vehicles, whatever limits the layout breaks."""
    plan = scheduled(problem, price(problem, with_waypoints(problem, layout)), quick=True, keeps_vehicles=True)
    assert plan.schedule
    return plan.schedule


def waits_s(problem: Problem, layout: Layout) -> Floats:
    """By route. An empty one gets what a further sortie would."""
    p, flown = problem.physics, without_waypoints(layout)
    schedule = schedule_of(problem, flown)
    lost_s = schedule.start_s + cleared_s(problem, flown, schedule) - schedule.end_s
    for routes in schedule.days().values():
        lost_s[routes[1:]] -= schedule.end_s[routes[:-1]] + p.swap_s
    # A further aircraft would take off after all others.
    further_s = lost_s.mean() if named_aircraft(problem).all() else lost_s.max() + p.take_off_s + p.separation_s
    waits = np.full(layout.routes, further_s)
    waits[np.diff(layout.route_start) > 0] = lost_s
    return waits


def cleared_s(problem: Problem, layout: Layout, schedule: Schedule) -> Floats:
    """When each route ends. For the last of a day, that includes the later landings that it must leave time for."""
    p, ends_s = problem.physics, schedule.end_s.copy()
    if p.separation_m == 0:
        return ends_s
    home_m = legs_of(problem, layout).cruise_m[layout.route_start[1:] + np.arange(layout.routes)]
    landing_s = flight_s(p, home_m) + p.landing_s + p.separation_s
    depots, queue_s = route_depots(problem, layout), np.zeros(len(problem.depots))
    for route in sorted((day[-1] for day in schedule.days().values()), key=lambda route: -schedule.end_s[route]):
        ends_s[route] = min(ends_s[route] + queue_s[depots[route]], schedule.completion_s)
        queue_s[depots[route]] += landing_s[route]
    return ends_s
