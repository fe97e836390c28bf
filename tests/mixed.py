"""Small scenarios in which every feature is drawn together with every other."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from etpa_dist.model.problem import ENVIRONMENTS
from tests.scenarios import FLYING, make_scenario
from tests.sites import HEIGHTS, box, hills, star

_SPAN_M = 900.0


def mixed_scenarios(max_users=16, **fixed):
    """Most of these can be served. `fixed` pins keys.

    Only the seed is drawn, since Hypothesis favours simple values, and the point here is that features meet.
    """
    return st.integers(0, 2**32 - 1).map(lambda seed: mixed_scenario(seed, max_users, **fixed))


def mixed_scenario(seed, max_users=16, **fixed):
    rng = np.random.default_rng(seed)

    def one_of(*values):
        return values[rng.integers(len(values))]

    count = rng.integers(2, max_users + 1)
    xy = rng.uniform(-_SPAN_M, _SPAN_M, (count, 2)) * one_of(1.0, 1.0, 0.3)
    terrain = one_of(None, hills(rng, one_of(20.0, 60.0, 120.0)))
    keys = _aircraft(one_of) | _site(one_of, rng) | _fleet(one_of) | _radio(one_of, terrain) | fixed
    if "depots" in keys:
        keys["depot_m"] = None
    is_plain = not (terrain or keys.keys() & {"depots", "no_fly_m", "boundary_m", "deadline_s", "minimise"})
    if is_plain and "association" not in keys and not keys["in_flight"]:
        keys["association"] = one_of("planned", "nearest")
    scenario = make_scenario(xy, rng.uniform(0, one_of(10, 200), count) * (rng.random(count) < 0.9), **keys)
    if keys.get("minimise") != "time" and keys.get("association") != "nearest" and one_of(False, True):
        skip_cost_j = np.where(rng.random(count) < 0.5, rng.uniform(0, 2e4, count), np.nan)
        scenario = replace(scenario, users=replace(scenario.users, skip_cost_j=skip_cost_j))
    return replace(scenario, terrain=terrain)


def _aircraft(one_of):
    return {
        **FLYING,
        **HEIGHTS,
        "speed_mps": 12.0,
        "wind_mps": one_of(None, 5.0),
        "fixed_cost_j": one_of(20000.0, 0.0),
        "cycles_per_bit": one_of(20.0, 0.0, 500.0),
        "max_users_per_hover": one_of(None, 2, 8),
        "max_hover_s": one_of(None, None, 90.0),
        "hold_step_s": one_of(None, 1.0),
        "max_leg_m": one_of(None, None, 400.0),
        "battery_wh": one_of(None, 80.0, 35.0),
        "storage_mbit": one_of(None, None, 600.0),
        "reserve": one_of(None, 0.2),
        "max_range_m": one_of(None, None, 1150.0),
        **one_of({}, {"lag_s": 1.8, "leg_climb_mps": 2.5, "leg_descent_mps": 1.5}),
    }


def _site(one_of, rng):
    depots = [{"name": "west", "xy_m": (-400.0, 0.0)}, {"name": "east", "xy_m": (400.0, 50.0), "max_count": 2}]
    zones = [star(rng, np.array([0.0, 450.0]), 200), box(-150, -600, 200, -450)]
    return (
        one_of({}, {"depots": depots})
        | one_of({}, {"no_fly_m": zones})
        | one_of({}, {}, {"boundary_m": box(-900, -900, 950, 900)})
        | one_of({}, {}, {"area_m": ((-850.0, -850.0), (850.0, 850.0))})
    )


def _fleet(one_of):
    return (
        one_of({}, {"aircraft": 1, "swap_s": 60.0}, {"aircraft": 3})
        | one_of({}, {"separation_m": 50.0, "separation_s": 30.0, "drift": one_of(None, 0.03)})
        | one_of({}, {}, {"deadline_s": 3000.0})
        | one_of({}, {}, {"minimise": "time"})
    )


def _radio(one_of, terrain):
    return {
        "environment": one_of(*list(ENVIRONMENTS)[:3]),
        "reach_m": one_of(250.0, 250.0, None),
        "sharing": one_of(None, "turns"),
        "in_flight": one_of(None, True),
        "connect_s": one_of(None, 1.5),
        "line_of_sight": one_of(None, True) if terrain else None,
        **one_of({}, {"power_control": True}, {"rates": ((120, 12), (180, 10), (185, 7), (270, 4))}),
    }
