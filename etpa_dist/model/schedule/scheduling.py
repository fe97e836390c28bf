"""A schedule for a plan. Sorties are taken in batches, so that the work grows only in step with their number."""

import math
from dataclasses import replace

import numpy as np

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.flight.pieces import pieces_of
from etpa_dist.model.plan import Plan, Schedule
from etpa_dist.model.problem import Problem
from etpa_dist.model.schedule.clashes import Airspace, airspace_of, clashes_of
from etpa_dist.model.schedule.launching import Batch, Launches
from etpa_dist.model.schedule.queueing import best_launches
from etpa_dist.model.tables import Fleet

_BATCH = 40
_QUICK_BATCH = 8
_TRIALS_A_PAIR = 1500
_MOST_LAUNCHES = 800_000
"""Trials times sorties, for the whole plan. Effort is counted and not timed, so that a schedule repeats."""


def scheduled(problem: Problem, fleet: Fleet, plan: Plan, quick: bool = False) -> Plan:
    """The plan with a schedule, if the fleet needs one. A `quick` one is as safe, but no other order is tried."""
    if not fleet.needs_schedule:
        return plan
    airspace = airspace_of(pieces_of(problem, plan), fleet)
    sortie_s = airspace.pieces.sortie_s
    day = _Day(airspace, fleet)
    for routes in _batches(sortie_s, _QUICK_BATCH if quick else _BATCH, mixed=bool(fleet.separation_m)):
        trials = min(_TRIALS_A_PAIR * len(routes) * (len(routes) - 1), _MOST_LAUNCHES // len(sortie_s))
        day.add(routes, 0 if quick else trials)
    return replace(plan, schedule=day.schedule())


def _batches(sortie_s: Floats, size: int, mixed: bool) -> list[Ints]:
    """Short sorties come last, to even out the aircraft. Under separation a mix is better: its sorties interleave."""
    order, count = np.argsort(-sortie_s, kind="stable"), math.ceil(len(sortie_s) / size)
    return [order[first::count].copy() for first in range(count)] if mixed else np.array_split(order, count)


class _Day:
    """A schedule that grows."""

    def __init__(self, airspace: Airspace, fleet: Fleet) -> None:
        self._airspace, self._sortie_s = airspace, airspace.pieces.sortie_s
        sorties = len(self._sortie_s)
        self._swap_s = math.inf if fleet.aircraft is None else float(fleet.swap_s or 0)
        self._ready_s = np.zeros(min(fleet.aircraft or sorties, sorties))
        self._aircraft = np.zeros(sorties, np.int64)
        self._start_s = np.full(sorties, -math.inf)

    def add(self, routes: Ints, trials: int) -> None:
        """They take off no sooner than the last that is scheduled, so only those then in the air are in their way."""
        airspace, count = self._airspace, len(routes)
        opens_s, gap_s = 0.0, 0.0
        if airspace.separation_m:
            opens_s, gap_s = max(float(self._start_s.max()), 0.0), airspace.separation_s
            routes = np.append(routes, np.flatnonzero(self._start_s + self._sortie_s + gap_s > opens_s))
        aircraft = np.argsort(self._ready_s, kind="stable")[:count]
        clashes = clashes_of(airspace, routes, count)
        batch = Batch(self._sortie_s[routes], clashes, opens_s, aircraft, self._ready_s[aircraft], self._swap_s, gap_s)
        found = best_launches(batch, Launches(self._aircraft[routes], self._start_s[routes]), trials)
        self._aircraft[routes], self._start_s[routes] = found
        np.maximum.at(self._ready_s, found.aircraft, found.start_s + batch.sortie_s + self._swap_s)

    def schedule(self) -> Schedule:
        """Aircraft are named in the order in which they first take off."""
        in_order = dict.fromkeys(self._aircraft[np.argsort(self._start_s, kind="stable")].tolist())
        names = {aircraft: f"A{number}" for number, aircraft in enumerate(in_order, 1)}
        flown_by = tuple(names[aircraft] for aircraft in self._aircraft.tolist())
        return Schedule(flown_by, self._start_s, self._start_s + self._sortie_s)
