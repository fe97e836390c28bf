"""GeoJSON and KML of the depots, zones, routes, hovers, passes and users."""

import json
import math
from collections.abc import Iterator
from itertools import compress, groupby, pairwise
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from etpa_dist.exports.itineraries import LatLon, on_earth
from etpa_dist.model.mission import Mission, depot_names
from etpa_dist.model.passes import tracks_of
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.wording import rounded_down

# KML writes colours as alpha, blue, green, red.
_ROUTE_COLOURS = ("ffb27200", "ff005ed5", "ff739e00", "ffa779cc", "ff009fe6", "ffe9b456", "ff42e4f0")
_MARKERS = (("hover", "ff0000ff", 0.7), ("user", "ffffffff", 0.4), ("skipped", "ff707070", 0.4))
_FOLDERS = {
    "depot": "Depot",
    "route": "Routes",
    "hover": "Hovers",
    "pass": "Passes",
    "user": "Users",
    "skipped": "Skipped users",
    "zone": "Zones",
    "boundary": "Boundary",
}
_AREAS = {"zone": "552b35d1", "boundary": "00000000"}
"""And their fills."""


class Shape(NamedTuple):
    kind: str
    name: str
    vertices: list[LatLon]
    facts: dict[str, Any]
    heights_m: list[float] | None = None
    """Of the vertices, where KML shows it in the air."""


def geojson(mission: Mission, plan_id: str) -> bytes:
    features = (
        json.dumps(
            {
                "type": "Feature",
                "geometry": _area(shape.vertices) if shape.kind in _AREAS else _geometry(shape.vertices),
                "properties": {"kind": shape.kind, "name": shape.name, **shape.facts},
            }
        )
        for shape in _shapes(mission)
    )
    head = f'{{"type": "FeatureCollection", "plan_id": "{plan_id}", "features": [\n'
    return (head + ",\n".join(features) + "\n]}\n").encode()


def kml(mission: Mission, plan_id: str) -> bytes:
    name = "".join(filter(str.isprintable, mission.scenario.name))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{escape(name)}</name>',
        f"<description>Plan {plan_id}</description>",
        '<Style id="depot"/>',
        *(
            f'<Style id="{kind}"><IconStyle><color>{colour}</color><scale>{scale}</scale></IconStyle>'
            "<LabelStyle><scale>0</scale></LabelStyle></Style>"
            for kind, colour, scale in _MARKERS
        ),
        *(
            f'<Style id="route{number}"><LineStyle><color>{colour}</color><width>3</width></LineStyle></Style>'
            for number, colour in enumerate(_ROUTE_COLOURS)
        ),
    ]
    if mission.scenario.has_site:
        lines += [
            f'<Style id="{kind}"><LineStyle><color>ff2b35d1</color><width>2</width></LineStyle>'
            f"<PolyStyle><color>{fill}</color></PolyStyle></Style>"
            for kind, fill in _AREAS.items()
        ]
    if len(mission.plan.passes.user):
        lines.append('<Style id="pass"><LineStyle><color>66ffffff</color><width>7</width></LineStyle></Style>')
    datum = "absolute" if mission.scenario.terrain else "relativeToGround"
    for kind, shapes in groupby(_shapes(mission), lambda shape: shape.kind):
        lines += [
            f"<Folder><name>{_FOLDERS[kind]}</name>",
            *(_placemark(shape, datum) for shape in shapes),
            "</Folder>",
        ]
    return "\n".join([*lines, "</Document></kml>\n"]).encode()


def _shapes(mission: Mission) -> Iterator[Shape]:
    depots = mission.scenario.site.all_depots
    for depot, at in zip(depots, on_earth(mission.scenario, np.array([depot.xy_m for depot in depots])), strict=True):
        yield Shape("depot", depot.name or "Depot", [at], {})
    yield from _areas(mission.scenario)
    yield from _routes(mission)
    yield from _hovers(mission)
    yield from _passes(mission)
    yield from _users(mission)


def _areas(scenario: Scenario) -> Iterator[Shape]:
    for number, ring in enumerate(scenario.site.no_fly_m or (), 1):
        yield Shape("zone", f"Zone {number}", on_earth(scenario, np.array([*ring, ring[0]])), {})
    if boundary := scenario.site.boundary_m:
        yield Shape("boundary", "Boundary", on_earth(scenario, np.array([*boundary, boundary[0]])), {})


