"""The least that serving the users can cost, wherever the UAVs fly. docs/bound.md has the proofs."""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.bounds.slopes import least_seconds_per_bit
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.model.service.radio import send_times

MARGIN = 1 + 2 * TOLERANCE
"""Limits are widened by this factor, so that no rounding error decides a proof."""


class LeastService(NamedTuple):
    hover_s: float
    shares_s: Floats
    """Per user. A hover lasts at least the sum of its users' shares."""
    joules: float
    """Hover energy and the users' energy together."""


def least_service(problem: Problem, ground_m: Floats, power_levels: int = 2) -> LeastService:
    """Given that no user is nearer to its hover than `ground_m`. More `power_levels` tighten it under power control."""
    p = problem.physics
    group = min(p.max_users, problem.size)
    bit_s = seconds_per_bit(problem, ground_m)
    send_s = problem.bits * bit_s
    alone_s = least_hold(p, send_s + problem.work_s)
    if p.turns:
        shares_s = p.connect_s + send_s + problem.work_s
    else:
        shares_s = max(alone_s / group, _cpu_shares(problem, send_s, _slope(problem, send_s)), key=np.sum)
    hover_s = float(max(shares_s.sum(), np.sort(alone_s)[::-group].sum()))
    if not p.power_control:
        return LeastService(hover_s, shares_s, hovering_j(p, hover_s) + p.user_weight * p.max_power_w * send_s.sum())
    power_w = np.geomspace(p.max_power_w, p.min_power_w, power_levels)[:, None]
    sends_s = problem.bits * _slowed(p, bit_s, power_w)
    users_j = p.user_weight * power_w * sends_s
    apart_j = hovering_j(p, hover_s) + users_j[-1].sum()
    return LeastService(hover_s, shares_s, max(apart_j, _traded_joules(problem, sends_s[:-1], users_j[1:])))


def seconds_per_bit(problem: Problem, ground_m: Floats) -> Floats:
    """At full power. It rises with the distance in every environment."""
    if problem.terrain:
        return least_seconds_per_bit(problem, ground_m)
    ones = np.ones(len(ground_m))
    return send_times(problem.scalars, ones, ground_m, ones * problem.physics.max_power_w)


def joules_per_bit(p: Physics, bit_s: Floats) -> Floats:
    """A user's weighted energy on a link of `bit_s` at full power. It is least at the least power."""
    return p.user_weight * p.min_power_w * (_slowed(p, bit_s, p.min_power_w) if p.power_control else bit_s)


def usable_reach(problem: Problem) -> Floats:
    """Each user's reach, cut to where it is too slow for `max_hover_s` or for a whole battery."""
    p = problem.physics
    reach = problem.reach * MARGIN + TOLERANCE
    longest_s = min(p.max_hover_s, p.battery_j / p.hover_w if p.hover_w else math.inf) * MARGIN
    if longest_s == math.inf:
        return reach
    ground_m = p.altitude_m * np.geomspace(1e-2, 1e3, 1024)
    with np.errstate(divide="ignore", invalid="ignore"):
        slowest = np.where(problem.bits > 0, (longest_s - problem.work_s) / problem.bits, math.inf)
    too_far = np.searchsorted(seconds_per_bit(problem, ground_m), slowest, side="right")
    return np.minimum(reach, np.append(ground_m, math.inf)[too_far])


def least_hold(p: Physics, seconds: Floats) -> Floats:
    """Of a hover with a user who takes this long to send and to compute."""
    seconds = seconds + p.connect_s
    return np.ceil(seconds / MARGIN / p.hold_step_s) * p.hold_step_s if p.hold_step_s else seconds


def outside_area(p: Physics, xy: Floats) -> Floats:
    """How far each point is from the box that holds the hovers."""
    return np.hypot(*(xy - np.clip(xy, (p.min_x, p.min_y), (p.max_x, p.max_y))).T)


def _slowed(p: Physics, bit_s: Floats, power_w: Floats | float) -> Floats:
    """Seconds a bit at a lower power."""
    snr = np.expm1(math.log(2) / (p.bandwidth_hz * bit_s)) * (power_w / p.max_power_w)
    return math.log(2) / (p.bandwidth_hz * np.log1p(snr))


def _traded_joules(problem: Problem, send_s: Floats, users_j: Floats) -> float:
    """Each user picks a band of power, a row, and pays the band's shortest send time and its least energy."""
    p = problem.physics
    if p.turns:
        return float((users_j + p.hover_w * (p.connect_s + send_s + problem.work_s)).min(axis=0).sum())
    plain_j = users_j + hovering_j(p, send_s + problem.work_s) / min(p.max_users, problem.size)
    slope = _slope(problem, send_s[plain_j.argmin(axis=0), np.arange(problem.size)])
    queued_j = users_j + hovering_j(p, _cpu_shares(problem, send_s, slope))
    return float(max(plain_j.min(axis=0).sum(), queued_j.min(axis=0).sum()))


def _cpu_shares(problem: Problem, send_s: Floats, slope: float) -> Floats:
    """Shares that count the queue for the CPU. They hold for any slope."""
    work_s, group = problem.work_s, min(problem.physics.max_users, problem.size)
    return np.maximum(work_s + slope * (2 * np.sqrt(work_s * send_s) - slope * work_s) / group, 0.0)


def _slope(problem: Problem, send_s: Floats) -> float:
    """The slope that makes the sum of `_cpu_shares` largest."""
    work_s = problem.work_s.sum()
    return float(np.sqrt(problem.work_s * send_s).sum() / work_s) if work_s else 0.0
