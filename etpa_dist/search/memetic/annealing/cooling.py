"""One annealing schedule: the temperature, the prices of broken limits, and the size of the fleet."""

import math
from dataclasses import astuple, dataclass

import numpy as np

from etpa_dist.model.arrays import Floats
from etpa_dist.model.flight.sorties import legs_of
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import second_prices
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.search.memetic.annealing.annealer import Annealer
from etpa_dist.search.memetic.annealing.fleet import SAVED_BY_A_CUT, fleet_for, route_loads
from etpa_dist.search.memetic.annealing.neighbours import is_timeless
from etpa_dist.search.memetic.building.repair import loads_of

# The first and the last temperature, as shares of `Cooling.hover_j`.
_TIMELESS_RANGE, _NEAREST_RANGE, _PLANNED_RANGE = (1.5, 0.03), (0.045, 0.003), (0.6, 0.004)
_EFFORT_A_USER_TO_MELT = 2e5
_MAX_EFFORT_A_CALL = 2_000_000
_TOLERATED = 0.03
"""The share of routes or hovers that may break a limit while the plan is hot."""
_DEAREST_SECOND = 30.0
"""Under power control with a short battery, the most that a second of hovering costs at first, in hover powers."""
_PRICE_AGILITY = 60.0
"""A price can change by this power of e over a whole schedule."""
_MILD_PRICE, _HIGH_PRICE = 0.7, 5.0
"""Of an overload by a whole battery, in the energies of a route."""
_STRETCH = 1.4
"""A hot route may draw this many times as much beyond its battery as it will shed by cooling."""
_DEAR_UAV = 0.02
"""From this share of a route's energy, a UAV's fixed cost is worth tight routes for as long as they should fit."""
_FEW_ROUTES = 6
_CUT_AT_ONCE = 0.7
"""The share of the UAVs too many that one cut takes."""
_ABSORBED = 0.2
"""The overload, in batteries or storages, that a fleet may still have when it is cut again."""

# Points and lengths of the schedule.
_FIRST_CUT = 0.05
_GRACE = 0.075
"""What a smaller fleet gets to show that it may suffice."""
_STRICT_FROM = 0.85
"""From here limits hold as they are, and the fleet is left to the moves."""
URGENT_FROM = 0.93
"""From here a plan must become feasible at any price."""


@dataclass
class Cooling:
    """Stored in checkpoints as an array of these fields, so add new ones at the end, with a default."""

    hover_j: float
    """The flight and hovering of a typical hover: the scale of all moves."""
    route_j: float
    step_m: float
    """The longest random shift of a hover."""
    hot: float
    cold: float
    second_price: float
    overload_price: float
    fault_price: float
    progress: float = 0.0
    fleet: float = math.inf
    fleet_until: float = 0.0
    quench_until: float = 0.0
    """Up to here it stays cold, so that a run that is stopped early has a good plan."""
    heat_capacity: float = 1.0
    """The energy that each hover is expected to shed, in temperatures."""

    def to_array(self) -> Floats:
        return np.array(astuple(self), np.float64)

    @classmethod
    def from_array(cls, values: Floats) -> "Cooling":
        return cls(*values.tolist())

    def skip(self, share: float) -> None:
        """Begin at the temperature that this share of the schedule would reach."""
        self.hot *= (self.cold / self.hot) ** share

    def advance(self, annealer: Annealer, progress: float, moves: int, effort: float, max_flying: int) -> None:
        """Anneal for a moment at this point of the schedule. `effort` is that of the whole schedule."""
        control = annealer.control
        control.temperature = self._temperature(progress)
        control.length_scale, control.polish_gain = self.step_m, 0.5 * self.hover_j
        # The colder it is, the finer the steps that still matter.
        control.octaves = 1 + math.log2(self.hover_j / max(control.temperature, 5e-4 * self.hover_j))
        control.second_price, control.max_flying = self.second_price, max_flying
        control.overload_price, control.fault_price = self.overload_price, self.fault_price
        control.moves = control.effort = control.saved_at = control.overloaded_sum = control.faulty_sum = 0
        stretch = _STRETCH if self.quench_until <= progress < _STRICT_FROM else 0.0
        annealer.stretch_batteries(stretch * self._shed_j(progress) * annealer.focus_share)
        annealer.run(moves, int(min(max(effort / 60, 20_000), _MAX_EFFORT_A_CALL)))
        self._adapt_prices(annealer, progress)

    def _temperature(self, progress: float) -> float:
        if progress < self.quench_until:
            return 2 * self.cold
        return self.hot * (self.cold / self.hot) ** progress * min(1.0, (1 - progress) / 0.02)

    def _shed_j(self, progress: float) -> float:
        """What a hover and its leg will have shed once they are cold."""
        return self.heat_capacity * self._temperature(progress)

    def _adapt_prices(self, annealer: Annealer, progress: float) -> None:
        """Steer towards a few broken limits while hot, and towards none at the end."""
        control, totals = annealer.control, annealer.totals
        step = min(_PRICE_AGILITY * max(progress - self.progress, 0.0), 1.0)
        self.progress, moves = progress, max(int(control.moves), 1)
        lenience = min(max((_STRICT_FROM - progress) / 0.3, 0.0), 1.0)

        def steered(price: float, broken: float, tolerated: float, floor: float) -> float:
            error = min(broken / max(tolerated * lenience, 0.6 if progress < 0.95 else 0.2) - 1, 1.0)
            return min(max(price * math.exp(step * error / (1 if error > 0 else 2)), floor), 1e9 * self.hover_j)

        routes = _TOLERATED * totals.flying
        self.overload_price = steered(self.overload_price, control.overloaded_sum / moves, routes, self.hover_j)
        self.overload_price = self._within_reason(annealer, self.overload_price)
        hovers = _TOLERATED * totals.hovers
        self.fault_price = steered(self.fault_price, control.faulty_sum / moves, hovers, 0.01 * self.hover_j)

    def _within_reason(self, annealer: Annealer, price: float) -> float:
        """Bound the price of an overload."""
        totals = annealer.totals
        if self.progress > URGENT_FROM:
            return max(price, _HIGH_PRICE * self.route_j) if annealer.control.best_energy == math.inf else price
        is_full = totals.overloaded and totals.flying >= annealer.control.max_flying
        if is_full and annealer.spare_drain() < 0:
            # Only cooling can make these loads fit, and a high price would freeze the plan first.
            return min(price, _MILD_PRICE * self.route_j)
        # A cut fleet is overloaded for a while, and too high a price would wreck its routes meanwhile.
        return min(price, _HIGH_PRICE * self.route_j) if self.progress < self.fleet_until else price

    def allowed_fleet(self, p: Physics, drain: Floats, bits: Floats, hot_hovers: float) -> int:
        """How many UAVs may fly now, given the loads of those that do.

        Local moves never empty a long route. So when all loads would fit fewer UAVs, the fleet is cut by decree.
        """
        flying, progress = len(drain), self.progress
        if p.fixed_j == 0 or not _FIRST_CUT <= progress < _STRICT_FROM:
            return self.held_fleet(p)
        shed = min(hot_hovers * self._shed_j(progress) / max(drain.sum(), 1e-300), 0.25)
        batteries, storages = (1 - shed) * drain.sum() / p.battery_j, bits.sum() / p.storage_bits
        surplus = flying - fleet_for(batteries - SAVED_BY_A_CUT, storages)
        overload = np.maximum(route_loads(p, (1 - _STRETCH * shed) * drain, bits) - 1, 0).sum()
        has_failed = flying > self.fleet and progress < self.fleet_until + _GRACE
        if overload < _ABSORBED and not has_failed and self.fleet_until < math.inf:
            if surplus > 0:
                self.hold_fleet(flying - math.ceil(_CUT_AT_ONCE * surplus), until=progress + _GRACE)
            elif fleet_for(batteries, storages) <= flying == self.fleet and p.fixed_j > _DEAR_UAV * self.route_j:
                self.fleet_until = max(self.fleet_until, progress + _GRACE)
        return self.held_fleet(p)

    def overstates_energy(self, p: Physics) -> bool:
        """Whether hovers are hurried for the battery's sake, so that exact pricing may find a plan much cheaper."""
        return bool(self.second_price > p.hover_w)

    def hurry_if_short(self, p: Physics, drain: Floats) -> None:
        """With no UAV to spare, only more transmit power can relieve a battery. Call it between loads of the plan."""
        if p.power_control and len(drain) >= p.max_routes and drain.max() > p.battery_j:
            self.second_price = min(4 * self.second_price, _DEAREST_SECOND**3 * p.hover_w)

    def hold_fleet(self, uavs: int, until: float) -> None:
        self.fleet, self.fleet_until = uavs, until

    def held_fleet(self, p: Physics) -> int:
        return int(min(p.max_routes, self.fleet if self.progress < self.fleet_until else math.inf))


