"""Zones in JSON: GeoJSON, ED-318, ED-269, and the fence of a `.plan`."""

import json
import math
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.geojson import named_crs
from etpa_dist.inputs.limits import MAX_NESTING, refuse_beyond
from etpa_dist.inputs.site.areas import FORMATS, Area, Zone, ZoneFile, listed_in, points_of, ring_of
from etpa_dist.inputs.site.levels import levels_of
from etpa_dist.inputs.site.radii import checked_radius, radius_of
from etpa_dist.inputs.site.units import FOOT_M


def zones_of_json(text: str) -> ZoneFile:
    try:
        root = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("this JSON is nested too deeply, or has a number that is too long") from None
    if isinstance(root, dict) and "geoFence" in root:
        fence = _table(root["geoFence"])
        members, read = [*listed_in(fence.get("polygons") or []), *listed_in(fence.get("circles") or [])], _of_fence
    else:
        lists = [root] if isinstance(root, list) else [root.get(key) for key in ("UASZoneList", "features", "items")]
        members, read = next((listed_in(found) for found in lists if found is not None), [root]), _of_feature
    zones, systems = [], set()
    for number, member in enumerate(members, 1):
        name = _name(member) or f"zone {number}"
        try:
            zones.append(read(name, _table(member)))
        except InputError as error:
            raise InputError(f"{name!r:.60}: {error}") from None
        if zones[-1].areas:
            systems.add(named_crs(member.get("geometry")) or named_crs(member) or named_crs(root))
    if len(systems) > 1:
        raise InputError("its features are in different coordinate systems: export them in one")
    return ZoneFile(zones, next(iter(systems), None))


def _of_fence(name: str, fence: dict[str, Any], /) -> Zone:
    if "circle" in fence:
        area = _circle(_table(fence["circle"]).get("center"), fence["circle"].get("radius"))
    else:
        area = Area([ring_of(fence.get("polygon"))])
    return Zone(name, [area._replace(rings=[area.rings[0][:, ::-1]], keeps_in=fence.get("inclusion") is True)])


def _of_feature(name: str, feature: dict[str, Any], /) -> Zone:
    geometry = feature.get("geometry", feature)
    facts = feature["properties"] if isinstance(feature.get("properties"), dict) else feature
    zone = Zone(name, restricts="NO_RESTRICTION" not in (facts.get("type"), facts.get("restriction")))
    if isinstance(geometry, list):
        for volume in geometry:
            _add_volume(zone, _table(volume))
    elif geometry is not None:
        _add_geometry(zone, _table(geometry), 0)
    # Without properties, the geometry is among the facts, and one volume's heights are not another's.
    shapes = ("geometry", "geometries", "coordinates") if facts is feature else ()
    zone.settle({key: value for key, value in facts.items() if key not in shapes})
    return zone


def _add_volume(zone: Zone, volume: dict[str, Any]) -> None:
    """Of ED-269, where one unit holds for the heights and for a circle's radius."""
    first, facts = len(zone.areas), dict(volume)
    _add_geometry(zone, _table(facts.pop("horizontalProjection", None)), 0)
    _set_levels(zone, first, facts)
    is_in_feet = str(volume.get("uomDimensions")).lower() == "ft"
    if is_in_feet and any(area.radius_m for area in zone.areas[first:]):
        zone.areas[first:] = [area._replace(radius_m=area.radius_m * FOOT_M) for area in zone.areas[first:]]
        zone.doubts.append("has uomDimensions FT, so its radius was read as feet. Check that it is not in metres")


def _set_levels(zone: Zone, first: int, facts: dict[str, Any]) -> None:
    lower, upper = levels_of(facts)
    zone.areas[first:] = [area._replace(lower=lower, upper=upper) for area in zone.areas[first:]]


def _add_geometry(zone: Zone, geometry: dict[str, Any], depth: int) -> None:
    refuse_beyond(depth, MAX_NESTING, "levels of nesting")
    kind, coordinates, first = geometry.get("type"), geometry.get("coordinates"), len(zone.areas)
    if kind == "GeometryCollection":
        for part in listed_in(geometry.get("geometries")):
            _add_geometry(zone, _table(part), depth + 1)
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in listed_in([coordinates] if kind == "Polygon" else coordinates):
            zone.add_polygon(listed_in(rings))
    elif kind in ("LineString", "MultiLineString"):
        for line in listed_in([coordinates] if kind == "LineString" else coordinates):
            zone.add_mark(line)
    elif kind == "Circle":
        radius_m = radius_of(geometry, zone.doubts)
        zone.areas.append(_circle(geometry.get("center", coordinates), radius_m or geometry.get("radius")))
    elif kind == "Point" and (radius_m := radius_of(_table(geometry.get("extent") or geometry), zone.doubts)):
        zone.areas.append(_circle(coordinates, radius_m))
    elif kind in ("Point", "MultiPoint"):
        for point in listed_in([coordinates] if kind == "Point" else coordinates):
            zone.add_mark([point] if point else [])
    else:
        raise InputError(f"it has no geometry of a known type, so this is not {FORMATS}")
    if layer := _table(geometry.get("layer") or {}):
        _set_levels(zone, first, {"uom": "m"} | layer)


def _name(member: object) -> str:
    facts = member.get("properties", member) if isinstance(member, dict) else None
    if not isinstance(facts, dict):
        return ""
    name = next((facts[key] for key in ("name", "Name", "NAME", "identifier", "id") if facts.get(key)), "")
    if isinstance(name, list):  # ED-318 has it in several languages
        texts = [text for text in name if isinstance(text, dict)]
        name = min(texts, key=lambda text: not str(text.get("lang")).startswith("en"), default={}).get("text", "")
    return str(name)[:100]


def _circle(centre: object, radius: Any) -> Area:
    try:
        radius_m = float(radius)
    except (TypeError, ValueError, OverflowError):
        radius_m = math.nan
    return Area([points_of([centre])], checked_radius(radius_m, radius))


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"it has {value!r:.40} where an object in braces belongs")
    return value
