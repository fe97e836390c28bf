"""A schedule for a plan. Sorties are taken in batches, so that the work grows only in step with their number."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.pieces import pieces_of
from etpa_dist.model.plan import Layout, Plan, Schedule
from etpa_dist.model.problem import UNLIMITED, Problem
from etpa_dist.model.routes.vehicles import named_aircraft, named_vehicles, route_depots
from etpa_dist.scheduling.clashes import Traffic, clashes_of, traffic_of
from etpa_dist.scheduling.launching import Batch, Hangar, Launches
from etpa_dist.scheduling.queueing import best_launches


class _Effort(NamedTuple):
    """It is counted and not timed, so that a schedule repeats."""

    batch: int
    trials_a_pair: int
    most_launches: int
    """Trials times sorties, for the whole plan."""


_FULL, _BRIEF = _Effort(40, 1500, 800_000), _Effort(40, 100, 20_000)
_QUICK, _LEAST = _Effort(8, 20, 4000), _Effort(8, 0, 0)


class _Pools(NamedTuple):
    """Groups of aircraft that can stand in for each other."""

    of_route: Ints
    aircraft: Ints
    """By pool. `UNLIMITED` where each sortie has its own."""


def scheduled(
    problem: Problem, plan: Plan, quick: bool = False, depot_names: Sequence[str] = (), keeps_vehicles: bool = False
) -> Plan:
    """The plan with a schedule. A `quick` one is as safe, and may end later.

    Unless it `keeps_vehicles`, a route may go to another aircraft of its depot.
    """
    p, layout = problem.physics, plan.layout
    traffic = traffic_of(pieces_of(problem, plan), p)
    tries = [(_pools(problem, layout, by_vehicle=True), _QUICK if problem.is_timed and p.separation_m else _LEAST)]
    if problem.is_timed and not keeps_vehicles:
        tries.append((_pools(problem, layout, by_vehicle=False), _BRIEF))
    if not quick:
        tries.append((_pools(problem, layout, by_vehicle=False), _FULL))
    if not quick and named_aircraft(problem).max() > 1:
        tries.append((_pools(problem, layout, by_vehicle=True), _FULL))
    days = [_Day(traffic, pools, float(p.swap_s)).filled(effort) for pools, effort in tries]
    earliest = min(days, key=lambda day: day.end_s.max())
    names = _names(earliest, route_depots(problem, layout), depot_names or [""] * len(problem.depots))
    return replace(plan, schedule=Schedule(names, earliest.start_s, earliest.end_s))


def _pools(problem: Problem, layout: Layout, by_vehicle: bool) -> _Pools:
    """A pool for each depot or, `by_vehicle`, for each aircraft that the search tells apart."""
    depots = route_depots(problem, layout)
    named = named_aircraft(problem)[depots] * by_vehicle
    vehicles = named_vehicles(problem, layout) if by_vehicle else depots
    _, first, of_route = np.unique(vehicles, return_index=True, return_inverse=True)
    return _Pools(of_route.astype(np.int64), np.where(named > 0, 1, problem.depots["aircraft"][depots])[first])


class _Day:
    """A schedule that grows."""

    def __init__(self, traffic: Traffic, pools: _Pools, swap_s: float) -> None:
        self._traffic, self._pool, self._sortie_s = traffic, pools.of_route, traffic.pieces.sortie_s
        self._in_pool = np.minimum(pools.aircraft, np.bincount(pools.of_route))
        pool = np.repeat(np.arange(len(self._in_pool)), self._in_pool)
        swaps_s = np.where(pools.aircraft[pool] == UNLIMITED, math.inf, swap_s)
        self._hangar = Hangar(np.arange(len(pool)), pool, np.zeros(len(pool)), swaps_s)
        self.aircraft = np.zeros(len(self._pool), np.int64)
        self.start_s = np.full(len(self._pool), -math.inf)

    @property
    def end_s(self) -> Floats:
        return self.start_s + self._sortie_s

    def filled(self, effort: _Effort) -> "_Day":
        for routes in self._batches(effort.batch):
            pairs = len(routes) * (len(routes) - 1)
            self._add(routes, min(effort.trials_a_pair * pairs, effort.most_launches // len(self._pool)))
        return self

    def _batches(self, size: int) -> list[Ints]:
        """Short sorties come last, to even out the aircraft. Under separation a mix is better: they interleave."""
        order, count = np.argsort(-self._sortie_s, kind="stable"), math.ceil(len(self._pool) / size)
        if len(self._in_pool) > 1:
            # All pools must move on together, or one would wait for the batches of another.
            work_before_s = _summed_before(self._sortie_s[order], self._pool[order])
            order = order[np.argsort(work_before_s / self._in_pool[self._pool[order]], kind="stable")]
        elif self._traffic.separation_m:
            return [order[first::count].copy() for first in range(count)]
        return np.array_split(order, count)

    def _add(self, routes: Ints, trials: int) -> None:
        """They take off no sooner than the last that is scheduled, so only those then in the air are in their way."""
        traffic, count, hangar = self._traffic, len(routes), self._first_ready_for(routes)
        opens_s, gap_s = 0.0, 0.0
        if traffic.separation_m:
            opens_s, gap_s = max(float(self.start_s.max()), 0.0), traffic.longest_gap_s
            routes = np.append(routes, np.flatnonzero(self.end_s + gap_s > opens_s))
        clashes = clashes_of(traffic, routes, count)
        batch = Batch(self._sortie_s[routes], self._pool[routes], clashes, opens_s, hangar, gap_s)
        found = best_launches(batch, Launches(self.aircraft[routes], self.start_s[routes]), trials)
        self.aircraft[routes], self.start_s[routes] = found
        ready_s = found.start_s + batch.sortie_s + self._hangar.swap_s[found.aircraft]
        np.maximum.at(self._hangar.ready_s, found.aircraft, ready_s)

    def _first_ready_for(self, routes: Ints) -> Hangar:
        """From each pool, as many aircraft as it has sorties among these."""
        hangar = self._hangar
        order = np.lexsort((hangar.ready_s, hangar.pool))
        rank = np.arange(len(order)) - np.searchsorted(hangar.pool, hangar.pool)
        chosen = order[rank < np.bincount(self._pool[routes], minlength=len(self._in_pool))[hangar.pool]]
        return Hangar._make(column[chosen] for column in hangar)


def _summed_before(values: Floats, group: Ints) -> Floats:
    """For each value, the sum of the earlier ones in its group."""
    order = np.argsort(group, kind="stable")
    before, sums = np.cumsum(values[order]) - values[order], np.empty(len(values))
    sums[order] = before - before[np.searchsorted(group[order], group[order])]
    return sums


def _names(day: _Day, depots: Ints, depot_names: Sequence[str]) -> tuple[str, ...]:
    """By route. Aircraft are numbered in the order in which they first take off, at each depot that has a name."""
    names: dict[int, str] = {}
    counts = dict.fromkeys(depot_names, 0)
    for route in np.argsort(day.start_s, kind="stable").tolist():
        aircraft, depot = int(day.aircraft[route]), depot_names[depots[route]]
        if aircraft not in names:
            counts[depot] += 1
            names[aircraft] = f"{depot}-{counts[depot]}" if depot else f"A{counts[depot]}"
    return tuple(names[aircraft] for aircraft in day.aircraft.tolist())
