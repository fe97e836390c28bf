import itertools
import pickle

import numpy as np
import pytest
import shapely
from scipy.optimize import linprog
from scipy.sparse.csgraph import shortest_path

from etpa_dist.bounds.screening import refuse_hopeless
from etpa_dist.bounds.service import seconds_per_bit
from etpa_dist.errors import InfeasibleError
from etpa_dist.model.audit import violations
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.flight.ways import NO_WAY_M, ways_m
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.terrain import Terrain
from etpa_dist.search.feasible import feasible_plan
from tests import sites
from tests.model import naive
from tests.scenarios import FLYING, LAGGING
from tests.sites import box, hills, site_scenario, star


def overhead(problem):
    return naive.layout_of(problem.xy, np.arange(problem.size))


def faults_of(scenario, points, hover_of):
    problem, points = problem_of(scenario), np.array(points, float)
    layout = Layout(points[:, :2], [0, len(points)], hover_of, z_m=points[:, 2]).writable()
    return list(violations(problem, price(problem, layout)))


def test_ways_are_as_short_as_in_a_full_visibility_graph():
    rng = np.random.default_rng(0)
    rings = [star(rng, centre, 260) for centre in ((-450, 300), (400, 350), (0, -450), (150, -300), (600, -300))]
    closed = shapely.union_all([shapely.Polygon(ring).buffer(20, quad_segs=3) for ring in rings])
    ends = rng.uniform(-900, 900, (60, 2))
    ends = ends[shapely.distance(closed, shapely.points(ends)) > 3]
    nodes = np.vstack((ends, shapely.get_coordinates(closed)))
    legs = shapely.linestrings(list(itertools.product(nodes, nodes)))
    inner = closed.buffer(-1e-6)
    shapely.prepare(inner)
    direct_m = (shapely.length(legs) * ~shapely.intersects(inner, legs)).reshape(len(nodes), -1)
    true_m = shortest_path(direct_m, indices=np.arange(len(ends)))[:, : len(ends)].ravel()
    problem = problem_of(site_scenario(ends, no_fly_m=rings, accel_mps2=None))
    found_m = ways_m(problem, np.repeat(ends, len(ends), axis=0), np.tile(ends, (len(ends), 1)))
    assert (true_m > direct_m[: len(ends), : len(ends)].ravel()).mean() > 0.3
    assert (found_m >= true_m - 1e-6).all() and (found_m <= true_m + 15).all()


def test_a_hop_into_a_zone_or_a_closed_yard_has_no_way():
    yard = [box(400, -200, 420, 200), box(780, -200, 800, 200), box(400, 180, 800, 200), box(400, -200, 800, -180)]
    problem = problem_of(site_scenario([(600, 0), (1000, 0)], no_fly_m=yard, reach_m=100.0))
    assert (ways_m(problem, np.array([(410.0, 0.0), (600.0, 0.0)]), problem.depot) == NO_WAY_M).all()
    with pytest.raises(InfeasibleError, match=r"User u1 cannot be served: it is 22\d m from the nearest point"):
        refuse_hopeless(site_scenario([(600, 0), (1000, 0)], no_fly_m=yard, reach_m=100.0), problem)


def test_simplifying_cuts_off_no_user_at_the_margin():
    rng = np.random.default_rng(1)
    ring = star(rng, (600, 0), 300, 40)
    edge = shapely.Polygon(ring).buffer(20.2, quad_segs=32).exterior
    xy = shapely.get_coordinates(shapely.line_interpolate_point(edge, np.linspace(0, 1, 12)[1:], normalized=True))
    scenario = site_scenario(xy, no_fly_m=[ring], reach_m=0.0)
    plan = feasible_plan(problem_of(scenario), overhead(problem_of(scenario)))
    assert plan and not sites.trespasses(scenario, plan.layout)


