"""What a plan means for each hover and each UAV."""

from typing import NamedTuple

import numpy as np

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.geometry import leg_lengths, route_lengths, users_per_hover
from etpa_dist.model.plan import Plan
from etpa_dist.model.pricing import battery_use, stored_bits
from etpa_dist.model.problem import problem_of
from etpa_dist.model.scenario import Scenario


class Hovers(NamedTuple):
    uav: Ints
    """Numbered from 1, as is `stop`."""
    stop: Ints
    users: Ints
    arrival_s: Floats


class Uavs(NamedTuple):
    hovers: Ints
    users: Ints
    data_mbit: Floats
    length_m: Floats
    total_s: Floats
    hover_wh: Floats
    total_wh: Floats


class Mission(NamedTuple):
    scenario: Scenario
    plan: Plan
    hovers: Hovers
    uavs: Uavs


def mission_of(scenario: Scenario, plan: Plan) -> Mission:
    problem, layout = problem_of(scenario), plan.layout
    route, served = layout.route_of, users_per_hover(layout)
    stop = np.arange(len(route)) - layout.route_start[route]

    def per_uav(values: np.ndarray) -> np.ndarray:
        return np.bincount(route, values, layout.routes)

    length_m, hover_s = route_lengths(problem, layout), per_uav(plan.duration_s)
    hovers = Hovers(route + 1, stop + 1, served, arrivals(scenario, plan))
    uavs = Uavs(
        hovers=per_uav(served > 0).astype(np.int64),
        users=per_uav(served).astype(np.int64),
        data_mbit=stored_bits(problem, layout) / 1e6,
        length_m=length_m,
        total_s=length_m / scenario.uav.speed_mps + hover_s,
        hover_wh=scenario.uav.hover_power_w * hover_s / 3600,
        total_wh=battery_use(problem, layout, plan.duration_s) / 3600,
    )
    return Mission(scenario, plan, hovers, uavs)


def arrivals(scenario: Scenario, plan: Plan) -> Floats:
    """Seconds from its UAV's take-off to each hover."""
    layout = plan.layout
    lengths, _ = leg_lengths(problem_of(scenario), layout)
    inbound_s = lengths[np.arange(len(layout.hover_xy)) + layout.route_of] / scenario.uav.speed_mps
    left_at = np.concatenate(([0.0], np.cumsum(inbound_s + plan.duration_s)))
    return left_at[:-1] + inbound_s - left_at[layout.route_start[layout.route_of]]
