"""Refusals with several depots, a deadline and optional users."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from etpa_dist.bounds.screening import obstacles, out_of_range, refuse_hopeless
from etpa_dist.errors import InfeasibleError
from etpa_dist.model.audit import is_feasible
from etpa_dist.model.flight.pieces import pieces_of
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import battery_use, price
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.tables import Depot
from tests.scenarios import FLYING, make_scenario

ENDS = [Depot(name="west", xy_m=(0, 0)), Depot(name="east", xy_m=(9000, 0))]
ONE_EACH = [depot.model_copy(update={"max_count": 1}) for depot in ENDS]
NEAR = {"xy": [[900, 0], [-900, 0]], "reach_m": 0}


def scenario_of(own_skip_j=None, **values):
    scenario = make_scenario(**values)
    own = None if own_skip_j is None else np.array(own_skip_j, float)
    return replace(scenario, users=replace(scenario.users, skip_cost_j=own))


def screen(**values):
    scenario = scenario_of(**values)
    refuse_hopeless(scenario, problem_of(scenario))


@pytest.mark.parametrize(
    ("values", "key", "refused", "passed", "words"),
    [
        ({"xy": [8000, 0], "reach_m": 0, "depots": ENDS}, "battery_wh", 5, 5.4, "1000 m from the nearest depot"),
        (NEAR, "deadline_s", 107, 108, "Users u1, u2 .* a sortie of at least 107.2"),
        (NEAR | {"aircraft": 1}, "deadline_s", 205, 215, "1 aircraft at least 207 s"),
        (NEAR | {"max_count": 1}, "deadline_s", 205, 215, "1 aircraft at least 207 s"),
        (NEAR | {"aircraft": 1, "battery_wh": 6, "swap_s": 60}, "deadline_s", 265, 275, "2 sorties"),
        (NEAR | {"deadline_s": 150}, "aircraft", 1, 2, "deadline_s = 150"),
        ({"xy": [[0, 0]] * 3, "depots": ONE_EACH}, "storage_mbit", 100, 200, "sum of the depots' max_count = 2"),
        (NEAR | {"battery_wh": 1}, "skip_cost_j", 5, None, "a plan must serve somebody"),
    ],
)
def test_a_refusal_names_the_limit(values, key, refused, passed, words):
    if passed:
        screen(**values, **{key: passed})
    with pytest.raises(InfeasibleError, match=words):
        screen(**values, **{key: refused})


def test_only_users_who_must_be_served_count():
    values = {"xy": [[900, 0], [-900, 0], [9e4, 0]], "reach_m": 0, "battery_wh": 80, "aircraft": 1, "deadline_s": 150}
    screen(**values, own_skip_j=[np.nan, 1, 1])
    with pytest.raises(InfeasibleError, match="The 2 users who must be served"):
        screen(**values, own_skip_j=[np.nan, np.nan, 1])
    with pytest.raises(InfeasibleError, match="User u3 cannot be served: it is 90000 m"):
        screen(**values, own_skip_j=[1, 1, np.nan])
    reasons = out_of_range(problem_of(scenario_of(**values, skip_cost_j=1)))
    assert list(reasons) == [2] and "uav.battery_wh = 80" in reasons[2]


def layouts(problem, hover_xy):
    """Every choice of users, cut into sorties in every order, each from every depot."""
    for count in range(1, problem.size + 1):
        for users in map(list, itertools.permutations(range(problem.size), count)):
            hover_of = np.full(problem.size, -1)
            hover_of[users] = range(count)
            if np.isinf(problem.skip_j[hover_of < 0]).any():
                continue
            for cuts in itertools.product([False, True], repeat=count - 1):
                route_start = np.flatnonzero([True, *cuts, True])
                for depots in itertools.product(range(len(problem.depots)), repeat=len(route_start) - 1):
                    vehicle = np.repeat(depots, np.diff(route_start))
                    yield Layout(hover_xy[users], route_start, hover_of, vehicle).writable(), depots


def shortest_day_s(sortie_s, depots, aircraft, swap_s):
    def day_s(flown_by):
        vehicles = np.array(depots) * aircraft + flown_by
        return np.bincount(vehicles, sortie_s + swap_s).max() - swap_s

    return min(map(day_s, itertools.product(range(aircraft), repeat=len(depots))))


@pytest.mark.parametrize("seed", range(24))
def test_the_shortest_day_that_brute_force_finds_is_not_refused(seed):
    rng = np.random.default_rng(seed)
    xy, reach_m = rng.uniform(-1500, 1500, (3, 2)), float(rng.choice([0, 0, 200]))
    depots = [
        Depot(name=str(n), xy_m=rng.uniform(-1500, 1500, 2).tolist(), max_count=[None, None, 1, 2][rng.integers(4)])
        for n in range(1 + seed % 2)
    ]
    values = {
        **(FLYING if seed % 3 else {}),
        "xy": xy,
        "depots": depots,
        "reach_m": reach_m,
        "aircraft": int(rng.integers(1, 3)),
        "swap_s": float(rng.choice([0, 300])),
        "storage_mbit": [None, 100.0, 200.0][rng.integers(3)],
        "max_users_per_hover": 1,
        "own_skip_j": np.where(rng.random(3) < rng.choice([0, 0, 0.5, 1]), 1.0, np.nan),
    }
    if not any(depot.max_count is None for depot in depots):
        values["storage_mbit"] = None
    problem = problem_of(scenario_of(**values))
    towards = problem.depot - xy
    hover_xy = xy + towards * np.minimum(1, reach_m / np.linalg.norm(towards, axis=1))[:, None]
    plans = [(price(problem, layout), depots) for layout, depots in layouts(problem, hover_xy)]
    days = [
        (shortest_day_s(pieces_of(problem, plan).sortie_s, depots, values["aircraft"], values["swap_s"]), plan)
        for plan, depots in plans
        if is_feasible(problem, plan)
    ]
    deadline_s, plan = min(days, key=lambda day: day[0])
    battery_wh = battery_use(problem, plan.layout, plan.duration_s).max() / 3600
    tight = scenario_of(**values, deadline_s=float(deadline_s), battery_wh=battery_wh, max_count=plan.layout.routes)
    assert obstacles(tight, problem_of(tight)) == []
    assert not set(out_of_range(problem_of(tight))) & set(np.flatnonzero(plan.layout.hover_of >= 0))
    hopeless = scenario_of(**values, deadline_s=float(deadline_s) / 10)
    assert obstacles(hopeless, problem_of(hopeless))
