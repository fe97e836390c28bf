"""The arguments of the lower bound, each alone against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

from etpa_dist.bounds.duals import Offers, fit_duals
from etpa_dist.bounds.orders import least_in_any_order
from etpa_dist.bounds.sharing import least_duals
from etpa_dist.bounds.walk import least_walk
from etpa_dist.model.flight.hops import hops_of_length_m
from etpa_dist.model.geometry import ground_distances
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.model.service.radio import send_times
from etpa_dist.scenario.tables import Depot
from tests.model import naive
from tests.scenarios import make_scenario, scenarios


def groups_of(users, most):
    return [list(group) for size in range(1, most + 1) for group in itertools.combinations(users, size)]


def test_fitted_duals_hold_for_every_group_in_every_cell():
    rng = np.random.default_rng(0)
    for _ in range(150):
        group, cells = int(rng.integers(1, 5)), [rng.permutation(7)[: rng.integers(1, 8)] for _ in range(3)]
        start, user = np.cumsum([0, *map(len, cells)]), np.concatenate(cells)
        shared = np.concatenate([np.sort(rng.uniform(0, 9, len(cell))) for cell in cells])
        offers, duals, slack = Offers(start, user, rng.random(len(user)), shared), rng.uniform(0, 6, 7), np.zeros(3)
        fit_duals(offers, group, duals, slack)
        for cell in range(3):
            for rows in groups_of(range(start[cell], start[cell + 1]), group):
                assert duals[user[rows]].sum() + slack[cell] <= offers.own[rows].sum() + shared[rows].max() + 1e-9


def every_hover(problem, rng):
    """Each group of users at many places: who is there, and the joules and seconds of those that are allowed."""
    p, groups, places = problem.physics, [], []
    for group in groups_of(range(problem.size), min(p.max_users, problem.size)):
        mixes = np.vstack((np.eye(len(group)), rng.dirichlet(np.ones(len(group)), 8)))
        places += list(np.clip(mixes @ problem.xy[group], (p.min_x, p.min_y), (p.max_x, p.max_y)))
        groups += [group] * len(mixes)
    user, hover_of = np.concatenate(groups), np.repeat(np.arange(len(groups)), list(map(len, groups)))
    copies, layout = problem.subset(user), naive.layout_of(places, hover_of)
    plan, ground_m = price(copies, layout), ground_distances(copies, layout)
    users_j = p.user_weight * plan.tx_power_w * send_times(copies.scalars, copies.bits, ground_m, plan.tx_power_w)
    allowed = (np.bincount(hover_of, ground_m > copies.reach) == 0) & (plan.duration_s <= p.max_hover_s)
    stay_s = np.where(allowed, plan.duration_s + p.settle_s, 1e18)
    return user, hover_of, np.where(allowed, p.hover_w * stay_s + np.bincount(hover_of, users_j), 1e18), stay_s


@settings(max_examples=60, deadline=None, derandomize=True)
@given(scenarios(max_users=6, battery_wh=None, deadline_s=1e6))
def test_no_hover_takes_less_than_its_users_duals(scenario):
    problem = problem_of(scenario)
    duals = least_duals(problem, 0.02)
    user, hover_of, joules, seconds = every_hover(problem, np.random.default_rng(0))
    assert (np.bincount(hover_of, duals.joules[user]) <= joules * (1 + 2e-6) + 1e-9).all()
    assert (np.bincount(hover_of, duals.seconds[user]) <= seconds * (1 + 2e-6) + 1e-9).all()


def test_users_too_far_apart_to_share_pay_for_a_hover_each_with_its_settling():
    xy = [[0, 0], [900, 0], [900, 0], [0, 900]]
    problem = problem_of(make_scenario(xy, [200, 150, 20, 90], reach_m=250, settle_s=3.0, cycles_per_bit=0))
    energy = price(problem, naive.layout_of([[0, 0], [900, 0], [0, 900]], [0, 1, 1, 2])).energy_j
    assert least_duals(problem, 1.0).joules.sum() == pytest.approx(energy.hover + energy.users + 9 * 170, rel=0.01)


def walk(xy, radius, seconds=0.0, **keys):
    return least_walk(problem_of(make_scenario(xy, **keys)), np.broadcast_to(float(radius), len(xy)), seconds)


def best_round_trips(stops, depots, cost):
    """Over every order, every way to cut it into routes, and every choice of depots."""
    orders = np.array(list(itertools.permutations(stops)))
    best = [np.zeros(len(orders))]
    for end in range(1, len(stops) + 1):
        trips = (
            best[first] + cost(np.abs(np.diff(orders[:, first:end], prepend=depot, append=depot))).sum(axis=1)
            for first in range(end)
            for depot in depots
        )
        best.append(np.min(list(trips), axis=0))
    return best[-1].min()


@pytest.mark.parametrize("depot_count", [1, 2, 3])
def test_no_round_trips_are_shorter_or_stop_less_than_the_walk(depot_count):
    rng, shares = np.random.default_rng(depot_count), []
    for _ in range(30):
        points = rng.uniform(-1, 1, (depot_count + rng.integers(1, 7), 2)) * rng.choice([30, 500])
        homes, stops = np.split(np.round(points, rng.choice([-1, 3])), [depot_count])
        depots = tuple(Depot(name=f"d{k}", xy_m=tuple(xy)) for k, xy in enumerate(homes))
        radius = rng.choice([0, 5, 60]) * rng.choice([0.3, 1], len(stops))
        # Discs that touch their stops from outside leave the bound little room.
        outwards = stops - homes.mean(axis=0) + 1e-9
        centres = stops + radius[:, None] * outwards / np.hypot(*outwards.T)[:, None]
        problem = problem_of(make_scenario(centres, depot_m=None, depots=depots, accel_mps2=2.0))
        found = least_walk(problem, radius + 1e-9, 1.0)
        stops, homes, p = stops @ (1, 1j), homes @ (1, 1j), problem.physics
        length_m = best_round_trips(stops, homes, lambda legs: legs)
        assert found.length_m <= length_m + 1e-6
        assert found.lost_m <= best_round_trips(stops, homes, lambda legs, p=p: hops_of_length_m(p, legs) - legs) + 1e-6
        shares.append((found.length_m + 1) / (length_m + 1))
    assert np.mean(shares) > 0.75


def shortest_in_order(discs):
    def length(angles):
        stops = discs[:, :2] @ (1, 1j) + discs[:, 2] * np.exp(1j * angles)
        return np.abs(np.diff(stops, prepend=0, append=0)).sum()

    return minimize(length, np.angle(discs[:, :2].mean(axis=0) @ (1, 1j) - discs[:, :2] @ (1, 1j))).fun


def test_branching_rises_to_the_best_order_and_never_past_it():
    rng = np.random.default_rng(0)
    for _ in range(6):
        discs = np.c_[rng.uniform(-500, 500, (4, 2)), rng.uniform(0, 90, 4)]
        orders = [list(order) for order in itertools.permutations(range(4)) if order[0] < order[-1]]
        best_m = min(shortest_in_order(discs[order]) for order in orders)
        bounds = [least_in_any_order(discs, branchings) for branchings in (1, 2, 3, 50)]
        assert bounds == sorted(bounds)
        assert 0.998 * best_m < bounds[-1] <= best_m + 1e-6


def test_walks_of_known_length():
    angles = np.linspace(0, 2 * math.pi, 500)
    circle = 100 * np.c_[np.cos(angles) - 0.9, np.sin(angles)]
    for seconds in (0.0, 0.1):
        assert 0.995 < walk(circle, 10, seconds).length_m / (2 * math.pi * 90) <= 1
    lattice = np.mgrid[:30, :30].reshape(2, -1).T * 10.0
    assert walk(lattice, 0).length_m == pytest.approx(9000)
    assert walk(np.c_[np.arange(9.0), np.arange(9.0)], 0).length_m == pytest.approx(16 * math.sqrt(2), rel=2e-3)
    assert walk(lattice, 500) == (0, 0)
    assert walk(lattice * 100, 50, accel_mps2=2.0).lost_m == pytest.approx(900 * 18**2 / 2)


def test_a_dense_field_must_be_swept_unless_depots_cover_it():
    xy = np.random.default_rng(0).uniform(0, 2000, (20_000, 2))
    mowing_m = 2000 * 2000 / 100 + 2 * 2000
    assert 0.5 < walk(xy, 50).length_m / mowing_m < 1
    homes = np.mgrid[:20, :20].reshape(2, -1).T * 100.0 + 50
    depots = tuple(Depot(name=f"d{k}", xy_m=tuple(home)) for k, home in enumerate(homes))
    # A square with sides of 4 m around each depot meets every disc.
    assert walk(xy, 69, depot_m=None, depots=depots).length_m <= len(depots) * (16 + 2 * 2)
