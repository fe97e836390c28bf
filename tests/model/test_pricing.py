import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings

from etpa_dist.model.audit import violations
from etpa_dist.model.pricing import battery_use, price
from etpa_dist.model.problem import problem_of
from tests.model import naive
from tests.model.layouts import random_plan
from tests.scenarios import make_scenario, scenarios

CASES = {
    "field": {},
    "costly users": {"user_energy_weight": 1e4},
    "long queue": {"user_energy_weight": 1e4, "cycles_per_bit": 2000},
    "no cycles": {"user_energy_weight": 1e4, "cycles_per_bit": 0},
    "some idle": {"user_energy_weight": 1e4, "megacycles": [0, 3e4, 9e4, 0, 1e3], "data_mbit": [150, 0, 40, 0, 90]},
    "only cycles": {"data_mbit": 0, "megacycles": 1e4},
    "nothing to do": {"data_mbit": 0},
    "free users": {"user_energy_weight": 0},
    "free hovering": {"hover_power_w": 0},
    "short hovers": {"user_energy_weight": 1e5, "max_hover_s": 21},
    "faint": {"noise_dbm": -50, "user_energy_weight": 1e6, "hover_power_w": 1},
    "fainter than the series": {"noise_dbm": -20, "user_energy_weight": 1e10, "hover_power_w": 1},
    "paper": {"environment": "free-space", "noise_dbm": -174, "gain_at_1m": 2.8, "user_energy_weight": 1e4},
}
LAYOUT = naive.layout_of([[0, 0], [0, 0]], [0, 0, 0, 1, 1])
"""Two hovers over the depot, so the battery goes to hovering alone."""


def controlled(seed, **limits):
    rng = np.random.default_rng(seed)
    values = {"data_mbit": rng.uniform(10, 200, 5), "power_control": True} | limits
    return make_scenario(rng.uniform(-100, 100, (5, 2)), **values)


def service_j(scenario, layout=LAYOUT):
    problem = problem_of(scenario)
    plan = price(problem, layout)
    assert list(violations(problem, plan)) == []
    return plan.energy_j.hover + plan.energy_j.users


def test_a_plan_priced_by_hand():
    # An SNR of 3 overhead gives 2 Mbit/s. Both users send for 5 s, then share 4 s of CPU.
    radio = {"environment": "free-space", "noise_dbm": 0, "gain_at_1m": 300}
    problem = problem_of(make_scenario([[54, 72]] * 2, 10, cycles_per_bit=2000, **radio))
    plan = price(problem, naive.layout_of([[54, 72]], [0, 0]))
    assert plan.energy_j == pytest.approx((160 * 10, 170 * 9, 20000, 100 * 0.1 * 10))
    assert plan.cpu_ghz == pytest.approx([5, 5])


@settings(max_examples=150, deadline=None, derandomize=True)
@given(scenarios())
def test_every_task_ends_within_the_shortest_hold_that_suffices(scenario):
    plan = random_plan(problem_of(scenario), np.random.default_rng(0))
    needed = naive.durations_s(scenario, plan.layout, plan.tx_power_w)
    assert (plan.duration_s >= needed * (1 - 1e-7)).all()
    assert (plan.duration_s <= needed * (1 + 1e-7) + (scenario.uav.hold_step_s or 0)).all()
    work = naive.work_s(scenario)
    computing = work * scenario.uav.cpu_ghz / np.where(work > 0, plan.cpu_ghz, 1)
    ends = naive.send_s(scenario, plan.layout, plan.tx_power_w) + computing
    assert (ends <= plan.duration_s[plan.layout.hover_of] * (1 + 1e-7)).all()
    assert np.bincount(plan.layout.hover_of, plan.cpu_ghz).max() <= scenario.uav.cpu_ghz * (1 + 1e-9)