def test_routes_go_around_a_void():
    heights = np.full((40, 40), 300.0)
    heights[10:30, 26] = np.nan
    scenario = site_scenario([(700, 0)], Terrain(-1000.0, -1000.0, 50.0, heights))
    plan = feasible_plan(problem_of(scenario), overhead(problem_of(scenario)))
    assert plan and not sites.trespasses(scenario, plan.layout) and np.abs(plan.layout.hover_xy[:, 1]).max() > 500
    assert any("unknown" in fault for fault in faults_of(scenario, [(700, 0, 400)], [0]))


@pytest.mark.parametrize("heights", [(60.0, 120.0), (60.0, 100.0), (99.0, 101.0)])
@pytest.mark.parametrize("aircraft", [FLYING, LAGGING])
def test_a_profile_is_legal_and_costs_no_more_than_the_search_reckons(heights, aircraft):
    rng = np.random.default_rng(2)
    keys = aircraft | {"min_height_m": heights[0], "max_height_m": heights[1], "no_fly_m": [box(200, 200, 260, 600)]}
    scenario = site_scenario([(700, 400), *rng.uniform(-900, 100, (5, 2))], hills(rng), max_leg_m=300.0, **keys)
    problem = problem_of(scenario)
    plan = feasible_plan(problem, overhead(problem))
    assert plan and not sites.trespasses(scenario, plan.layout)
    assert plan.energy_j.flight == pytest.approx(sum(joules for _, joules in sites.flights(scenario, plan.layout)))
    assert plan.energy_j.flight <= flights_of(problem, overhead(problem)).joules.sum() * (1 + 1e-9)


@pytest.mark.parametrize("site", ["hills", "zones", "both"])
def test_with_lag_ways_have_few_long_legs_which_are_legal_and_quicker(site):
    rng = np.random.default_rng(6)
    terrain = None if site == "zones" else hills(rng, cell_m=15.0, roughness=0.002)
    rings = None if site == "hills" else [box(200, -1200, 300, 1200), box(-1200, 200, -100, 300)]
    xy = rng.uniform(800, 1300, (12, 2)) * rng.choice([-1, 1], (12, 2))
    lagging, taut = (site_scenario(xy, terrain, no_fly_m=rings, **LAGGING | {"lag_s": lag_s}) for lag_s in (1.8, None))
    few, many = (with_waypoints(problem_of(scenario), overhead(problem_of(scenario))) for scenario in (lagging, taut))
    assert not sites.trespasses(lagging, few)
    assert len(few.hover_xy) - 12 < 0.7 * (len(many.hover_xy) - 12)
    (few_s, few_j), (many_s, many_j) = (next(sites.flights(lagging, layout)) for layout in (few, many))
    assert few_s < many_s and few_j < many_j
    assert flights_of(problem_of(lagging), few).joules == pytest.approx([few_j])


@pytest.mark.parametrize("cell_m", [7.0, 24.0])
def test_ways_over_a_fine_raster_keep_the_band_also_at_cliffs_and_beside_voids(cell_m):
    rng = np.random.default_rng(7)
    terrain = hills(rng, cell_m=cell_m, half_m=1000.0, roughness=0.01)
    middle = len(terrain.heights_m) // 2
    terrain.heights_m[:, middle + int(400 / cell_m) :] += 70
    terrain.heights_m[middle + int(300 / cell_m), middle] = np.nan
    scenario = site_scenario(rng.uniform(-980, 970, (40, 2)), terrain, **LAGGING)
    plan = feasible_plan(problem_of(scenario), overhead(problem_of(scenario)))
    assert plan and not sites.trespasses(scenario, plan.layout)


def test_a_straight_hop_costs_a_search_the_mean_of_its_two_directions():
    slope = Terrain(-100.0, -100.0, 100.0, np.tile(np.arange(12) * 30.0, (3, 1)))
    for length_m in (2.0, 40.0, 900.0):
        problem = problem_of(site_scenario([(length_m, 0)], slope, **LAGGING))
        layouts = overhead(problem), with_waypoints(problem, overhead(problem))
        assert flights_of(problem, layouts[0]).joules == pytest.approx(flights_of(problem, layouts[1]).joules)


