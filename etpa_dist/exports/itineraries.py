"""Each sortie as an aircraft is told to fly it. Every format of missions and maps is written from these."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.exports.failsafe import WayHome, way_home
from etpa_dist.inputs.geo.projection import geodesic_m, to_latlon
from etpa_dist.model.mission import Mission
from etpa_dist.scenario.scenario import Scenario

LatLon = tuple[float, float]


class Waypoint(NamedTuple):
    at: LatLon
    height_m: float
    """Above the depot."""
    hold_s: float | None
    """After settling. `None` where the UAV does not stay."""


class Itinerary(NamedTuple):
    """Take off, fly the waypoints, land. The first and the last waypoint are over the depot."""

    title: str
    """Which sortie of which plan it is."""
    depot: LatLon
    speed_mps: float
    settle_s: float
    waypoints: list[Waypoint]
    ground_m: float = 0.0
    """The depot's height in the terrain's datum."""
    way_home: WayHome | None = None
    return_height_m: float = 0.0
    """With terrain, one above the depot that clears it on the straight way home from anywhere on the route."""
    margin_m: float = math.inf
    """What the route keeps from every zone."""


def itineraries_of(mission: Mission, plan_id: str) -> list[Itinerary]:
    """In the order of the plan's routes."""
    scenario, plan, uav = mission.scenario, mission.plan, mission.scenario.uav
    positions = on_earth(scenario, plan.layout.hover_xy)
    heights_m, grounds_m = np.full(len(positions), uav.altitude_m), np.zeros(plan.layout.routes)
    if scenario.terrain and plan.layout.z_m is not None:
        grounds_m = scenario.terrain.heights_at(mission.uavs.depot_xy)
        heights_m = (plan.layout.z_m - grounds_m[plan.layout.route_of]).round(3)
    columns = positions, heights_m.tolist(), plan.duration_s.tolist(), mission.hovers.stays
    hovers = [
        Waypoint(at, height_m, hold_s if stays else None) for at, height_m, hold_s, stays in zip(*columns, strict=True)
    ]
    depots = on_earth(scenario, mission.uavs.depot_xy)
    margin_m = scenario.site.clearance_m if scenario.site.no_fly_m or scenario.site.boundary_m else math.inf
    itineraries = []
    for route, (first, end) in enumerate(pairwise(plan.layout.route_start)):
        over_depot = Waypoint(depots[route], uav.altitude_m, None)
        way = way_home(mission, route)
        itinerary = Itinerary(
            title=f"plan {plan_id}, sortie {route + 1}",
            depot=depots[route],
            speed_mps=uav.speed_mps,
            settle_s=uav.settle_s or 0.0,
            waypoints=[over_depot, *hovers[first:end], over_depot],
            ground_m=float(grounds_m[route]),
            way_home=way,
            return_height_m=way.return_height_m(uav) if way else 0.0,
            margin_m=margin_m,
        )
        itineraries.append(itinerary)
    return itineraries


def legs_m(waypoints: list[Waypoint]) -> Floats:
    """The distance in space from each waypoint to the next."""
    positions = np.array([waypoint.at for waypoint in waypoints])
    rises_m = np.diff([waypoint.height_m for waypoint in waypoints])
    return np.hypot(geodesic_m(positions[:-1], positions[1:]), rises_m)


def on_earth(scenario: Scenario, xy_m: Floats) -> list[LatLon]:
    """To 1e-7 degree, about a centimetre, as positions travel to an autopilot."""
    if scenario.projection is None:
        raise InputError(
            "the plan is in plain metres with no place on the Earth, so it cannot be flown or put on a map. "
            "Solve again from latitudes and longitudes, or name the metres' grid with --set users.crs=EPSG:CODE, or, "
            "if x runs east and y north, give the depot as both site.depot_m and site.depot_latlon"
        )
    return [(lat, lon) for lat, lon in to_latlon(scenario.projection, xy_m).round(7).tolist()]
