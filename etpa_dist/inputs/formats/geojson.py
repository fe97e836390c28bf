"""GeoJSON."""

import json
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.features import Features
from etpa_dist.inputs.limits import MAX_NESTING
from etpa_dist.inputs.tables.headers import words
from etpa_dist.inputs.tables.sheet import Sheet, listed


def read_geojson(text: str, notes: list[str]) -> Sheet:
    root = _parsed(text)
    if not (isinstance(root, list) or (isinstance(root, dict) and "type" in root)):
        raise InputError('this JSON is not GeoJSON: it has no "type", such as "FeatureCollection"')
    members = root if isinstance(root, list) else root.get("features", [root])
    if not isinstance(members, list):
        raise InputError('"features" should be a list')
    found, systems = Features(), set()
    for number, feature in enumerate(members, 1):
        if not isinstance(feature, dict):
            raise InputError(f"feature {number}: this is not a GeoJSON feature")
        geometry = feature.get("geometry") if "geometry" in feature or feature.get("type") == "Feature" else feature
        found.add(number, geometry, _properties(feature))
        systems.add(named_crs(geometry) or named_crs(feature))
    stated = sorted({system or named_crs(root) or "" for system in systems} - {""})
    if len(stated) > 1:
        raise InputError(f"its features are in different coordinate systems, {listed(stated)}: export them in one")
    return found.sheet("feature", stated[0] if stated else None, notes)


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


def named_crs(holder: Any) -> str | None:
    """The member that GeoJSON had until 2016, and that GIS programs and databases still write."""
    if not isinstance(holder, dict) or holder.get("crs") is None:
        return None
    try:
        about = holder["crs"]["properties"]
        return f"EPSG:{about['code']}" if "code" in about else str(about["name"])
    except (KeyError, TypeError):
        return str(holder["crs"])
