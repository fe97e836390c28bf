"""Schedules against a naive audit, and against the optimum by brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

from etpa_dist.model.plan import Layout, Schedule
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.scheduling.scheduling import scheduled
from tests.model import naive
from tests.scenarios import FLYING, LAGGING, make_scenario

APART = {"separation_m": 50.0, "separation_s": 30.0}
SLACK = 1e-4
STEP_M = 4.0


def drawn(rng, routes, most_stops=4, **keys):
    """Routes at random, some through waypoints, with a user right under each hover."""
    stops = rng.integers(1, most_stops + 1, routes)
    route_start = np.append(0, stops.cumsum())
    xy = np.repeat(rng.uniform(-700, 700, (routes, 2)), stops, axis=0) + rng.normal(0, 200, (stops.sum(), 2))
    if rng.random() < 0.3:  # shared spots, and hovers on the depot
        xy = np.round(xy / 400) * 400
    serving = np.union1d(route_start[:-1], np.flatnonzero(rng.random(len(xy)) < 0.8))
    scenario = make_scenario(xy[serving], rng.uniform(0, 2500, len(serving)), **keys)
    return scenario, price(problem_of(scenario), Layout(xy, route_start, serving))


def any_fleet(rng):
    choices = {
        "aircraft": [None, 1, 2, 3, 50],
        "swap_s": [0.0, 10.0, 300.0],
        "separation_m": [None, 0.0, 50.0, 50.0, 300.0],
        "separation_s": [None, 30.0, 120.0],
        "drift": [None, 0.03, 0.4],
    }
    aircraft = [{}, FLYING, LAGGING][rng.integers(3)]
    return {key: values[rng.integers(len(values))] for key, values in choices.items()} | aircraft


def with_schedule(scenario, plan, quick=False):
    return scheduled(problem_of(scenario), plan, quick)


def visits(scenario, plan, route, step_m=STEP_M):
    """Rows of x, y, from and until: each stay, and a moment every few metres along each leg."""
    uav, home = scenario.uav, scenario.site.depot_m
    now = uav.altitude_m / (uav.climb_mps or math.inf)
    rows, hop = [(*home, 0, now)], [home]
    for hover in [*range(*plan.layout.route_start[route : route + 2]), None]:
        hop.append(home if hover is None else plan.layout.hover_xy[hover])
        if hover is None:
            still_s = uav.altitude_m / (uav.descent_mps or math.inf)
        elif hover in plan.layout.hover_of:
            still_s = (uav.settle_s or 0) + plan.duration_s[hover]
        else:
            continue
        for (a, b), leg_s in zip(itertools.pairwise(hop), naive.legs_s(uav, hop), strict=True):
            rows.append(np.linspace((*a, now, now), (*b, now + leg_s, now + leg_s), int(math.dist(a, b) / step_m) + 2))
            now += leg_s
        rows.append((*hop[-1], now, now + still_s))
        now, hop = now + still_s, hop[-1:]
    return np.vstack(rows)


def clashes(fleet, first, second, spare_m=-SLACK, spare_s=-SLACK):
    """The spans of time after the first sortie's take-off in which the second may not take off."""
    within_m = fleet.separation_m + spare_m if fleet.separation_m else -1
    pairs = KDTree(first[:, :2]).sparse_distance_matrix(KDTree(second[:, :2]), max(within_m, 0), output_type="ndarray")
    pairs = pairs[pairs["v"] < within_m]
    (a_from, a_until), (b_from, b_until) = first[pairs["i"], 2:].T, second[pairs["j"], 2:].T
    gap_s, drift = (fleet.separation_s or 0) + spare_s, fleet.drift or 0
    lows = a_from - b_until - gap_s - drift * np.maximum(a_from, b_until)
    return np.column_stack((lows, a_until - b_from + gap_s + drift * np.maximum(a_until, b_from)))


