"""The stretch of a track on which a user is in reach, and how much of it a pass takes."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from etpa_dist.arrays import Floats
from etpa_dist.jit import by_reference, inlined, inner
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.radio import send_time, send_times, snr_per_watt
from etpa_dist.model.service.sight import ANTENNA_M
from etpa_dist.model.site.ground import height_range
from etpa_dist.search.passes.state import Work, lanes_of

_TABLE_SIZE = 4096
_TABLE_MARGIN, _HILL_MARGIN = 0.999, 0.99
"""The shares of a rate that are counted on, since it is summed in steps."""
_SPARE_M = 1e-4
"""A pass keeps this far inside its stretch, against rounding."""


def rate_table(problem: Problem, farthest_m: float, step_m: float) -> tuple[Floats, float]:
    """`Work.rates`, and its entries a metre. Trapezoids of `step_m` over it stay under the true integral."""
    p = problem.physics
    if problem.terrain and not p.rate_rows:
        return np.empty(0), 0.0
    rise_m = float(problem.terrain.most_rise_m(np.array(farthest_m))) if problem.terrain else 0.0
    per_m = _TABLE_SIZE / (math.hypot(farthest_m, p.altitude_m + rise_m) + 2 * step_m)
    distance_m = np.arange(1, _TABLE_SIZE + 1) / per_m

    def rates(distance_m: Floats) -> Floats:
        height_m = np.full(_TABLE_SIZE, 0.0 if p.rate_rows else p.altitude_m)
        ground_m, ones = np.sqrt(np.maximum(np.abs(distance_m) * distance_m - height_m**2, 0.0)), np.ones(_TABLE_SIZE)
        return 1 / (p.speed_mps * send_times(problem.scalars, ones, ground_m, p.max_power_w * ones, height_m))

    table = rates(distance_m)
    dips = np.maximum((rates(distance_m - step_m / 2) + rates(distance_m + step_m / 2)) / 2 - table, 0.0)
    return np.maximum(_TABLE_MARGIN * table - 2 * maximum_filter1d(dips, 2 * int(step_m * per_m) + 3), 1e-9), per_m


@inlined
def bits_a_metre(w: Work, user: np.record, x: float, y: float, z: float) -> float:
    ground_m2, height_m = (x - user.x) ** 2 + (y - user.y) ** 2, z - user.z
    if len(w.rates) == 0:
        snr = w.p.max_power_w * snr_per_watt(w.p, math.sqrt(ground_m2), height_m)
        return _HILL_MARGIN / (w.p.speed_mps * send_time(w.p, 1.0, snr))
    entry = math.sqrt(ground_m2 + height_m * height_m) * w.dials.rates_per_m
    return w.rates[np.uint64(int(entry))] if entry < len(w.rates) else 1e-9


@inlined
def idle_m(w: Work, user: np.record) -> float:
    """The metres of a pass that carry no data: to connect, and to compute on a lane's share of the CPU."""
    return w.p.speed_mps * (w.p.connect_s + user.work_s * lanes_of(w))


@inlined
def leg_at(w: Work, r: int, along_m: float) -> int:
    """Leg k runs from point k to the next."""
    low, high = 0, w.routes[r].points - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if w.points[r, middle].along_m <= along_m else (low, middle)
    return low


@inlined
def nearest_on_leg(w: Work, r: int, k: int, x: float, y: float) -> tuple[float, float]:
    """The share of the leg at which it is nearest to a point, and the square of that distance."""
    a, b = w.points[r, k], w.points[r, k + 1]
    dx, dy = b.x - a.x, b.y - a.y
    share = min(max(((x - a.x) * dx + (y - a.y) * dy) / (dx * dx + dy * dy + 1e-300), 0.0), 1.0)
    return share, (a.x + share * dx - x) ** 2 + (a.y + share * dy - y) ** 2


@inlined
def place_on_leg(w: Work, r: int, k: int, share: float) -> tuple[float, float, float]:
    a, b = w.points[r, k], w.points[r, k + 1]
    return a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.z + share * (b.z - a.z)


