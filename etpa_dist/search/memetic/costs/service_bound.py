"""What a hover costs at least with one user less and one more. It is nearly exact, from sums taken once a quote.

A user sends for `send` seconds, and its task then takes `work` seconds of the whole CPU. To finish at time t, a hover's
users need the share n(t) = sum of work / (t - send) of the CPU, and the hover lasts until n(t) = 1. Now 1 / n(t) is
concave, so it lies under its tangent, and that tangent is the 1 / n(t) of one single task. The users thus need at least
as much as that stand-in. With the user who joins, it gives a quadratic equation.
"""

import math

import numpy as np

from etpa_dist.jit import inlined, inner
from etpa_dist.model.service.cpu import whole_steps
from etpa_dist.search.memetic.costs.service import CPU_TOLERANCE, Quote, hover_z, hovering_j, link_cost
from etpa_dist.search.memetic.state.records import NONE, UNKNOWN, Work, norm

_LEAST_NEED = 1e-6
"""Less than this share of the CPU may be a rounding error."""


@inlined
def has_floors(w: Work) -> bool:
    return not (w.p.power_control or w.traits.free_serving)


@inlined
def least_quote(w: Work, h: int, leaving: int, joining: int) -> Quote:
    """A floor under `quote` for the same users, where the hover stands. Its own quote must be fresh."""
    hover = w.hovers[h]
    if hover.sending_s == UNKNOWN:
        _sum_up(w, h)
    now_s = hover.seconds - w.p.settle_s
    z = hover_z(w, hover.x, hover.y)
    sending_s, need, slope = hover.sending_s, hover.need, hover.need_slope
    if leaving != NONE:
        user = w.users[leaving]
        send_s = _send_s(w, leaving, hover, z)
        own_need, own_slope = _need_at(now_s, send_s, user.work_s)
        sending_s, need, slope = sending_s - send_s, need - own_need, slope - own_slope
    others_send_s = others_work_s = 0.0
    if need > _LEAST_NEED and slope > _LEAST_NEED * hover.need_slope:
        others_work_s = need * need / slope
        others_send_s = now_s - others_work_s / need
    finish_s = others_send_s + others_work_s
    if joining != NONE:
        user = w.users[joining]
        send_s = _send_s(w, joining, hover, z)
        sending_s += send_s
        finish_s = _finish_of_two(others_send_s, others_work_s, send_s, user.work_s)
    w.meter.effort += 2
    seconds = w.p.settle_s + whole_steps(w.p, finish_s * (1 - 2 * CPU_TOLERANCE))
    return Quote(seconds, hovering_j(w, seconds) + w.p.user_weight * w.p.max_power_w * sending_s, 0.0)


@inner
def _sum_up(w: Work, h: int) -> None:
    """This is not journalled: the sums hold for as long as the quote does, and are undone with it."""
    hover = w.hovers[h]
    now_s = hover.seconds - w.p.settle_s
    sending_s = need = slope = 0.0
    u, z = hover.first, hover_z(w, hover.x, hover.y)
    while u != NONE:
        user = w.users[u]
        send_s = _send_s(w, u, hover, z)
        own_need, own_slope = _need_at(now_s, send_s, user.work_s)
        sending_s, need, slope = sending_s + send_s, need + own_need, slope + own_slope
        u = user.next
    hover.sending_s, hover.need, hover.need_slope = sending_s, need, slope
    w.meter.effort += hover.users


@inlined
def _send_s(w: Work, u: int, hover: np.record, z: float) -> float:
    user = w.users[u]
    return user.bits * link_cost(w, u, norm(user.x - hover.x, user.y - hover.y), z)


@inlined
def _need_at(finish_s: float, send_s: float, work_s: float) -> tuple[float, float]:
    """The share of the CPU that one task needs, and how fast that falls with a later finish."""
    per_second = 1 / max(finish_s - send_s, work_s, 1e-100)
    return work_s * per_second, work_s * per_second * per_second


@inlined
def _finish_of_two(send_s: float, work_s: float, other_send_s: float, other_work_s: float) -> float:
    alone_s, other_alone_s = send_s + work_s, other_send_s + other_work_s
    return (alone_s + other_alone_s + math.sqrt((alone_s - other_alone_s) ** 2 + 4 * work_s * other_work_s)) / 2
