import numpy as np
import pytest

from etpa_dist.model.problem import problem_of
from etpa_dist.search.memetic.breeding.population import priced
from etpa_dist.search.memetic.regions.dealer import RegionDealer
from etpa_dist.search.stored import layout_from
from etpa_dist.settings.search import SearchSettings
from tests.scenarios import make_scenario
from tests.search.memetic.driving import faults, new_island, spans

CASES = {
    "many routes": {"battery_wh": 25.0},
    "one route": {},
    "fewer routes than islands": {"battery_wh": 300.0, "max_count": 2, "storage_mbit": 1.2e5},
    "nearest, one route": {"association": "nearest"},
    "nearest, many routes": {"association": "nearest", "battery_wh": 40.0, "hold_step_s": 1.0},
}


def founded(case):
    rng = np.random.default_rng(0)
    xy, data = rng.uniform(-2000, 2000, (1500, 2)), rng.uniform(10, 200, 1500)
    problem = problem_of(make_scenario(xy, data, max_users_per_hover=5, reach_m=250.0, **CASES[case]))
    dealer = RegionDealer(problem, SearchSettings())
    dealer.found(None)
    return problem, dealer


@pytest.mark.parametrize("case", CASES)
def test_regions_share_out_the_users_and_their_gains_add_up(case):
    problem, dealer = founded(case)
    first_j, island = dealer.best.energy_j, new_island(problem)
    for span in spans(80_000, 10):
        regions = dealer.deal(3)
        own = [region["users"][region["region_hover_of"] >= 0] for region in regions]
        if len(own[0]) < problem.size:
            assert len(np.unique(np.concatenate(own))) == sum(map(len, own)) > 0.8 * problem.size
        dealer.join([island.improve(region, span) for region in regions])
        joined = layout_from("current", dealer.snapshot())
        assert not [fault for fault in faults(problem, joined) if "nearest" in fault]
    assert not faults(problem, dealer.best.layout)
    assert dealer.best.energy_j == pytest.approx(priced(problem, dealer.best.layout).energy_j)
    assert dealer.best.energy_j < 0.97 * first_j


@pytest.mark.parametrize("case", ["many routes", "nearest, one route"])
def test_a_lost_region_stays_as_it_was_and_a_restored_dealer_deals_alike(case):
    problem, dealer = founded(case)
    before, regions = layout_from("current", dealer.snapshot()), dealer.deal(2)
    dealer.join([new_island(problem).improve(regions[0], spans(40_000)[0]), None])
    after, lost = layout_from("current", dealer.snapshot()), regions[1]["users"][regions[1]["region_hover_of"] >= 0]
    np.testing.assert_equal(after.hover_xy[after.hover_of[lost]], before.hover_xy[before.hover_of[lost]])
    restored = RegionDealer(problem, SearchSettings())
    restored.restore(dealer.snapshot())
    np.testing.assert_equal(restored.deal(2), dealer.deal(2))
