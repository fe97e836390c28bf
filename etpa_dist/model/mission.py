"""What a plan means for each hover and each UAV."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.model.flight.breakdown import FlightParts, flight_parts, winds_covered_mps
from etpa_dist.model.flight.sorties import arrivals_s, ends_of, flights_of, stays_s, stops_in
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.passes import bits_by_route
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.model.pricing import battery_use
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.vehicles import route_vehicles
from etpa_dist.scenario.scenario import Scenario


class Hovers(NamedTuple):
    uav: Ints
    """Numbered from 1, as is `stop`."""
    stop: Ints
    users: Ints
    stays: Flags
    """Otherwise it is a waypoint, which the UAV flies through."""
    arrival_s: Floats
    departure_s: Floats
    """Both count from take-off. Between them the UAV settles, and then serves."""


class Uavs(NamedTuple):
    depot_xy: Floats
    hovers: Ints
    users: Ints
    data_mbit: Floats
    length_m: Floats
    total_s: Floats
    hover_wh: Floats
    total_wh: Floats
    flight_j: FlightParts
    wind_covered_mps: Floats | None
    battery_left: Floats | None
    """On landing, as a share of the whole `battery_wh`, so with any reserve."""
    farthest_m: Floats
    """From its depot, on the map."""


class Mission(NamedTuple):
    scenario: Scenario
    plan: Plan
    hovers: Hovers
    uavs: Uavs

    def track(self, route: int) -> Floats:
        """The x, y and z of its hovers and waypoints, from over its depot and back."""
        layout, terrain, altitude_m = self.plan.layout, self.scenario.terrain, self.scenario.uav.altitude_m
        hovers, depot = slice(*layout.route_start[route : route + 2]), self.uavs.depot_xy[route]
        xy = np.vstack((depot, layout.hover_xy[hovers], depot))
        z = altitude_m + (terrain.heights_at(xy) if terrain else np.zeros(len(xy)))
        if layout.z_m is not None:
            z[1:-1] = layout.z_m[hovers]
        return np.column_stack((xy, z))


def depot_names(scenario: Scenario, layout: Layout) -> list[str]:
    """By route. The depot of `site.depot_m` has no name."""
    depots = scenario.site.all_depots
    return [depots[vehicle % len(depots)].name for vehicle in route_vehicles(layout).tolist()]


def mission_of(scenario: Scenario, plan: Plan) -> Mission:
    problem, layout = problem_of(scenario), plan.layout
    route, served = layout.route_of, users_per_hover(layout)
    stop = np.arange(len(route)) - layout.route_start[route]

    def per_uav(values: np.ndarray) -> np.ndarray:
        return np.bincount(route, values, layout.routes)

    flights, hover_s = flights_of(problem, layout, plan.duration_s), per_uav(plan.duration_s)
    drain_j = battery_use(problem, layout, plan.duration_s)
    arrival_s = arrivals_s(problem, layout, plan.duration_s)
    hovers = Hovers(
        uav=route + 1,
        stop=stop + 1,
        users=served,
        stays=stops_in(layout, plan.duration_s),
        arrival_s=arrival_s,
        departure_s=arrival_s + stays_s(problem.physics, layout, plan.duration_s),
    )
    depot_xy, farthest_m, battery_wh = ends_of(problem, layout)[:, 0], np.zeros(layout.routes), scenario.uav.battery_wh
    np.maximum.at(farthest_m, route, np.hypot(*(layout.hover_xy - depot_xy[route]).T))
    uavs = Uavs(
        depot_xy=depot_xy,
        hovers=per_uav(served > 0).astype(np.int64),
        users=np.bincount(plan.route_of_users[~plan.is_skipped], minlength=layout.routes),
        data_mbit=bits_by_route(problem, plan) / 1e6,
        length_m=flights.length_m,
        total_s=flights.seconds + hover_s,
        hover_wh=scenario.uav.hover_power_w * hover_s / 3600,
        total_wh=drain_j / 3600,
        flight_j=flight_parts(scenario, problem.physics, flights),
        wind_covered_mps=winds_covered_mps(scenario, problem.physics, flights, drain_j),
        # A plan may pass its battery by a rounding error.
        battery_left=np.maximum(1 - drain_j / 3600 / battery_wh, 0.0) if battery_wh else None,
        farthest_m=farthest_m,
    )
    return Mission(scenario, plan, hovers, uavs)
