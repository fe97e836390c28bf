"""The lower bound with depots, a deadline, the shortest day and optional users, against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from etpa_dist.bounds.energy import least_fleet, lower_bound
from etpa_dist.model.flight.sorties import legs_of
from etpa_dist.model.plan import UNSERVED
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.vehicles import flown_by
from etpa_dist.scenario.tables import Depot
from etpa_dist.search.feasible import feasible_plan
from tests.model import naive
from tests.scenarios import make_scenario, scenarios


def every_layout(problem):
    """Every choice of users, hovers, routes and depots, with hovers amid their users or drawn towards the depots."""
    p = problem.physics
    for serves in itertools.product(*([True] if skip_j == math.inf else [True, False] for skip_j in problem.skip_j)):
        users = np.flatnonzero(serves)
        for groups, route_start in naive.arrangements(len(users)) if len(users) else ():
            hover_of = np.full(problem.size, UNSERVED)
            for hover, group in enumerate(groups):
                hover_of[users[group]] = hover
            amid = np.array([problem.xy[users[group]].mean(axis=0) for group in groups])
            leeway = np.array([problem.reach[users[group]].min() for group in groups])
            for depots in itertools.product(range(len(problem.depots)), repeat=len(route_start) - 1):
                home = problem.depot_xy[np.repeat(depots, np.diff(route_start))] - amid
                pull = np.minimum(leeway / (np.hypot(*home.T) + 1e-9), 1)[:, None] * home
                for xy in (amid, amid + pull) if pull.any() else (amid,):
                    xy = np.clip(xy, (p.min_x, p.min_y), (p.max_x, p.max_y))
                    yield flown_by(naive.layout_of(xy, hover_of, route_start), np.array(depots))


def best_plan(problem):
    layouts = sorted(every_layout(problem), key=lambda layout: price(problem, layout).cost_j)
    return next(filter(None, (feasible_plan(problem, layout) for layout in layouts)), None)


def depots_at(*places):
    return {"depot_m": None, "depots": tuple(Depot(name=f"d{k}", xy_m=xy) for k, xy in enumerate(places))}


PLACES = st.sampled_from([(0.0, 0.0), (600.0, 600.0), (-750.0, 40.0), (30.0, -1500.0)])
DEPOTS = st.tuples(PLACES, PLACES).map(lambda places: depots_at(*places))
DEADLINES = st.fixed_dictionaries(
    {"deadline_s": st.sampled_from([300.0, 120.0, 600.0]), "aircraft": st.sampled_from([None, 1, 2])}
)
SKIPPING = st.fixed_dictionaries({"skip_cost_j": st.sampled_from([1e4, 1e6, 2e3, 0.0])})
KEYS = {
    "depots": [DEPOTS],
    "deadline": [DEADLINES],
    "time": [st.just({"minimise": "time", "aircraft": 2})],
    "optional": [SKIPPING],
    "optional by a deadline": [SKIPPING, DEADLINES],
    "all": [DEPOTS, DEADLINES, SKIPPING],
}


@pytest.mark.parametrize("keys", KEYS)
def test_brute_force_finds_no_plan_under_the_bound(keys):
    shares = []

    @settings(max_examples=25, deadline=None, derandomize=True)
    @given(st.data())
    def compare(data):
        fixed = {key: value for table in KEYS[keys] for key, value in data.draw(table).items()}
        scenario = data.draw(scenarios(max_users=3, association="planned", **fixed))
        if "skip_cost_j" in fixed:
            own = st.lists(st.sampled_from([math.nan, math.inf, 3e4]), min_size=3, max_size=3)
            costs = np.array(data.draw(own))[: len(scenario.users)]
            scenario = replace(scenario, users=replace(scenario.users, skip_cost_j=costs))
        problem = problem_of(scenario)
        bound, fleet, plan = lower_bound(problem, 0.01), least_fleet(problem), best_plan(problem)
        assert math.isfinite(bound)
        if plan:
            assert 0 <= bound <= plan.cost_j
            assert max(fleet.routes_for_storage, fleet.routes_for_battery) <= plan.layout.routes
            assert fleet.length_m <= legs_of(problem, plan.layout).length_m.sum() + 1e-6
            shares.append((bound + 1) / (plan.cost_j + 1))

    compare()
    assert len(shares) >= 8
    assert np.mean(shares) > 0.7


CORNERS = [[900, 0], [0, 900], [-900, 0]]


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        pytest.param(depots_at((800.0, 0.0), (0.0, 800.0), (-800.0, 0.0)) | {"storage_mbit": 100}, 0.99, id="depots"),
        pytest.param({"deadline_s": 200.0}, 0.9, id="a deadline forces a second sortie"),
        pytest.param({"skip_cost_j": 1e6}, 0.99, id="all are worth serving"),
        pytest.param({"skip_cost_j": 1e6, "storage_mbit": 100, "max_count": 2}, 0.95, id="storage leaves one out"),
        pytest.param({"skip_cost_j": 1e6, "deadline_s": 110.0, "aircraft": 1}, 0.95, id="time leaves two out"),
        pytest.param({"skip_cost_j": 1e6, "battery_wh": 4.8, "max_count": 1}, 0.95, id="the battery leaves two out"),
    ],
)
def test_the_bound_is_near_the_best_plan(keys, share):
    problem = problem_of(make_scenario(CORNERS, reach_m=0, **keys))
    assert share < lower_bound(problem) / best_plan(problem).cost_j <= 1


def test_an_optional_user_out_of_range_adds_its_cost_and_no_flight():
    near = problem_of(make_scenario(CORNERS, reach_m=0, battery_wh=80))
    with_far = problem_of(make_scenario([*CORNERS, [9e4, 0]], reach_m=0, battery_wh=80))
    with_far.skip_j[-1], with_far.physics.forgone_j = 5e6, 7e6
    assert least_fleet(with_far) == least_fleet(near)
    assert lower_bound(with_far) == pytest.approx(lower_bound(near) + 12e6, rel=1e-5)
