"""Missions for DJI Pilot 2: a `.kmz` with a template to edit and the waylines to fly, which must agree."""

import io
import zipfile
from typing import Any
from xml.etree import ElementTree

import numpy as np

from etpa_dist.exports.choices import LostLink
from etpa_dist.exports.dji_models import Model
from etpa_dist.exports.dji_route import within_dji_limits
from etpa_dist.exports.itineraries import Itinerary, Waypoint, legs_m

Elements = dict[str, Any]
"""By tag. A value is text, a number, further elements, or a list of elements that share the tag."""

_NAMESPACES = {"xmlns": "http://www.opengis.net/kml/2.2", "xmlns:wpml": "http://www.dji.com/wpmz/1.0.2"}
_KML_TAGS = {"Document", "Folder", "Placemark", "Point", "coordinates"}
_STOP, _PASS = "toPointAndStopWithDiscontinuityCurvature", "toPointAndPassWithContinuityCurvature"
_CUT_CORNER = "coordinateTurn"
_LOST_ACTIONS = {LostLink.go_home: "goBack", LostLink.hover: "hover", LostLink.land: "landing"}
_HEADING = {"waypointHeadingMode": "followWayline", "waypointHeadingPathMode": "followBadArc"}
_WIDEST_TURN_M = 5.0


def dji_kmz(itinerary: Itinerary, model: Model, lost_link: LostLink) -> bytes:
    itinerary = within_dji_limits(itinerary)
    config, turns = _mission_config(itinerary, model, lost_link), _turns(itinerary, model)
    author = f"etpa-dist, {itinerary.title}"
    documents: dict[str, Elements] = {
        "template.kml": {"author": author, "missionConfig": config, "Folder": _template(itinerary, turns)},
        "waylines.wpml": {"missionConfig": config, "Folder": _waylines(itinerary, turns)},
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, document in documents.items():
            # A bare ZipInfo has a fixed date, so that one plan always gives the same bytes.
            entry = zipfile.ZipInfo(f"wpmz/{name}")
            archive.writestr(entry, _kml(document), zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _mission_config(itinerary: Itinerary, model: Model, lost_link: LostLink) -> Elements:
    return {
        "flyToWaylineMode": "safely",
        "finishAction": "autoLand",
        "exitOnRCLost": "executeLostAction" if lost_link in _LOST_ACTIONS else "goContinue",
        "executeRCLostAction": _LOST_ACTIONS.get(lost_link, "goBack"),
        "takeOffSecurityHeight": itinerary.waypoints[0].height_m,
        "globalTransitionalSpeed": itinerary.speed_mps,
        "globalRTHHeight": max(itinerary.return_height_m, *(point.height_m for point in itinerary.waypoints)),
        "droneInfo": {"droneEnumValue": model.drone, "droneSubEnumValue": model.sub_type},
        "payloadInfo": {"payloadEnumValue": model.payload, "payloadSubEnumValue": 0, "payloadPositionIndex": 0},
    }


def _turns(itinerary: Itinerary, model: Model) -> list[Elements]:
    # Without `useStraightLine`, passing makes a curve of the whole leg. A coordinated turn only rounds the corner.
    passing = _PASS if model.obeys_straight_line else _CUT_CORNER
    legs, widest_m = legs_m(itinerary.waypoints), min(_WIDEST_TURN_M, itinerary.margin_m / 2)
    turns = []
    for index, waypoint in enumerate(itinerary.waypoints):
        mode, damping_m = _STOP, 0.0
        if waypoint.hold_s is None and 0 < index < len(legs):
            # The turns at a leg's two ends must together be shorter than it.
            mode, damping_m = passing, min(widest_m, legs[index - 1] / 3, legs[index] / 3)
        turns.append({"waypointTurnMode": mode, "waypointTurnDampingDist": round(damping_m, 2)})
    return turns


def _template(itinerary: Itinerary, turns: list[Elements]) -> Elements:
    hovers = _hovers(itinerary.waypoints)
    placemarks = [
        {
            **_place(index, waypoint),
            # DJI's own files repeat the height here when it counts from the take-off point.
            "ellipsoidHeight": waypoint.height_m,
            "height": waypoint.height_m,
            "waypointTurnParam": turns[index],
            "useGlobalHeight": 0,
            "useGlobalSpeed": 1,
            "useGlobalHeadingParam": 1,
            "useGlobalTurnParam": 0,
            "useStraightLine": 1,
            **hovers.get(index, {}),
        }
        for index, waypoint in enumerate(itinerary.waypoints)
    ]
    return {
        "templateType": "waypoint",
        "templateId": 0,
        "waylineCoordinateSysParam": {"coordinateMode": "WGS84", "heightMode": "relativeToStartPoint"},
        "autoFlightSpeed": itinerary.speed_mps,
        "globalHeight": itinerary.waypoints[0].height_m,
        "gimbalPitchMode": "manual",
        "globalWaypointHeadingParam": _HEADING,
        "globalWaypointTurnMode": _STOP,
        "globalUseStraightLine": 1,
        "Placemark": placemarks,
    }


def _waylines(itinerary: Itinerary, turns: list[Elements]) -> Elements:
    hovers = _hovers(itinerary.waypoints)
    placemarks = [
        {
            **_place(index, waypoint),
            "executeHeight": waypoint.height_m,
            "waypointSpeed": itinerary.speed_mps,
            "waypointHeadingParam": _HEADING,
            "waypointTurnParam": turns[index],
            "useStraightLine": 1,
            **hovers.get(index, {}),
        }
        for index, waypoint in enumerate(itinerary.waypoints)
    ]
    return {
        "templateId": 0,
        "executeHeightMode": "relativeToStartPoint",
        "waylineId": 0,
        "autoFlightSpeed": itinerary.speed_mps,
        "Placemark": placemarks,
    }


def _place(index: int, waypoint: Waypoint) -> Elements:
    lat, lon = waypoint.at
    return {"Point": {"coordinates": f"{lon:.7f},{lat:.7f}"}, "index": index}


def _hovers(waypoints: list[Waypoint]) -> dict[int, Elements]:
    """By waypoint. DJI asks that their groups be numbered from 0, without gaps."""
    holds_s = {index: waypoint.hold_s for index, waypoint in enumerate(waypoints) if waypoint.hold_s}
    return {index: _hover(group_id, index, holds_s[index]) for group_id, index in enumerate(holds_s)}


def _hover(group_id: int, index: int, hold_s: float) -> Elements:
    action = {"actionId": 0, "actionActuatorFunc": "hover", "actionActuatorFuncParam": {"hoverTime": hold_s}}
    group = {
        "actionGroupId": group_id,
        "actionGroupStartIndex": index,
        "actionGroupEndIndex": index,
        "actionGroupMode": "sequence",
        "actionTrigger": {"actionTriggerType": "reachPoint"},
        "action": action,
    }
    return {"actionGroup": group}


def _kml(document: Elements) -> bytes:
    root = ElementTree.Element("kml", _NAMESPACES)
    _append(root, {"Document": document})
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'.encode()


def _append(parent: ElementTree.Element, elements: Elements) -> None:
    for tag, values in elements.items():
        for value in values if isinstance(values, list) else [values]:
            child = ElementTree.SubElement(parent, tag if tag in _KML_TAGS else f"wpml:{tag}")
            if isinstance(value, dict):
                _append(child, value)
            else:
                child.text = value if isinstance(value, str) else np.format_float_positional(value, 6, trim="-")
