"""The model written again, slowly and from the scenario's own units, with SciPy doing the solving."""

import cmath
import itertools
import math

import numpy as np
from scipy.optimize import brentq, minimize

from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import ENVIRONMENTS


def layout_of(hover_xy, hover_of, route_start=None):
    route_start = [0, len(hover_xy)] if route_start is None else route_start
    return Layout(hover_xy, route_start, hover_of).writable()


def snr_per_watt(scenario, ground_m, height_m=None):
    radio, height = scenario.radio, scenario.uav.altitude_m if height_m is None else height_m
    a, b, clear_db, blocked_db = ENVIRONMENTS[radio.environment]
    clear = 1 / (1 + a * np.exp(-b * (np.degrees(np.arctan2(height, ground_m)) - a)))
    loss_db = 20 * np.log10(np.hypot(height, ground_m)) + clear * clear_db + (1 - clear) * blocked_db
    return radio.gain_at_1m * 10 ** ((30 - loss_db - radio.noise_dbm) / 10)


def send_s(scenario, layout, power_w):
    ground_m = np.linalg.norm(scenario.users.xy_m - layout.hover_xy[layout.hover_of], axis=1)
    rate = scenario.radio.bandwidth_mhz * np.log1p(power_w * snr_per_watt(scenario, ground_m)) / math.log(2)
    return scenario.users.data_mbit / rate


def work_s(scenario):
    users = scenario.users
    megacycles = users.data_mbit * scenario.cycles_per_bit if users.megacycles is None else users.megacycles
    return megacycles / scenario.uav.cpu_ghz / 1000


def finish_s(send, work):
    busy = work > 0
    if not busy.any():
        return send.max(initial=0.0)
    last = send[busy].max()
    early = last - send[busy]
    low = work[busy][early == 0].max() / 2
    after = brentq(lambda t: (work[busy] / (t + early)).sum() - 1, low, 2 * work.sum(), xtol=1e-300, maxiter=500)
    return max(last + after, send.max())


def durations_s(scenario, layout, power_w):
    """Not rounded to hold steps."""
    send, work = send_s(scenario, layout, power_w), work_s(scenario)
    members = (layout.hover_of == hover for hover in range(len(layout.hover_xy)))
    return np.array([finish_s(send[users], work[users]) for users in members])


def least_service_j(scenario, layout, *, hovering_s=math.inf, durations=None):
    """Hover and user energy under power control, by SLSQP over log powers, CPU shares and durations.

    Its powers are priced again without it, so the answer is always that of a true plan, or infinite.
    """
    uav, full_w, weight = scenario.uav, scenario.radio.tx_power_w, scenario.objective.user_energy_weight
    users, hovers, work = len(scenario.users), len(layout.hover_xy), work_s(scenario)
    shortest = durations_s(scenario, layout, full_w)
    unit_s = shortest.max() or 1.0

    def joules(power_w, held_s):
        return uav.hover_power_w * held_s.sum() + weight * (power_w * send_s(scenario, layout, power_w)).sum()

    def split(x):
        return full_w * np.exp(x[:users]), x[users:-hovers], x[-hovers:] * unit_s

    def slack(x):
        power_w, share, held_s = split(x)
        computing_s = held_s[layout.hover_of] - send_s(scenario, layout, power_w)
        left_s = min(hovering_s, 1e9) - held_s.sum()
        return np.r_[computing_s - work / share, 1 - np.bincount(layout.hover_of, share), left_s] / unit_s

    longest = uav.max_hover_s or math.inf
    held = [(0, longest / unit_s)] * hovers if durations is None else [(d / unit_s, d / unit_s) for d in durations]
    bounds = [(math.log(1e-3), 0)] * users + [(1e-6, 1)] * users + held
    start = np.r_[np.zeros(users), 1 / np.bincount(layout.hover_of)[layout.hover_of], shortest / unit_s]
    unit_j = joules(full_w, shortest) or 1.0
    found = minimize(
        lambda x: joules(*split(x)[::2]) / unit_j,
        start,
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-12, "maxiter": 400},
    )
    power_w = split(found.x)[0]
    needed = durations_s(scenario, layout, power_w)
    allowed = longest if durations is None else np.array(durations)
    if (needed > allowed * (1 + 1e-6)).any() or needed.sum() > hovering_s * (1 + 1e-6):
        return math.inf
    return joules(power_w, needed if durations is None else allowed)


