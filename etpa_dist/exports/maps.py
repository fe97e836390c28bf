"""GeoJSON and KML of the depot, routes, hovers and users."""

import json
import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from etpa_dist.exports.flights import LatLon, flights_of, served_users
from etpa_dist.model.plan import Plan
from etpa_dist.model.scenario import Scenario

# KML writes colours as alpha, blue, green, red.
_ROUTE_COLOURS = ("ffb27200", "ff005ed5", "ff739e00", "ffa779cc", "ff009fe6", "ffe9b456", "ff42e4f0")
_FOLDERS = {"depot": "Depot", "route": "Routes", "hover": "Hovers", "user": "Users"}


class Shape(NamedTuple):
    kind: str
    name: str
    vertices: list[LatLon]
    facts: dict[str, Any]


def geojson(scenario: Scenario, plan: Plan) -> bytes:
    features = (
        json.dumps(
            {
                "type": "Feature",
                "geometry": _geometry(shape.vertices),
                "properties": {"kind": shape.kind, "name": shape.name, **shape.facts},
            }
        )
        for shape in _shapes(scenario, plan)
    )
    return ('{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n").encode()


def kml(scenario: Scenario, plan: Plan) -> bytes:
    name = "".join(filter(str.isprintable, scenario.name))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{escape(name)}</name>',
        '<Style id="depot"/>',
        *(
            f'<Style id="{kind}"><IconStyle><color>{colour}</color><scale>{scale}</scale></IconStyle>'
            "<LabelStyle><scale>0</scale></LabelStyle></Style>"
            for kind, colour, scale in (("hover", "ff0000ff", 0.7), ("user", "ffffffff", 0.4))
        ),
        *(
            f'<Style id="route{number}"><LineStyle><color>{colour}</color><width>3</width></LineStyle></Style>'
            for number, colour in enumerate(_ROUTE_COLOURS)
        ),
    ]
    for kind, shapes in groupby(_shapes(scenario, plan), lambda shape: shape.kind):
        lines += [f"<Folder><name>{_FOLDERS[kind]}</name>", *map(_placemark, shapes), "</Folder>"]
    return "\n".join([*lines, "</Document></kml>\n"]).encode()


def _shapes(scenario: Scenario, plan: Plan) -> Iterator[Shape]:
    flights = flights_of(scenario, plan)
    yield Shape("depot", "Depot", [flights[0].depot], {})
    for flight in flights:
        totals = {name: getattr(flight, name) for name in ("uav", "length_m", "duration_s", "battery_wh")}
        yield Shape("route", f"UAV {flight.uav}", flight.path, totals | {"altitude_m": scenario.uav.altitude_m})
    for flight in flights:
        for number, (at, arrival_s, hold_s, users) in enumerate(flight.stops, 1):
            facts = {"uav": flight.uav, "hover": number, "arrival_s": arrival_s, "hold_s": hold_s, "users": users}
            yield Shape("hover", f"UAV {flight.uav}, hover {number}", [at], facts)
    for at, about in served_users(scenario, plan):
        yield Shape("user", str(about["id"]), [at], about)


def _geometry(vertices: list[LatLon]) -> dict[str, Any]:
    if len(vertices) == 1:
        return {"type": "Point", "coordinates": vertices[0][::-1]}
    # GeoJSON's lines are straight in degrees, so one is cut where it crosses the date line.
    parts = [[vertices[0][::-1]]]
    for (lat0, lon0), (lat1, lon1) in pairwise(vertices):
        if abs(lon1 - lon0) > 180:
            edge = math.copysign(180, lon0)
            across = lon1 + 2 * edge - lon0
            lat = round(lat0 + (lat1 - lat0) * ((edge - lon0) / across if across else 0), 7)
            parts[-1].append((edge, lat))
            parts.append([(-edge, lat)])
        parts[-1].append((lon1, lat1))
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def _placemark(shape: Shape) -> str:
    # No id goes into a description or a value: viewers show those as HTML.
    facts = "".join(f'<Data name="{k}"><value>{value}</value></Data>' for k, value in shape.facts.items() if k != "id")
    points = "<coordinates>" + " ".join(f"{lon:.7f},{lat:.7f}" for lat, lon in shape.vertices) + "</coordinates>"
    style, geometry = shape.kind, f"<Point>{points}</Point>"
    if shape.kind == "route":
        style += str((shape.facts["uav"] - 1) % len(_ROUTE_COLOURS))
        geometry = f"<LineString><tessellate>1</tessellate>{points}</LineString>"
    return (
        f"<Placemark><name>{escape(shape.name)}</name><styleUrl>#{style}</styleUrl>"
        f"<ExtendedData>{facts}</ExtendedData>{geometry}</Placemark>"
    )
