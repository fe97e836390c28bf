"""From hovers with their users to priced routes: cluster, order, split."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model import pricing
from etpa_dist.model.flight.sorties import opening_j
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.demand import Demand
from etpa_dist.search.etpa.greedy import order_greedily
from etpa_dist.search.etpa.service import Served
from etpa_dist.search.island import Elite
from etpa_dist.search.rng import RngState
from etpa_dist.search.splitting import Tours, split_tours

Cluster = Callable[[Floats, int, RngState], Ints]
"""From hovers and the most groups allowed to each hover's group."""
Order = Callable[[Floats, Floats, RngState], Ints]
"""From one group's hovers and the depot to their flying order."""


class Router:
    def __init__(self, problem: Problem, cluster: Cluster, order: Order) -> None:
        self._problem, self._cluster, self._order = problem, cluster, order
        self._depot, self._fleet = problem.depot, int(problem.physics.max_routes)
        self._opening_j, self._hover_w = float(opening_j(problem.physics)), float(problem.physics.hover_w)
        self._controls_power = bool(problem.physics.power_control)

    def route(self, served: Served, rng: RngState, ceiling_j: float = math.inf) -> Elite | None:
        """Routes within battery and storage, or `None` where no order of the hovers could stay under the ceiling.

        The energy is infinite if the routes outnumber the fleet, or a group serves nobody.
        """
        label = self._cluster(served.xy, self._fleet, rng)
        cheapest = self._demand_at_best_power(served) if self._controls_power else served.demand
        if self._least_energy(label, cheapest) > ceiling_j * (1 + ROUNDING):
            return None
        for tours, demand in self._attempts(served, self._tours(served.xy, label, rng), cheapest):
            layout, energy_j, overdrawn = split_tours(self._problem, served.xy, served.hover_of, demand, tours)
            if layout.routes <= self._fleet:
                break
        if layout.routes > self._fleet or _has_idle_group(served, label):
            return Elite(math.inf, layout)
        if self._controls_power and (overdrawn or demand is not cheapest):
            # Where the battery binds, powers depend on the route.
            energy_j = pricing.price(self._problem, layout).energy_j.total
        return Elite(energy_j, layout)

    def _least_energy(self, label: Ints, demand: Demand) -> float:
        """All but the hops and stops. Groups may yet be joined where splitting could outnumber the fleet."""
        uavs = np.count_nonzero(np.bincount(label)) if self._fleet >= len(label) else 1
        return self._opening_j * uavs + self._hover_w * demand.duration_s.sum() + demand.users_j.sum()

    def _attempts(self, served: Served, tours: Tours, cheapest: Demand) -> Iterator[tuple[Tours, Demand]]:
        """ETPA's own tours first. The rest is for a fleet that they do not fit."""
        yield tours, cheapest
        one_group = np.zeros(len(served.xy), np.int64)
        yield Tours(tours.hovers, one_group), served.demand
        yield Tours(order_greedily(served.xy, self._depot), one_group), served.demand

    def _tours(self, xy: Floats, label: Ints, rng: RngState) -> Tours:
        hovers, start = label.argsort(kind="stable"), 0
        for count in np.bincount(label).tolist():
            if count:
                group = hovers[start : start + count]
                group[:] = group[self._order(xy.take(group, axis=0), self._depot, rng)]
                start += count
        return Tours(hovers, label[hovers])

    def _demand_at_best_power(self, served: Served) -> Demand:
        hovers = len(served.xy)
        layout = Layout(served.xy, np.array([0, hovers]), served.hover_of)
        service = pricing.serve(self._problem, layout, np.full(hovers, self._hover_w))
        return served.demand._replace(duration_s=service.duration_s, users_j=service.users_j)


def _has_idle_group(served: Served, label: Ints) -> bool:
    """Without pruning a group may hold only empty hovers, but every route must serve someone."""
    users = served.demand.users
    if np.count_nonzero(users) == len(users):
        return False
    return not np.bincount(label, users)[label].all()
