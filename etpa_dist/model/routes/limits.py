"""The table of limits: a row for each resource that sorties use up.

Every search takes its limits from here. The audit keeps its own copy, so that a mistake in one shows in the other.
"""

from typing import Any, NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import flight_j, flight_s
from etpa_dist.model.flight.sorties import legs_of, stays_s, stops_in
from etpa_dist.model.geometry import summed_by_hover
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.routes.ranges import strays_m
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.model.service.cpu import ROUNDING


class Use(NamedTuple):
    """What a route is made of, or a part of one, or a change to one. Each is a number, or an array with one a route."""

    cruise_m: Any
    stay_s: Any
    """At its hovers, to settle and to serve."""
    bits: Any
    hovers: Any
    sorties: Any
    climb_m: Any
    """The part of `cruise_m` that stands for the energy of climbing, and takes no time."""
    stray_m: Any
    """How far its hops go beyond `max_range_m`, summed."""


@inlined
def flying(cruise_m: float) -> Use:
    return part(cruise_m, 0.0, 0.0, 0)


@inlined
def part(cruise_m: float, stay_s: float, bits: float, hovers: int) -> Use:
    """Of a route, with no take-off."""
    return Use(cruise_m, stay_s, bits, hovers, 0.0, 0.0, 0.0)


@inlined
def hop(cruise_m: float, climb_m: float, stray_m: float) -> Use:
    return Use(cruise_m, 0.0, 0.0, 0, 0.0, climb_m, stray_m)


@inlined
def sortie(cruise_m: float, stay_s: float, bits: float, hovers: int) -> Use:
    return Use(cruise_m, stay_s, bits, hovers, 1.0, 0.0, 0.0)


@inlined
def plus(a: Use, b: Use) -> Use:
    return Use(a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5], a[6] + b[6])


@inlined
def minus(a: Use, b: Use) -> Use:
    return Use(a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4], a[5] - b[5], a[6] - b[6])


class Limit(NamedTuple):
    used: Any
    """It is linear in the `Use`, so the same row also gives what a change adds."""
    most: float
    unit: float
    """An excess of this size is as bad as the whole of the resource."""


BATTERY, STORAGE, RANGE, DAY, DEPOT = range(5)
CAPACITIES = RANGE
"""More sorties give more of the rows before this one."""
OF_A_ROUTE = DAY
"""Each route has the rows before this one to itself. It shares `DAY` with its aircraft's other routes, and `DEPOT` with
those of its depot."""
OF_A_SORTIE = DEPOT
"""One sortie alone can break the rows before this one."""

_IN_RANGE_M = 1e-7


@inlined
def limits(p: Physics, use: Use) -> tuple[Limit, ...]:
    drain_j = flight_j(p, use.cruise_m) + hovering_j(p, use.stay_s) + p.launch_j * use.sorties
    turnaround_s = p.take_off_s + p.landing_s + p.swap_s
    busy_s = flight_s(p, use.cruise_m - use.climb_m) + use.stay_s + turnaround_s * use.sorties
    return (
        Limit(used=drain_j, most=p.battery_j, unit=p.battery_j),
        Limit(used=use.bits, most=p.storage_bits, unit=p.storage_bits),
        Limit(used=use.stray_m, most=_IN_RANGE_M, unit=p.max_range_m),
        # The last sortie of a day needs no swap.
        Limit(used=busy_s, most=p.deadline_s + p.swap_s, unit=p.deadline_s),
        Limit(used=use.sorties, most=float(p.max_routes), unit=1.0),
    )


@inner
def sortie_fits(p: Physics, use: Use) -> bool:
    table = limits(p, use)
    for row in range(OF_A_SORTIE):  # noqa: SIM110 (kernels have no generators)
        if not is_within(table[row].used, table[row].most):
            return False
    return True


@inlined
def is_within(used: float, most: float) -> bool:
    return used <= most * (1 + ROUNDING) and used < np.inf


# For arrays. A *usage* has a row for each route, or part of one, and a column for each limit of a sortie.

_NOTHING = flying(0.0)


def usage(p: Physics, **amounts: Any) -> Floats:
    """From fields of a `Use`. Those left out are 0."""
    rows = limits(p, _NOTHING._replace(**amounts))[:OF_A_SORTIE]
    return np.stack(np.broadcast_arrays(*(row.used for row in rows)), axis=-1).astype(np.float64)


def allowed(p: Physics) -> Floats:
    """The most that one sortie may use."""
    return np.array([row.most for row in limits(p, _NOTHING)[:OF_A_SORTIE]])


def units(p: Physics) -> Floats:
    return np.array([row.unit for row in limits(p, _NOTHING)[:OF_A_SORTIE]])


def route_usage(problem: Problem, layout: Layout, duration_s: Floats, bits: Floats | None = None) -> Floats:
    """`duration_s` and `bits` are by hover. Without `bits`, they are those of each hover's users."""
    p, legs = problem.physics, legs_of(problem, layout, duration_s)
    bits = summed_by_hover(layout, problem.bits) if bits is None else bits

    def summed(route: Ints, values: np.ndarray) -> np.ndarray:
        return np.bincount(route, values, layout.routes) if values.any() else np.zeros(layout.routes)

    risen_m = p.rise_worth * np.maximum(legs.rise_m, 0.0)
    return usage(
        p,
        cruise_m=summed(legs.route, legs.cruise_m + risen_m),
        stay_s=summed(layout.route_of, stays_s(p, layout, duration_s)),
        bits=summed(layout.route_of, bits),
        hovers=summed(layout.route_of, stops_in(layout, duration_s)),
        sorties=1.0,
        climb_m=summed(legs.route, legs.climb_m + risen_m),
        stray_m=summed(legs.route, strays_m(problem, layout, legs)),
    )


def shares(p: Physics, used: Floats) -> Floats:
    """Of each capacity."""
    return used[..., :CAPACITIES] / allowed(p)[:CAPACITIES]


def loads(p: Physics, used: Floats) -> Floats:
    """How full each route is: the largest share of a capacity that it uses."""
    return shares(p, used).max(axis=-1)


def fits(p: Physics, used: Floats) -> Flags:
    """Whether each route would keep to the limits, were it its aircraft's only one."""
    return np.asarray((used <= allowed(p) * (1 + ROUNDING)).all(axis=-1))


class Sorties(NamedTuple):
    """The ends and limits of some routes, a row each."""

    ends: Floats
    """Where each starts, and where it ends."""
    most: Floats
    """What it may use, of the limits that it has to itself."""
    vehicle: Ints
    whole: Flags
    """It takes off and lands. Otherwise it is a fragment between two hovers of a longer route."""


def whole_sorties(problem: Problem, vehicles: Ints) -> Sorties:
    ends = problem.depot_xy[vehicles % len(problem.depots), None].repeat(2, axis=1)
    most = np.tile(allowed(problem.physics)[:OF_A_ROUTE], (len(vehicles), 1))
    return Sorties(ends, most, vehicles, np.ones(len(vehicles), bool))
