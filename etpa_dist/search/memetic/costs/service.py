"""What a hover costs, by the model's physics with the radio link taken from a table."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.jit import by_reference, inlined, inner
from etpa_dist.model.service.cost import hovering_j, price_hover
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.model.service.radio import send_time, snr_per_watt
from etpa_dist.model.service.sight import ANTENNA_M
from etpa_dist.model.site.ground import height_range
from etpa_dist.search.memetic.costs.detours import ground_under
from etpa_dist.search.memetic.state.records import NONE, Work, norm

CPU_TOLERANCE = 1e-5
_POWER_TOLERANCE = 1e-6
_POWER_EFFORT_A_USER = 15
_SIGHT_EFFORT = 10


class ServiceCost(NamedTuple):
    seconds: float
    """To settle and to serve."""
    energy: float
    """Of the UAV in those seconds, and of the users."""
    violation: float
    """By how much the hover is too full, too long, out of reach or out of sight. It is 0 for a sound one."""


@inner
def service_cost(w: Work, h: int, x: float, y: float, leaving: int, joining: int) -> ServiceCost:
    """Hover h, were it at this point with one user less and one more. Any of the three may be NONE."""
    count, violation, z = 0, 0.0, hover_z(w, x, y)
    u = NONE if h == NONE else w.hovers[h].first
    while u != NONE:
        if u != leaving:
            violation += _add_task(w, count, u, x, y, z)
            count += 1
        u = w.users[u].next
    if joining != NONE:
        violation += _add_task(w, count, joining, x, y, z)
        count += 1
    if count == 0:
        return ServiceCost(0.0, 0.0, 0.0)
    violation += max(0, count - w.p.max_users)
    if w.p.line_of_sight:
        violation += _count_hidden(w, h, (x, y, z), leaving, joining)
    if w.traits.free_serving:
        w.meter.effort += 1 + count // 2
        return ServiceCost(w.p.settle_s, w.p.settle_j, violation)
    w.meter.effort += _POWER_EFFORT_A_USER * count if w.p.power_control else 3 + 2 * count
    serving_s, users_j = price_hover(w.p, w.tasks, count, w.dials.second_price, CPU_TOLERANCE, _POWER_TOLERANCE)
    if serving_s > w.p.max_hover_s * (1 + ROUNDING):
        violation += serving_s / w.p.max_hover_s
    seconds = w.p.settle_s + serving_s
    return ServiceCost(seconds, hovering_j(w.p, seconds) + users_j, violation)


@inlined
def is_in_reach(user: np.record, x: float, y: float) -> bool:
    return (user.x - x) ** 2 + (user.y - y) ** 2 <= (user.reach * (1 + ROUNDING) + ROUNDING) ** 2


@inlined
def hover_z(w: Work, x: float, y: float) -> float:
    """It means something only with terrain."""
    return ground_under(w, x, y) + w.p.altitude_m


@inlined
def link_cost(w: Work, u: int, ground_m: float, z: float) -> float:
    """From a user to a hover this far away on the map, and at this `hover_z`."""
    if w.p.has_terrain:
        return _hill_link_cost(w, ground_m, z - w.ground_z[u])
    position = ground_m * w.traits.table_per_m
    if position >= len(w.link_table) - 1:
        return exact_link_cost(w.p, ground_m, w.p.altitude_m)
    index = np.uint64(position)
    low = w.link_table[index]
    return low + (position - index) * (w.link_table[index + np.uint64(1)] - low)


@inlined
def _hill_link_cost(w: Work, ground_m: float, height_m: float) -> float:
    table, (rows, columns) = w.hill_table, w.hill_table.shape
    up, along = (height_m - w.traits.lowest_row_m) * w.traits.hill_rows_per_m, ground_m * w.traits.hill_columns_per_m
    if not (0 <= up < rows - 1 and along < columns - 1):
        return exact_link_cost(w.p, ground_m, height_m)
    row, column, one = np.uint64(int(up)), np.uint64(int(along)), np.uint64(1)
    up, along = up - int(up), along - int(along)
    lower = table[row, column] + along * (table[row, column + one] - table[row, column])
    upper = table[row + one, column] + along * (table[row + one, column + one] - table[row + one, column])
    return lower + up * (upper - lower)


@inner
def exact_link_cost(p: np.record, ground_m: float, height_m: float) -> float:
    snr = snr_per_watt(p, ground_m, height_m)
    return 1 / snr if p.power_control else send_time(p, 1.0, p.max_power_w * snr)


@inlined
def _add_task(w: Work, slot: int, u: int, x: float, y: float, z: float) -> float:
    """Returns the user's violation: 0 in reach, and from 1 to 2 beyond it."""
    user = w.users[u]
    if not w.traits.free_serving:
        task, cost = w.tasks[slot], link_cost(w, u, norm(user.x - x, user.y - y), z)
        task.work_s = user.work_s
        if w.p.power_control:
            task.bits, task.snr_per_w = user.bits, 1 / cost
        else:
            task.send_s = user.bits * cost
    if is_in_reach(user, x, y):
        return 0.0
    return 2 - user.reach / math.sqrt((user.x - x) ** 2 + (user.y - y) ** 2)


@inner
def _count_hidden(w: Work, h: int, point: tuple[float, float, float], leaving: int, joining: int) -> int:
    """It has a loop of its own, since even an idle call would slow that of `service_cost`."""
    hidden, u = int(joining != NONE and _is_hidden(w, joining, point)), NONE if h == NONE else w.hovers[h].first
    while u != NONE:
        hidden += u != leaving and _is_hidden(w, u, point)
        u = w.users[u].next
    return hidden


@inner
def _is_hidden(w: Work, u: int, point: tuple[float, float, float]) -> bool:
    antenna = (w.users[u].x, w.users[u].y, w.ground_z[u] + ANTENNA_M)
    w.meter.effort += _SIGHT_EFFORT
    return not height_range(by_reference(w.site), antenna, point)[0] >= 0
