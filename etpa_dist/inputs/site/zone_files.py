"""Areas as files give them: GeoJSON, ED-318, ED-269, KML, KMZ, and the fence of a `.plan`."""

import io
import json
import math
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.detect import damage_reported
from etpa_dist.inputs.formats.geojson import named_crs
from etpa_dist.inputs.formats.markup import elements
from etpa_dist.inputs.limits import MAX_MAGNITUDE, MAX_NESTING, MAX_ZONE_FILE_BYTES, refuse_beyond
from etpa_dist.inputs.text import decode, read_bytes

_FORMATS = "GeoJSON, KML, KMZ, ED-269, ED-318 or a .plan with a fence"
_METRES = {"m": 1.0, "ft": 0.3048}


class Level(NamedTuple):
    metres: float
    above_sea: bool
    """Otherwise it is above the ground."""


class Area(NamedTuple):
    rings: list[Floats]
    """The outer one and then any holes, east before north. A circle has only its centre."""
    radius_m: float = 0.0
    keeps_in: bool = False
    lower: Level | None = None
    upper: Level | None = None
    """Either is `None` where it is in doubt."""


class Zone(NamedTuple):
    name: str
    areas: list[Area]
    restricts: bool = True


class ZoneFile(NamedTuple):
    zones: list[Zone]
    crs: str | None = None


def read_zone_file(path: Path) -> ZoneFile:
    data = read_bytes(path, MAX_ZONE_FILE_BYTES)
    if data.startswith((b"SQLite format", b"\0\0\x27\x0a")):
        raise InputError("zones are not read from a Shapefile or a GeoPackage: export the layer as GeoJSON")
    texts = _kml_in_archive(data) if data.startswith(b"PK\x03\x04") else [_text(data)]
    if texts and all(text.lstrip().startswith("<") for text in texts):
        found = ZoneFile([zone for text in texts for zone in _of_kml(text)])
    elif texts and re.match(r"\s*[\[{]", texts[0]):
        found = _of_json(texts[0])
    else:
        raise InputError(f"this is no file of zones: give {_FORMATS}")
    if not any(zone.areas for zone in found.zones):
        raise InputError(f"it holds no polygon and no circle: give {_FORMATS}")
    return found


def _text(data: bytes) -> str:
    try:
        return decode(data, None, [])
    except InputError:
        raise InputError(f"this is damaged text, or no file of zones: give {_FORMATS}") from None


