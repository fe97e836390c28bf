"""GeoJSON."""

import json
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.features import Features
from etpa_dist.inputs.headers import words
from etpa_dist.inputs.limits import MAX_NESTING, refuse_beyond
from etpa_dist.inputs.sheet import Sheet

_DEPTH = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2}


def read_geojson(text: str, notes: list[str]) -> Sheet:
    root = _parsed(text)
    if not (isinstance(root, list) or (isinstance(root, dict) and "type" in root)):
        raise InputError('this JSON is not GeoJSON: it has no "type", such as "FeatureCollection"')
    members = root if isinstance(root, list) else root.get("features", [root])
    if not isinstance(members, list):
        raise InputError('"features" should be a list')
    found = Features()
    for number, feature in enumerate(members, 1):
        if not isinstance(feature, dict):
            raise InputError(f"feature {number}: this is not a GeoJSON feature")
        geometry = feature.get("geometry") if "geometry" in feature or feature.get("type") == "Feature" else feature
        _add(found, number, geometry, _properties(feature), 0)
    return found.sheet("feature", _crs(root), notes)


def _parsed(text: str) -> Any:
    try:
        # Numbers stay as written, so that the id 1.10 is not 1.1.
        return json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"more than {MAX_NESTING} levels of nesting, which is the limit") from None


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    properties = properties if isinstance(properties, dict) else {}
    if "id" in feature and not any("id" in words(name) for name in properties):
        properties["id"] = feature["id"]
    return properties


def _add(found: Features, number: int, geometry: Any, properties: dict[str, Any], depth: int) -> None:
    refuse_beyond(depth, MAX_NESTING, "levels of nesting")
    kind = str(geometry.get("type")) if isinstance(geometry, dict) else None
    if kind in _DEPTH:
        vertices = [geometry.get("coordinates")]
        for _ in range(_DEPTH[kind]):
            vertices = [inner for outer in _lists(vertices, number) for inner in outer]
        (found.points if kind.endswith("Point") else found.lines).add(number, _lists(vertices, number), properties)
    elif kind == "GeometryCollection":
        for part in _lists([geometry.get("geometries")], number)[0]:
            _add(found, number, part, properties, depth + 1)
    elif kind in ("Polygon", "MultiPolygon"):
        found.others += 1
    else:
        raise InputError(f"feature {number}: it has no position, as its geometry is missing or of an unknown type")


def _lists(values: list[Any], number: int) -> list[list[Any]]:
    for value in values:
        if not (value and isinstance(value, list)):
            raise InputError(f"feature {number}: it has no position, as its coordinates are empty or not a list")
    return values


def _crs(root: Any) -> str | None:
    """The member that GeoJSON had until 2016, and that GIS programs still write."""
    if not isinstance(root, dict) or root.get("crs") is None:
        return None
    try:
        return str(root["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        return str(root["crs"])
