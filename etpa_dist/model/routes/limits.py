"""The table of limits: a row for each resource that sorties use up.

Every search takes its limits from here. The audit keeps its own copy, so that a mistake in one shows in the other.
"""

from typing import Any, NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import flight_j, flight_s
from etpa_dist.model.flight.sorties import legs_of, stays_s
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
    sorties: Any
    climb_m: Any
    """The part of `cruise_m` that stands for the energy of climbing, and takes no time."""
    stray_m: Any
    """How far its hops go beyond `max_range_m`, summed."""


@inlined
def flying(cruise_m: float) -> Use:
    return Use(cruise_m, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def part(cruise_m: float, stay_s: float, bits: float) -> Use:
    """Of a route, with no take-off."""
    return Use(cruise_m, stay_s, bits, 0.0, 0.0, 0.0)


@inlined
def lone_sortie(cruise_m: float, stay_s: float, bits: float) -> Use:
    return Use(cruise_m, stay_s, bits, 1.0, 0.0, 0.0)


@inlined
def plus(a: Use, b: Use) -> Use:
    return Use(a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5])


@inlined
def minus(a: Use, b: Use) -> Use:
    return Use(a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4], a[5] - b[5])


class Limit(NamedTuple):
    used: Any
    """It is linear in the `Use`, so the same row also gives what a change adds."""
    most: float
    unit: float
    """An excess of this size is as bad as the whole of the resource."""


BATTERY, STORAGE, RANGE, DAY, DEPOT = range(5)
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


def usage(
    p: Physics,
    *,
    cruise_m: Any = 0.0,
    stay_s: Any = 0.0,
    bits: Any = 0.0,
    sorties: Any = 0.0,
    climb_m: Any = 0.0,
    stray_m: Any = 0.0,
) -> Floats:
    rows = limits(p, Use(cruise_m, stay_s, bits, sorties, climb_m, stray_m))[:OF_A_SORTIE]
    return np.stack(np.broadcast_arrays(*(row.used for row in rows)), axis=-1).astype(np.float64)


def allowed(p: Physics) -> Floats:
    """The most that one sortie may use."""
    return np.array([row.most for row in _table(p)])


def units(p: Physics) -> Floats:
    return np.array([row.unit for row in _table(p)])


def _table(p: Physics) -> tuple[Limit, ...]:
    return limits(p, Use._make(np.zeros(len(Use._fields))))[:OF_A_SORTIE]


def route_usage(problem: Problem, layout: Layout, duration_s: Floats, bits: Floats | None = None) -> Floats:
    """`duration_s` and `bits` are by hover. Without `bits`, they are those of each hover's users."""
    p, legs = problem.physics, legs_of(problem, layout, duration_s)
    bits = summed_by_hover(layout, problem.bits) if bits is None else bits

    def summed(route: Ints, values: Floats) -> np.ndarray:
        return np.bincount(route, values, layout.routes)

    risen_m = p.rise_worth * np.maximum(legs.rise_m, 0.0)
    return usage(
        p,
        cruise_m=summed(legs.route, legs.cruise_m + risen_m),
        stay_s=summed(layout.route_of, stays_s(p, layout, duration_s)),
        bits=summed(layout.route_of, bits),
        sorties=1.0,
        climb_m=summed(legs.route, legs.climb_m + risen_m),
        stray_m=summed(legs.route, strays_m(problem, layout, legs)),
    )


def loads(p: Physics, used: Floats) -> Floats:
    """How full each route is: the largest share of a limit that it uses."""
    return (used / allowed(p)).max(axis=-1)