def _kml_in_archive(data: bytes) -> list[str]:
    with damage_reported("KMZ"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [
            member for member in archive.infolist() if re.search(r"(^|/)[^./][^/]*\.kml$", member.filename, re.I)
        ]
        refuse_beyond(sum(member.file_size for member in members), MAX_ZONE_FILE_BYTES, "bytes when unpacked")
        return [_text(archive.read(member)) for member in members]


def _of_kml(text: str) -> Iterator[Zone]:
    number, name, points = 1, "", list[list[str]]()
    areas, rings = list[Area](), list[Floats]()
    for parent, tag, _, content in elements(text):
        try:
            if tag == "coordinates":
                points = [vertex.split(",") for vertex in re.sub(r"\s*,\s*", ",", content).split()]
            elif (tag, parent) == ("name", "Placemark"):
                name = content.strip()
            elif tag == "LinearRing" and "Boundary" in parent:
                rings.insert(0 if parent.startswith("outer") else len(rings), _ring(points))
            elif tag == "Polygon":
                areas.append(Area(rings or [_ring([])]))
                rings = []
            elif tag == "LinearRing" or (tag == "LineString" and _is_closed(points)):
                areas.append(Area([_ring(points)]))
            elif tag in ("Placemark", "NetworkLink"):
                yield Zone(name or f"{tag.lower()} {number}", areas)
                number, name, areas = number + 1, "", []
        except InputError as error:
            raise InputError(f"placemark {number} ({name or 'unnamed'!r:.60}): {error}") from None


def _of_json(text: str) -> ZoneFile:
    try:
        root = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError("this JSON is nested too deeply, or has a number that is too long") from None
    if isinstance(root, dict) and "geoFence" in root:
        fence = _table(root["geoFence"])
        members, read = [*_list(fence.get("polygons") or []), *_list(fence.get("circles") or [])], _of_fence
    else:
        members = root if isinstance(root, list) else root.get("UASZoneList", root.get("features", [root]))
        read = _of_feature
    zones = []
    for number, member in enumerate(_list(members), 1):
        name = _name(member) or f"zone {number}"
        try:
            zones.append(read(name, _table(member)))
        except InputError as error:
            raise InputError(f"{name!r:.60}: {error}") from None
    return ZoneFile(zones, named_crs(root))


def _of_fence(name: str, fence: dict[str, Any], /) -> Zone:
    if "circle" in fence:
        area = _circle(_table(fence["circle"]).get("center"), fence["circle"].get("radius"))
    else:
        area = Area([_ring(fence.get("polygon"))])
    return Zone(name, [area._replace(rings=[area.rings[0][:, ::-1]], keeps_in=fence.get("inclusion") is True)])


def _of_feature(name: str, feature: dict[str, Any]) -> Zone:
    geometry = feature.get("geometry", feature)
    facts = feature["properties"] if isinstance(feature.get("properties"), dict) else feature
    restricts = "NO_RESTRICTION" not in (facts.get("type"), facts.get("restriction"))
    if isinstance(geometry, list):
        return Zone(name, [area for volume in geometry for area in _of_volume(_table(volume))], restricts)
    return Zone(name, [] if geometry is None else list(_areas(_table(geometry), facts.get("radius"))), restricts)


def _of_volume(volume: dict[str, Any]) -> Iterator[Area]:
    """Of ED-269. A radius is taken in metres even where heights are in feet, since that makes the larger zone."""
    unit = volume.get("uomDimensions")
    lower, upper = (
        _level(volume.get(f"{end}Limit"), volume.get(f"{end}VerticalReference"), unit) for end in ("lower", "upper")
    )
    for area in _areas(_table(volume.get("horizontalProjection")), None):
        yield area._replace(lower=lower, upper=upper)


def _areas(geometry: dict[str, Any], radius: object, depth: int = 0) -> Iterator[Area]:
    refuse_beyond(depth, MAX_NESTING, "levels of nesting")
    layer = _table(geometry.get("layer") or {})
    lower, upper = (
        _level(layer.get(end), layer.get(f"{end}Reference"), layer.get("uom", "m")) for end in ("lower", "upper")
    )
    for area in _flat_areas(geometry, radius, depth):
        yield area._replace(lower=lower, upper=upper) if layer else area


def _flat_areas(geometry: dict[str, Any], radius: object, depth: int) -> Iterator[Area]:
    kind, coordinates = geometry.get("type"), geometry.get("coordinates")
    if kind == "GeometryCollection":
        for part in _list(geometry.get("geometries")):
            yield from _areas(_table(part), radius, depth + 1)
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in _list([coordinates] if kind == "Polygon" else coordinates):
            yield Area([_ring(ring) for ring in _list(rings) or [[]]])
    elif kind in ("LineString", "MultiLineString"):
        lines = _list([coordinates] if kind == "LineString" else coordinates)
        yield from (Area([_ring(line)]) for line in lines if _is_closed(_list(line)))
    elif kind == "Circle":
        yield _circle(geometry.get("center", coordinates), geometry.get("radius"))
    elif kind == "Point" and (radius is not None or geometry.get("extent")):
        yield _circle(coordinates, _table(geometry.get("extent") or {}).get("radius", radius))
    elif kind not in ("Point", "MultiPoint"):
        raise InputError(f"it has no geometry of a known type, so this is not {_FORMATS}")


def _name(member: object) -> str:
    facts = member.get("properties", member) if isinstance(member, dict) else None
    if not isinstance(facts, dict):
        return ""
    name = next((facts[key] for key in ("name", "Name", "NAME", "identifier", "id") if facts.get(key)), "")
    if isinstance(name, list):  # ED-318 has it in several languages
        texts = [text for text in name if isinstance(text, dict)]
        name = min(texts, key=lambda text: not str(text.get("lang")).startswith("en"), default={}).get("text", "")
    return str(name)[:100]


def _level(value: Any, reference: object, unit: object) -> Level | None:
    metres = _number(value) * _METRES.get(str(unit).lower(), math.nan)
    return Level(metres, reference == "AMSL") if math.isfinite(metres) and reference in ("AGL", "AMSL") else None


def _circle(centre: object, radius: object) -> Area:
    if not 0 < (radius_m := _number(radius)) < 1e7:
        raise InputError(f"its radius is {radius!r:.40}, but should be a number of metres above 0")
    return Area([_points([centre])], radius_m)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _is_closed(points: list[Any]) -> bool:
    return len(points) > 3 and points[0] == points[-1]


def _ring(points: object) -> Floats:
    ring = _points(points)
    ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)]
    if len(ring) < 3:
        raise InputError("one of its rings has fewer than three corners")
    return ring


def _points(points: object) -> Floats:
    try:
        xy = np.array([_list(point)[:2] for point in _list(points)], np.float64).reshape(len(_list(points)), 2)
        if (np.abs(xy) < MAX_MAGNITUDE).all():
            return xy
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("its coordinates are not all pairs of numbers")


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"it has {value!r:.40} where an object in braces belongs")
    return value


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"it has {value!r:.40} where a list belongs")
    return value
