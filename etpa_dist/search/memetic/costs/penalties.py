"""The penalties of a route that passes its battery or storage, and of an aircraft's day that is too long."""

from typing import NamedTuple

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import flight_j, flight_s
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.search.memetic.state.records import Work


class Load(NamedTuple):
    """What a move would add to a route, or take from it."""

    cruise_m: float
    stay_s: float
    bits: float
    hovers: int


@inlined
def plus(load: Load, other: Load) -> Load:
    cruise_m, stay_s = load.cruise_m + other.cruise_m, load.stay_s + other.stay_s
    return Load(cruise_m, stay_s, load.bits + other.bits, load.hovers + other.hovers)


@inlined
def minus(load: Load, other: Load) -> Load:
    return plus(load, Load(-other.cruise_m, -other.stay_s, -other.bits, -other.hovers))


@inlined
def flying(cruise_m: float) -> Load:
    return Load(cruise_m, 0.0, 0.0, 0)


@inlined
def turnaround_s(w: Work, route: np.record) -> float:
    """What a sortie takes of its aircraft's day, beside hops and stays."""
    return w.p.take_off_s + w.p.landing_s + w.p.swap_s + route.wait_s


@inlined
def is_overloaded(route: np.record) -> bool:
    return route.drain > route.max_drain or route.bits > route.max_bits


@inlined
def is_late(quota: np.record) -> bool:
    return quota.is_day == 1 and quota.used > quota.limit


@inlined
def needs_relief(w: Work, r: int) -> bool:
    route = w.routes[r]
    return is_overloaded(route) or (w.traits.is_timed and is_late(w.quotas[route.day]))


@inlined
def overload(w: Work, route: np.record) -> float:
    return _penalty(w, route.drain - route.max_drain, route.bits - route.max_bits)


@inlined
def lateness(w: Work, quota: np.record) -> float:
    return quota.is_day * _late_penalty(w, quota.used - quota.limit)


@inlined
def penalties_of(w: Work, r: int) -> float:
    """The most that relieving a route could save."""
    route = w.routes[r]
    return overload(w, route) + (lateness(w, w.quotas[route.day]) if w.traits.is_timed else 0.0)


@inlined
def added_overload(w: Work, r: int, load: Load) -> float:
    """What a load would add to the penalties of a route and of its day."""
    route = w.routes[r]
    added = _added_to_route(w, route, load)
    if w.traits.is_timed:
        added += _added_to_day(w, route.day, _busy_s(w, route, load))
    return added


@inlined
def added_overloads(w: Work, r: int, load: Load, s: int, other_load: Load) -> float:
    """The same for two routes, which may be one, or share a day."""
    if r == s:
        load, other_load = plus(load, other_load), flying(0.0)
    added = _added_to_route(w, w.routes[r], load) + _added_to_route(w, w.routes[s], other_load)
    if w.traits.is_timed:
        added += _added_to_days(w, w.routes[r], load, w.routes[s], other_load)
    return added


@inlined
def _added_to_route(w: Work, route: np.record, load: Load) -> float:
    drain = route.drain + flight_j(w.p, load.cruise_m) + hovering_j(w.p, load.stay_s)
    return _penalty(w, drain - route.max_drain, route.bits + load.bits - route.max_bits) - overload(w, route)


@inner
def _added_to_days(w: Work, route: np.record, load: Load, other: np.record, other_load: Load) -> float:
    seconds, other_seconds = _busy_s(w, route, load), _busy_s(w, other, other_load)
    if route.day == other.day:
        return _added_to_day(w, route.day, seconds + other_seconds)
    return _added_to_day(w, route.day, seconds) + _added_to_day(w, other.day, other_seconds)


@inlined
def _added_to_day(w: Work, day: int, seconds: float) -> float:
    excess_s = w.quotas[day].used - w.quotas[day].limit
    return _late_penalty(w, excess_s + seconds) - _late_penalty(w, excess_s)


@inlined
def _busy_s(w: Work, route: np.record, load: Load) -> float:
    more_sorties = route.whole * (int(route.hovers + load.hovers > 0) - int(route.hovers > 0))
    return flight_s(w.p, load.cruise_m) + load.stay_s + more_sorties * turnaround_s(w, route)


@inlined
def _penalty(w: Work, excess_drain: float, excess_bits: float) -> float:
    if excess_drain <= 0 and excess_bits <= 0:
        return 0.0
    share = max(excess_drain, 0.0) / w.p.battery_j + max(excess_bits, 0.0) / w.p.storage_bits
    # It is convex, so that an overload spreads to routes with room.
    return w.dials.overload_price * share * (1 + w.dials.steepness * share)


@inlined
def _late_penalty(w: Work, excess_s: float) -> float:
    return excess_s * (w.dials.late_price + w.dials.late_slope * excess_s) if excess_s > 0 else 0.0
