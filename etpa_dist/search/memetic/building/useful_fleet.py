"""Where time is minimised under separation, the search is given only the aircraft that can end the day sooner.

It sees waits only after the fact, so it would send up every aircraft, and they would queue. The number does not depend
on how many there are, so all larger fleets get the same search and the same plan.
"""

import numpy as np

from etpa_dist.model.problem import UNLIMITED, Problem
from etpa_dist.model.routes.limits import DAY, route_usage, usage
from etpa_dist.model.routes.vehicles import nearest_depots, route_depots
from etpa_dist.scheduling.pads import useful_aircraft
from etpa_dist.search.memetic.building.construction import construct
from etpa_dist.search.memetic.building.repair import demand_of
from etpa_dist.search.memetic.building.vehicles import at_each_depot

_MOST_USERS = 20_000
"""With more, a rough plan takes long, and there is work for any fleet."""


def with_useful_fleet(problem: Problem) -> Problem:
    p, aircraft = problem.physics, problem.depots["aircraft"]
    is_limited = aircraft < UNLIMITED
    if not (p.minimises_time and p.separation_m and (aircraft[is_limited] > 1).any()) or problem.size > _MOST_USERS:
        return problem
    rough = at_each_depot(problem, nearest_depots(problem, problem.xy), lambda part, _: construct(part))
    demand, depot = demand_of(problem, rough), route_depots(problem, rough)
    work_s = route_usage(problem, rough, demand.duration_s, demand.bits)[:, DAY] - usage(p, sorties=1.0)[DAY]
    busiest = depot == np.bincount(depot, work_s).argmax()
    useful = useful_aircraft(p, float(work_s[busiest].sum()), int(busiest.sum()))
    depots = problem.depots.copy()
    depots["aircraft"][is_limited] = np.minimum(aircraft[is_limited], useful)
    return problem._replace(depots=depots)
