"""The exact price of a layout: durations, powers, CPU shares and energy."""

import math

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import flights_of, sortie_j
from etpa_dist.model.geometry import ground_distances, heights_over_users, renumbered, served_part, summed_by_hover
from etpa_dist.model.plan import UNSERVED, Energy, Layout, Plan
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import allowed, route_usage, usage
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.model.service.hovers import Service, Shares, serve_hovers
from etpa_dist.model.service.radio import send_times

_BISECTIONS = 36


def price(problem: Problem, layout: Layout, serving_s: Floats | float = math.inf) -> Plan:
    """The cheapest plan with this layout. `audit.violations` says if it is feasible.

    Under power control, each route serves for at most `serving_s` if its users can send that fast.
    """
    shares = Shares(np.zeros(problem.size), np.zeros(problem.size))
    ground_m, prices = ground_distances(problem, layout), second_prices(problem, layout, serving_s)
    height_m = heights_over_users(problem, layout.hover_xy, layout.hover_of)
    duration_s = serve_hovers(problem, layout.hover_of, ground_m, prices, shares, height_m).duration_s
    energy_j = energy_of(problem, layout, duration_s, shares.tx_power_w)
    return Plan(layout, duration_s, *shares, energy_j, skipped_j=skipped_j(problem, layout))


def skipped_j(problem: Problem, layout: Layout) -> float:
    """Infinite if a user who must be served is not."""
    return float(problem.physics.forgone_j + problem.skip_j[layout.hover_of == UNSERVED].sum())


def energy_of(problem: Problem, layout: Layout, duration_s: Floats, tx_power_w: Floats) -> Energy:
    problem, layout, served = served_part(problem, layout)
    p, flights, tx_power_w = problem.physics, flights_of(problem, layout, duration_s), tx_power_w[served]
    send_s = sending_s(problem, layout, tx_power_w)
    climbing_j = p.climb_j_per_m * flights.climbed_m.sum()
    return Energy(
        flight=float(sortie_j(p, flights.cruise_m.sum(), flights.stops.sum(), layout.routes) + climbing_j),
        hover=float(hovering_j(p, duration_s.sum())),
        fixed=float(p.fixed_j * layout.routes),
        users=float(p.user_weight * (tx_power_w * send_s).sum()),
    )


def sending_s(problem: Problem, layout: Layout, tx_power_w: Floats) -> Floats:
    height_m = heights_over_users(problem, layout.hover_xy, layout.hover_of)
    return send_times(problem.scalars, problem.bits, ground_distances(problem, layout), tx_power_w, height_m)


def battery_use(problem: Problem, layout: Layout, duration_s: Floats) -> Floats:
    """The joules that each route draws."""
    hovering_s = _by_route(layout, duration_s)
    return flights_of(problem, layout, duration_s).joules + hovering_j(problem.physics, hovering_s)


def stored_bits(problem: Problem, layout: Layout) -> Floats:
    return np.bincount(layout.route_of, summed_by_hover(layout, problem.bits), layout.routes).astype(np.float64)


def serve(problem: Problem, layout: Layout, second_price: Floats) -> Service:
    """Serve each hover's users. Under power control, `second_price` is what a second costs at each hover."""
    height_m = heights_over_users(problem, layout.hover_xy, layout.hover_of)
    return serve_hovers(problem, layout.hover_of, ground_distances(problem, layout), second_price, height_m=height_m)


def second_prices(problem: Problem, layout: Layout, serving_s: Floats | float = math.inf) -> Floats:
    """For each hover, the price of a second at which power control makes the best use of its route's limits."""
    prices = np.full(len(layout.hover_xy), hovering_j(problem.physics, 1.0))
    if problem.physics.power_control:
        room_s = np.minimum(_room_to_serve_s(problem, layout), serving_s)
        short = _by_route(layout, serve(problem, layout, prices).duration_s) > room_s
        if short.any():
            prices[short[layout.route_of]] = _rationing_prices(*_only_routes(problem, layout, short), room_s[short])
    return prices


def _room_to_serve_s(problem: Problem, layout: Layout) -> Floats:
    """What each route's flight leaves of the limits that serving uses up."""
    p = problem.physics
    left = allowed(p) * (1 + ROUNDING) - route_usage(problem, layout, np.zeros(len(layout.hover_xy)))
    a_second = usage(p, stay_s=1.0)
    return (left[:, a_second > 0] / a_second[a_second > 0]).min(axis=1)


def _rationing_prices(problem: Problem, layout: Layout, room_s: Floats) -> Floats:
    """The hovers' prices on routes that must serve sooner than is cheapest."""
    route_of, ground_m = layout.route_of, ground_distances(problem, layout)
    height_m = heights_over_users(problem, layout.hover_xy, layout.hover_of)

    def durations(route_prices: Floats) -> Floats:
        return serve_hovers(problem, layout.hover_of, ground_m, route_prices[route_of], height_m=height_m).duration_s

    low, high = np.full(layout.routes, hovering_j(problem.physics, 1.0) or 1.0), np.full(layout.routes, math.inf)
    for _ in range(_BISECTIONS if (_by_route(layout, durations(high)) <= room_s).any() else 0):
        # On 1 / price, which reaches infinity.
        middle = 2 / (1 / low + 1 / high)
        fitting = _by_route(layout, durations(middle)) <= room_s
        low, high = np.where(fitting, low, middle), np.where(fitting, middle, high)
    # Like hovers give up a hold step at the same price. As many as there is room for keep it.
    rationed = durations(high)
    extra_s = np.concatenate(([0.0], np.cumsum(np.maximum(durations(low) - rationed, 0.0))))
    spare_s = room_s - _by_route(layout, rationed)
    affordable = extra_s[1:] - extra_s[layout.route_start[route_of]] <= spare_s[route_of]
    return np.where(affordable, low[route_of], high[route_of])


def _by_route(layout: Layout, of_hovers: Floats) -> np.ndarray:
    return np.bincount(layout.route_of, of_hovers, layout.routes)


def _only_routes(problem: Problem, layout: Layout, chosen: np.ndarray) -> tuple[Problem, Layout]:
    hovers = chosen[layout.route_of]
    route_start = np.concatenate(([0], np.cumsum(np.diff(layout.route_start)[chosen])))
    hover_of = renumbered(layout.hover_of, np.where(hovers, np.cumsum(hovers) - 1, UNSERVED))
    return served_part(problem, layout.taking(hovers, route_start, hover_of))[:2]
