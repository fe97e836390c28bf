"""KML and GPX."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from urllib.parse import unquote
from xml.parsers import expat

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.features import Features, Vertex
from etpa_dist.inputs.limits import MAX_NESTING, refuse_beyond
from etpa_dist.inputs.tables.sheet import WGS84, Sheet, listed

Element = tuple[str, str, dict[str, str], str]
"""Its parent's tag, its own, its attributes and its text."""

_CHUNK = 1 << 20


def read_markup(text: str, notes: list[str]) -> Sheet:
    root = re.search(r"<(?:\w+:)?(kml|gpx|Placemark)[\s>/]", text)
    if root is None:
        raise InputError("this XML or HTML is neither KML nor GPX: export the positions as one of those, or as CSV")
    if root[1] == "gpx":
        return _gpx(text).sheet("point", WGS84, notes)
    return read_kml_layers({"": text}, notes)


def read_kml_layers(documents: Mapping[str, str], notes: list[str]) -> Sheet:
    """The placemarks of all these, by their names in an archive. A link to anything else is not followed."""
    found, count, layers = Features(), 0, []
    inside = {part for name in documents for part in name.split("/")} - {""}
    for name, text in documents.items():
        where = f" of {name!r:.60}" if len(documents) > 1 else ""
        layers.append((count, f"{name!r:.60}"))
        try:
            count = _add_kml(found, text, count, where, inside)
        except InputError as error:
            raise InputError(f"in {name!r:.60}, {error}" if where else str(error)) from None
    sheet = found.sheet("placemark", WGS84, notes)
    if len(documents) == 1:
        return sheet
    notes.append(f"Read all {len(documents):,} KML files of the archive: {listed(list(documents), 5)}.")
    return replace(sheet, layers=layers)


def _gpx(text: str) -> Features:
    found, number = Features(), 0
    properties: dict[str, str] = {}
    for parent, tag, attributes, content in elements(text):
        if tag in ("wpt", "rtept", "trkpt"):
            number += 1
            shapes = found.points if tag == "wpt" else found.lines
            shapes.add(number, [(attributes.get("lon"), attributes.get("lat"))], properties)
            properties = {}
        elif (tag == "name" and parent in ("wpt", "rtept", "trkpt")) or parent == "extensions":
            properties[tag] = content
    return found


def _add_kml(found: Features, text: str, before: int, where: str, inside: set[str]) -> int:
    """Placemarks are numbered on from `before`. Returns the last number."""
    number, value, link = before + 1, "", ""
    properties: dict[str, str] = {}
    placed = False
    for parent, tag, attributes, content in elements(text):
        if tag == "coordinates" and parent in ("Point", "LineString") and content.strip():
            shapes = found.points if parent == "Point" else found.lines
            shapes.add(number, _vertices(content, parent, number - before), properties)
            placed = True
        elif tag == "coord" and parent == "Track":
            found.lines.add(number, [content.split()], properties)
            placed = True
        elif tag in ("Polygon", "Model") or (tag == "LinearRing" and "Boundary" not in parent):
            found.others += 1
            placed = True
        elif tag == "href":
            link = unquote(content.strip())
        elif tag == "NetworkLink":
            found.others += "://" in link or link.rpartition("/")[2] not in inside
        elif tag == "value":
            value = content
        elif tag in ("Data", "SimpleData") or (tag, parent) == ("name", "Placemark"):
            properties[attributes.get("name", tag)], value = value if tag == "Data" else content, ""
        elif tag == "ExtendedData" and parent != "Placemark":
            properties = {}
        elif tag == "Placemark":
            if not placed:
                found.unplaced.append(f"placemark {number - before}{where} ({properties.get('name', 'unnamed')!r:.60})")
            number, properties, placed = number + 1, {}, False
    return number - 1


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


def elements(text: str) -> Iterator[Element]:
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
