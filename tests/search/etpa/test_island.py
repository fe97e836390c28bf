import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from etpa_dist.inputs.loading import load_scenario
from etpa_dist.model import audit, geometry, pricing
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.etpa.island import EtpaIsland
from etpa_dist.search.etpa.service import Association
from etpa_dist.search.island import Span
from tests.scenarios import make_scenario, scenarios

ALGORITHMS = ["etpa", "etpa-w", "kmeans-etpa", "etpa-greedy", "devips-etpa"]
LATTICE = np.mgrid[-4:5, -4:5].reshape(2, -1).T * 100.0
CLUSTERS = np.repeat([(0, 0), (900, 200), (-700, 800)], 40, axis=0) + np.random.default_rng(0).normal(0, 9, (120, 2))


@pytest.fixture(scope="module")
def paper():
    return problem_of(load_scenario("paper", {"users.count": 60}))


def problem_with(xy, **limits):
    return problem_of(make_scenario(xy, **limits))


def island_of(problem, algorithm="etpa", index=0, **etpa):
    return EtpaIsland(problem, SearchSettings(algorithm=algorithm, etpa=EtpaSettings(**etpa)), index)


def evolved(island, evaluations):
    island.evolve(Span(evaluations))
    return island


def plan_of(problem, layout):
    return pricing.price(problem, with_waypoints(problem, layout))


def checked_best(problem, island):
    for elite in island.elites(3):
        plan = plan_of(problem, elite.layout)
        assert list(audit.violations(problem, plan)) == []
        assert elite.energy_j == pytest.approx(plan.energy_j.total, rel=1e-9)
    return island.elites(1)[0]


def same_state(a, b):
    a, b = a.snapshot(), b.snapshot()
    return a.keys() == b.keys() and all(np.array_equal(a[key], b[key]) for key in a)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_improves_in_the_papers_setting_without_repair(paper, algorithm):
    island = evolved(island_of(paper, algorithm), 10)
    early = checked_best(paper, island)
    best = checked_best(paper, evolved(island, 300))
    assert best.energy_j < early.energy_j
    assert best.layout.routes in ([4] if algorithm == "kmeans-etpa" else range(2, 11))
    assert (geometry.users_per_hover(best.layout) == 0).any() == (algorithm == "etpa-w")
    assert not island._repairing


@settings(max_examples=60, deadline=None, derandomize=True)
@given(scenarios(max_count=None), st.sampled_from(ALGORITHMS))
def test_finds_a_feasible_plan_wherever_a_uav_for_each_user_is_one(scenario, algorithm):
    problem = problem_of(scenario)
    island = evolved(island_of(problem, algorithm, population=4, redraws=3), 40)
    overhead = Layout(problem.xy, np.arange(problem.size + 1), np.arange(problem.size))
    if island.elites(1) or audit.is_feasible(problem, plan_of(problem, overhead)):
        checked_best(problem, island)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(scenarios(max_count=None, battery_wh=None, storage_mbit=None, power_control=False, area_m=None))
def test_broken_hovers_are_those_that_the_audit_refuses(scenario):
    problem = problem_of(scenario)
    xy = problem.xy[::3] + np.random.default_rng(0).normal(0, 40, problem.xy[::3].shape)
    served = Association(problem, prunes=True).by_nearest(xy)
    assert (served.xy[served.hover_of] == xy[cdist(problem.xy, xy).argmin(axis=1)]).all()
    for hover, broken in enumerate(served.demand.broken):
        alone = problem.subset(np.flatnonzero(served.hover_of == hover))
        layout = Layout(served.xy[[hover]], np.array([0, 1]), np.zeros(alone.size, np.int64))
        assert broken != audit.is_feasible(alone, plan_of(alone, layout))


AWKWARD = {
    "one user": ([(300, 400)], {}),
    "on the depot": ([(0, 0)] * 3, {"association": "nearest", "reach_m": 0.0}),
    "too many on one spot": ([(50, 50)] * 23 + [(60, 50)], {"max_users_per_hover": 4}),
    "too slow on one spot": ([(50, 50)] * 23, {"max_hover_s": 8.0}),
    "too much on one spot": ([(50, 50)] * 23, {"storage_mbit": 350.0}),
    "under 1 mm apart": ([(9, 9), (9, 9.0004), (9.0004, 9)], {"reach_m": 0.0}),
    "lattice": (LATTICE, {"association": "nearest", "max_users_per_hover": 2, "reach_m": 100.0}),
    "no reach": (LATTICE, {"reach_m": 0.0, "storage_mbit": 900.0, "max_count": 9}),
    "clusters": (CLUSTERS, {"association": "nearest", "max_users_per_hover": 3, "battery_wh": 12.0}),
    "outside the area": (LATTICE, {"area_m": ((-300, -300), (300, 300)), "reach_m": 150.0, "max_users_per_hover": 2}),
    "out of range overhead": ([(2000, 0), (0, 50)], {"data_mbit": 1.0, "reach_m": 250.0, "battery_wh": 8.7}),
    "one UAV": (LATTICE, {"reach_m": 0.0, "max_count": 1, "battery_wh": 56.0}),
    "power within battery": (LATTICE[:9], {"power_control": True, "user_energy_weight": 1e5, "battery_wh": 4.0}),
}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_scenarios(case, algorithm):
    problem = problem_with(AWKWARD[case][0], **AWKWARD[case][1])
    checked_best(problem, evolved(island_of(problem, algorithm, population=4, redraws=3), 20))


