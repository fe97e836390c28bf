"""What a hover, a route and the whole state cost, by the model's physics."""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.flight.hops import hop_m, slope_loss_m
from etpa_dist.model.flight.lag import AT_REST, leg_m, turn_end
from etpa_dist.model.flight.sorties import sortie_j, sortie_s
from etpa_dist.model.service.cost import hovering_j, price_hover, sending_j
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.model.service.radio import send_time, snr_per_watt
from etpa_dist.search.passes.state import NONE, NOW, WAITING, Work, lanes_of
from etpa_dist.search.passes.stretches import idle_m, is_seen

_TOLERANCE = 1e-10
_U_TURN = 2.0
"""The largest change of heading, which a leg of no length is charged."""


@inlined
def can_serve(w: Work, point: np.record, user: np.record) -> bool:
    if (user.x - point.x) ** 2 + (user.y - point.y) ** 2 > (user.reach_m * (1 + ROUNDING) + ROUNDING) ** 2:
        return False
    return not w.p.line_of_sight or is_seen(w, user, point.x, point.y, point.z)


@inner
def hover_price(w: Work, point: np.record, joining: int) -> tuple[float, float, float, int]:
    """The seconds, the users' joules, the bits and the users of a hover, with one user more or with NONE."""
    count, bits, name = 0, 0.0, point.name
    for u in range(len(w.users) if point.users else 0):
        if w.places[NOW, u] == name:
            count, bits = count + 1, bits + _set_task(w, count, point, w.users[u])
    if joining != NONE:
        count, bits = count + 1, bits + _set_task(w, count, point, w.users[joining])
    stay_s, users_j = price_hover(w.p, w.tasks, count, w.p.hover_w, _TOLERANCE, _TOLERANCE)
    return stay_s, users_j, bits, count


@inlined
def _set_task(w: Work, slot: int, point: np.record, user: np.record) -> float:
    task = w.tasks[slot]
    task.bits, task.work_s = user.bits, user.work_s
    task.snr_per_w = snr_per_watt(w.p, math.hypot(user.x - point.x, user.y - point.y), point.z - user.z)
    task.send_s = send_time(w.p, user.bits, w.p.max_power_w * task.snr_per_w)
    return user.bits


@inner
def reprice_hover(w: Work, point: np.record, joining: int) -> None:
    point.stay_s, point.users_j, point.bits, point.users = hover_price(w, point, joining)


@inlined
def is_too_long(w: Work, stay_s: float) -> bool:
    return not stay_s <= w.p.max_hover_s * (1 + ROUNDING)


@inner
def price_track(w: Work, r: int) -> None:
    """Set the `along_m` of a route's points, and all its sums but those of its passes."""
    p, route = w.p, w.routes[r]
    cruise_m = hop_length_m = climbed_m = stops = stay_s = bits = users_j = 0.0
    start, w.points[r, 0].along_m = AT_REST, 0.0
    next_m = math.hypot(w.points[r, 1].x - w.points[r, 0].x, w.points[r, 1].y - w.points[r, 0].y)
    for k in range(1, route.points):
        a, b, length_m, end = w.points[r, k - 1], w.points[r, k], next_m, AT_REST
        b.along_m, rise_m = a.along_m + length_m, b.z - a.z
        if k < route.points - 1:
            c = w.points[r, k + 1]
            next_m = math.sqrt((c.x - b.x) ** 2 + (c.y - b.y) ** 2)
            if b.users:
                stops, stay_s, bits, users_j = stops + 1, stay_s + b.stay_s, bits + b.bits, users_j + b.users_j
            else:
                end = turn_end(p, _change_of_heading(a, b, c, length_m, next_m))
        if p.times_legs:
            cruise_m += leg_m(p, length_m, rise_m, start, end)
        else:
            hop_length_m += length_m
            cruise_m += slope_loss_m(p, length_m, rise_m)
            cruise_m += hop_m(p, 0.0, 0.0, hop_length_m, 0.0) if end == AT_REST else 2 * end
            hop_length_m *= end != AT_REST
        start, climbed_m = end, climbed_m + max(rise_m, 0.0)
    flies = route.points > 2
    route.drain_j = flies * (sortie_j(p, cruise_m, stops, 1) + hovering_j(p, stay_s) + p.climb_j_per_m * climbed_m)
    route.seconds = flies * (sortie_s(p, cruise_m, stops) + stay_s)
    route.hover_bits, route.hover_users_j = bits, users_j


@inlined
def _change_of_heading(a: np.record, b: np.record, c: np.record, in_m: float, out_m: float) -> float:
    if in_m == 0 or out_m == 0:
        return _U_TURN
    return math.sqrt(((c.x - b.x) / out_m - (b.x - a.x) / in_m) ** 2 + ((c.y - b.y) / out_m - (b.y - a.y) / in_m) ** 2)


@inner
def price_passes(w: Work, r: int) -> None:
    bits = sending_m = 0.0
    for lane in range(lanes_of(w)):
        for i in range(w.counts[r, lane]):
            entry = w.passes[r, lane, i]
            user = w.users[entry.user]
            bits, sending_m = bits + user.bits, sending_m + (entry.to_m - entry.from_m - idle_m(w, user))
    w.routes[r].pass_bits, w.routes[r].pass_users_j = bits, sending_j(w.p, sending_m / w.p.speed_mps)


@inlined
def excess(w: Work, route: np.record, added_s: float) -> float:
    """The shares by which a route passes its limits, summed, were it to hover so much longer."""
    battery = (route.drain_j + hovering_j(w.p, added_s)) / w.p.battery_j
    storage, day = (route.hover_bits + route.pass_bits) / w.p.storage_bits, (route.seconds + added_s) / route.most_s
    return max(battery - 1 - ROUNDING, 0.0) + max(storage - 1 - ROUNDING, 0.0) + max(day - 1 - ROUNDING, 0.0)


@inner
def route_cost(w: Work, route: np.record, added_s: float) -> float:
    cost = route.drain_j + hovering_j(w.p, added_s) + route.hover_users_j + route.pass_users_j
    cost += w.p.fixed_j * (route.points > 2) + w.dials.excess_j * excess(w, route, added_s)
    # The power makes the sorties that end last count most.
    seconds = route.seconds + added_s
    return cost + w.dials.makespan_w * seconds * (seconds / route.most_s) ** 4


@inner
def whole_cost(w: Work) -> tuple[float, bool]:
    """With all penalties, and whether the state is a feasible plan."""
    cost, is_feasible, serves_somebody, sorties = 0.0, True, False, 0
    for r in range(w.dials.routes):
        cost += route_cost(w, w.routes[r], 0.0)
        is_feasible &= excess(w, w.routes[r], 0.0) == 0
        sorties += w.routes[r].points > 2
    for u in range(len(w.users)):
        if w.places[NOW, u] == WAITING:
            cost += w.users[u].waiting_j
            is_feasible &= w.users[u].is_optional == 1
        else:
            serves_somebody = True
    return cost, is_feasible and serves_somebody and sorties <= w.p.max_routes
