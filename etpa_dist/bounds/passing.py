"""What can still be proven where users may send in flight. docs/bound.md has the proofs."""

import math
from dataclasses import replace

import numpy as np

from etpa_dist.bounds.service import MARGIN, joules_per_bit, seconds_per_bit
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.flight.sorties import opening_j
from etpa_dist.model.problem import UNLIMITED, Problem

_INSTANT_BPS = 1e30


def with_free_stops(problem: Problem) -> Problem:
    """A problem without passes, in which every plan of this one has a twin that uses no more of anything.

    The twin stops, at no cost and for no time, at one point of each pass.
    """
    if not problem.physics.in_flight:
        return problem
    anywhere = np.array([[-math.inf] * 2, [math.inf] * 2])
    airspace = problem.airspace
    if airspace and np.isfinite(airspace.area).any():
        airspace = replace(airspace, area=anywhere)
    relaxed = problem._replace(work_s=np.zeros(problem.size), scalars=problem.scalars.copy(), airspace=airspace)
    p = relaxed.physics
    p.in_flight = p.turns = p.line_of_sight = p.power_control = False
    p.ramp_m = p.lag_m = p.settle_s = p.settle_j = p.connect_s = p.hold_step_s = p.user_weight = 0.0
    (p.min_x, p.min_y), (p.max_x, p.max_y) = anywhere
    p.max_users, p.max_hover_s = UNLIMITED, math.inf
    p.rate_rows, p.rate_bps[0], p.bandwidth_hz = 1, _INSTANT_BPS, _INSTANT_BPS
    return relaxed


def least_sending_j(problem: Problem) -> tuple[float, float]:
    """What the users who must be served spend, and what the aircraft spend to be in the air while those are served."""
    p, required = problem.physics, problem.subset(np.flatnonzero(np.isinf(problem.skip_j)))
    if problem.terrain:  # a waypoint may be far nearer to a user than any hover
        bit_s, users_j = (1 / p.rate_bps[0] if p.rate_rows else 0.0), 0.0
    else:
        overhead_s = seconds_per_bit(problem, np.zeros(1))
        bit_s, users_j = overhead_s[0], required.bits.sum() * joules_per_bit(p, overhead_s)[0]
    busy_s = (p.connect_s + required.bits * bit_s + required.work_s).sum()
    aloft_s = max(busy_s / (1 if p.turns else p.max_users), required.work_s.sum())
    aloft_j = aloft_s * min(p.hover_w, flight_j(p, p.speed_mps))
    sorties = max(math.ceil(aloft_j / max(p.battery_j * MARGIN - p.launch_j, 1e-9) / MARGIN), 1)
    return float(users_j), float(p.forgone_j + aloft_j + sorties * opening_j(p))
