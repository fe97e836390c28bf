"""From hovers with their users to priced routes: cluster, order, split."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from etpa_dist.jit import kernel
from etpa_dist.model import pricing
from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.etpa.greedy import order_greedily
from etpa_dist.search.etpa.nearest import squared_gap
from etpa_dist.search.etpa.service import BITS, SECONDS, USERS, USERS_J, Served, from_depot, route_fits
from etpa_dist.search.island import Elite
from etpa_dist.search.rng import RngState

Cluster = Callable[[Floats, int, RngState], Ints]
"""From hovers and the most groups allowed to each hover's group."""
Order = Callable[[Floats, Floats, RngState], Ints]
"""From one group's hovers and the depot to their flying order."""


class _Tours(NamedTuple):
    hovers: Ints
    group: Ints
    """Of each entry of `hovers`."""


class Router:
    def __init__(self, problem: Problem, cluster: Cluster, order: Order) -> None:
        self._problem, self._cluster, self._order = problem, cluster, order
        self._depot, self._fleet = problem.depot, int(problem.physics.max_routes)
        self._fixed_j, self._hover_w = float(problem.physics.fixed_j), float(problem.physics.hover_w)
        self._controls_power = bool(problem.physics.power_control)

    def route(self, served: Served, rng: RngState, ceiling_j: float = math.inf) -> Elite | None:
        """Routes within battery and storage, or `None` where no order of the hovers could stay under the ceiling.

        The energy is infinite if the routes outnumber the fleet, or a group serves nobody.
        """
        label = self._cluster(served.xy, self._fleet, rng)
        cheapest = self._load_at_best_power(served) if self._controls_power else served.load
        if self._least_energy(label, cheapest) > ceiling_j * (1 + ROUNDING):
            return None
        for tours, load in self._attempts(served, self._tours(served.xy, label, rng), cheapest):
            energy_j, layout, overdrawn = self._split(served, tours, load)
            if layout.routes <= self._fleet:
                break
        if layout.routes > self._fleet or _has_idle_group(served, label):
            return Elite(math.inf, layout)
        if self._controls_power and (overdrawn or load is not cheapest):
            # Where the battery binds, powers depend on the route.
            energy_j = pricing.price(self._problem, layout).energy_j.total
        return Elite(energy_j, layout)

    def _least_energy(self, label: Ints, load: Floats) -> float:
        """All but flight. Groups may yet be joined where splitting could outnumber the fleet."""
        uavs = np.count_nonzero(np.bincount(label)) if self._fleet >= len(label) else 1
        total = load.sum(axis=0)
        return self._fixed_j * uavs + self._hover_w * total[SECONDS] + total[USERS_J]

    def _attempts(self, served: Served, tours: _Tours, cheapest: Floats) -> Iterator[tuple[_Tours, Floats]]:
        """ETPA's own tours first. The rest is for a fleet that they do not fit."""
        yield tours, cheapest
        one_group = np.zeros(len(served.xy), np.int64)
        yield _Tours(tours.hovers, one_group), served.load
        yield _Tours(order_greedily(served.xy, self._depot), one_group), served.load

    def _tours(self, xy: Floats, label: Ints, rng: RngState) -> _Tours:
        hovers, start = label.argsort(kind="stable"), 0
        for count in np.bincount(label).tolist():
            if count:
                group = hovers[start : start + count]
                group[:] = group[self._order(xy.take(group, axis=0), self._depot, rng)]
                start += count
        return _Tours(hovers, label[hovers])

    def _load_at_best_power(self, served: Served) -> Floats:
        hovers, load = len(served.xy), served.load.copy()
        layout = Layout(served.xy, np.array([0, hovers]), served.hover_of)
        service = pricing.serve(self._problem, layout, np.full(hovers, self._hover_w))
        load[:, SECONDS], load[:, USERS_J] = service.duration_s, service.users_j
        return load

    def _split(self, served: Served, tours: _Tours, load: Floats) -> tuple[float, Layout, bool]:
        size = len(served.xy)
        flown, route_start = np.empty(size, np.int64), np.zeros(size + 1, np.int64)
        energy_j, routes, overdrawn = _cut(self._problem.scalars, served.xy, load, tours, flown, route_start)
        flown, place = flown[: route_start[routes]], np.empty(size, np.int64)
        place[flown] = np.arange(len(flown))
        layout = Layout(served.xy.take(flown, axis=0), route_start[: routes + 1].copy(), place[served.hover_of])
        return energy_j, layout, overdrawn


def _has_idle_group(served: Served, label: Ints) -> bool:
    """Without pruning a group may hold only empty hovers, but every route must serve someone."""
    users = served.load[:, USERS]
    if np.count_nonzero(users) == len(users):
        return False
    return not np.bincount(label, users)[label].all()


@kernel
def _cut(
    scalars: np.recarray, xy: Floats, load: Floats, tours: _Tours, flown: Ints, route_start: Ints
) -> tuple[float, int, bool]:
    """Follow each tour, and send a new UAV wherever the next hover would break the battery or storage.

    Returns the energy, the number of routes, and whether some hover alone is too much for the battery.
    """
    p = scalars[0]
    energy_j, routes, overdrawn, step = 0.0, 0, False, 0
    while step < len(flown):
        first, end = step, route_start[routes]
        metres = homeward = seconds = bits = users = users_j = 0.0
        fits = True
        while step < len(flown) and tours.group[step] == tours.group[first] and fits:
            hover = tours.hovers[step]
            row, back = load[hover], from_depot(p, xy, hover)
            leg = back if step == first else math.sqrt(squared_gap(xy, tours.hovers[step - 1], hover))
            fits = route_fits(p, metres + leg + back, seconds + row[SECONDS], bits + row[BITS])
            if fits or step == first:
                overdrawn |= not fits
                metres, homeward, seconds, bits = metres + leg, back, seconds + row[SECONDS], bits + row[BITS]
                users, users_j = users + row[USERS], users_j + row[USERS_J]
                flown[end] = hover
                step, end = step + 1, end + 1
        # A piece with only empty hovers is not flown.
        if users:
            energy_j += p.fixed_j + p.flight_j_per_m * (metres + homeward) + p.hover_w * seconds + users_j
            routes += 1
            route_start[routes] = end
    return energy_j, routes, overdrawn
