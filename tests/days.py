"""A day with three depots, a deadline and optional users, and a plan for it that is made by hand."""

import numpy as np

from etpa_dist import scenario_from_arrays
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.scheduling.scheduling import scheduled

DEPOTS = [
    {"name": "west", "xy_m": [0, 0], "latlon": [48.3, 3.47]},
    {"name": "east <b>", "xy_m": [3000, 0]},
    {"name": "idle", "xy_m": [1500, -900]},
]
USERS = {
    "a": (3200, 400),
    "b": (3500, -200),
    "c": (2600, 300),
    "=left": (1500, 1200),
    "d": (-300, 500),
    "far": (14000, 0),
}


def day_scenario(**overrides):
    keys = {"site.depots": DEPOTS, "fleet.aircraft": 2, "fleet.deadline_s": 900, "fleet.separation_m": 0} | overrides
    skip_cost_j = [np.nan, np.nan, 1e6, 1000, np.nan, 2e6]
    return scenario_from_arrays([*USERS.values()], ids=USERS, skip_cost_j=skip_cost_j, preset="flight", overrides=keys)


def day_plan(scenario):
    """Two aircraft fly from the east and one from the west. Two users are skipped."""
    problem, hover_of = problem_of(scenario), np.array([0, 1, 2, -1, 3, -1])
    layout = Layout(problem.xy[hover_of >= 0], np.array([0, 2, 3, 4]), hover_of, np.array([1, 1, 4, 0])).writable()
    return scheduled(problem, price(problem, layout), depot_names=[depot.name for depot in scenario.site.all_depots])