def legs_s(uav, points):
    """Of a hop from rest to rest, through the points between. Points with no height are level."""
    speed, accel = uav.speed_mps, uav.accel_mps2 or math.inf
    steps = [complex(*b[:2]) - complex(*a[:2]) for a, b in itertools.pairwise(points)]
    rises = [sum(b[2:]) - sum(a[2:]) for a, b in itertools.pairwise(points)]
    up, down = uav.leg_climb_mps or uav.climb_mps or math.inf, uav.leg_descent_mps or uav.descent_mps or math.inf
    vertical_s = np.array([max(rise / up, -rise / down) for rise in rises])
    lengths, turns_s = np.abs(steps), np.zeros(len(steps))
    for one, other in itertools.pairwise(np.flatnonzero(lengths)):
        turns_s[[one, other]] += speed / accel / 2 * abs(math.sin(cmath.phase(steps[other] / steps[one]) / 2))

    def from_rest_s(metres):
        return math.sqrt(2 * metres / accel) if metres < speed**2 / accel / 2 else metres / speed + speed / accel / 2

    if uav.lag_s is None:
        steady_s = np.maximum(lengths / speed, vertical_s)
        lost_s = 2 * from_rest_s(lengths.sum() / 2) - lengths.sum() / speed + turns_s.sum()
        return steady_s * (1 + lost_s / steady_s.sum()) if steady_s.any() else steady_s
    lags_s = np.minimum(vertical_s, uav.lag_s)
    if len(steps) == 1:
        return np.maximum(2 * from_rest_s(lengths[0] / 2), vertical_s + 2 * lags_s)
    level_s = np.array([from_rest_s(lengths[0]), *lengths[1:-1] / speed, from_rest_s(lengths[-1])]) + turns_s
    vertical_s[[0, -1]] += lags_s[[0, -1]]
    return np.max([level_s, vertical_s, uav.lag_s + np.sqrt(np.hypot(lengths, rises) / accel)], axis=0)


def hop_s(uav, points):
    return legs_s(uav, points).sum()


def sortie(scenario, points, is_stop):
    """The seconds and the joules of a route's flight."""
    uav, depot = scenario.uav, scenario.site.depot_m
    track, rests = [depot, *points, depot], [0, *(np.flatnonzero(is_stop) + 1), len(points) + 1]
    moving_s = sum(hop_s(uav, track[first : last + 1]) for first, last in itertools.pairwise(rests))
    still_s = sum(uav.altitude_m / rate for rate in (uav.climb_mps, uav.descent_mps) if rate)
    still_s += (uav.settle_s or 0) * sum(is_stop)
    wind_w = 1.5 * 1.225 * (uav.drag_area_m2 or 0) * uav.speed_mps * (scenario.site.wind_mps or 0) ** 2
    climbing_j = (uav.climb_j_per_m or 0) * uav.altitude_m
    return moving_s + still_s, (uav.flight_power_w + wind_w) * moving_s + uav.hover_power_w * still_s + climbing_j


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for k in range(len(rest)):
            yield [*rest[:k], [items[0], *rest[k]], *rest[k + 1 :]]


def arrangements(users):
    """Every way to put users in hovers and hovers in routes, as (groups in flying order, route starts)."""
    for groups in partitions(list(range(users))):
        for routes in partitions(groups):
            for orders in itertools.product(*map(itertools.permutations, routes)):
                if all(order[0] <= order[-1] for order in orders):
                    yield [group for order in orders for group in order], np.cumsum([0, *map(len, orders)])
