"""Ways among many zones, and what is said where there is none."""

import numpy as np
import pytest
import shapely

from etpa_dist.bounds.screening import out_of_range, refuse_hopeless
from etpa_dist.errors import InfeasibleError
from etpa_dist.model.flight.ways import ways_m
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.terrain import Terrain
from etpa_dist.search.feasible import feasible_plan
from tests import sites
from tests.model import naive
from tests.scenarios import LAGGING
from tests.sites import box, site_scenario


def planned(scenario):
    """With a hover over each user."""
    problem = problem_of(scenario)
    refuse_hopeless(scenario, problem)
    return feasible_plan(problem, naive.layout_of(problem.xy, np.arange(problem.size)))


def least_clearance_m(scenario, plan):
    track = shapely.LineString([(0, 0), *plan.layout.hover_xy, (0, 0)])
    return shapely.distance(track, [shapely.Polygon(ring) for ring in scenario.site.no_fly_m]).min()


def town(rng, buildings, half_m):
    corners = rng.uniform(-half_m, half_m, (buildings, 2))
    return [box(x, y, x + 12, y + 9) for x, y in corners[np.abs(corners).max(axis=1) > 30]]


def yard(x, gate_m):
    """Its walls have one gate."""
    sides = [box(x - 200, 180, x + 200, 200), box(x - 200, -200, x + 200, -180), box(x + 180, -200, x + 200, 200)]
    return [*sides, box(x - 200, gate_m / 2, x - 180, 200), box(x - 200, -200, x - 180, -gate_m / 2)]


def test_a_chain_of_zones_is_skirted_like_one_zone():
    pieces = [box(380, y, 420, y + 100) for y in range(-2000, 2000, 100)]
    chain, wall = (planned(site_scenario([(800, 0)], no_fly_m=rings)) for rings in (pieces, [box(380, -2e3, 420, 2e3)]))
    assert chain.energy_j.total == pytest.approx(wall.energy_j.total, rel=1e-4)


def test_a_jagged_zone_keeps_its_margin():
    angles, radii = np.linspace(0, 2 * np.pi, 3000, endpoint=False), np.random.default_rng(0).uniform(185, 215, 3000)
    ring = np.column_stack((500 + radii * np.cos(angles), radii * np.sin(angles))).tolist()
    scenario = site_scenario([(1000, 0)], no_fly_m=[ring])
    assert 20 <= least_clearance_m(scenario, planned(scenario)) < 23


@pytest.mark.parametrize("aircraft", [{}, LAGGING])
def test_a_town_is_crossed_and_a_user_at_a_corners_margin_is_reached(aircraft):
    rng = np.random.default_rng(1)
    rings = [*town(rng, 1500, 1000), box(1100, 1100, 1112, 1109)]
    xy = rng.uniform(-1000, 1000, (60, 2))
    xy = xy[shapely.distance(shapely.MultiPolygon(map(shapely.Polygon, rings)), shapely.points(xy)) > 15]
    scenario = site_scenario([*xy, (1096.3, 1096.3)], no_fly_m=rings, margin_m=5.0, reach_m=0.0, **aircraft)
    assert len(problem_of(scenario).airspace.arrays.links) and len(xy) > 10
    assert least_clearance_m(scenario, planned(scenario)) >= 5


def test_the_roadmap_finds_ways_nearly_as_short_as_the_table(monkeypatch):
    rng = np.random.default_rng(2)
    rings = [*town(rng, 60, 600), *(box(-500, y, 400, y + 10) for y in (100, 300)), box(390, 100, 400, 300)]
    ends = rng.uniform(-600, 600, (2, 300, 2))

    def found_m():
        return ways_m(problem_of(site_scenario([(-700, -700), (700, 700)], no_fly_m=rings, accel_mps2=None)), *ends)

    shortest_m = found_m()
    monkeypatch.setattr("etpa_dist.model.site.tabulating.TABLED_CORNERS", 0)
    longer = found_m() / shortest_m
    assert longer.min() > 1 - 1e-6 and 1 < longer.mean() < 1.02 and np.quantile(longer, 0.95) < 1.06


def test_a_way_goes_round_the_side_of_a_zone_that_is_in_range():
    rings = [box(400, -100, 1000, -60), box(400, -100, 440, 200)]
    scenario = site_scenario([(800, -200), (800, 50)], no_fly_m=rings, max_range_m=900.0)
    assert np.hypot(*planned(scenario).layout.hover_xy.T).max() <= 900
    assert np.hypot(*planned(site_scenario(scenario.users.xy_m, no_fly_m=rings)).layout.hover_xy.T).max() > 1000


def void_wall():
    heights = np.full((40, 40), 300.0)
    heights[:, 26] = np.nan
    return Terrain(-1000.0, -1000.0, 50.0, heights)


@pytest.mark.parametrize(
    ("keys", "is_proven"),
    [
        ({"no_fly_m": yard(700, 39)}, True),
        ({"no_fly_m": yard(0, 39)}, True),
        ({"no_fly_m": [box(600, -100, 800, 100)]}, True),
        ({"boundary_m": box(-100, -100, 600, 100)}, True),
        ({"no_fly_m": [box(380, -900, 420, 900)], "max_range_m": 800.0}, True),
        ({"no_fly_m": yard(700, 40.05)}, False),
        ({"no_fly_m": [box(380, -25_000, 420, 25_000)]}, False),
        ({"terrain": void_wall()}, False),
    ],
)
def test_no_plan_exists_is_said_only_with_a_proof(keys, is_proven):
    scenario = site_scenario([(700, 0)], reach_m=50.0, **keys)
    with pytest.raises(InfeasibleError, match="No feasible plan exists" if is_proven else "No feasible plan was found"):
        planned(scenario)
    assert bool(out_of_range(problem_of(scenario))) == is_proven


def test_a_gate_that_simplifying_closes_is_opened_again():
    scenario = site_scenario([(700, 0)], no_fly_m=yard(700, 40.5), reach_m=50.0)
    assert not sites.trespasses(scenario, planned(scenario).layout)