def cooling_for(problem: Problem, layout: Layout) -> Cooling:
    """A schedule scaled to a plan that serves everyone."""
    p, hovers, loads = problem.physics, len(layout.hover_xy), loads_of(problem, layout)
    route, _, _, lengths, _ = legs_of(problem, layout)
    # Depot legs and planned hover times change less under a move than their size suggests, so they count less.
    between_hovers = np.r_[False, (route[:-2] == route[2:]), False]
    leg_m = float(np.where(between_hovers, lengths, 0.3 * lengths).sum() / hovers)
    hover_j = p.flight_j_per_m * leg_m + (1.0 if p.nearest else 0.25) * p.hover_w * loads.duration_s.mean()
    hover_j = float(hover_j or loads.service_j(p).mean() or p.fixed_j / hovers or 1.0)
    drain_j = p.flight_j_per_m * lengths.sum() + p.hover_w * loads.duration_s.sum()
    route_j = max(float(drain_j / layout.routes + p.fixed_j), hover_j)
    hot, cold = _TIMELESS_RANGE if is_timeless(problem) else _NEAREST_RANGE if p.nearest else _PLANNED_RANGE
    return Cooling(
        hover_j=hover_j,
        route_j=route_j,
        step_m=_longest_step_m(problem, leg_m),
        hot=hot * hover_j,
        cold=cold * hover_j,
        second_price=min(float(second_prices(problem, layout).max()), _DEAREST_SECOND * p.hover_w),
        overload_price=2 * route_j,
        fault_price=0.5 * hover_j,
        heat_capacity=_heat_capacity(problem, layout.routes),
    )


def _heat_capacity(problem: Problem, routes: int) -> float:
    only_order_matters = is_timeless(problem) or not problem.reach.any()
    # A large fleet can shrink a little at a time, and so keep a feasible plan at hand throughout.
    return (0.2 if only_order_matters else 1.0) * min(1.0, _FEW_ROUTES / routes)


def _longest_step_m(problem: Problem, leg_m: float) -> float:
    if problem.physics.nearest or not problem.reach.any():
        return leg_m or 1.0
    step_m = leg_m if is_timeless(problem) else max(leg_m, problem.physics.altitude_m)
    return float(min(step_m, np.median(problem.reach[problem.reach > 0]))) or 1.0


def first_temperature(cooling: Cooling, effort_a_user: float) -> float:
    """Start colder where there is too little time to melt a plan and freeze it again."""
    return max(cooling.hot * min(1.0, effort_a_user / _EFFORT_A_USER_TO_MELT) ** 0.8, 2 * cooling.cold)
