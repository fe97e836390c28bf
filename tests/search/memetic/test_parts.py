import itertools
import math

import numpy as np
import pytest
from scipy.optimize import minimize

from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.geometry import ground_distances
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import ENVIRONMENTS, problem_of
from etpa_dist.model.routes.limits import BATTERY, usage
from etpa_dist.model.service.radio import send_times
from etpa_dist.search.demand import hover_demand
from etpa_dist.search.memetic.breeding.taut import pulled_taut
from etpa_dist.search.memetic.building.nearest_points import near_points
from etpa_dist.search.memetic.building.neighbours import find_neighbours
from etpa_dist.search.memetic.building.savings import join_routes
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import advanced, cooling_for
from etpa_dist.search.memetic.control.fleet import Horizon, fewest_sorties
from etpa_dist.search.memetic.costs.link_table import link_table
from etpa_dist.search.memetic.costs.service import service_cost
from etpa_dist.search.memetic.costs.service_bound import least_service_cost
from etpa_dist.search.memetic.state.records import NONE
from etpa_dist.search.memetic.state.tree import Points
from etpa_dist.search.rng import new_state
from tests.scenarios import make_scenario

XY = np.random.default_rng(0).uniform(-500, 500, (30, 2))


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_the_link_table_errs_upwards_and_little(environment):
    problem = problem_of(make_scenario(XY, environment=environment))
    table, per_m = link_table(problem)
    ground = np.linspace(0, (len(table) - 1) / per_m, 50_001)
    exact = send_times(problem.scalars, np.ones(len(ground)), ground, np.full(len(ground), 0.1))
    ratio = np.interp(ground * per_m, np.arange(len(table)), table) / exact
    assert 1 - 1e-12 <= ratio.min() <= ratio.max() < 1 + 1e-4


def test_neighbours_are_the_nearest():
    expected = np.linalg.norm(XY[:, None] - XY, axis=2).argsort(axis=1)[:, 1:11]
    np.testing.assert_equal(find_neighbours(problem_of(make_scenario(XY))).near[:, :10], expected)


@pytest.mark.parametrize(("size", "axes"), [(193, 2), (1001, 2), (1500, 3)])
def test_quick_neighbours_are_nearly_the_nearest_and_in_order(size, axes):
    rng = np.random.default_rng(size)
    points = 1e6 + rng.normal(0, 100, (size, axes)) + rng.integers(3, size=(size, 1)) * 500
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    lists, expected = near_points(points, 16), distances.argsort(axis=1)[:, 1:17]
    assert (lists[:, :, None] == expected[:, None, :]).any(axis=2).mean() > 0.9
    assert all(len(set(row) - {point}) == 16 for point, row in enumerate(lists.tolist()))
    assert np.diff(np.take_along_axis(distances, lists, axis=1)).min() > -0.05


def test_users_on_one_spot_get_different_neighbours():
    assert len(np.unique(near_points(np.zeros((500, 2)), 16))) > 490


@pytest.mark.parametrize("seed", range(5))
def test_halving_parts_each_slice_as_sorting_would(seed):
    coordinates = np.random.default_rng(seed).integers(0, 12, (60, 3)) * (1.0, 2.0, 4.0)
    points, start, middle, axes = Points.of(coordinates), [0, 25, 26, 60], [9, 25, 59], [3, 3, 2]
    points.halve(start, middle, np.array(axes))
    np.testing.assert_equal(points.coordinates, coordinates[points.order])
    for first, end, cut, count in zip(start, start[1:], middle, axes, strict=False):
        axis = np.ptp(coordinates[first:end, :count], axis=0).argmax()
        assert sorted(points.order[first:end]) == list(range(first, end))
        assert sorted(points.coordinates[first:cut, axis]) == sorted(coordinates[first:end, axis])[: cut - first]


def naive_savings(xy, demand, capacity):
    def saving(pair):
        return math.hypot(*xy[pair[0]]) + math.hypot(*xy[pair[1]]) - math.dist(*xy[list(pair)])

    routes = [[i] for i in range(len(xy))]
    for i, j in sorted(itertools.combinations(range(len(xy)), 2), key=saving, reverse=True):
        one, other = (next(route for route in routes if k in route) for k in (i, j))
        if one is not other and i in (one[0], one[-1]) and j in (other[0], other[-1]):
            joined = (one if one[-1] == i else one[::-1]) + (other if other[0] == j else other[::-1])
            if demand[joined].sum() <= capacity:
                routes = [route for route in routes if route not in (one, other)] + [joined]
    return sorted(min(route, route[::-1]) for route in routes)


def test_savings_match_a_naive_clarke_and_wright():
    demand = np.arange(30) % 7 + 1
    problem = problem_of(make_scenario(XY, demand, storage_mbit=25.0))
    layout = join_routes(problem, Layout(XY, np.arange(31), np.arange(30)), hover_demand(problem, XY, np.arange(30)))
    routes = [route.tolist() for route in np.split(np.argsort(layout.hover_of), layout.route_start[1:-1])]
    assert sorted(min(route, route[::-1]) for route in routes) == naive_savings(XY, demand, 25)


