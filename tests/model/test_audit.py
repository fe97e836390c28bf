import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings

from etpa_dist.inputs.scenario.plain import plain_files
from etpa_dist.model.audit import is_feasible, violations
from etpa_dist.model.plan import UNSERVED
from etpa_dist.model.pricing import energy_of, price
from etpa_dist.model.problem import problem_of
from tests import checker
from tests.model.layouts import random_plan
from tests.model.naive import layout_of
from tests.scenarios import make_scenario, scenarios

USERS = [[100, 0], [130, 0], [0, 400]]
LAYOUT = layout_of([[100, 0], [0, 400]], [0, 0, 1], [0, 1, 2])


def faults(layout=LAYOUT, users=USERS, changes=None, **limits):
    plan = dataclasses.replace(price(problem_of(make_scenario(users)), layout), **changes or {})
    return list(violations(problem_of(make_scenario(users, **limits)), plan, "abc"))


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"max_count": 1}, "needs 2 UAVs"),
        ({"max_leg_m": 399}, "route 2 needs a leg of 400.000 m"),
        ({"battery_wh": 2}, "route 2 needs 2.3"),
        ({"storage_mbit": 199}, "route 1 needs 200.000 Mbit"),
        ({"area_m": ((0, 0), (100, 399))}, "hover 1 of route 2 is outside"),
        ({"max_users_per_hover": 1}, "hover 1 of route 1 serves 2 users"),
        ({"max_hover_s": 7.3}, "longer than max_hover_s"),
        ({"hold_step_s": 1}, "not a multiple"),
        ({"reach_m": 29.9}, "user b is 30.000 m"),
        ({"tx_power_w": 0.2}, "user a sends at 0.1 W"),
        ({"cpu_ghz": 9}, "more than cpu_ghz"),
        ({"bandwidth_mhz": 0.9}, "user a needs"),
    ],
)
def test_each_limit_is_named(limits, words):
    assert faults() == []
    assert words in faults(**limits)[0]


@pytest.mark.parametrize(
    ("hover_xy", "users", "words"),
    [
        ([[100, 0], [140, 0]], USERS, "user b is not served from its nearest"),
        ([[100, 0], [100, 0.0009]], USERS, "less than 1 mm"),
        ([[0, 1], [0, -1]], [[0, 0]] * 3, "on one spot"),
    ],
)
def test_nearest_association(hover_xy, users, words):
    layout = layout_of(hover_xy, [0, 0, 1])
    assert faults(layout, users) == []
    assert words in faults(layout, users, association="nearest")[0]


def test_unserved_users_idle_routes_and_endless_hovers():
    unserved = LAYOUT._replace(hover_of=np.array([0, UNSERVED, 1]))
    assert faults(changes={"layout": unserved}) == ["user b is not served"]
    assert faults(LAYOUT._replace(hover_of=np.zeros(3, np.int64))) == ["route 2 serves nobody"]
    assert "not finite" in faults(changes={"duration_s": np.array([np.inf, 99])})[0]


def damaged(problem, plan, rng):
    """One number is changed, and the energy made true again."""
    layout = plan.layout.writable()
    duration_s, power_w, cpu_ghz = plan.duration_s.copy(), plan.tx_power_w.copy(), plan.cpu_ghz.copy()
    values = [layout.hover_xy.reshape(-1), duration_s, power_w, cpu_ghz, None][rng.integers(5)]
    if values is None:
        layout.hover_of[rng.integers(problem.size)] = rng.integers(len(duration_s))
    else:
        values[rng.integers(len(values))] *= rng.choice([-1, 0, 0.5, 0.9999, 1.0001, 2, np.nan])
    return type(plan)(layout, duration_s, power_w, cpu_ghz, energy_of(problem, layout, duration_s, power_w))


def as_json(scenario, plan):
    hovers = [
        {"x_m": x, "y_m": y, "duration_s": duration, "users": []}
        for (x, y), duration in zip(plan.layout.hover_xy.tolist(), plan.duration_s.tolist(), strict=True)
    ]
    for i, hover in enumerate(plan.layout.hover_of):
        user = {"id": scenario.users.ids[i], "tx_power_w": float(plan.tx_power_w[i]), "cpu_ghz": float(plan.cpu_ghz[i])}
        hovers[hover]["users"].append(user)
    start = plan.layout.route_start
    routes = [{"hovers": hovers[start[r] : start[r + 1]]} for r in range(plan.layout.routes)]
    return {"energy_j": plan.energy_j.as_dict(), "routes": routes}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_audit_agrees_with_the_independent_checker(tmp_path):
    rng, verdicts = np.random.default_rng(0), []

    @settings(max_examples=100, deadline=None, derandomize=True)
    @given(scenarios(max_users=6))
    def compare(scenario):
        for name, data in plain_files(scenario).items():
            (tmp_path / name).write_bytes(data)
        problem = problem_of(scenario)
        priced = random_plan(problem, rng)
        for plan in (priced, *(damaged(problem, priced, rng) for _ in range(6))):
            found = checker.check(tmp_path, as_json(scenario, plan))["violations"]
            assert is_feasible(problem, plan) == (not found), (found, list(violations(problem, plan)))
            verdicts.append(not found)

    compare()
    assert 0.1 < np.mean(verdicts) < 0.9
