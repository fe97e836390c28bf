"""Where a hover should stand, for the users that it has."""

from etpa_dist.jit import inner
from etpa_dist.model.flight.hops import flight_j, steepness
from etpa_dist.model.routes.limits import (
    part,
)
from etpa_dist.model.service.cost import set_slopes
from etpa_dist.search.memetic.costs.detours import is_sketching, least_shift_m, shift_m
from etpa_dist.search.memetic.costs.penalties import (
    added_penalty,
)
from etpa_dist.search.memetic.costs.service import CPU_TOLERANCE, hover_z, link_cost, service_cost
from etpa_dist.search.memetic.moves.edits import place, set_service_cost
from etpa_dist.search.memetic.moves.points import (
    Point,
    free_share,
    in_area,
    least_detour,
    onto_leg,
    within_reach,
)
from etpa_dist.search.memetic.state.records import NONE, Work, norm

_WORTH_A_STEP = 1e-4
"""Of `polish_j`: polishing ends when it gains less."""


@inner
def try_position(w: Work, h: int, x: float, y: float, allowance: float) -> bool:
    """Move a hover with its users, if that costs less than `allowance` and adds no violation."""
    hover = w.hovers[h]
    x, y = in_area(w, x, y)
    added_m = least_shift_m(w, h, x, y)
    flight = flight_j(w.p, added_m)
    if w.traits.free_serving and flight >= allowance:
        return False
    service = service_cost(w, h, x, y, NONE, NONE)
    use = part(added_m, service.seconds - hover.seconds, 0.0, 0)
    added = flight + service.energy - hover.energy + added_penalty(w, hover.route, use)
    if service.violation > hover.violation or not added < allowance:
        return False
    if w.p.has_site and not is_sketching(w):
        added += flight_j(w.p, shift_m(w, h, x, y) - added_m)
        if not added < allowance:
            return False
    place(w, h, x, y)
    set_service_cost(w, h, service)
    return True


@inner
def polish(w: Work, h: int) -> bool:
    """Take one step towards a hover's best position, if that gains something."""
    x, y = better_point(w, h)
    return try_position(w, h, x, y, -_WORTH_A_STEP * w.dials.polish_j)


@inner
def better_point(w: Work, h: int) -> Point:
    hover = w.hovers[h]
    if not w.traits.free_serving:
        x, y = _balance_point(w, h)
        return within_reach(w, h, x, y)
    x, y = onto_leg(w, hover.prev, hover.next, hover.x, hover.y)
    _, blocker = free_share(w, h, x, y)
    if blocker == NONE:
        return x, y
    x, y = least_detour(w, hover.prev, hover.next, w.users[blocker])
    return within_reach(w, h, x, y)


@inner
def _balance_point(w: Work, h: int) -> Point:
    """A Weiszfeld step: the mean of the users and both neighbours, each weighted by its pull over its distance."""
    hover = w.hovers[h]
    service_cost(w, h, hover.x, hover.y, NONE, NONE)  # fills `w.tasks`
    set_slopes(w.p, w.tasks, hover.users, CPU_TOLERANCE)
    weights = x = y = 0.0
    u, z = hover.first, hover_z(w, hover.x, hover.y)
    for i in range(hover.users):
        user, task = w.users[u], w.tasks[i]
        ground = max(norm(user.x - hover.x, user.y - hover.y), 0.1 * w.p.altitude_m)
        growth_a_metre = (link_cost(w, u, 1.05 * ground, z) / link_cost(w, u, ground, z) - 1) / (0.05 * ground)
        weight = task.slope_w * task.send_s * growth_a_metre / ground
        weights, x, y = weights + weight, x + weight * user.x, y + weight * user.y
        u = user.next
    for other in (hover.prev, hover.next):
        stop = w.hovers[other]
        distance = norm(stop.x - hover.x, stop.y - hover.y) + 0.01 * w.dials.step_m
        weight = flight_j(w.p, steepness(w.p, distance)) / distance
        weights, x, y = weights + weight, x + weight * stop.x, y + weight * stop.y
    return (x / weights, y / weights) if weights > 0 else (hover.x, hover.y)
