import itertools
import math

import numpy as np
import pytest

from etpa_dist.model import geometry
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.plan import UNSERVED
from etpa_dist.model.problem import problem_of
from tests.model.naive import layout_of
from tests.scenarios import make_scenario


def legs(layout, depot):
    routes = np.split(layout.hover_xy, layout.route_start[1:-1])
    return [[math.dist(a, b) for a, b in itertools.pairwise([depot, *route, depot])] for route in routes]


@pytest.mark.parametrize("seed", range(10))
def test_waypoints_cut_long_legs_and_change_nothing_else(seed):
    rng, depot = np.random.default_rng(seed), (30.0, -70.0)
    problem = problem_of(make_scenario(rng.uniform(-500, 500, (12, 2)), depot_m=depot, max_leg_m=300))
    layout = layout_of(rng.uniform(-500, 500, (6, 2)), rng.permutation(12) % 6, np.unique([0, 6, *rng.choice(6, 2)]))
    cut = with_waypoints(problem, layout)
    assert flights_of(problem, layout).length_m == pytest.approx([sum(route) for route in legs(layout, depot)])
    assert flights_of(problem, cut).length_m == pytest.approx(flights_of(problem, layout).length_m)
    assert max(map(max, legs(cut, depot))) <= 300
    assert sum(map(len, legs(cut, depot))) == sum(
        math.ceil(leg / 300) for route in legs(layout, depot) for leg in route
    )
    for restored, original in zip(geometry.without_waypoints(cut), layout, strict=True):
        assert np.array_equal(restored, original)


def test_empty_routes_go_and_unserved_users_stay_unserved():
    layout = layout_of([[0, 0], [1, 1], [2, 2], [3, 3]], [3, UNSERVED, 1, 3], [0, 1, 3, 4])
    assert [part.tolist() for part in geometry.users_by_hover(layout)] == [[2, 0, 3], [0, 0, 1, 1, 3]]
    expected = [[[1, 1], [3, 3]], [0, 1, 2], [1, UNSERVED, 0, 1]]
    assert [part.tolist() for part in geometry.without_waypoints(layout)] == expected
