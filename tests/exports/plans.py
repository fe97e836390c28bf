"""Plans made by hand, in metres east and north of a depot."""

import numpy as np

from etpa_dist.inputs.loading import scenario_from_arrays
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of

DEPOT = (48.3, 3.47)
# Each point is east, north, and whether it serves a user.
WINDING = [(600, 0, True), (600, 0, True), (610, 5, True), (610, 400, False), (100, 500, True), (0, 250, False)]
FROM_THE_DEPOT = [(0, 0, True), (-300, -200, True)]
ROUTES = (WINDING, FROM_THE_DEPOT)


def planned(routes=ROUTES, preset="flight", wind_mps=None, data_mbit=100, **uav):
    """A scenario and its plan, with a user right under each hover that serves."""
    points = np.array([point for route in routes for point in route], dtype=float)
    xy, serving = points[:, :2].copy(), np.flatnonzero(points[:, 2])
    keys = {"site.depot_m": [0, 0], "site.depot_latlon": list(DEPOT)}
    keys |= {f"uav.{name}": value for name, value in uav.items()}
    if wind_mps is not None:
        keys["site.wind_mps"] = wind_mps
    scenario = scenario_from_arrays(xy[serving], data_mbit, preset=preset, overrides=keys)
    layout = Layout(xy, np.cumsum([0, *map(len, routes)]), serving)
    return scenario, price(problem_of(scenario), layout)
