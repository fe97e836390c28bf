import subprocess
import sys

import numpy as np
import pytest

from etpa_dist.model.plan import UNSERVED
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.search.island import Span
from etpa_dist.search.memetic.breeding.crossover import graft_disc, graft_routes
from etpa_dist.search.memetic.breeding.population import Population
from etpa_dist.search.memetic.clock import SpanClock
from tests.scenarios import make_scenario
from tests.search.memetic.driving import SUITED_BY, best_of, faults, new_island, spans


def field(count=80, **limits):
    rng = np.random.default_rng(3)
    xy, data = rng.uniform(-1000, 1000, (120, 2))[:count], rng.uniform(10, 200, 120)[:count]
    return problem_of(make_scenario(xy, data, **{"max_users_per_hover": 4, "battery_wh": 12.0, **limits}))


@pytest.mark.parametrize("association", ["planned", "nearest"])
def test_an_island_restored_at_every_epoch_ends_with_the_same_state(association):
    problem = field(12, association=association)
    unbroken, state = new_island(problem), None
    for span in spans(240_000, 6):
        unbroken.evolve(span)
        restored = new_island(problem)
        if state:
            restored.restore(state)
        restored.evolve(span)
        state = restored.snapshot()
    assert unbroken.evaluations == 240_000
    assert "member1_j" in state or state.get("trial_terms.parent_j", 0) > 0, "it never came to breed"
    np.testing.assert_equal(state, unbroken.snapshot())


@pytest.mark.parametrize(("overload", "sorties_saved"), [(0.005, [1, 0]), (0.08, [0])])
def test_a_plan_that_nearly_fits_a_smaller_fleet_is_ripened_before_the_best(overload, sorties_saved):
    unlimited = field(battery_wh=None)
    one_sortie = best_of(unlimited, 20_000).layout
    energy = price(unlimited, one_sortie).energy_j
    problem = field(battery_wh=(energy.flight + energy.hover) / 3600 / (1 + overload))
    island = new_island(problem)
    island.evolve(Span(100))
    (best,) = island._population.members
    island._population.miss = None
    island._population.note_miss(island._users.inward(one_sortie))
    ripened = []
    while not island._has_ripened:
        trial = island._next_trial(SpanClock(Span(10**6, done_before=0.5)))
        assert len(trial.focus) == problem.size
        ripened.append(best.layout.routes - trial.layout.routes)
        state, island = island.snapshot(), new_island(problem)
        island.restore(state)
    assert ripened == sorties_saved


def test_a_migrant_joins_the_population_and_is_improved():
    problem = field()
    migrant, island = best_of(problem, 10_000, seed=1), new_island(problem)
    island.evolve(Span(100))
    assert island.accept(migrant)
    assert not island.accept(migrant)
    island.evolve(Span(300_000, done_before=0.6))
    assert island.elites(1)[0].energy_j < migrant.energy_j


def test_a_migrant_replaces_its_kin_and_leaves_other_lines_alone():
    problem = field()
    one, other = (best_of(problem, 20_000, seed) for seed in (0, 1))
    population = Population(problem)
    population.admit(one)
    assert population.admit_migrant(other)
    assert not population.admit_migrant(other._replace(energy_j=other.energy_j + 1))
    assert population.admit_migrant(other._replace(energy_j=1.0))
    assert [member.energy_j for member in population.members] == [1.0, one.energy_j]


@pytest.mark.parametrize("graft", [graft_disc, graft_routes])
def test_a_child_has_hovers_of_both_parents_with_their_users(graft):
    problem = field()
    parent, donor = (best_of(problem, 20_000, seed).layout for seed in (0, 1))
    child, touched = graft(problem, parent, donor, parent.hover_xy[0], 8)
    at = child.hover_xy[child.hover_of]
    as_parent, as_donor = ((at == layout.hover_xy[layout.hover_of]).all(axis=1) for layout in (parent, donor))
    assert (as_parent | as_donor | (child.hover_of == UNSERVED)).all()
    assert as_donor[touched].any()
    assert np.delete(as_parent, touched).all() and len(touched) < problem.size


@pytest.mark.parametrize("association", ["planned", "nearest"])
def test_a_feasible_start_is_never_lost(association):
    problem = field(association=association)
    start = best_of(problem, 100_000)
    assert best_of(problem, 400, seed=5, start=start.layout).energy_j <= start.energy_j * (1 + 1e-12)


@pytest.mark.parametrize("association", ["planned", "nearest"])
def test_a_start_is_repaired_for_new_users_and_tighter_limits(association):
    old = best_of(field(association=association), 20_000).layout
    changed = field(100, association=association, max_users_per_hover=3, battery_wh=10.0, reach_m=150.0)
    start = old._replace(hover_of=np.append(old.hover_of, np.full(20, UNSERVED)))
    assert not faults(changed, best_of(changed, 400, start=start).layout)


def test_a_timed_span_cools_by_the_clock_even_with_evaluations_to_spare():
    clock = SpanClock(Span(10**12, 1e-9, 0.5, 1.0, timed=True))
    assert clock.progress == 1.0
    assert SpanClock(Span(10**12, 1e-9, 0.5, 1.0)).progress == 0.5


def test_a_fleet_that_suffices_only_at_high_transmit_power_is_met():
    limits = {"user_energy_weight": 1e6, "battery_wh": None, "reach_m": 0.0}
    full_power = field(15, **limits)
    energy = price(full_power, best_of(full_power, 20_000).layout).energy_j
    limits["battery_wh"] = 1.002 * (energy.flight + energy.hover) / 3600
    tight = field(15, **limits, max_count=1, power_control=True)
    assert not faults(tight, best_of(tight, 20_000).layout)


@pytest.mark.parametrize("edition", SUITED_BY)
def test_warming_up_leaves_no_kernel_to_compile_during_the_search_and_takes_only_one_edition(edition):
    script = (
        "from etpa_dist import load_scenario\n"
        "from etpa_dist.model.problem import problem_of\n"
        "from etpa_dist.search.memetic import island\n"
        "from etpa_dist.search.memetic.moves import editions\n"
        "from etpa_dist.search.memetic.building import savings\n"
        f"island.warm_up(problem_of(load_scenario('field', {SUITED_BY[edition]})))\n"
        f"loaded = [name for name in {list(SUITED_BY)} if getattr(editions, name).anneal.signatures]\n"
        f"print(bool(savings._walk.signatures) and loaded == ['{edition}'])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "True"
