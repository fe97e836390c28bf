"""Under power control, the price of a second of hovering. Above the hover power, it makes users send faster."""

from etpa_dist.arrays import Floats
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import second_prices
from etpa_dist.model.problem import Physics, Problem

_DEAREST_AT_FIRST, _DEAREST = 30.0, 27_000.0
"""In hover powers."""


def first_second_price(problem: Problem, layout: Layout) -> float:
    return float(min(second_prices(problem, layout).max(), _DEAREST_AT_FIRST * problem.physics.hover_w))


def raised_if_short(second_price: float, p: Physics, drain: Floats) -> float:
    """With no UAV to spare, only more transmit power can relieve a battery."""
    if p.power_control and len(drain) >= p.max_routes and drain.max() > p.battery_j:
        return min(4 * second_price, _DEAREST * p.hover_w)
    return second_price
