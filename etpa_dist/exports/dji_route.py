"""An itinerary within the limits of DJI's aircraft."""

from collections.abc import Iterator

from etpa_dist.errors import InfeasibleError
from etpa_dist.exports.itineraries import Itinerary, Waypoint, legs_m

_FASTEST_MPS = 15
_LOWEST_M, _HIGHEST_M = 2, 1500
_MOST_WAYPOINTS = 65_535
# DJI refuses neighbours that are within half a metre.
_CLOSEST_M = 0.6
_DEEPEST_KNOWN_M = 120
"""How far below its take-off point a Phantom 4 RTK will go. DJI gives no such figure for the aircraft of Pilot 2."""


def within_dji_limits(itinerary: Itinerary) -> Itinerary:
    _require_speed_and_height(itinerary)
    waypoints = _with_neighbours_joined(itinerary)
    if len(waypoints) == 1:
        # A route needs two, so a sortie that only hovers over its depot gets one on the way down.
        (only,) = waypoints
        waypoints.append(Waypoint(only.at, only.height_m - 1, None))
    if len(waypoints) > _MOST_WAYPOINTS:
        raise InfeasibleError(
            f"a sortie has {len(waypoints):,} waypoints, and a DJI mission holds at most {_MOST_WAYPOINTS:,}. "
            "Solve again with a smaller uav.battery_wh or a larger uav.max_leg_m"
        )
    return itinerary._replace(waypoints=waypoints)


def dji_numbers(itinerary: Itinerary) -> list[int]:
    """For each waypoint, its number as Pilot 2 shows it, from 1. Neighbours on one spot share one."""
    waypoints, numbers = itinerary.waypoints, [1]
    steps_m, kept = legs_m(waypoints).tolist(), 0
    for index in range(1, len(waypoints)):
        gap_m = steps_m[kept] if kept == index - 1 else legs_m([waypoints[kept], waypoints[index]])[0]
        if gap_m >= _CLOSEST_M:
            kept = index
        numbers.append(numbers[-1] + (kept == index))
    return numbers


def dji_warnings(itineraries: list[Itinerary]) -> Iterator[str]:
    depths_m = [-min(waypoint.height_m for waypoint in itinerary.waypoints) for itinerary in itineraries]
    if (depth_m := max(depths_m)) >= 1:
        yield (
            f"Sortie {depths_m.index(depth_m) + 1} flies down to {depth_m:,.0f} m below its take-off point. Some DJI "
            f"aircraft refuse to go more than {_DEEPEST_KNOWN_M} m below it, and the limit of this one is not known. "
            "Check the mission in Pilot 2 before you go, or take off from lower ground."
        )
    if (height_m := max(itinerary.return_height_m for itinerary in itineraries)) > _HIGHEST_M:
        yield f"DJI takes a return height of at most {_HIGHEST_M:,} m, not {height_m:,g}. Use --lost-link continue."


def _require_speed_and_height(itinerary: Itinerary) -> None:
    if itinerary.speed_mps > _FASTEST_MPS:
        raise InfeasibleError(
            f"the plan flies at {itinerary.speed_mps:g} m/s, and a DJI mission at no more than {_FASTEST_MPS}. "
            f"Solve again with --set uav.speed_mps={_FASTEST_MPS}"
        )
    height_m = itinerary.waypoints[0].height_m
    if not _LOWEST_M <= height_m <= _HIGHEST_M:
        nearest_m = _LOWEST_M if height_m < _LOWEST_M else _HIGHEST_M
        raise InfeasibleError(
            f"the plan climbs to {height_m:g} m, and a DJI mission to between {_LOWEST_M} and {_HIGHEST_M:,}. "
            f"Solve again with --set uav.altitude_m={nearest_m}"
        )


def _with_neighbours_joined(itinerary: Itinerary) -> list[Waypoint]:
    """Waypoints on one spot become one. Its hold includes the later ones' settling, so the schedule stays true."""
    kept: list[Waypoint] = []
    for number, waypoint in zip(dji_numbers(itinerary), itinerary.waypoints, strict=True):
        if number > len(kept):
            kept.append(waypoint)
        elif waypoint.hold_s is not None:
            last = kept[-1]
            earlier_s = 0.0 if last.hold_s is None else last.hold_s + itinerary.settle_s
            kept[-1] = last._replace(hold_s=earlier_s + waypoint.hold_s)
    return kept
