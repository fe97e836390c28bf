"""Run memetic islands and dealers without a coordinator."""

from etpa_dist.model.audit import violations
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.pricing import price
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.island import Span
from etpa_dist.search.memetic.island import MemeticIsland

SUITED_BY = {
    "ONLY_ROUTES": {
        "uav.max_users_per_hover": 1,
        "uav.hover_power_w": 0,
        "radio.reach_m": 0,
        "objective.user_energy_weight": 0,
    },
    "PLAIN": {},
    "ANY": {"radio.association": "nearest"},
}
"""For each edition of the moves, the changes to `field` with which it is the one to run."""


def new_island(problem, seed=0, index=0):
    return MemeticIsland(problem, SearchSettings(seed=seed), index)


def spans(evaluations, epochs=4):
    return [Span(evaluations // epochs, done_before=k / epochs, done_after=(k + 1) / epochs) for k in range(epochs)]


def best_of(problem, evaluations=100_000, seed=0, start=None):
    island = new_island(problem, seed)
    if start is not None:
        island.start_from(start)
    for span in spans(evaluations):
        island.evolve(span)
    return next(iter(island.elites(1)), None)


def faults(problem, layout):
    return list(violations(problem, price(problem, with_waypoints(problem, layout))))
