import numpy as np
import pytest

from etpa_dist.bounds.screening import refuse_hopeless
from etpa_dist.errors import InfeasibleError
from etpa_dist.model.audit import is_feasible
from etpa_dist.model.pricing import battery_use, price, stored_bits
from etpa_dist.model.problem import problem_of
from tests.model.naive import layout_of
from tests.scenarios import make_scenario

ONE_SPOT = {"xy": [[5, 5], [9, 9], [5, 5], [5, 5]], "association": "nearest"}


def screen(**values):
    scenario = make_scenario(**values)
    refuse_hopeless(scenario, problem_of(scenario))


@pytest.mark.parametrize(
    ("values", "key", "refused", "passed", "words"),
    [
        ({"xy": [[0, 0], [5000, 0]], "reach_m": 250}, "battery_wh", 24, 24.2, "User u2 .* 5000 m from the depot"),
        ({"xy": [[0, 0], [0, 0]], "data_mbit": [10, 100]}, "max_hover_s", 7.2, 7.21, "User u2 .* at least 7.20"),
        ({"xy": [0, 0], "hold_step_s": 5}, "max_hover_s", 9.9, 10, "User u1 .* at least 10 s .*hold_step_s = 5"),
        ({"xy": [[0, 0]] * 2, "data_mbit": [300, 10]}, "storage_mbit", 299, 300, "User u1 .* holds 300 Mbit"),
        ({"xy": [[0, 0], [40, 50]], "area_m": ((0, 0), (10, 10))}, "reach_m", 49, 50, "User u2 .* 50 m outside"),
        ({"xy": [260, 0], "area_m": ((0, 0), (10, 10))}, "max_hover_s", 13, 13.1, "User u1"),
        ({"xy": [[0, 0]] * 7, "storage_mbit": 350}, "max_count", 1, 3, "at least 2 UAVs with uav.storage_mbit"),
        ({"xy": [[0, 0]] * 5, "storage_mbit": 199}, "max_count", 4, 5, "at least 5 UAVs"),
        ({"xy": [[900, 0], [-900, 0]], "reach_m": 0, "battery_wh": 6}, "max_count", 1, 2, "2 UAVs with uav.battery_wh"),
        ({"xy": [[0, 0], [900, 0]], "reach_m": 250}, "max_range_m", 649, 650, "User u2 .* 650 m out"),
        (
            {"xy": [5000, 0], "reach_m": 250, "battery_wh": 48.2},
            "reserve",
            0.51,
            0.49,
            "leaves of uav.battery_wh = 48.2",
        ),
        (ONE_SPOT, "max_users_per_hover", 2, 3, 'Users u1, u3, u4 are on one spot.* 3 users.*"planned"'),
        (ONE_SPOT, "storage_mbit", 299, 300, "Users u1, u3, u4 are on one spot.* 300 Mbit"),
        (ONE_SPOT | {"cycles_per_bit": 1000}, "max_hover_s", 37, 37.1, "Users u1, u3, u4 are on one spot"),
        (ONE_SPOT | {"cycles_per_bit": 1000}, "battery_wh", 1.7, 1.8, "Users u1, u3, u4 are on one spot"),
    ],
)
def test_a_refusal_names_the_users_and_the_limit(values, key, refused, passed, words):
    screen(**values, **{key: passed})
    with pytest.raises(InfeasibleError, match=words) as refusal:
        screen(**values, **{key: refused})
    assert key in str(refusal.value)


def test_many_users_are_counted_and_the_worst_named():
    with pytest.raises(InfeasibleError, match="Users u900, u899, u898, u897, u896 and 895 more cannot be served"):
        screen(xy=np.c_[np.arange(900) + 2e4, np.zeros(900)], battery_wh=80, reach_m=250)


def test_planned_association_splits_a_spot():
    screen(**ONE_SPOT | {"association": "planned"}, max_users_per_hover=1, storage_mbit=100)


@pytest.mark.parametrize("association", ["planned", "nearest"])
@pytest.mark.parametrize("seed", range(15))
def test_limits_that_a_plan_only_just_meets_pass(seed, association):
    rng = np.random.default_rng(seed)
    spots = rng.uniform(-2000, 2000, (rng.integers(1, 4), 2))
    hover_of = np.repeat(np.arange(len(spots)), rng.integers(1, 4))
    values = {
        "xy": spots[hover_of],
        "data_mbit": rng.uniform(0, 200, len(hover_of)),
        "megacycles": rng.uniform(0, 1e5, len(hover_of)) * rng.integers(2, size=len(hover_of)),
        "association": association,
        "hold_step_s": [None, 0.1][seed % 2],
    }
    short_m = rng.choice([0, 200])
    layout = layout_of(spots * (1 - short_m / np.linalg.norm(spots, axis=1))[:, None], hover_of)
    problem = problem_of(make_scenario(**values))
    plan = price(problem, layout)
    values |= {
        "reach_m": float(short_m),
        "area_m": (tuple(layout.hover_xy.min(axis=0)), tuple(layout.hover_xy.max(axis=0))),
        "max_hover_s": plan.duration_s.max(),
        "battery_wh": battery_use(problem, layout, plan.duration_s)[0] / 3600,
        "storage_mbit": stored_bits(problem, layout)[0] / 1e6,
        "max_count": 1,
    }
    assert is_feasible(problem_of(make_scenario(**values)), plan)
    screen(**values)
