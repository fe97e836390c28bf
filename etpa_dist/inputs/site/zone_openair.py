"""Zones in OpenAir, the text format of gliding's airspace files."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from aerofiles.openair import Reader
from pyproj import Geod

from etpa_dist.errors import InputError
from etpa_dist.inputs.site.areas import Area, Zone, points_of
from etpa_dist.inputs.site.radii import checked_radius
from etpa_dist.inputs.site.units import NAUTICAL_MILE_M

_EARTH = Geod(ellps="WGS84")
_CHORD_SLACK_M = 0.5
"""An arc's chords stray no further from it."""


def zones_of_openair(text: str) -> Iterator[Zone]:
    lines = text.replace("\t", " ").split("\n")
    for number, (record, error) in enumerate(Reader(lines), 1):
        if error:
            raise InputError(f"line {error.lineno}: {lines[error.lineno - 1]!r:.60} is not OpenAir: mend or remove it")
        if record["type"] == "airspace":
            zone = Zone((record["name"] or f"zone {number}")[:100])
            try:
                _add_shapes(zone, record["elements"])
            except InputError as fault:
                raise InputError(f"{zone.name!r:.60}: {fault}") from None
            zone.settle({"floor": record["floor"], "ceiling": record["ceiling"]})
            yield zone


def _add_shapes(zone: Zone, elements: list[dict[str, Any]]) -> None:
    outline, airway = list[list[float]](), list[list[float]]()
    for element in elements:
        if element["type"] == "circle":
            zone.areas.append(Area([points_of([element["center"][::-1]])], _radius_m(element)))
        elif element["type"] == "arc":
            outline += _arc(element)
        else:
            (airway if element["type"] == "airway" else outline).append(element["location"][::-1])
    zone.add_mark(airway)
    if outline:
        zone.add_polygon([outline])


def _radius_m(element: dict[str, Any]) -> float:
    return checked_radius(element["radius"] * NAUTICAL_MILE_M, element["radius"])


def _arc(arc: dict[str, Any]) -> list[list[float]]:
    """It is given by a radius and two bearings, or by its two ends."""
    if not arc["center"]:
        raise InputError(f"the arc in line {arc['lineno']} has no centre: put V X= above it")
    lat, lon = arc["center"]
    if "radius" in arc:
        bearings, radii_m = [arc["start"], arc["end"]], [_radius_m(arc)] * 2
    else:
        lats, lons = zip(arc["start"], arc["end"], strict=True)
        bearings, _, radii_m = _EARTH.inv([lon] * 2, [lat] * 2, list(lons), list(lats))
    way = 1 if arc["clockwise"] else -1
    sweep = way * (bearings[1] - bearings[0]) % 360 or 360
    if not np.isfinite([sweep, *radii_m]).all():
        raise InputError(f"the arc in line {arc['lineno']} is not on the Earth")
    count = 3 + int(np.radians(sweep) * np.sqrt(max(radii_m) / (8 * _CHORD_SLACK_M)))
    around = bearings[0] + way * np.linspace(0, sweep, count)
    radius_m = np.linspace(radii_m[0], radii_m[1], count)
    lons, lats, _ = _EARTH.fwd(np.full(count, lon), np.full(count, lat), around, radius_m)
    return np.column_stack((lons, lats)).tolist()
