"""How each sortie's battery drains over time."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.hops import flight_j, flight_s
from etpa_dist.model.flight.sorties import legs_of, stays_s
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cost import hovering_j


class Drain(NamedTuple):
    """From take-off on. It has a point wherever the power changes, and is straight between them."""

    seconds: Floats
    joules: Floats


def drains_of(problem: Problem, plan: Plan) -> list[Drain]:
    """One for each route. Wind counts at its mean over the route, as its direction is unknown."""
    p, layout = problem.physics, plan.layout
    legs = legs_of(problem, layout, plan.duration_s)
    # Each leg ends in a stay at a hover, or in the landing.
    still_s = np.insert(stays_s(p, layout, plan.duration_s), layout.route_start[1:], p.landing_s)
    steps_s = np.column_stack((flight_s(p, legs.cruise_m), still_s))
    legs_j = flight_j(p, legs.cruise_m) + p.climb_j_per_m * np.maximum(legs.rise_m, 0.0)
    steps_j = np.column_stack((legs_j, hovering_j(p, still_s)))
    take_off_j = p.launch_j - hovering_j(p, p.landing_s)
    first_legs = np.flatnonzero(np.diff(legs.route)) + 1
    return [
        Drain(np.append((0.0, p.take_off_s), seconds).cumsum(), np.append((0.0, take_off_j), joules).cumsum())
        for seconds, joules in zip(np.split(steps_s, first_legs), np.split(steps_j, first_legs), strict=True)
    ]