def test_taut_routes_match_a_general_solver():
    problem = problem_of(make_scenario(XY[np.argsort(np.arctan2(*XY.T))][::2], 0.0, reach_m=90.0))
    slack = Layout(problem.xy.copy(), np.array([0, 6, 15]), np.arange(15))

    def at(flat):
        return slack._replace(hover_xy=flat.reshape(-1, 2))

    in_reach = {"type": "ineq", "fun": lambda flat: 90 - ground_distances(problem, at(flat)) ** 2 / 90}
    expected = minimize(
        lambda flat: flights_of(problem, at(flat)).length_m.sum(), problem.xy.ravel(), constraints=in_reach
    )
    taut = pulled_taut(problem, slack, 200.0)
    assert ground_distances(problem, taut).max() <= 90 + 1e-9
    assert flights_of(problem, taut).length_m.sum() == pytest.approx(expected.fun, rel=2e-4)


def test_sparseness_follows_the_spacing_of_users():
    lattice = np.array(list(itertools.product(range(20), repeat=2)), float)
    sparseness = find_neighbours(problem_of(make_scenario(np.vstack((lattice * 10, lattice * 40 + 1e5))))).sparseness
    assert np.median(sparseness[:400]) == pytest.approx(0.5, rel=0.15)
    assert np.median(sparseness[400:]) == pytest.approx(2.0, rel=0.15)


def test_a_plan_that_only_fits_a_stretched_battery_is_never_the_best():
    problem = problem_of(make_scenario([(1000, 0), (-1000, 0)], reach_m=0.0, battery_wh=8.0, max_count=1))
    annealer = Annealer(problem, find_neighbours(problem), new_state(0))
    layout = Layout(problem.xy, np.array([0, 2]), np.arange(2))
    annealer.load(layout)
    advanced(cooling_for(problem, layout), annealer, 0.9, 10, math.inf)
    for joules_a_hover, overloaded in ((0.0, 1), (1e5, 0), (0.0, 1)):
        annealer.stretch_batteries(joules_a_hover)
        annealer.run(100, 10**6)
        assert (annealer.totals.broken[BATTERY], annealer.best()) == (overloaded, None)


@pytest.mark.parametrize(("batteries", "storages", "uavs"), [(0.1, 0, 1), (1.5, 3, 3), (3.999, 0, 4), (99.5, 0, 101)])
def test_only_a_small_fleet_is_filled_to_the_brim(batteries, storages, uavs):
    problem = problem_of(make_scenario(XY, battery_wh=170.0, storage_mbit=1.0))
    used = usage(problem.physics, stay_s=np.array([3600.0 * batteries]), bits=1e6 * storages, sorties=1.0)
    assert fewest_sorties(problem, used, Horizon(math.inf)) == uavs


@pytest.mark.parametrize(
    ("aircraft", "horizon_s", "sorties"), [(1, 9000.0, 5), (4, 9000.0, 5), (4, 1400.0, 7), (None, 700.0, 7)]
)
def test_the_fleet_is_cut_only_as_far_as_the_day_allows(aircraft, horizon_s, sorties):
    """4,500 s of work, and a battery lasts 1,000 s. In 1,400 s an aircraft does 1,000 s in one sortie, 1,200 in two."""
    keys = {"battery_wh": 170 / 3.6, "aircraft": aircraft, "swap_s": 200.0 if aircraft else None}
    problem = problem_of(make_scenario(XY, **keys, deadline_s=horizon_s))
    used = usage(problem.physics, stay_s=np.full(8, 562.5), sorties=1.0)
    assert fewest_sorties(problem, used, Horizon(horizon_s)) == sorties
    assert fewest_sorties(problem, used, Horizon(horizon_s, is_minimised=True)) == (sorties if aircraft else 8)


@pytest.mark.parametrize("hold_step_s", [None, 1.0])
@pytest.mark.parametrize("cpu_ghz", [0.2, 10.0])
def test_the_lower_bound_is_never_above_the_service_cost_and_seldom_far_below(cpu_ghz, hold_step_s):
    data = np.random.default_rng(1).uniform(0, 200, 30) * (np.arange(30) != 3)
    problem = problem_of(make_scenario(XY, data, cpu_ghz=cpu_ghz, hold_step_s=hold_step_s, settle_s=3.0))
    annealer = Annealer(problem, find_neighbours(problem), new_state(0))
    annealer.load(Layout(XY[:6].copy(), np.array([0, 6]), np.arange(30) % 6))
    annealer.dials.max_flying = 1
    annealer.run(0, 0)
    w, shares = annealer.work, []
    for u, v in itertools.product(range(12), [NONE, *range(12, 24)]):
        h = w.users[u].hover
        if v == NONE or w.users[v].hover != h:
            exact = service_cost(w, h, w.hovers[h].x, w.hovers[h].y, u, v).energy
            shares.append(least_service_cost(w, h, u, v).energy / exact)
    assert max(shares) <= 1 + 1e-9
    assert np.median(shares) > 0.97