@pytest.mark.parametrize("power_control", [False, True])
@pytest.mark.parametrize("megacycles", [1e-4, 1e-7, 1e-12])
def test_a_tiny_task_takes_no_cpu_from_the_others(megacycles, power_control):
    scenario = make_scenario([[0, 0]] * 2, [10, 200], megacycles=[1e5, megacycles], power_control=power_control)
    assert service_j(scenario, naive.layout_of([[0, 0]], [0, 0])) > 0


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", CASES)
def test_power_control_agrees_with_a_general_optimiser(case, seed):
    scenario = controlled(seed, **CASES[case])
    ours, theirs = service_j(scenario), naive.least_service_j(scenario, LAYOUT)
    assert theirs * (1 - 1e-3) <= ours <= theirs * (1 + 1e-6)


def test_a_tiny_task_that_ends_last_does_not_hold_others_at_full_power():
    limits = {"megacycles": [1, 1e-6, 1e3], "power_control": True, "user_energy_weight": 10}
    layout = naive.layout_of([[0, 0]], [0, 0, 0])
    plan = price(problem_of(make_scenario([[0, 0]] * 3, [200, 1, 1], **limits)), layout)
    assert plan.tx_power_w == pytest.approx([0.1, 1e-4, 1e-4], rel=1e-4)


@pytest.mark.parametrize("spare", [1.001, 1.1])
@pytest.mark.parametrize("case", ["costly users", "long queue", "some idle", "faint", "paper"])
def test_power_control_within_a_battery(case, spare):
    limits = CASES[case] | {"hover_power_w": 1}
    hovering_s = naive.durations_s(controlled(0, **limits), LAYOUT, 0.1).sum() * spare
    scenario = controlled(0, **limits, battery_wh=hovering_s / 3600)
    assert service_j(scenario) == pytest.approx(
        naive.least_service_j(scenario, LAYOUT, hovering_s=hovering_s), rel=1e-4
    )


@pytest.mark.parametrize(("spare_steps", "max_hover_s"), [(0, None), (2, None), (99, 27.0)])
def test_power_control_picks_the_best_whole_steps(spare_steps, max_hover_s):
    limits = {"user_energy_weight": 1e4, "hold_step_s": 4.0, "max_hover_s": max_hover_s}
    least = np.ceil(naive.durations_s(controlled(1), LAYOUT, 0.1) / 4) * 4
    hovering_s = least.sum() + 4 * spare_steps + 1
    scenario = controlled(1, **limits, battery_wh=170 * hovering_s / 3600)
    holds = itertools.product(*(np.arange(first, max_hover_s or hovering_s, 4) for first in least))
    best = min(naive.least_service_j(scenario, LAYOUT, durations=held) for held in holds if sum(held) <= hovering_s)
    assert service_j(scenario) == pytest.approx(best, rel=1e-5)


def test_like_hovers_spend_the_last_steps_of_their_own_battery():
    limits = {"power_control": True, "user_energy_weight": 1e5, "hold_step_s": 1, "battery_wh": 170 * 35.5 / 3600}
    problem = problem_of(make_scenario(np.zeros((9, 2)), 100, **limits))
    layout = naive.layout_of(np.zeros((10, 2)), [0, 1, 2, 3, 4, 6, 7, 8, 9], [0, 4, 5, 10])
    held = price(problem, layout).duration_s
    assert sorted(held[:4]) == sorted(held[6:]) == [8, 9, 9, 9]
    assert held[4] == price(problem.subset(np.array([4])), naive.layout_of([[0, 0]], [0])).duration_s[0] < 35


def test_a_route_beyond_its_battery_draws_as_little_as_it_can():
    scenario = controlled(0, user_energy_weight=1e4, battery_wh=0.01)
    problem = problem_of(scenario)
    drawn = battery_use(problem, LAYOUT, price(problem, LAYOUT).duration_s)[0]
    assert math.isclose(drawn, 170 * naive.durations_s(scenario, LAYOUT, 0.1).sum())
