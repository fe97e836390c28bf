"""Where a sortie is, and when. Its pieces are its take-off, each leg, each hover with its settling, and its landing."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.hops import flight_s, slope_loss_m
from etpa_dist.model.flight.sorties import Legs, legs_of, legs_to_rest, stays_s
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import Physics, Problem


class Pieces(NamedTuple):
    """Segments on the map in flying order, route after route. Along each, time is in proportion to distance."""

    route: Ints
    segment: Floats
    """The x and y of one end, and then of the other. They are the same where the aircraft stays over one point."""
    begin_s: Floats
    end_s: Floats
    """Both count from the route's take-off."""
    sortie_s: Floats
    """By route, how long it lasts."""


def pieces_of(problem: Problem, plan: Plan) -> Pieces:
    p, layout = problem.physics, plan.layout
    legs, routes = legs_of(problem, layout, plan.duration_s), np.arange(layout.routes)
    first_legs = layout.route_start[:-1] + routes
    # After each leg comes a hover, the landing, or a waypoint that takes no time.
    still_s = np.insert(stays_s(p, layout, plan.duration_s), layout.route_start[1:], p.landing_s)
    rests = np.flatnonzero(legs_to_rest(layout, plan.duration_s))
    clock_s = np.append(0.0, np.cumsum(_legs_s(p, legs, rests) + still_s))
    origin_s = clock_s[first_legs][legs.route] - p.take_off_s
    sets_out_s, moves_on_s = clock_s[:-1] - origin_s, clock_s[1:] - origin_s
    arrives_s = moves_on_s - still_s

    take_offs = (first_legs, np.tile(legs.from_xy[first_legs], 2), np.zeros(len(routes)), sets_out_s[first_legs])
    hops = (np.arange(len(legs.route)), np.hstack((legs.from_xy, legs.to_xy)), sets_out_s, arrives_s)
    stays = (rests, np.tile(legs.to_xy[rests], 2), arrives_s[rests], moves_on_s[rests])
    columns: list[np.ndarray] = [np.concatenate(parts) for parts in zip(take_offs, hops, stays, strict=True)]
    leg, segment, begin_s, end_s = columns

    order = np.argsort(leg, kind="stable")
    sortie_s = moves_on_s[layout.route_start[1:] + routes]
    return Pieces(legs.route[leg[order]], segment[order], begin_s[order], end_s[order], sortie_s)


def _legs_s(p: Physics, legs: Legs, last_legs: Ints) -> Floats:
    """Without `lag_s` only whole hops are timed, and their legs share that by what each would take without braking."""
    if p.times_legs or len(last_legs) == len(legs.route):
        return flight_s(p, legs.cruise_m)
    hop = np.searchsorted(last_legs, np.arange(len(legs.route)))
    steady_m = legs.length_m + slope_loss_m(p, legs.length_m, legs.rise_m)
    hops_m = np.bincount(hop, steady_m)[hop]
    share = np.divide(steady_m, hops_m, out=np.zeros(len(hop)), where=hops_m > 0)
    return flight_s(p, share * np.bincount(hop, legs.cruise_m)[hop])
