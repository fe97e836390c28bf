"""A plan as each UAV flies it, on the Earth and by the clock."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs.projection import to_latlon
from etpa_dist.model.arrays import Floats
from etpa_dist.model.mission import mission_of
from etpa_dist.model.plan import Plan
from etpa_dist.model.scenario import Scenario

LatLon = tuple[float, float]


class Stop(NamedTuple):
    at: LatLon
    arrival_s: float
    hold_s: float
    users: int


class Flight(NamedTuple):
    uav: int
    """Counted from 1."""
    depot: LatLon
    stops: list[Stop]
    length_m: float
    duration_s: float
    battery_wh: float

    @property
    def path(self) -> list[LatLon]:
        return [self.depot, *(stop.at for stop in self.stops), self.depot]


def flights_of(scenario: Scenario, plan: Plan) -> list[Flight]:
    _, _, hovers, uavs = mission_of(scenario, plan)
    depot = on_earth(scenario, np.array(scenario.site.depot_m))[0]
    columns = hovers.arrival_s.round(1), plan.duration_s, hovers.users
    stops = list(map(Stop, on_earth(scenario, plan.layout.hover_xy), *(column.tolist() for column in columns)))
    totals = np.column_stack([uavs.length_m, uavs.total_s, uavs.total_wh]).round(2).tolist()
    return [
        Flight(route + 1, depot, stops[first:end], *totals[route])
        for route, (first, end) in enumerate(pairwise(plan.layout.route_start))
    ]


def on_earth(scenario: Scenario, xy_m: Floats) -> list[LatLon]:
    """To 1e-7 degree, about a centimetre, as positions travel to an autopilot."""
    if scenario.projection is None:
        raise InputError(
            "the plan is in plain metres with no place on the Earth, so it cannot be flown or put on a map. "
            "Solve again from latitudes and longitudes, or name the metres' grid with --set users.crs=EPSG:CODE, or, "
            "if x runs east and y north, give the depot as both site.depot_m and site.depot_latlon"
        )
    return [(lat, lon) for lat, lon in to_latlon(scenario.projection, xy_m).round(7).tolist()]


def served_users(scenario: Scenario, plan: Plan) -> Iterator[tuple[LatLon, dict[str, str | float]]]:
    """Each user's position, and what a map should say of it."""
    users, hovers, hover_of = scenario.users, mission_of(scenario, plan).hovers, plan.layout.hover_of
    columns = {
        "id": users.ids,
        "uav": hovers.uav[hover_of].tolist(),
        "hover": hovers.stop[hover_of].tolist(),
        "data_mbit": users.data_mbit.tolist(),
    }
    for at, *row in zip(on_earth(scenario, users.xy_m), *columns.values(), strict=True):
        yield at, dict(zip(columns, row, strict=True))
