"""The waypoints that a plan gets when it is written."""

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.hops import flown_legs_m
from etpa_dist.model.flight.sorties import leg_heights, legs_into, legs_of, legs_to_rest
from etpa_dist.model.flight.ways import waypoints_of
from etpa_dist.model.geometry import hover_z, renumbered, without_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import flown_by, route_vehicles


def with_waypoints(problem: Problem, layout: Layout) -> Layout:
    """The layout as it is flown: around the zones, over the ground, and with no leg longer than `max_leg_m`."""
    if problem.airspace:
        layout = _along_its_ways(problem, without_waypoints(layout))
    if problem.terrain:
        layout = _the_cheaper_way_round(problem, layout)
    return layout if problem.physics.max_leg_m == np.inf else with_short_legs(problem, layout)


def _along_its_ways(problem: Problem, layout: Layout) -> Layout:
    layout = layout._replace(z_m=hover_z(problem, layout.hover_xy))
    legs = legs_of(problem, layout)
    return _with_points(layout, *waypoints_of(problem, legs.from_xy, legs.to_xy))


def _the_cheaper_way_round(problem: Problem, layout: Layout) -> Layout:
    p, legs, route = problem.physics, legs_of(problem, layout), layout.route_of
    saved_m = legs.cruise_m - flown_legs_m(p, legs.to_xy - legs.from_xy, -legs.rise_m, legs_to_rest(layout))
    is_reversed = np.bincount(legs.route, saved_m, layout.routes) > 0
    hovers = np.arange(len(route))
    order = np.where(is_reversed[route], layout.route_start[route] + layout.route_start[route + 1] - 1 - hovers, hovers)
    turned = layout.taking(order, layout.route_start, renumbered(layout.hover_of, order))
    return turned._replace(crew=layout.crew)


def with_short_legs(problem: Problem, layout: Layout) -> Layout:
    """Cut each long leg into equal parts. The track stays straight, so without `lag_s` that is free."""
    legs = legs_of(problem, layout)
    parts = np.maximum(1, np.ceil(legs.length_m / problem.physics.max_leg_m * (1 - 1e-12))).astype(np.int64)
    if parts.max() == 1:
        return layout
    starts, ends = legs.from_xy, legs.to_xy
    if layout.z_m is not None:
        from_z, to_z = leg_heights(problem, layout)
        starts, ends = np.column_stack((starts, from_z)), np.column_stack((ends, to_z))
    leg = np.repeat(np.arange(len(parts)), parts - 1)
    still_to_fly = (np.cumsum(parts - 1)[leg] - np.arange(len(leg))) / parts[leg]
    return _with_points(layout, ends[leg] + (starts[leg] - ends[leg]) * still_to_fly[:, None], parts - 1)


def _with_points(layout: Layout, points: Floats, counts: Ints) -> Layout:
    """Put in waypoints, which are in flying order, so many on each leg."""
    added = np.cumsum(counts)
    hovers, landings = np.arange(len(layout.hover_xy)), layout.route_start[1:] + np.arange(layout.routes)
    place = hovers + added[legs_into(layout)]
    before = np.repeat(np.insert(hovers, layout.route_start[1:], layout.route_start[1:]), counts)
    longer = Layout(
        np.insert(layout.hover_xy, before, points[:, :2], axis=0),
        layout.route_start + np.append(0, added[landings]),
        renumbered(layout.hover_of, place),
        z_m=None if layout.z_m is None else np.insert(layout.z_m, before, points[:, 2]),
    )
    return longer if layout.crew is None else flown_by(longer, route_vehicles(layout))