def test_offers_nothing_where_nothing_is_feasible():
    problem = problem_with([(5, 5)] * 3, association="nearest", max_users_per_hover=2)
    island = evolved(island_of(problem), 120)
    assert (island.evaluations, island.elites(1)) == (120, [])


def test_a_run_of_one_evaluation_has_a_plan():
    problem = problem_with(LATTICE, reach_m=20.0)
    checked_best(problem, evolved(island_of(problem), 1))


def test_a_large_scenario_has_a_plan_after_one_draw():
    problem = problem_of(load_scenario("field", {"users.count": 2000, "users.layout": "clustered"}))
    island = island_of(problem)
    for _ in range(2):
        island.evolve(Span(None, seconds=0.0, done_after=0.1))
    assert island.evaluations == 2
    checked_best(problem, island)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("reach_m", [None, 60.0])
def test_restored_islands_go_on_as_an_unbroken_run(algorithm, reach_m):
    def fresh():
        return island_of(problem_with(LATTICE[:30], reach_m=reach_m), algorithm, population=5, redraws=4)

    island = fresh()
    for evaluations in (0, 1, 2, 7, 13, 1, 26):
        island.evolve(Span(evaluations, done_after=0.5))
        state, island = island.snapshot(), fresh()
        for array in state.values():
            array.flags.writeable = False
        island.restore(state)
    assert island.evaluations == 50
    assert same_state(island, evolved(fresh(), 50))


def test_islands_differ(paper):
    assert not same_state(evolved(island_of(paper, index=0), 5), evolved(island_of(paper, index=1), 5))


@pytest.mark.parametrize("algorithm", ["etpa", "devips-etpa"])
@pytest.mark.parametrize(
    "limits", [{}, {"power_control": True, "user_energy_weight": 1e4}, {"max_count": 4, "storage_mbit": 900.0}]
)
def test_leaving_hopeless_children_unordered_changes_nothing(algorithm, limits):
    problem = problem_with(LATTICE[:30], fixed_cost_j=1e6, **limits)
    quick, thorough = (island_of(problem, algorithm, population=4) for _ in range(2))
    thorough._survival_ceiling = lambda: math.inf
    energies = [[elite.energy_j for elite in evolved(island, 100).elites(9)] for island in (quick, thorough)]
    assert energies[0] == energies[1] != []


def test_a_migrant_arrives_and_breeds():
    paper = problem_of(load_scenario("paper", {"users.count": 60, "uav.max_count": 2}))
    migrant = evolved(island_of(paper, index=1), 300).elites(1)[0]
    island = evolved(island_of(paper, population=5), 30)

    def heirs():
        others = [elite.layout.hover_xy for elite in island.elites(20) if elite.energy_j != migrant.energy_j]
        return sum((cdist(xy, migrant.layout.hover_xy) == 0).any(axis=1).sum() >= 3 for xy in others)

    assert island.accept(migrant)
    assert island.elites(1)[0].energy_j == migrant.energy_j
    assert heirs() == 0
    assert not island.accept(migrant)
    assert not island.accept(migrant._replace(energy_j=1e12))
    evolved(island, 150)
    assert heirs() > 0


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_never_ends_worse_than_a_feasible_start(algorithm):
    problem = problem_with(LATTICE[:9], max_leg_m=150.0)
    start = Layout(problem.xy[[1, 4, 7]], np.array([0, 3]), np.array([0, 0, 0, 0, 1, 1, 2, 2, 2]))
    island = island_of(problem, algorithm)
    island.start_from(with_waypoints(problem, start))
    assert checked_best(problem, evolved(island, 30)).energy_j <= plan_of(problem, start).energy_j.total * (1 + 1e-12)


def test_repairs_a_start_and_keeps_its_hovers():
    problem = problem_with(LATTICE[:9], reach_m=110.0)
    island = island_of(problem)
    island.start_from(Layout(np.array([[-399.0, -300.0]]), np.array([0, 1]), np.array([0] * 3 + [UNSERVED] * 6)))
    assert [-399, -300] in checked_best(problem, island).layout.hover_xy.tolist()


def test_a_start_that_serves_nobody_is_ignored(paper):
    island = island_of(paper)
    island.start_from(Layout(np.zeros((1, 2)), np.array([0, 1]), np.full(paper.size, UNSERVED)))
    assert same_state(island, island_of(paper))


def test_routes_are_split_only_where_the_next_hover_does_not_fit():
    problem = problem_with(LATTICE[:10], storage_mbit=300.0)
    island = island_of(problem, cluster="kmeans", kmeans_k=1)
    island.start_from(Layout(problem.xy, np.array([0, 10]), np.arange(10)))
    assert np.diff(checked_best(problem, island).layout.route_start).tolist() == [3, 3, 3, 1]
