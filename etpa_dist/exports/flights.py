"""A plan as each UAV flies it, on the Earth and by the clock."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs.projection import to_latlon
from etpa_dist.model.geometry import route_lengths, users_per_hover
from etpa_dist.model.plan import Plan
from etpa_dist.model.pricing import battery_use
from etpa_dist.model.problem import problem_of
from etpa_dist.model.scenario import Floats, Scenario
from etpa_dist.results.plan_file import arrivals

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
    problem, layout = problem_of(scenario), plan.layout
    depot = on_earth(scenario, problem.depot)[0]
    columns = arrivals(scenario, plan).round(1), plan.duration_s, users_per_hover(layout)
    stops = list(map(Stop, on_earth(scenario, layout.hover_xy), *(column.tolist() for column in columns)))
    length_m = route_lengths(problem, layout)
    duration_s = length_m / scenario.uav.speed_mps + np.bincount(layout.route_of, plan.duration_s, layout.routes)
    battery_wh = battery_use(problem, layout, plan.duration_s) / 3600
    totals = np.column_stack([length_m, duration_s, battery_wh]).round(2).tolist()
    return [
        Flight(route + 1, depot, stops[first:end], *totals[route])
        for route, (first, end) in enumerate(pairwise(layout.route_start))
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
    users, layout = scenario.users, plan.layout
    route = layout.route_of[layout.hover_of]
    columns = {
        "id": users.ids,
        "uav": (route + 1).tolist(),
        "hover": (layout.hover_of - layout.route_start[route] + 1).tolist(),
        "data_mbit": users.data_mbit.tolist(),
    }
    for at, *row in zip(on_earth(scenario, users.xy_m), *columns.values(), strict=True):
        yield at, dict(zip(columns, row, strict=True))
