"""Where a hover should stand, for the users that it has."""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.service.cpu import finish_time
from etpa_dist.search.memetic.annealing.edits import place, set_service
from etpa_dist.search.memetic.annealing.journal import added_overload
from etpa_dist.search.memetic.annealing.quotes import TOLERANCE, is_in_reach, link_cost, quote
from etpa_dist.search.memetic.annealing.records import NONE, Work, norm, via
from etpa_dist.search.rng import uniform

Point = tuple[float, float]


@inlined
def in_area(w: Work, x: float, y: float) -> Point:
    return min(max(x, w.p.min_x), w.p.max_x), min(max(y, w.p.min_y), w.p.max_y)


@inlined
def into_reach(user: np.record, x: float, y: float) -> Point:
    ground = norm(x - user.x, y - user.y)
    if ground <= user.reach:
        return x, y
    return user.x + (x - user.x) * user.reach / ground, user.y + (y - user.y) * user.reach / ground


@inlined
def onto_leg(w: Work, a: int, b: int, x: float, y: float) -> Point:
    """The point between two hovers that is nearest to the given one."""
    start, end = w.hovers[a], w.hovers[b]
    dx, dy = end.x - start.x, end.y - start.y
    along = min(max(((x - start.x) * dx + (y - start.y) * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
    return start.x + along * dx, start.y + along * dy


@inner
def least_detour(w: Work, a: int, b: int, user: np.record) -> Point:
    """The point in a user's reach that is cheapest to visit between two hovers, nearly."""
    x, y = onto_leg(w, a, b, user.x, user.y)
    if is_in_reach(user, x, y):
        return x, y
    x, y = into_reach(user, x, y)
    # At the best point the radius halves the angle between the legs, so it meets a-b in the ratio of their lengths.
    start, end = w.hovers[a], w.hovers[b]
    from_start, from_end = norm(x - start.x, y - start.y), norm(x - end.x, y - end.y)
    along = from_start / (from_start + from_end)
    turned_x, turned_y = into_reach(user, start.x + along * (end.x - start.x), start.y + along * (end.y - start.y))
    damping = min(from_start, from_end) / (min(from_start, from_end) + user.reach)
    x, y = x + damping * (turned_x - x), y + damping * (turned_y - y)
    stretch = user.reach / (norm(x - user.x, y - user.y) + 1e-300)
    return user.x + (x - user.x) * stretch, user.y + (y - user.y) * stretch


@inner
def random_step(w: Work, x: float, y: float, longest: float, octaves: float) -> Point:
    """A point nearby, at a distance drawn on a log scale."""
    size = longest * math.exp(-0.693 * octaves * uniform(w.rng))
    return x + size * (2 * uniform(w.rng) - 1), y + size * (2 * uniform(w.rng) - 1)


@inner
def within_reach(w: Work, h: int, x: float, y: float) -> Point:
    """Head for a point. Where a user's reach is in the way, slide along it, as far as the others allow."""
    hover = w.hovers[h]
    share, blocker = _free_share(w, h, x, y)
    if blocker != NONE:
        x, y = into_reach(w.users[blocker], x, y)
        share, _ = _free_share(w, h, x, y)
    return hover.x + share * (x - hover.x), hover.y + share * (y - hover.y)


@inner
def _free_share(w: Work, h: int, x: float, y: float) -> tuple[float, int]:
    """How much of the way to a point stays in reach of all the hover's users, and who ends it."""
    hover = w.hovers[h]
    dx, dy = x - hover.x, y - hover.y
    share, blocker, u = 1.0, NONE, hover.first
    while u != NONE:
        user = w.users[u]
        if not is_in_reach(user, hover.x + share * dx, hover.y + share * dy):
            ox, oy, square = hover.x - user.x, hover.y - user.y, dx * dx + dy * dy + 1e-300
            half = (ox * dx + oy * dy) / square
            root = math.sqrt(max(0.0, half * half - (ox * ox + oy * oy - user.reach**2) / square))
            share, blocker = min(share, max(0.0, root - half)), u
        u = user.next
    w.control.effort += 1 + hover.users // 2
    return share, blocker


@inner
def better_point(w: Work, h: int) -> Point:
    """A step towards the hover's best position."""
    hover = w.hovers[h]
    if not w.control.timeless:
        x, y = _balance_point(w, h)
        return within_reach(w, h, x, y)
    x, y = onto_leg(w, hover.prev, hover.next, hover.x, hover.y)
    _, blocker = _free_share(w, h, x, y)
    if blocker == NONE:
        return x, y
    x, y = least_detour(w, hover.prev, hover.next, w.users[blocker])
    return within_reach(w, h, x, y)


@inner
def _balance_point(w: Work, h: int) -> Point:
    """A Weiszfeld step: both legs pull, and each user pulls as hard as its send time counts."""
    hover = w.hovers[h]
    quote(w, h, hover.x, hover.y, NONE, NONE)
    finish = finish_time(w.tasks, hover.users, TOLERANCE)
    urgencies = weights = x = y = 0.0
    for i in range(hover.users):
        urgencies += _urgency(w.tasks[i], finish)
    u = hover.first
    for i in range(hover.users):
        user, task = w.users[u], w.tasks[i]
        ground = max(norm(user.x - hover.x, user.y - hover.y), 0.1 * w.p.altitude_m)
        growth = (link_cost(w, 1.05 * ground) / link_cost(w, ground) - 1) / (0.05 * ground * ground)
        watts = w.p.user_weight * w.p.max_power_w + w.p.hover_w * _urgency(task, finish) / urgencies
        if w.p.power_control:
            watts = w.p.user_weight * task.power_w
        weight = watts * task.send_s * growth
        weights, x, y = weights + weight, x + weight * user.x, y + weight * user.y
        u = user.next
    for other in (hover.prev, hover.next):
        stop = w.hovers[other]
        weight = w.p.flight_j_per_m / (norm(stop.x - hover.x, stop.y - hover.y) + 0.01 * w.control.length_scale)
        weights, x, y = weights + weight, x + weight * stop.x, y + weight * stop.y
    return (x / weights, y / weights) if weights > 0 else (hover.x, hover.y)


@inlined
def _urgency(task: np.record, finish: float) -> float:
    """How much of a longer send time would lengthen the hover, up to a factor."""
    softness = 0.02 * finish + 1e-12
    return (task.work_s + softness) / (finish - task.send_s + softness) ** 2


@inner
def try_position(w: Work, h: int, x: float, y: float, allowance: float) -> bool:
    """Move a hover with its users if that costs less than `allowance`."""
    hover = w.hovers[h]
    x, y = in_area(w, x, y)
    metres = via(w, hover.prev, x, y, hover.next) - via(w, hover.prev, hover.x, hover.y, hover.next)
    flight = metres * w.p.flight_j_per_m
    if w.control.timeless and flight >= allowance:
        return False
    quoted = quote(w, h, x, y, NONE, NONE)
    drain, service, fault = quoted
    added = flight + service - hover.service + added_overload(w, hover.route, flight + drain - hover.drain, 0.0)
    if fault > hover.fault or not added < allowance:
        return False
    place(w, h, x, y)
    set_service(w, h, quoted)
    return True


@inner
def polish(w: Work, h: int) -> bool:
    x, y = better_point(w, h)
    return try_position(w, h, x, y, -1e-4 * w.control.polish_gain)
