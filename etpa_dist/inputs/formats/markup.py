"""KML and GPX."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.features import Features, Vertex
from etpa_dist.inputs.limits import MAX_NESTING, refuse_beyond
from etpa_dist.inputs.sheet import WGS84, Sheet

Element = tuple[str, str, dict[str, str], str]
"""Its parent's tag, its own, its attributes and its text."""

_CHUNK = 1 << 20


def read_markup(text: str, notes: list[str]) -> Sheet:
    root = re.search(r"<(?:\w+:)?(kml|gpx|Placemark)[\s>/]", text)
    if root is None:
        raise InputError("this XML or HTML is neither KML nor GPX: export the positions as one of those, or as CSV")
    if root[1] == "gpx":
        return _gpx(text).sheet("point", WGS84, notes)
    return _kml(text).sheet("placemark", WGS84, notes)


def _gpx(text: str) -> Features:
    found, number = Features(), 0
    properties: dict[str, str] = {}
    for parent, tag, attributes, content in _elements(text):
        if tag in ("wpt", "rtept", "trkpt"):
            number += 1
            shapes = found.points if tag == "wpt" else found.lines
            shapes.add(number, [(attributes.get("lon"), attributes.get("lat"))], properties)
            properties = {}
        elif (tag == "name" and parent in ("wpt", "rtept", "trkpt")) or parent == "extensions":
            properties[tag] = content
    return found


def _kml(text: str) -> Features:
    found, number, value = Features(), 1, ""
    properties: dict[str, str] = {}
    placed = False
    for parent, tag, attributes, content in _elements(text):
        if tag == "coordinates" and parent in ("Point", "LineString"):
            shapes = found.points if parent == "Point" else found.lines
            shapes.add(number, _vertices(content, parent, number), properties)
            placed = True
        elif tag == "coord" and parent == "Track":
            found.lines.add(number, [content.split()], properties)
            placed = True
        elif tag in ("Polygon", "Model", "NetworkLink") or (tag == "LinearRing" and "Boundary" not in parent):
            found.others += 1
            placed = tag != "NetworkLink"
        elif tag == "value":
            value = content
        elif tag in ("Data", "SimpleData") or (tag, parent) == ("name", "Placemark"):
            properties[attributes.get("name", tag)], value = value if tag == "Data" else content, ""
        elif tag == "ExtendedData" and parent != "Placemark":
            properties = {}
        elif tag == "Placemark":
            if not placed:
                raise InputError(f"placemark {number} ({properties.get('name', 'unnamed')!r:.60}): it has no position")
            number, properties, placed = number + 1, {}, False
    return found


def _vertices(coordinates: str, shape: str, number: int) -> list[Vertex]:
    vertices: list[Vertex] = [
        vertex.split(",") for vertex in re.sub(r", *", ",", coordinates).replace(" ,", ",").split()
    ]
    if not vertices or (shape == "Point" and len(vertices) > 1) or max(map(len, vertices)) > 3:
        raise InputError(
            f"placemark {number}: cannot read the coordinates {coordinates.strip()!r:.60}. "
            "Write longitude,latitude with decimal points"
        )
    return vertices


def _elements(text: str) -> Iterator[Element]:
    """Each element as it ends, with no tree kept. Prefixes are dropped, since many files never declare theirs."""
    ended: list[Element] = []
    unclosed: list[tuple[str, dict[str, str]]] = [("", {})]
    pieces: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        unclosed.append((tag.rpartition(":")[2], attributes))
        pieces.clear()
        refuse_beyond(len(unclosed) - 1, MAX_NESTING, "levels of nesting")

    def end(_: str) -> None:
        tag, attributes = unclosed.pop()
        ended.append((unclosed[-1][0], tag, attributes, "".join(pieces)))
        pieces.clear()

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(f"it declares the XML entity {name!r:.60}, and entities are not expanded: remove the DOCTYPE")

    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = pieces.append, refuse_entity
    data = text.lstrip().encode(errors="replace")
    try:
        for at in range(0, len(data), _CHUNK):
            parser.Parse(data[at : at + _CHUNK], at + _CHUNK >= len(data))
            yield from ended
            ended.clear()
    except expat.ExpatError as error:
        raise InputError(f"this is not valid XML: {error}") from None