def test_a_profile_climbs_as_little_as_a_linear_program():
    scenario = site_scenario([(1300, 700)], hills(np.random.default_rng(3)))
    problem = problem_of(scenario)
    ground = sites.ground_of(scenario.terrain)(np.linspace((0, 0), (1300, 700), 300))
    bounds = [(ground[0] + 100,) * 2, *((z + 60, z + 120) for z in ground[1:-1]), (ground[-1] + 100,) * 2]
    steps = np.diff(np.eye(300), axis=0)
    rows = np.block([[steps, -np.eye(299)], [-steps, -np.eye(299)]])
    least = linprog(np.r_[np.zeros(300), np.ones(299)], rows, np.zeros(598), bounds=bounds + [(0, None)] * 299)
    climbed_m = flights_of(problem, with_waypoints(problem, overhead(problem))).climbed_m[0]
    assert least.fun <= climbed_m <= least.fun + 15


def test_the_audit_is_exact_between_samples():
    thin = site_scenario([(1000, 0)], no_fly_m=[[(500.0, 19.99), (500.1, 300.0), (499.9, 300.0)]])
    assert "within margin_m = 20 of zone 1" in faults_of(thin, [(1000, 0, 100)], [0])[0]
    assert "wrong side" in faults_of(site_scenario([(10, 0)], no_fly_m=[box(-99, -99, 99, 99)]), [(10, 0, 100)], [0])[0]
    # Across a saddle the ground is 0 at both ends, and has its top in the middle.
    saddle = Terrain(-300.0, -300.0, 600.0, np.array([[0.0, 90.0], [90.0, 0.0]]))
    top_m = 45.0
    for least_m, count in ((100 - top_m - 0.01, 0), (100 - top_m + 0.01, 2)):
        scenario = site_scenario([(600, 600)], saddle, min_height_m=least_m)
        assert len(faults_of(scenario, [(600, 600, 100)], [0])) == count
    assert "not altitude_m" in faults_of(site_scenario([(600, 600)], saddle), [(600, 600, 110)], [0])[-1]


@pytest.mark.parametrize("environment", ["free-space", "urban", "high-rise"])
def test_no_link_over_terrain_beats_the_bound(environment):
    rng = np.random.default_rng(4)
    scenario = site_scenario([(0, 0)], hills(rng, 300), environment=environment)
    users = rng.uniform(-1000, 1000, (20_000, 2))
    offsets = rng.normal(size=users.shape) * rng.uniform(0, 100, (len(users), 1))
    ground, ground_m = sites.ground_of(scenario.terrain), np.hypot(*offsets.T)
    snr = 0.1 * naive.snr_per_watt(scenario, ground_m, 100 + ground(users + offsets) - ground(users))
    true_s = 1e-6 / np.log2(1 + snr)
    assert (true_s < 1e-6 / np.log2(1 + 0.1 * naive.snr_per_watt(scenario, ground_m))).any()
    assert not (true_s < seconds_per_bit(problem_of(scenario), ground_m)).any()


def test_a_problem_keeps_its_site_when_it_is_sent_to_another_process():
    problem = problem_of(site_scenario([(900, 0)], hills(np.random.default_rng(5)), no_fly_m=[box(400, -99, 500, 99)]))
    buffers = []
    sent = pickle.dumps(problem, 5, buffer_callback=buffers.append)
    arrived = pickle.loads(sent, buffers=[bytes(buffer) for buffer in buffers]).writable()
    assert arrived.airspace.arrays.heights.flags.writeable
    assert feasible_plan(arrived, overhead(arrived)).energy_j == feasible_plan(problem, overhead(problem)).energy_j
