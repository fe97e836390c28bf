"""Aircraft that share a take-off point."""

import numpy as np
import pytest

import etpa_dist

USERS = np.random.default_rng(0).uniform(-900, 900, (40, 2))


def soonest(aircraft, start=None):
    keys = {"site.depot_m": [0, 0], "objective.minimise": "time", "fleet.aircraft": aircraft}
    scenario = etpa_dist.scenario_from_arrays(USERS, 400.0, preset="flight", overrides=keys)
    return etpa_dist.solve(scenario, evaluations=60_000, islands=1, address="in-process", start_from=start)


def test_more_aircraft_never_end_the_day_later():
    days_s = [soonest(aircraft).summary["completion_s"] for aircraft in (1, 2, 8, 16)]
    assert days_s[0] > days_s[1] >= days_s[2] == pytest.approx(days_s[3])


def test_a_start_with_more_aircraft_than_are_useful_is_improved():
    keys = {"site.depot_m": [0, 0], "objective.minimise": "time", "fleet.aircraft": 12, "fleet.separation_m": 0}
    unseparated = etpa_dist.scenario_from_arrays(USERS, 400.0, preset="flight", overrides=keys)
    start = etpa_dist.solve(unseparated, evaluations=20_000, islands=1, address="in-process")
    assert start.summary["aircraft"] > 6 and soonest(12, start).summary["aircraft"] < 6
