"""Missions for PX4 and ArduPilot, as QGroundControl's `.plan` and Mission Planner's `.waypoints`."""

import json
import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from etpa_dist.exports.itineraries import Itinerary, LatLon, Waypoint

Autopilot = Literal["px4", "ardupilot"]

_FIRMWARE = {"ardupilot": 3, "px4": 12}
_QUADROTOR = 2
_WAYPOINT, _LAND, _TAKE_OFF, _CHANGE_SPEED = 16, 21, 22, 178
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3
_LEAST_ALTITUDE_M = 0.02
"""ArduCopter cuts an altitude down to whole centimetres, and takes 0 to mean "stay at this height"."""


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float | None, ...]


class FenceRing(NamedTuple):
    corners: list[LatLon]
    keeps_in: bool


def items_of(itinerary: Itinerary, autopilot: Autopilot) -> list[Item]:
    # PX4 would take a yaw of 0 as an order to face north.
    yaw = None if autopilot == "px4" else 0

    def flown_to(waypoint: Waypoint) -> Item:
        return Item(_WAYPOINT, _ABOVE_HOME, (int(waypoint.hold_s or 0), 0, 0, yaw, *waypoint.at, _altitude_m(waypoint)))

    over_depot, *onwards = itinerary.waypoints
    return [
        Item(_TAKE_OFF, _ABOVE_HOME, (0, 0, 0, yaw, *itinerary.depot, _altitude_m(over_depot))),
        # Some ArduCopter releases drop a change of speed that comes straight after take-off.
        flown_to(over_depot),
        Item(_CHANGE_SPEED, _NO_POSITION, (1, itinerary.speed_mps, -1, 0, 0, 0, 0)),
        *map(flown_to, onwards),
        # Return to launch would fly home at the autopilot's own speed and height.
        Item(_LAND, _ABOVE_HOME, (0, 0, 0, yaw, *itinerary.depot, 0)),
    ]


def _altitude_m(waypoint: Waypoint) -> float:
    return math.copysign(max(abs(waypoint.height_m), _LEAST_ALTITUDE_M), waypoint.height_m)


def item_numbers(itinerary: Itinerary) -> list[int]:
    """For each waypoint, its item's number as a ground station shows it. Home is 0."""
    return [number for number, item in enumerate(items_of(itinerary, "px4"), 1) if item.command == _WAYPOINT]


def qgc_plan(itinerary: Itinerary, autopilot: Autopilot, fence: Sequence[FenceRing] = ()) -> bytes:
    # Mission Planner reads these speeds as integers. They feed only estimates: an item sets the speed that is flown.
    shown_speed = max(1, round(itinerary.speed_mps))
    mission = {
        "version": 2,
        "firmwareType": _FIRMWARE[autopilot],
        "vehicleType": _QUADROTOR,
        "plannedHomePosition": [*itinerary.depot, round(itinerary.ground_m, 2) or 0],
        "cruiseSpeed": shown_speed,
        "hoverSpeed": shown_speed,
        "globalPlanAltitudeMode": 1,
        "items": [_qgc_item(item, number) for number, item in enumerate(items_of(itinerary, autopilot), 1)],
    }
    polygons = [{"version": 1, "inclusion": ring.keeps_in, "polygon": ring.corners} for ring in fence]
    root = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": f"etpa-dist, {itinerary.title}",
        "mission": mission,
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": []},
    }
    return (json.dumps(root, indent=2) + "\n").encode()


def _qgc_item(item: Item, number: int) -> dict[str, Any]:
    fields = {"type": "SimpleItem", **item._asdict(), "autoContinue": True, "doJumpId": number}
    if item.frame == _ABOVE_HOME:
        fields |= {"Altitude": item.params[-1], "AltitudeMode": 1, "AMSLAltAboveTerrain": None}
    return fields


def waypoint_list(itinerary: Itinerary, autopilot: Autopilot) -> bytes:
    home = Item(_WAYPOINT, _ABOVE_SEA, (0, 0, 0, 0, *itinerary.depot, round(itinerary.ground_m, 2) or 0))
    lines = ["QGC WPL 110"]
    for index, item in enumerate([home, *items_of(itinerary, autopilot)]):
        params = ("nan" if value is None else np.format_float_positional(value, trim="-") for value in item.params)
        lines.append("\t".join(map(str, (index, int(index == 0), item.frame, item.command, *params, 1))))
    return ("\n".join(lines) + "\n").encode()