def _routes(mission: Mission) -> Iterator[Shape]:
    uavs, depots = mission.uavs, depot_names(mission.scenario, mission.plan.layout)
    totals = {"length_m": uavs.length_m, "duration_s": uavs.total_s, "battery_wh": uavs.total_wh}
    for route in range(mission.plan.layout.routes):
        facts: dict[str, Any] = {
            "uav": route + 1,
            **{name: round(float(values[route]), 2) for name, values in totals.items()},
            "altitude_m": mission.scenario.uav.altitude_m,
        }
        if depots[route]:
            facts["depot"] = depots[route]
        if uavs.wind_covered_mps is not None:
            facts["wind_covered_mps"] = float(rounded_down(uavs.wind_covered_mps[route]))
        track = mission.track(route)
        heights_m = track[:, 2].tolist() if mission.scenario.has_site else None
        yield Shape("route", f"Sortie {route + 1}", on_earth(mission.scenario, track[:, :2]), facts, heights_m)


def _hovers(mission: Mission) -> Iterator[Shape]:
    scenario, plan, hovers, _ = mission
    columns = {
        "uav": hovers.uav.tolist(),
        "hover": hovers.stop.tolist(),
        "arrival_s": hovers.arrival_s.round(1).tolist(),
        "hold_s": plan.duration_s.tolist(),
        "users": hovers.users.tolist(),
    }
    positions = on_earth(scenario, plan.layout.hover_xy)
    heights_m = [None] * len(positions) if plan.layout.z_m is None else plan.layout.z_m[:, None].tolist()
    for at, facts, height_m in compress(zip(positions, _rows(columns), heights_m, strict=True), hovers.stays):
        yield Shape("hover", f"Sortie {facts['uav']}, hover {facts['hover']}", [at], facts, height_m)


def _passes(mission: Mission) -> Iterator[Shape]:
    scenario, passes = mission.scenario, mission.plan.passes
    if not len(passes.user):
        return
    points, start = tracks_of(problem_of(scenario), mission.plan.layout).paths(passes)
    positions = on_earth(scenario, points[:, :2])
    for (user, route, from_m, to_m), (first, end) in zip(zip(*passes, strict=True), pairwise(start), strict=True):
        name, heights_m = scenario.users.ids[user], points[first:end, 2].tolist() if scenario.has_site else None
        facts = {"id": name, "uav": int(route) + 1, "from_m": round(from_m, 1), "to_m": round(to_m, 1)}
        yield Shape("pass", name, positions[first:end], facts, heights_m)


def _users(mission: Mission) -> Iterator[Shape]:
    scenario, plan, hovers, _ = mission
    columns = {
        "id": scenario.users.ids,
        "uav": (plan.route_of_users + 1).tolist(),
        "hover": np.append(hovers.stop, 0)[plan.layout.hover_of].tolist(),
        "data_mbit": scenario.users.data_mbit.tolist(),
    }
    users = list(zip(on_earth(scenario, scenario.users.xy_m), _rows(columns), strict=True))
    for at, facts in compress(users, ~plan.is_skipped):
        yield Shape("user", facts["id"], [at], {key: facts[key] for key in facts if key != "hover" or facts[key]})
    for at, facts in compress(users, plan.is_skipped):
        yield Shape("skipped", facts["id"], [at], {key: facts[key] for key in ("id", "data_mbit")})


def _rows(columns: dict[str, Any]) -> Iterator[dict[str, Any]]:
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _area(vertices: list[LatLon]) -> dict[str, Any]:
    return {"type": "Polygon", "coordinates": [[vertex[::-1] for vertex in vertices]]}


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


def _placemark(shape: Shape, datum: str) -> str:
    # No text of the user's goes into a description or a value: viewers show those as HTML.
    numbers = {key: value for key, value in shape.facts.items() if not isinstance(value, str)}
    facts = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in numbers.items())
    vertices = [f"{lon:.7f},{lat:.7f}" for lat, lon in shape.vertices]
    if shape.heights_m:
        vertices = [f"{vertex},{height_m:.2f}" for vertex, height_m in zip(vertices, shape.heights_m, strict=True)]
    points = f"<altitudeMode>{datum}</altitudeMode>" if shape.heights_m else ""
    points += f"<coordinates>{' '.join(vertices)}</coordinates>"
    style, geometry = shape.kind, f"<Point>{points}</Point>"
    if shape.kind == "route":
        style += str((shape.facts["uav"] - 1) % len(_ROUTE_COLOURS))
        geometry = f"<LineString><tessellate>1</tessellate>{points}</LineString>"
    elif shape.kind == "pass":
        geometry = f"<LineString><tessellate>1</tessellate>{points}</LineString>"
    elif shape.kind in _AREAS:
        geometry = f"<Polygon><outerBoundaryIs><LinearRing>{points}</LinearRing></outerBoundaryIs></Polygon>"
    return (
        f"<Placemark><name>{escape(shape.name)}</name><styleUrl>#{style}</styleUrl>"
        f"<ExtendedData>{facts}</ExtendedData>{geometry}</Placemark>"
    )
