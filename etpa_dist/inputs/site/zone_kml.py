"""Zones in KML."""

import re
from collections.abc import Container, Iterator
from urllib.parse import unquote

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.markup import elements
from etpa_dist.inputs.site.areas import Zone

Points = list[list[str]]


def zones_of_kml(text: str, read_too: Container[str] = ()) -> Iterator[Zone]:
    """A link or an overlay is a zone with no shape, unless it leads to a file of the archive that is `read_too`."""
    number, zone, facts = 1, Zone(""), dict[str, str]()
    points, outers, holes, value, link = Points(), list[Points](), list[Points](), "", ""
    for parent, tag, attributes, content in elements(text):
        try:
            if tag == "coordinates":
                points = [vertex.split(",") for vertex in re.sub(r"\s*,\s*", ",", content).split()]
            elif tag == "coord":
                points.append(content.split())
            elif tag == "name" and parent in ("Placemark", "NetworkLink", "GroundOverlay"):
                zone.name = content.strip()[:100]
            elif tag == "value":
                value = content
            elif tag in ("Data", "SimpleData"):
                facts[attributes.get("name", "")], value = value if tag == "Data" else content, ""
            elif tag == "ExtendedData" and parent != "Placemark":
                facts = {}
            elif tag == "href":
                link = unquote(content.strip())
            elif tag == "LinearRing" and "Boundary" in parent:
                (outers if parent.startswith("outer") else holes).append(points)
                points = []
            elif tag == "Polygon":
                for outer in outers or [[]]:
                    zone.add_polygon([outer, *holes])
                outers, holes = [], []
            elif tag == "LinearRing":
                zone.add_polygon([points])
                points = []
            elif tag in ("Point", "LineString", "Track"):
                zone.add_mark(points)
                points = []
            elif tag == "NetworkLink" and "://" not in link and link.rpartition("/")[2] in read_too:
                zone = Zone("")
            elif tag in ("Placemark", "NetworkLink", "GroundOverlay") or (not parent and zone.areas):
                zone.name = zone.name or f"{tag.lower()} {number}"
                zone.settle(facts)
                yield zone
                number, zone, facts, points = number + 1, Zone(""), {}, []
        except InputError as error:
            raise InputError(f"placemark {number} ({zone.name or 'unnamed'!r:.60}): {error}") from None