@inlined
def _chord(w: Work, r: int, k: int, user: np.record) -> tuple[float, float]:
    """The metres between which the line of a leg is in the user's reach."""
    a, b = w.points[r, k], w.points[r, k + 1]
    length_m = b.along_m - a.along_m
    if length_m <= 0:
        return math.inf, -math.inf
    ahead_m = ((user.x - a.x) * (b.x - a.x) + (user.y - a.y) * (b.y - a.y)) / length_m
    square = user.pass_reach_m**2 - (user.x - a.x) ** 2 - (user.y - a.y) ** 2 + ahead_m * ahead_m
    if square < 0:
        return math.inf, -math.inf
    return a.along_m + ahead_m - math.sqrt(square), a.along_m + ahead_m + math.sqrt(square)


@inner
def stretch_around(w: Work, r: int, k: int, user: np.record) -> tuple[float, float]:
    """The metres in reach that hang together with those on leg k, up to the next hovers. It may be empty."""
    first = last = k
    low, high = _chord(w, r, k, user)
    if low > w.points[r, k + 1].along_m or high < w.points[r, k].along_m:
        return math.inf, -math.inf
    while first > 0 and low < w.points[r, first].along_m and not w.points[r, first].is_open:
        first -= 1
        low = min(_chord(w, r, first, user)[0], w.points[r, first + 1].along_m)
    while last < w.routes[r].points - 2 and high > w.points[r, last + 1].along_m and not w.points[r, last + 1].is_open:
        last += 1
        high = max(_chord(w, r, last, user)[1], w.points[r, last].along_m)
    return max(low, w.points[r, first].along_m) + _SPARE_M, min(high, w.points[r, last + 1].along_m) - _SPARE_M


@inner
def end_of_pass(w: Work, r: int, k: int, user: np.record, from_m: float, limit_m: float) -> float:
    """Where a pass ends that begins at `from_m`, near leg k. Beyond `limit_m` that is only a guess."""
    at_m, left = from_m + w.p.speed_mps * w.p.connect_s, user.bits
    computing_m = w.p.speed_mps * user.work_s * lanes_of(w)
    if left == 0 or at_m >= limit_m:
        return at_m + computing_m + (w.dials.step_m if left > 0 else _SPARE_M)
    while w.points[r, k].along_m > at_m:
        k -= 1
    rate = 0.0
    while at_m < limit_m:
        while w.points[r, k + 1].along_m <= at_m:
            k += 1
        begin_m, end_m = w.points[r, k].along_m, w.points[r, k + 1].along_m
        per_m = 1 / (end_m - begin_m)
        x, y, z = place_on_leg(w, r, k, (at_m - begin_m) * per_m)
        rate, end_m = bits_a_metre(w, user, x, y, z), min(end_m, limit_m)
        while at_m < end_m:
            next_m = min(at_m + w.dials.step_m, end_m)
            x, y, z = place_on_leg(w, r, k, (next_m - begin_m) * per_m)
            step_m, next_rate = next_m - at_m, bits_a_metre(w, user, x, y, z)
            sent = step_m * (rate + next_rate) / 2
            if sent >= left:
                last_rate = math.sqrt(max(rate * rate + 2 * (next_rate - rate) * left / step_m, 0.0))
                return at_m + 2 * left / (rate + last_rate) + computing_m + _SPARE_M
            at_m, rate, left = next_m, next_rate, left - sent
    return at_m + left / rate + computing_m + _SPARE_M


@inlined
def is_seen(w: Work, user: np.record, x: float, y: float, z: float) -> bool:
    return height_range(by_reference(w.site), (user.x, user.y, user.z + ANTENNA_M), (x, y, z))[0] >= 0


@inner
def stays_in_sight(w: Work, r: int, user: np.record, from_m: float, to_m: float) -> bool:
    """It looks from the middle of each step, and from so much lower that the answer holds for the whole step."""
    for k in range(leg_at(w, r, from_m), leg_at(w, r, to_m) + 1):
        a, b = w.points[r, k], w.points[r, k + 1]
        first_m, last_m, length_m = max(from_m, a.along_m), min(to_m, b.along_m), b.along_m - a.along_m + 1e-300
        steps = int((last_m - first_m) / w.dials.step_m) + 1
        half_m = (last_m - first_m) / (2 * steps)
        lower_m = half_m * (w.dials.steepest + abs(b.z - a.z) / length_m)
        for step in range(steps):
            x, y, z = place_on_leg(w, r, k, (first_m + (2 * step + 1) * half_m - a.along_m) / length_m)
            if not is_seen(w, user, x, y, z - lower_m):
                return False
    return True
