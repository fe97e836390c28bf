"""Where a plan's legs come too near a zone, or too near the ground or too far from it. It is exact along each leg."""

from collections.abc import Callable, Iterator

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import Legs, leg_heights, legs_of, stops_in
from etpa_dist.model.geometry import hover_z
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.model.problem import Problem
from etpa_dist.model.site.airspace import Airspace
from etpa_dist.model.site.ground import height_ranges

_HOVER_TOLERANCE_M = 1e-3


def trespasses(problem: Problem, plan: Plan, hover: Callable[[int], str], tolerance: float) -> Iterator[str]:
    """A sentence for each. `hover` names one by its index."""
    if problem.airspace is None:
        return
    layout = plan.layout
    due_z = hover_z(problem, layout.hover_xy)
    z_m = due_z if layout.z_m is None else layout.z_m
    layout = layout._replace(z_m=z_m)
    legs = legs_of(problem, layout)

    def leg(index: int) -> str:
        route = legs.route[index]
        return f"leg {index - layout.route_start[route] - route + 1} of route {route + 1}"

    yield from _of_zones(problem.airspace, legs, leg, tolerance)
    if problem.terrain:
        yield from _of_heights(problem, _height_ranges(problem, layout, legs), leg, tolerance)
        is_off_height = np.abs(z_m - due_z) > _HOVER_TOLERANCE_M
        for h in np.flatnonzero(stops_in(layout, plan.duration_s) & is_off_height).tolist():
            yield f"{hover(h)} is not altitude_m = {problem.physics.altitude_m:g} above the ground"


def _of_zones(airspace: Airspace, legs: Legs, leg: Callable[[int], str], tolerance: float) -> Iterator[str]:
    zones, margin_m = airspace.zones, airspace.margin_m
    if zones is None:
        return

    def ring(index: int) -> str:
        x, y = zones.rings[index][0]
        return "the boundary" if index == zones.boundary else f"zone {index + 1} (with a corner at {x:.0f}, {y:.0f})"

    for index, near in zones.too_near(legs.from_xy, legs.to_xy, margin_m * (1 - tolerance)).tolist():
        yield f"{leg(index)} comes within margin_m = {margin_m:g} of {ring(near)}"
    # A route that crosses no edge stays on the side on which it takes off.
    first_legs = np.flatnonzero(np.diff(legs.route, prepend=-1))
    for route, wrong in zones.on_wrong_side(legs.from_xy[first_legs]).tolist():
        yield f"route {route + 1} takes off on the wrong side of {ring(wrong)}"


def _height_ranges(problem: Problem, layout: Layout, legs: Legs) -> Floats:
    assert problem.airspace and problem.terrain
    from_z, to_z = leg_heights(problem, layout)
    starts, ends = np.column_stack((legs.from_xy, from_z)), np.column_stack((legs.to_xy, to_z))
    known = np.isfinite(problem.terrain.heights_at(legs.from_xy) + problem.terrain.heights_at(legs.to_xy) + legs.rise_m)
    ranges = np.full((len(known), 2), np.nan)
    ranges[known] = height_ranges(problem.airspace.ground_arrays, starts[known], ends[known])
    return ranges


def _of_heights(problem: Problem, ranges: Floats, leg: Callable[[int], str], tolerance: float) -> Iterator[str]:
    least_m, most_m = problem.physics.min_height_m, problem.physics.max_height_m
    lowest, highest = ranges.T
    for index in np.flatnonzero(np.isnan(lowest)).tolist():
        yield f"{leg(index)} passes where the height of the ground is unknown"
    for index in np.flatnonzero(lowest < least_m - tolerance * max(1.0, least_m)).tolist():
        yield f"{leg(index)} passes {lowest[index]:.3f} m above the ground, less than min_height_m = {least_m:g}"
    for index in np.flatnonzero(highest > most_m + tolerance * max(1.0, most_m)).tolist():
        yield f"{leg(index)} passes {highest[index]:.3f} m above the ground, more than max_height_m = {most_m:g}"
