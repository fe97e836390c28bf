"""The compiled editions of the moves against each other, and against the same moves in plain Python."""

import numpy as np
import pytest

from etpa_dist import load_scenario
from etpa_dist.model.problem import problem_of
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.memetic.building.neighbours import find_neighbours
from etpa_dist.search.memetic.building.renumbering import Renumbering
from etpa_dist.search.memetic.control.annealer import Annealer
from etpa_dist.search.memetic.control.cooling import advanced, cooling_for
from etpa_dist.search.memetic.kinds import edition_for
from etpa_dist.search.memetic.moves import chain, editions
from etpa_dist.search.rng import new_state
from tests.mixed import mixed_scenario
from tests.search.memetic.driving import SUITED_BY

TIGHT = {"users.count": 80, "uav.battery_wh": 20, "uav.storage_mbit": 1500}


def annealed(problem, edition, moves):
    problem = Renumbering(problem).problem
    annealer, layout = Annealer(problem, find_neighbours(problem), new_state(1), edition), first_plan(problem)
    cooling = cooling_for(problem, layout)
    annealer.load(layout)
    for progress in (0.0, 0.5, 0.9):
        cooling = advanced(cooling, annealer, progress, moves, np.inf)
    return annealer


@pytest.mark.parametrize("name", ["ONLY_ROUTES", "PLAIN"])
def test_an_edition_makes_the_same_moves_as_the_one_that_knows_nothing(name):
    problem = problem_of(load_scenario("field", TIGHT | SUITED_BY[name]))
    assert edition_for(problem) is getattr(editions, name)
    quick, general = (annealed(problem, edition, 20_000) for edition in (edition_for(problem), editions.ANY))
    assert quick.totals.energy == general.totals.energy
    for one, other in zip(quick.current(), general.current(), strict=True):
        assert np.array_equal(one, other)


@pytest.mark.parametrize(
    "keys",
    [
        {"uav.max_range_m": 5000},
        {"uav.max_leg_m": 300, "uav.lag_s": 2, "uav.accel_mps2": 2},
        {"radio.power_control": True},
        {"fleet.deadline_s": 9000},
        {"objective.skip_cost_j": 5000},
        {"site.no_fly_m": [[[100, 100], [200, 100], [200, 200]]]},
    ],
)
def test_a_feature_that_an_edition_leaves_out_rules_that_edition_out(keys):
    for suited in SUITED_BY.values():
        if suited.keys().isdisjoint({"radio.association"}):
            assert edition_for(problem_of(load_scenario("field", suited | keys))) is editions.ANY


def refusing_negative_indices(array):
    class Strict(type(array)):
        def __getitem__(self, index):
            assert_not_negative(index)
            return super().__getitem__(index)

        def __setitem__(self, index, value):
            assert_not_negative(index)
            super().__setitem__(index, value)

    return array.view(Strict)


def assert_not_negative(index):
    assert not any(isinstance(k, int | np.integer) and k < 0 for k in (index if type(index) is tuple else (index,)))


def anneal_uncompiled(work, moves, effort):
    arrays = {name: value for name, value in work._asdict().items() if isinstance(value, np.ndarray)}
    with np.errstate(all="ignore"):
        chain.anneal(work._replace(**{name: refusing_negative_indices(a) for name, a in arrays.items()}), moves, effort)


@pytest.mark.parametrize("seed", range(12))
def test_no_move_uses_a_negative_index(seed):
    """Compiled, it would read outside the array."""
    annealer = annealed(problem_of(mixed_scenario(seed)), editions.Edition({}, anneal_uncompiled), 60)
    assert annealer.meter.moves == 60
