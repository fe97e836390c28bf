"""How many UAVs a plan's loads would fit. A load is in batteries or in storages, whichever it fills more."""

import math

import numpy as np

from etpa_dist.model.arrays import Floats
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import battery_use, stored_bits
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.memetic.building.repair import loads_of

SAVED_BY_A_CUT = 0.05
"""The load that two legs to the depot typically are."""
_NEARLY = 0.1
"""The load that a smaller fleet may have to shed."""


def route_loads(p: Physics, drain: Floats, bits: Floats) -> Floats:
    return np.maximum(drain / p.battery_j, bits / p.storage_bits)


def fleet_for(batteries: float, storages: float) -> int:
    """A few routes can be filled to the brim. To do that with many costs more flight than the UAV that it saves."""
    load = max(batteries, storages)
    return max(1, math.ceil(load + 0.01 * max(load - 4, 0) - ROUNDING))


def nearly_fits_one_uav_fewer(problem: Problem, layout: Layout) -> bool:
    p = problem.physics
    if p.fixed_j == 0 or layout.routes == 1 or problem.bits.sum() > (layout.routes - 1) * p.storage_bits:
        return False
    drain = battery_use(problem, layout, loads_of(problem, layout).duration_s)
    return bool(route_loads(p, drain, stored_bits(problem, layout)).sum() < layout.routes - 1 + _NEARLY)
