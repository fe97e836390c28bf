"""Zones, terrain, wind, depots and a deadline together."""

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from etpa_dist import InputError, solve
from etpa_dist.model.audit import violations
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.tables import Depot
from etpa_dist.search.memetic.costs.link_table import hill_table
from etpa_dist.search.memetic.regions import dealer
from etpa_dist.search.memetic.state.records import TRAITS
from tests import sites
from tests.model import naive
from tests.sites import box, hills, site_scenario, star

DEPOTS = (Depot(name="west", xy_m=(-900.0, 0.0)), Depot(name="east", xy_m=(900.0, 100.0)))


def drawn(seed, users=30, **keys):
    rng = np.random.default_rng(seed)
    usual = {
        "depot_m": None,
        "depots": DEPOTS,
        "no_fly_m": [star(rng, centre, 220) for centre in ((-300, 400), (350, -350), (-200, -450), (400, 500))],
        "boundary_m": [*box(-1150, -1100, 1150, 1100), (-1150.0, 600.0), (-800.0, 500.0), (-1150.0, 400.0)],
        "wind_mps": 5.0,
        "deadline_s": 3600.0,
        "aircraft": 2,
        "swap_s": 120.0,
        "separation_m": 50.0,
        "separation_s": 30.0,
        "battery_wh": 50.0,
        "reach_m": 260.0,
        "max_users_per_hover": 4,
        "hold_step_s": 1.0,
        "power_control": seed == 1,
        "max_leg_m": 400.0 if seed == 2 else None,
    }
    return site_scenario(rng.uniform(-950, 950, (users, 2)), hills(rng, 80) if seed != 3 else None, **(usual | keys))


def solved(scenario, evaluations=20_000, **options):
    return solve(scenario, evaluations=evaluations, address="in-process", report=False, **({"islands": 1} | options))


def assert_sound(scenario, result):
    plan, uav = result.plan, scenario.uav
    assert not list(violations(problem_of(scenario), plan)) and not sites.trespasses(scenario, plan.layout)
    seconds, joules = np.array(list(sites.flights(scenario, plan.layout))).T
    hovering_s, served = np.bincount(plan.layout.route_of, plan.duration_s), plan.layout.hover_of >= 0
    assert plan.energy_j.flight == pytest.approx(joules.sum())
    assert (joules + uav.hover_power_w * hovering_s).max() <= 3600 * uav.battery_wh * (1 + 1e-6)
    send_s = sites.send_s(scenario, plan)
    assert plan.energy_j.users == pytest.approx(100 * (plan.tx_power_w[served] * send_s).sum())
    needed_s = send_s + naive.work_s(scenario)[served] * uav.cpu_ghz / plan.cpu_ghz[served]
    assert (needed_s <= plan.duration_s[plan.layout.hover_of[served]] * (1 + 1e-6)).all()
    assert plan.schedule.end_s == pytest.approx(plan.schedule.start_s + seconds + hovering_s)
    assert plan.schedule.completion_s <= (scenario.fleet.deadline_s or np.inf)
    assert result.summary["lower_bound_j"] <= plan.cost_j and not result.summary["warnings"]


@pytest.mark.parametrize("seed", range(4))
def test_all_of_the_site_and_the_fleet_work_together(seed):
    assert_sound(drawn(seed), solved(drawn(seed), islands=1 + seed % 2))


def test_the_checker_accepts_such_a_run(tmp_path, check_plan):
    solved(drawn(4), out=tmp_path)
    check_plan(tmp_path)


def test_regions_keep_to_the_site(monkeypatch):
    monkeypatch.setattr(dealer, "_FEWEST_USERS", 100)
    scenario = drawn(5, 600, deadline_s=None, separation_m=None, battery_wh=80.0)
    first, later = (solved(scenario, evaluations, islands=2) for evaluations in (2, 150_000))
    assert_sound(scenario, later)
    assert later.plan.cost_j < 0.95 * first.plan.cost_j


def test_each_side_of_a_wall_is_served_from_its_own_depot_and_the_unreachable_is_skipped():
    keys = {"no_fly_m": [box(500, -2000, 700, 2000)], "reach_m": 50.0, "skip_cost_j": 1e7, "deadline_s": None}
    scenario = drawn(3, **keys)
    result = solved(scenario)
    assert_sound(scenario, result)
    x = scenario.users.xy_m[:, 0]
    is_inside = sites.clearance_m(scenario.site.boundary_m, scenario.users.xy_m) < 25
    assert ((result.plan.layout.hover_of < 0) == ((abs(x - 600) < 70) | ~is_inside)).all()
    assert ((x > 100) & (x < 500)).any() and (abs(x - 600) < 70).any()


@pytest.mark.parametrize(("algorithm", "association"), [("etpa", "planned"), ("memetic", "nearest")])
def test_other_searches_refuse_a_site(algorithm, association):
    scenario = site_scenario([(500, 0)], no_fly_m=[box(200, -50, 300, 50)], association=association)
    with pytest.raises(InputError, match="cannot plan for zones"):
        solved(scenario, algorithm=algorithm)


@pytest.mark.parametrize("environment", ["suburban", "urban", "high-rise"])
def test_the_hill_table_errs_upwards_and_little(environment):
    rng = np.random.default_rng(0)
    scenario = site_scenario([(900, 0)], hills(rng), environment=environment, reach_m=250.0)
    traits = np.zeros(1, TRAITS).view(np.recarray)[0]
    table = hill_table(problem_of(scenario), traits)
    ground_m, height_m = rng.uniform(0, 250, 20_000), rng.uniform(11, 290, 20_000)
    at = (height_m - traits.lowest_row_m) * traits.hill_rows_per_m, ground_m * traits.hill_columns_per_m
    ratio = (
        map_coordinates(table, at, order=1) * 1e6 * np.log2(1 + 0.1 * naive.snr_per_watt(scenario, ground_m, height_m))
    )
    assert ratio.min() >= 1 and np.median(ratio) < 1.001
