"""Where a sortie is, and when. Its pieces are its take-off, each hop, each hover with its settling, and its landing."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.hops import flight_s
from etpa_dist.model.flight.sorties import legs_of, stays_s, stops_in
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import Problem


class Pieces(NamedTuple):
    """Segments on the map in flying order, route after route. Each leg of a hop has the times of the whole hop."""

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
    rests = np.flatnonzero(np.insert(stops_in(layout, plan.duration_s), layout.route_start[1:], True))
    clock_s = np.append(0.0, np.cumsum(flight_s(p, legs.cruise_m) + still_s))
    origin_s = clock_s[first_legs][legs.route] - p.take_off_s
    sets_out_s, moves_on_s = clock_s[:-1] - origin_s, clock_s[1:] - origin_s
    arrives_s = moves_on_s - still_s

    every_leg = np.arange(len(legs.route))
    hop = np.searchsorted(rests, every_leg)
    hop_first, hop_last = np.append(0, rests[:-1] + 1)[hop], rests[hop]
    take_offs = (first_legs, np.tile(legs.from_xy[first_legs], 2), np.zeros(len(routes)), sets_out_s[first_legs])
    hops = (every_leg, np.hstack((legs.from_xy, legs.to_xy)), sets_out_s[hop_first], arrives_s[hop_last])
    stays = (rests, np.tile(legs.to_xy[rests], 2), arrives_s[rests], moves_on_s[rests])
    columns: list[np.ndarray] = [np.concatenate(parts) for parts in zip(take_offs, hops, stays, strict=True)]
    leg, segment, begin_s, end_s = columns

    order = np.argsort(leg, kind="stable")
    sortie_s = moves_on_s[layout.route_start[1:] + routes]
    return Pieces(legs.route[leg[order]], segment[order], begin_s[order], end_s[order], sortie_s)
