"""Schedules against a naive audit, and against the optimum by brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from etpa_dist.model.plan import Layout, Schedule
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.scheduling.scheduling import scheduled
from tests.scenarios import FLYING, make_scenario

APART = {"separation_m": 50.0, "separation_s": 30.0}
SLACK = 1e-4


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
    }
    return {key: values[rng.integers(len(values))] for key, values in choices.items()} | [{}, FLYING][rng.integers(2)]


def with_schedule(scenario, plan, quick=False):
    return scheduled(problem_of(scenario), plan, quick)


def naive_pieces(scenario, plan, route):
    """Each is its points, as complex numbers, its beginning and its end."""
    uav, home = scenario.uav, complex(*scenario.site.depot_m)
    speed, accel = uav.speed_mps, uav.accel_mps2 or math.inf
    steps, hop = [([home], uav.altitude_m / (uav.climb_mps or math.inf))], [home]
    for hover in [*range(*plan.layout.route_start[route : route + 2]), None]:
        hop.append(home if hover is None else complex(*plan.layout.hover_xy[hover]))
        if hover is None:
            still_s = uav.altitude_m / (uav.descent_mps or math.inf)
        elif hover in plan.layout.hover_of:
            still_s = (uav.settle_s or 0) + plan.duration_s[hover]
        else:
            continue
        legs = [b - a for a, b in itertools.pairwise(hop) if a != b]
        length = sum(map(abs, legs))
        seconds = length / speed + speed / accel if length >= speed**2 / accel else 2 * math.sqrt(length / accel)
        seconds += sum(abs(math.sin(np.angle(b / a) / 2)) for a, b in itertools.pairwise(legs)) * speed / accel
        steps += [(hop, seconds), ([hop[-1]], still_s)]
        hop = [hop[-1]]
    ends = itertools.accumulate(seconds for _, seconds in steps)
    return [(points, end - seconds, end) for (points, seconds), end in zip(steps, ends, strict=True)]


def distance(points, others):
    def from_origin(a, b):
        share = min(max((-a / (b - a)).real, 0), 1) if a != b else 0
        return abs(a + share * (b - a))

    least = math.inf
    for (a, b), (c, d) in itertools.product(*(itertools.pairwise([p[0], *p]) for p in (points, others))):
        # The segments meet where the parallelogram of their differences holds the origin.
        sides = list(itertools.pairwise([a - c, b - c, b - d, a - d, a - c]))
        turns = [(p.conjugate() * q).imag for p, q in sides]
        least = min(least, 0 if min(turns) > 0 or max(turns) < 0 else min(from_origin(*side) for side in sides))
    return least


def near_pairs(fleet, pieces, others):
    return (
        (a, b) for a, b in itertools.product(pieces, others) if distance(a[0], b[0]) < (fleet.separation_m or 0) - SLACK
    )


def naively_safe(scenario, plan):
    fleet, aircraft, start = scenario.fleet, plan.schedule.aircraft, plan.schedule.start_s
    pieces = [naive_pieces(scenario, plan, route) for route in range(plan.layout.routes)]
    for i, j in itertools.combinations(range(len(pieces)), 2):
        between_s = max(start[j] - start[i] - pieces[i][-1][2], start[i] - start[j] - pieces[j][-1][2])
        if aircraft[i] == aircraft[j]:
            if between_s < (fleet.swap_s or 0) - SLACK:
                return False
        elif between_s < (gap_s := (fleet.separation_s or 0) - SLACK):
            for a, b in near_pairs(fleet, pieces[i], pieces[j]):
                if max(start[j] + b[1] - start[i] - a[2], start[i] + a[1] - start[j] - b[2]) < gap_s:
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
    pieces = [naive_pieces(scenario, plan, route) for route in range(count)]
    lasts, gap_s, swap_s = [route[-1][2] for route in pieces], fleet.separation_s or 0, fleet.swap_s or 0
    apart = {
        (i, j): [(a[1] - b[2] - gap_s, a[2] - b[1] + gap_s) for a, b in near_pairs(fleet, pieces[i], pieces[j])]
        for i, j in itertools.combinations(range(count), 2)
    }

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
        assert naively_safe(scenario, plan), scenario.fleet
        assert not list(schedule_violations(problem_of(scenario), scenario.fleet, plan))
        lasts = [naive_pieces(scenario, plan, route)[-1][2] for route in range(routes)]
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
        verdicts.append(naively_safe(scenario, plan))
        assert verdicts[-1] == (not list(schedule_violations(problem_of(scenario), scenario.fleet, plan)))
    assert 30 < sum(verdicts) < 120


@pytest.mark.parametrize(
    ("routes", "fleet"),
    [
        (4, APART),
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
        assert completion_s == pytest.approx(optimum_s(scenario, plan), rel=1e-6)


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
    assert not drawn(np.random.default_rng(5), 3, **FLYING)[0].needs_schedule
