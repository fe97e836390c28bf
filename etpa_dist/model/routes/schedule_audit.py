"""Which of the fleet's limits a schedule breaks. It follows the day by the clock, and does not use `clashes`."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import kernel
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.flight.pieces import Pieces, pieces_of
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.plan import Plan, Schedule
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.nearness import boxes_are_near, least_delay_s, segment_at
from etpa_dist.model.routes.vehicles import route_depots
from etpa_dist.scenario.tables import Fleet


def schedule_violations(problem: Problem, fleet: Fleet, plan: Plan) -> Iterator[str]:
    """A sentence for each broken limit. Landings are worked out afresh from the starts."""
    if plan.schedule is None:
        return
    pieces, start_s = pieces_of(problem, plan), plan.schedule.start_s
    schedule = Schedule(plan.schedule.aircraft, start_s, start_s + pieces.sortie_s)
    for route in np.flatnonzero(~(start_s >= -TOLERANCE)).tolist():
        yield f"route {route + 1} has start_s = {start_s[route]:g}, but the day begins at 0"
    for route in np.flatnonzero(schedule.end_s > problem.physics.deadline_s * (1 + TOLERANCE)).tolist():
        yield f"route {route + 1} lands at {schedule.end_s[route]:.3f} s, after deadline_s = {fleet.deadline_s:g}"
    yield from _of_depots(problem, route_depots(problem, plan.layout), schedule)
    yield from _of_aircraft(fleet, schedule)
    if fleet.separation_m is not None:
        waiting = (users_per_hover(plan.layout) == 0) & (plan.duration_s != 0)
        for route in np.unique(plan.layout.route_of[waiting]).tolist():
            yield f"route {route + 1} waits in the air, and with separation_m aircraft wait only on the ground"
        yield from _of_separation(fleet, pieces, schedule)


def _of_depots(problem: Problem, depots: Ints, schedule: Schedule) -> Iterator[str]:
    days, allowed = schedule.days(), problem.depots["aircraft"]
    yield from (f"aircraft {name} flies from several depots" for name, routes in days.items() if np.ptp(depots[routes]))
    needed = np.bincount([depots[routes[0]] for routes in days.values()], minlength=len(allowed))
    for depot in np.flatnonzero(needed > allowed).tolist():
        if len(allowed) == 1:
            yield f"the schedule needs {needed[depot]} aircraft, more than fleet.aircraft = {allowed[depot]}"
        else:
            yield f"depot {depot + 1} needs {needed[depot]} aircraft, more than the {allowed[depot]} that it has"


def _of_aircraft(fleet: Fleet, schedule: Schedule) -> Iterator[str]:
    days, swap_s = schedule.days(), fleet.swap_s or 0.0
    for name, routes in days.items():
        for before, route in pairwise(routes):
            start_s, landed_s = schedule.start_s[route], schedule.end_s[before]
            if landed_s + swap_s > start_s + TOLERANCE * max(1.0, start_s):
                yield (
                    f"route {route + 1} starts at {start_s:.3f} s, but aircraft {name} lands from route {before + 1} "
                    f"at {landed_s:.3f} s, and needs swap_s = {swap_s:g}"
                )


def _of_separation(fleet: Fleet, pieces: Pieces, schedule: Schedule) -> Iterator[str]:
    separation_m, separation_s, drift = fleet.separation_m or 0.0, fleet.separation_s or 0.0, fleet.drift or 0.0
    start_s = schedule.start_s[pieces.route]
    begin_s = start_s + pieces.begin_s
    gap_s = separation_s - TOLERANCE * np.maximum(1.0, start_s + pieces.end_s + separation_s)
    aircraft = np.unique(schedule.aircraft, return_inverse=True)[1].astype(np.int64)
    within_m = float(separation_m - TOLERANCE * max(1.0, separation_m))
    intruders = np.full(len(aircraft), -1)
    if within_m > 0:
        order = np.argsort(begin_s, kind="stable")
        _find_intruders(pieces, order, start_s, gap_s, aircraft, within_m, float(drift), intruders)
    and_drift = f", and drift = {drift:g} of the time in the air," if drift else ""
    for disturbed in np.flatnonzero(intruders >= 0).tolist():
        row = intruders[disturbed]
        yield (
            f"route {pieces.route[row] + 1} comes within separation_m = {separation_m:g} of route {disturbed + 1} from "
            f"{begin_s[row]:.0f} s on, before separation_s = {separation_s:g}{and_drift} have passed"
        )


@kernel
def _find_intruders(
    pieces: Pieces,
    order: Ints,
    start_s: Floats,
    gap_s: Floats,
    aircraft: Ints,
    within_m: float,
    drift: float,
    intruders: Ints,
) -> None:
    """For each route, the first piece that comes too soon after one of its own. `order` is that of their beginnings."""
    route, most_drift_s = pieces.route, drift * pieces.sortie_s.max()
    for place, a in enumerate(order):
        clear_s = start_s[a] + pieces.end_s[a] + gap_s[a] + most_drift_s
        for b in order[place + 1 :]:
            if intruders[route[a]] >= 0 or start_s[b] + pieces.begin_s[b] >= clear_s:
                break
            if (
                aircraft[route[a]] != aircraft[route[b]]
                and boxes_are_near(segment_at(pieces.segment, a), segment_at(pieces.segment, b), within_m)
                and start_s[b] - start_s[a] < least_delay_s(pieces, b, a, within_m, drift) + gap_s[a]
                and start_s[a] - start_s[b] < least_delay_s(pieces, a, b, within_m, drift) + gap_s[a]
            ):
                intruders[route[a]] = b
