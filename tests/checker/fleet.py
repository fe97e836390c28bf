"""The sorties together: how many there are, who flies them when, and whether they keep apart."""

from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial import KDTree

from tests.checker.reading import exceeds

_STEP_S = 0.5
_MOST_SAMPLES_A_STAY = 40


def faults(scenario, sorties):
    if exceeds(len(sorties), scenario.uav.get("max_count")):
        yield "there are more sorties than max_count"
    if any(exceeds(0, sortie.start_s) for sortie in sorties):
        yield "a sortie starts before 0"
    if any(exceeds(sortie.end_s, scenario.fleet.get("deadline_s")) for sortie in sorties):
        yield "a sortie lands after deadline_s"
    days = defaultdict(list)
    for sortie in sorted(sorties, key=lambda sortie: (sortie.start_s, sortie.end_s)):
        days[sortie.route.get("aircraft", id(sortie))].append(sortie)
    yield from _of_depots(scenario, list(days.values()))
    for name, day in days.items():
        for earlier, later in pairwise(day):
            if earlier.depot is not later.depot:
                yield f"aircraft {name} flies from two depots"
            if exceeds(earlier.end_s + scenario.fleet.get("swap_s", 0), later.start_s):
                yield f"aircraft {name} takes off again before swap_s is over"
    if scenario.fleet.get("separation_m"):
        yield from _of_separation(scenario.fleet, list(days.values()))


def _of_depots(scenario, days):
    for name, depot in scenario.depots.items():
        own_days = [day for day in days if day[0].depot is depot]
        if exceeds(sum(map(len, own_days)), depot.get("max_count")):
            yield f"depot {name} has more sorties than its max_count"
        if exceeds(len(own_days), depot.get("aircraft", scenario.fleet.get("aircraft"))):
            yield f"depot {name} has too few aircraft"


def _of_separation(fleet, days):
    least_s, drift = fleet.get("separation_s", 0), fleet.get("drift", 0)
    samples = {sortie: _samples(sortie) for day in days for sortie in day}
    pairs = ((one, other) for day, other_day in combinations(days, 2) for one in day for other in other_day)
    for one, other in pairs:
        gap_s = max(one.start_s - other.end_s, other.start_s - one.end_s)
        if gap_s > least_s + drift * max(one.seconds, other.seconds):
            continue
        (places, times), (other_places, other_times) = samples[one], samples[other]
        near = places.sparse_distance_matrix(other_places, fleet["separation_m"] * (1 - 1e-6), output_type="ndarray")
        t, u = times[near["i"]], other_times[near["j"]]
        spare_s = np.abs(one.start_s + t - other.start_s - u) - least_s - drift * np.maximum(t, u)
        if spare_s.min(initial=0) < -1e-4:
            yield f"the sorties that start at {one.start_s} and {other.start_s} s break the separation"


def _samples(sortie):
    """Places, and their times since take-off."""
    times = []
    for point in sortie.points:
        steps = min(int((point.departure_s - point.arrival_s) / _STEP_S), _MOST_SAMPLES_A_STAY)
        times += np.linspace(point.arrival_s, point.departure_s, steps + 2).tolist()
    for leg in sortie.legs:
        times += np.arange(leg.start.departure_s, leg.end.arrival_s, _STEP_S).tolist()
    known_s = [seconds for point in sortie.points for seconds in (point.arrival_s, point.departure_s)]
    xy = np.interp(times, known_s, np.repeat([point.xy for point in sortie.points], 2))
    return KDTree(np.column_stack((xy.real, xy.imag))), np.array(times)