def joined(spans):
    spans = spans[np.argsort(spans[:, 0])]
    highs = np.maximum.accumulate(spans[:, 1])
    firsts = np.flatnonzero(spans[:, 0] > np.append(-np.inf, highs[:-1]))
    return list(zip(spans[firsts, 0], highs[np.append(firsts[1:], len(spans)) - 1], strict=True))


def naively_safe(scenario, plan, step_m=STEP_M, **spare):
    fleet, aircraft, start = scenario.fleet, plan.schedule.aircraft, plan.schedule.start_s
    routes = [visits(scenario, plan, route, step_m) for route in range(plan.layout.routes)]
    for i, j in itertools.combinations(range(len(routes)), 2):
        lasts_s = routes[i][-1, 3], routes[j][-1, 3]
        between_s = max(start[j] - start[i] - lasts_s[0], start[i] - start[j] - lasts_s[1])
        if aircraft[i] == aircraft[j]:
            if between_s < (fleet.swap_s or 0) - SLACK:
                return False
        elif between_s < (fleet.separation_s or 0) + (fleet.drift or 0) * max(lasts_s) + 10:
            lows, highs = clashes(fleet, routes[i], routes[j], **spare).T
            if ((lows < start[j] - start[i]) & (start[j] - start[i] < highs)).any():
                return False
    return len(set(aircraft)) <= (fleet.aircraft or math.inf)


def earliest_starts(count, rules):
    """A rule says that j starts at least so long after i. `None` if they contradict each other."""
    start = [0.0] * count
    for _ in range(count + 1):
        before = list(start)
        for i, j, after_s in rules:
            if start[j] < start[i] + after_s - 1e-9:
                start[j] = start[i] + after_s
        if start == before:
            return start
    return None


def optimum_s(scenario, plan):
    """Over every way to share out the routes, and both ways to settle each clash."""
    fleet, count = scenario.fleet, plan.layout.routes
    routes = [visits(scenario, plan, route, 1.0) for route in range(count)]
    lasts, swap_s = [route[-1, 3] for route in routes], fleet.swap_s or 0
    pairs = itertools.combinations(range(count), 2)
    apart = {(i, j): joined(clashes(fleet, routes[i], routes[j])) if fleet.separation_m else [] for i, j in pairs}

    def settled(aircraft, rules, best_s):
        start = earliest_starts(count, rules)
        if start is None or max(np.add(start, lasts)) >= best_s:
            return best_s
        for (i, j), spans in apart.items():
            for low, high in [(-lasts[j] - swap_s, lasts[i] + swap_s)] if aircraft[i] == aircraft[j] else spans:
                if low + 1e-6 < start[j] - start[i] < high - 1e-6:
                    best_s = settled(aircraft, [*rules, (i, j, high)], best_s)
                    return settled(aircraft, [*rules, (j, i, -low)], best_s)
        return max(np.add(start, lasts))

    best_s = math.inf
    for aircraft in itertools.product(range(fleet.aircraft), repeat=count) if fleet.aircraft else [range(count)]:
        if aircraft[0] == 0:
            best_s = settled(aircraft, [], best_s)
    return best_s


@pytest.mark.parametrize("quick", [False, True])
def test_every_schedule_is_safe_starts_at_0_and_repeats(quick):
    rng = np.random.default_rng(1)
    for routes, most_stops in [(1, 3), (2, 40), (3, 20), (5, 4), (11, 3)] * 6 + [(45, 2)] * 3:
        scenario, bare = drawn(rng, routes, most_stops, **any_fleet(rng))
        plan, again = with_schedule(scenario, bare, quick), with_schedule(scenario, bare, quick)
        assert naively_safe(scenario, plan, max(STEP_M, (scenario.fleet.separation_m or 0) / 10)), scenario.fleet
        assert not list(schedule_violations(problem_of(scenario), scenario.fleet, plan))
        lasts = [visits(scenario, plan, route, 1e3)[-1, 3] for route in range(routes)]
        assert plan.schedule.start_s.min() == 0
        assert plan.schedule.end_s == pytest.approx(plan.schedule.start_s + lasts)
        assert (again.schedule.aircraft, *again.schedule.start_s) == (plan.schedule.aircraft, *plan.schedule.start_s)
        assert scenario.fleet.aircraft or len(set(plan.schedule.aircraft)) == routes


