"""Which rules the passes of a plan break. Rates and lines of sight are sampled along each pass."""

from collections.abc import Callable, Iterator

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.sorties import stops_in
from etpa_dist.model.passes import Tracks, counted_out, sending_stretches, tracks_of
from etpa_dist.model.plan import Passes, Plan
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.radio import send_times
from etpa_dist.model.service.sight import clearances_m

_STEP_M = 1.0
_MOST_STEPS = 5000
_PASSES_AT_ONCE = 1000
_SUMMING_ERROR = 1e-4


def pass_violations(problem: Problem, plan: Plan, user: Callable[[int], str], tolerance: float) -> Iterator[str]:
    passes = plan.passes
    if not len(passes.user):
        return
    if not problem.physics.in_flight:
        yield "the plan has passes, but radio.in_flight is not set"
        return
    tracks = tracks_of(problem, plan.layout)
    slack_m = tolerance * np.maximum(tracks.length_m[passes.route], 1.0)
    is_on_track = (passes.from_m >= 0) & (passes.from_m <= passes.to_m)
    is_on_track &= passes.to_m <= tracks.length_m[passes.route] + slack_m
    if not is_on_track.all():
        yield from (f"the pass of {user(u)} is not on its track" for u in passes.user[~is_on_track].tolist())
        return
    for first in range(0, len(passes.user), _PASSES_AT_ONCE):
        some = passes.taking(slice(first, first + _PASSES_AT_ONCE))
        for broken, fault in _faults(problem, plan, tracks, some, tolerance):
            yield from (f"the pass of {user(u)} {fault}" for u in some.user[np.unique(broken)].tolist())
    yield from _of_overlaps(problem, plan, tolerance)


def _faults(
    problem: Problem, plan: Plan, tracks: Tracks, passes: Passes, tolerance: float
) -> Iterator[tuple[Ints, str]]:
    p, xy, every = problem.physics, problem.xy[passes.user], np.arange(len(passes.user))
    crossing, point = tracks.between(passes.route, passes.from_m + tolerance, passes.to_m - tolerance)
    yield crossing[np.isin(point, tracks.hovers[stops_in(plan.layout, plan.duration_s)])], "crosses a hover"

    # A straight piece of track is farthest from the user at one of its ends.
    owner = np.concatenate((every, every, crossing))
    ends = tracks.at(passes.route, passes.from_m), tracks.at(passes.route, passes.to_m)
    corners, reach = np.vstack((*ends, tracks.xyz[point])), problem.reach[passes.user][owner]
    ground_m = np.hypot(*(corners[:, :2] - xy[owner]).T)
    yield owner[ground_m > reach + tolerance * np.maximum(reach, 1.0)], "leaves its reach"
    if p.line_of_sight:
        sampled, places, _ = _samples(tracks, passes.route, passes.from_m, passes.to_m)
        owner, places = np.concatenate((owner, sampled)), np.vstack((corners, places))
        is_seen = clearances_m(problem, xy[owner], places[:, :2], places[:, 2]) >= -tolerance
        yield owner[~is_seen], "is hidden by the ground, against radio.line_of_sight"

    first_m, last_m = sending_stretches(problem, passes, plan.cpu_ghz)
    has_time = first_m <= last_m + tolerance * np.maximum(passes.to_m, 1.0)
    yield every[~has_time], "is too short to connect and to compute"
    owner, places, step_m = _samples(tracks, passes.route, first_m, np.maximum(first_m, last_m))
    height_m = places[:, 2] - (problem.terrain.heights_at(xy)[owner] if problem.terrain else 0.0)
    ones, ground_m = np.ones(len(owner)), np.hypot(*(places[:, :2] - xy[owner]).T)
    rates = 1 / send_times(problem.scalars, ones, ground_m, p.max_power_w * ones, height_m)
    sent = np.bincount(owner, rates) * step_m / p.speed_mps
    yield every[has_time & ~(sent >= problem.bits[passes.user] * (1 - _SUMMING_ERROR))], "is too short for its data"


def _samples(tracks: Tracks, route: Ints, from_m: Floats, to_m: Floats) -> tuple[Ints, Floats, Floats]:
    """The stretch and the place of the middle of each step, and by stretch the length of its steps."""
    steps = np.minimum((to_m - from_m) / _STEP_M + 4, _MOST_STEPS).astype(np.int64)
    (owner, rank), step_m = counted_out(steps), (to_m - from_m) / steps
    return owner, tracks.at(route[owner], from_m[owner] + (rank + 0.5) * step_m[owner]), step_m


def _of_overlaps(problem: Problem, plan: Plan, tolerance: float) -> Iterator[str]:
    p, passes = problem.physics, plan.passes
    begins_m = np.minimum(passes.from_m + tolerance, passes.to_m)
    route, along_m = np.tile(passes.route, 2), np.concatenate((begins_m, passes.to_m))
    change = np.repeat([1, -1], len(begins_m))
    order = np.lexsort((change, along_m, route))
    at_once = np.cumsum(change[order])
    cpu_ghz = np.cumsum((change * np.tile(np.abs(plan.cpu_ghz[passes.user]), 2))[order])
    allowed = 'radio.sharing = "turns" allows' if p.turns else f"max_users_per_hover = {p.max_users}"
    for is_over, fault in (
        (at_once > (1 if p.turns else p.max_users), f"has more passes at once than {allowed}"),
        (cpu_ghz > p.cpu_hz / 1e9 * (1 + tolerance), f"hands its passes more than cpu_ghz = {p.cpu_hz / 1e9:g}"),
    ):
        over = order[is_over]
        for event in over[np.unique(route[over], return_index=True)[1]].tolist():
            yield f"route {route[event] + 1} {fault}, at {along_m[event]:.1f} m"
