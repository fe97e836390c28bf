import tracemalloc

import numpy as np
import pytest

from etpa_dist import load_scenario, solve
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.island import Span
from etpa_dist.search.memetic.breeding.population import priced
from etpa_dist.search.memetic.regions.dealer import RegionDealer
from etpa_dist.search.memetic.regions.draft import Serving, draft_of
from etpa_dist.search.memetic.regions.resizing import next_fleet, resized
from etpa_dist.search.stored import layout_from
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


def annealed(problem, dealer, islands, evaluations, epochs):
    """The best energy after each epoch."""
    island, energies_j = new_island(problem), []
    for span in spans(evaluations // islands, epochs):
        dealer.join([island.improve(region, span) for region in dealer.deal(islands)])
        energies_j.append(dealer.best.energy_j)
    return energies_j


def long_routes(preset, **keys):
    battery_wh = {"field": 50, "flight": 68}[preset]  # over 30 hovers a route, and no fleet that only just fits
    keys = {"users.count": 4000, "users.span_m": 2500, "uav.battery_wh": battery_wh} | keys
    problem = problem_of(load_scenario(preset, keys))
    dealer = RegionDealer(problem, SearchSettings())
    dealer.found(None)
    assert dealer.snapshot()["uses_tolls"]
    return problem, dealer


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["field", "flight"])
def test_fragments_of_long_routes_lose_little_and_give_up_uavs(preset):
    problem, whole = long_routes(preset)
    _, cut = long_routes(preset)
    first_routes = cut.best.layout.routes
    annealed(problem, whole, 1, 4_000_000, 48)
    energies_j = annealed(problem, cut, 8, 4_000_000, 48)
    assert not faults(problem, cut.best.layout)
    assert cut.best.layout.routes < first_routes
    assert cut.best.energy_j < 1.025 * whole.best.energy_j
    assert energies_j[-1] < energies_j[-8] < energies_j[0]


@pytest.mark.parametrize(
    "keys",
    [{}, {"uav.storage_mbit": 50_000}, {"radio.association": "nearest"}, {"radio.power_control": True}],
    ids=["battery", "storage", "nearest", "power control"],
)
def test_a_dealer_with_multipliers_goes_on_alike_from_any_epoch(keys):
    problem, dealer = long_routes("field", **keys)
    island, first_j = new_island(problem), dealer.best.energy_j
    for span in spans(100_000, 20):
        restored = RegionDealer(problem, SearchSettings())
        restored.restore(dealer.snapshot())
        regions = dealer.deal(4)
        np.testing.assert_equal(restored.deal(4), regions)
        results = [island.improve(region, span) for region in regions]
        dealer.join(results)
        restored.join(results)
        np.testing.assert_equal(restored.snapshot(), dealer.snapshot())
    assert not faults(problem, dealer.best.layout)
    assert dealer.best.energy_j < first_j


def test_a_dealt_plan_is_brought_within_a_fleet_limit():
    routes = long_routes("field")[1].best.layout.routes
    problem, dealer = long_routes("field", **{"uav.max_count": routes - 1})
    assert dealer.best is None
    island = new_island(problem)
    for span in spans(500_000, 32):
        dealer.join([island.improve(region, span) for region in dealer.deal(4)])
    assert not faults(problem, dealer.best.layout)


@pytest.mark.parametrize("change", [-2, 2])
def test_a_resized_plan_keeps_each_user_at_its_hover(change):
    problem, dealer = long_routes("field")
    layout = dealer.best.layout
    duration_s = price(problem, layout).duration_s
    draft = draft_of(problem, layout, Serving(duration_s, 0 * duration_s))
    after = resized(problem, draft, layout.routes + change)
    assert after.layout.routes == len(after.multipliers) == layout.routes + change
    np.testing.assert_equal(after.layout.hover_xy[after.layout.hover_of], layout.hover_xy[layout.hover_of])
    np.testing.assert_allclose(after.serving.duration_s, price(problem, after.layout).duration_s)


@pytest.mark.parametrize(
    ("preset", "keys"),
    [
        ("field", {}),
        ("field", {"uav.storage_mbit": 20_000, "radio.sharing": "turns", "radio.connect_s": 1}),
        ("flight", {"uav.max_leg_m": 60, "site.wind_mps": 5}),
        ("flight", {"uav.max_range_m": 1700, "uav.reserve": 0.1}),
    ],
)
def test_the_islands_prices_add_up_to_the_price_from_scratch(preset, keys):
    problem = problem_of(load_scenario(preset, {"users.count": 2500, "users.span_m": 2500} | keys))
    dealer, island, bests = RegionDealer(problem, SearchSettings()), new_island(problem), []
    dealer.found(None)
    for span in spans(60_000, 10):
        dealer.join([island.improve(region, span) for region in dealer.deal(3)])
        bests.append(dealer.best)
    assert bests[-1].energy_j < bests[0].energy_j
    for best in (bests[0], bests[-1]):
        assert best.energy_j == pytest.approx(priced(problem, best.layout).energy_j, rel=1e-11)


def test_a_snapshot_is_of_the_last_join_even_after_a_deal():
    problem, dealer = long_routes("field")
    annealed(problem, dealer, 2, 100_000, 40)
    before = dealer.snapshot()
    dealer.deal(2)
    np.testing.assert_equal(dealer.snapshot(), before)


def test_an_island_takes_its_share_in_regions_of_bounded_size(monkeypatch):
    monkeypatch.setattr("etpa_dist.search.memetic.regions.dealer._MOST_USERS_A_REGION", 800)
    _, dealer = long_routes("field")
    sizes = [len(region["users"]) for region in dealer.deal(2)]
    assert len(sizes) == 6 and max(sizes) <= 800
    result = solve(load_scenario("field", {"users.count": 4000}), evaluations=200_003, islands=2, address="in-process")
    assert (result.summary["mode"], result.summary["evaluations"]) == ("regions", 200_003)
    assert result.history.num_rows == 2 * result.summary["epochs"]


def test_an_island_holds_only_its_region():
    peaks = []
    for users in (20_000, 160_000):
        problem = problem_of(load_scenario("field", {"users.count": users}))
        dealer = RegionDealer(problem, SearchSettings())
        dealer.found(None)
        region = dealer.deal(users // 2000)[0]
        new_island(problem).improve(region, Span(10))  # loads the kernels
        tracemalloc.start()
        new_island(problem).improve(region, Span(10))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(("progress", "grows"), [(0.1, False), (0.6, True)])
def test_a_fleet_that_stays_a_little_short_grows_in_time(progress, grows):
    problem, dealer = long_routes("field")
    layout = dealer.best.layout
    draft = draft_of(problem, layout, Serving(*np.ones((2, len(layout.hover_xy)))))
    draft.used[:, 0] = 1.008 * problem.physics.battery_j
    assert next_fleet(problem, draft, draft, progress) == layout.routes + grows
