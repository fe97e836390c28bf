import numpy as np
import pytest
from hypothesis import given, reject, settings

from etpa_dist.bounds.energy import lower_bound
from etpa_dist.bounds.screening import refuse_hopeless
from etpa_dist.errors import InfeasibleError
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.geometry import ground_distances, without_waypoints
from etpa_dist.model.pricing import battery_use, serve, stored_bits
from etpa_dist.model.problem import problem_of
from etpa_dist.search.memetic.breeding.population import priced
from etpa_dist.search.memetic.building.construction import construct
from etpa_dist.search.memetic.building.neighbours import find_neighbours
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import advanced, cooling_for
from etpa_dist.search.memetic.state.tree import working_order
from etpa_dist.search.rng import new_state
from tests.scenarios import make_scenario, scenarios
from tests.search.memetic.driving import best_of, faults

QUICK = settings(max_examples=60, deadline=None, derandomize=True)


def screened(scenario):
    problem = problem_of(scenario)
    try:
        refuse_hopeless(scenario, problem)
    except InfeasibleError:
        reject()
    return problem


@QUICK
@given(scenarios(max_users=25))
def test_plans_are_feasible_and_never_below_the_bound(scenario):
    problem = screened(scenario)
    best, first = best_of(problem, 2000), priced(problem, construct(problem))
    if best is None:
        # Only a fleet limit, or users whom nearest association cannot keep apart, can defeat the search.
        assert first is None and (scenario.uav.max_count or problem.physics.nearest)
        return
    assert not faults(problem, best.layout)
    assert lower_bound(problem) <= best.energy_j * (1 + 1e-9) + 1e-9


def assert_records_agree_with_scratch(problem, moves):
    problem = problem.subset(working_order(problem))
    annealer, layout = Annealer(problem, find_neighbours(problem), new_state(1)), construct(problem)
    cooling, p = cooling_for(problem, layout), problem.physics
    annealer.load(layout)
    for progress in (0.0, 0.0, 0.5):
        cooling = advanced(cooling, annealer, progress, moves, np.inf)
        layout = without_waypoints(annealer.current())
        service = serve(problem, layout, np.full(len(layout.hover_xy), cooling.second_price))
        energy = flights_of(problem, layout).joules.sum() + p.fixed_j * layout.routes
        energy += p.hover_w * service.duration_s.sum() + service.users_j.sum()
        assert annealer.totals.energy == pytest.approx(energy, rel=1e-4, abs=1e-6)
        drain, bits, _, seconds = annealer.usage().T
        assert drain == pytest.approx(battery_use(problem, layout, service.duration_s), rel=2e-3, abs=1e-6)
        assert bits == pytest.approx(stored_bits(problem, layout), abs=1e-3)
        if not annealer.traits.free_serving:
            expected_s = flights_of(problem, layout).seconds + np.bincount(layout.route_of, service.duration_s)
            assert seconds - p.swap_s == pytest.approx(expected_s, rel=2e-3, abs=1e-6)
        if p.nearest:
            nearest = np.linalg.norm(problem.xy[:, None] - layout.hover_xy, axis=2).min(axis=1)
            assert ground_distances(problem, layout) == pytest.approx(nearest, abs=1e-7)


@QUICK
@given(scenarios(max_users=40))
def test_incremental_energy_agrees_with_energy_from_scratch(scenario):
    assert_records_agree_with_scratch(screened(scenario), 500)


def test_users_keep_their_nearest_hover_where_hovers_are_found_through_the_tree():
    rng = np.random.default_rng(0)
    xy = rng.normal(size=(1500, 2)) * rng.choice([100, 2000], (1500, 1))
    scenario = make_scenario(xy, rng.uniform(10, 200, 1500), association="nearest", max_users_per_hover=4)
    assert_records_agree_with_scratch(problem_of(scenario), 10_000)
