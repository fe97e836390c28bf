"""What a hover costs at least with one user less and one more, from sums that are taken once after each pricing."""

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.service.cost import Sums, hovering_j, least_price, with_user
from etpa_dist.search.memetic.costs.service import CPU_TOLERANCE, ServiceCost, link_cost
from etpa_dist.search.memetic.state.records import NONE, UNKNOWN, Work, norm


@inlined
def has_lower_bounds(w: Work) -> bool:
    return not (w.p.power_control or w.traits.free_serving)


@inlined
def least_service_cost(w: Work, h: int, leaving: int, joining: int) -> ServiceCost:
    """No more than `service_cost` gives for the same users, where the hover stands. Its own price must be fresh."""
    hover = w.hovers[h]
    if hover.sending_s == UNKNOWN:
        _sum_up(w, h)
    now_s, z = hover.seconds - w.p.settle_s, hover.ground_m + w.p.altitude_m
    everyone = staying = Sums(hover.sending_s, hover.need, hover.need_slope)
    if leaving != NONE:
        staying = with_user(w.p, everyone, -1.0, now_s, _send_s(w, leaving, hover, z), w.users[leaving].work_s)
    task = (0.0, 0.0) if joining == NONE else (_send_s(w, joining, hover, z), w.users[joining].work_s)
    serving_s, users_j = least_price(w.p, now_s, everyone, staying, task, CPU_TOLERANCE)
    w.meter.effort += 2
    seconds = w.p.settle_s + serving_s
    return ServiceCost(seconds, hovering_j(w.p, seconds) + users_j, 0.0)


@inner
def _sum_up(w: Work, h: int) -> None:
    """This is not journalled: the sums hold for as long as the price does, and are undone with it."""
    hover, sums = w.hovers[h], Sums(0.0, 0.0, 0.0)
    u, z = hover.first, hover.ground_m + w.p.altitude_m
    while u != NONE:
        sums = with_user(w.p, sums, 1.0, hover.seconds - w.p.settle_s, _send_s(w, u, hover, z), w.users[u].work_s)
        u = w.users[u].next
    hover.sending_s, hover.need, hover.need_slope = sums
    w.meter.effort += hover.users


@inlined
def _send_s(w: Work, u: int, hover: np.record, z: float) -> float:
    user = w.users[u]
    return user.bits * link_cost(w, u, norm(user.x - hover.x, user.y - hover.y), z)