def test_the_audit_agrees_with_the_naive_one_on_disturbed_schedules():
    rng, verdicts = np.random.default_rng(2), []
    for _ in range(150):
        scenario, plan = drawn(rng, 3, **any_fleet(rng))
        good = with_schedule(scenario, plan, quick=True).schedule
        start_s = np.abs(good.start_s * rng.choice([1, 1.2]) + rng.normal(0, rng.choice([5, 200]), 3))
        aircraft = good.aircraft if rng.random() < 0.7 else tuple(rng.choice(["a", "b", "c"], 3).tolist())
        plan = replace(plan, schedule=Schedule(aircraft, start_s, good.end_s))
        verdicts.append(not list(schedule_violations(problem_of(scenario), scenario.fleet, plan)))
        # Samples can miss a clash, so a refusal must be borne out only with room for their spacing.
        spare = {} if verdicts[-1] else {"spare_m": STEP_M, "spare_s": 1.0}
        assert verdicts[-1] == naively_safe(scenario, plan, **spare)
    assert 30 < sum(verdicts) < 120


def test_the_audit_asks_for_just_the_separation_and_the_drift():
    scenario = make_scenario([(1000, 0), (1000, 5000)], 0.0, speed_mps=10.0, drift=0.1, **APART)
    problem = problem_of(scenario)
    plan = price(problem, Layout(np.array([(1000.0, 5000), (1000, 0)]), np.array([0, 1, 2]), np.array([1, 0])))
    # They are near only at first. The first is 50 m out after 5 s, with the second still on the ground.
    for start_s, is_safe in ((30 + 5.5 + 0.01, True), (30 + 5.5 - 0.01, False)):
        day = replace(plan, schedule=Schedule(("a", "b"), np.array([0, start_s]), np.zeros(2)))
        assert is_safe == (not list(schedule_violations(problem, scenario.fleet, day)))


@pytest.mark.parametrize(
    ("routes", "fleet"),
    [
        (4, APART | {"drift": 0.03}),
        (5, APART | {"aircraft": 2, "swap_s": 300.0}),
        (4, APART | {"aircraft": 2}),
        (5, {"aircraft": 2, "swap_s": 60.0}),
    ],
)
def test_a_small_day_ends_at_the_optimum(routes, fleet):
    rng = np.random.default_rng(9)
    for _ in range(12):
        scenario, plan = drawn(rng, routes, **FLYING, **fleet)
        completion_s = with_schedule(scenario, plan).schedule.completion_s
        assert completion_s == pytest.approx(optimum_s(scenario, plan), abs=0.5)


def test_a_long_day_shares_its_work_evenly():
    scenario, plan = drawn(np.random.default_rng(4), 100, aircraft=3, swap_s=60.0, **FLYING)
    schedule = with_schedule(scenario, plan).schedule
    even_s = (schedule.end_s - schedule.start_s + 60).sum() / 3 - 60
    assert even_s <= schedule.completion_s < even_s * 1.002


def test_sorties_that_meet_more_often_than_is_recorded_are_still_kept_apart():
    away, back = np.tile([[2000.0, 0], [2000, 3000]], (50, 1)), [[1000.0, 0], [1990, 3000], [1000, 3000]]
    xy = np.vstack((away, back))
    scenario = make_scenario(xy, 1.0, separation_m=5.0, separation_s=1.0)
    plan = price(problem_of(scenario), Layout(xy, np.array([0, 100, 103]), np.arange(103)))
    assert naively_safe(scenario, with_schedule(scenario, plan))


def test_a_scenario_without_a_fleet_needs_no_schedule():
    assert not drawn(np.random.default_rng(5), 3, drift=0.03, **FLYING)[0].needs_schedule
