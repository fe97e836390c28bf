"""Zones as files give them, and how the shapes of one feature become its areas."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_MAGNITUDE
from etpa_dist.inputs.site.levels import Level, facility_ceiling, levels_of
from etpa_dist.inputs.site.radii import has_buffer, radius_of

FORMATS = "GeoJSON, KML, KMZ, ED-269, ED-318, OpenAir or a .plan with a fence"
_WIDEST_GAP, _SLIP = 0.15, 0.01
"""Shares of a line's length. With ends nearer than the first it is an outline, and than the second beyond doubt."""


class Area(NamedTuple):
    rings: list[Floats]
    """The outer one and then any holes, east before north. With a radius, the one point or line that it lies around."""
    radius_m: float = 0.0
    keeps_in: bool = False
    lower: Level | None = None
    upper: Level | None = None


@dataclass
class Zone:
    name: str
    areas: list[Area] = field(default_factory=list)
    restricts: bool = True
    marks: list[Floats] = field(default_factory=list)
    """Its points and lines that are no area."""
    doubts: list[str] = field(default_factory=list)
    """Each goes on from the zone's name, and is shown if the zone is near the site."""

    def add_polygon(self, rings: list[Any]) -> None:
        if len(rings) == 1 and _is_wall(rings[0]):
            self.marks.append(np.unique(points_of(rings[0]), axis=0))
        else:
            self.areas.append(Area([ring_of(ring) for ring in rings or [[]]]))

    def add_mark(self, points: object) -> None:
        if len(xy := points_of(points)):
            self.marks.append(xy)

    def settle(self, facts: Mapping[str, Any]) -> None:
        """Once all shapes are added: make areas of the marks where that can be done, and read the heights."""
        if self.marks:
            self._close_outlines()
        if len(self.areas) > 1:
            self.areas = list({_footprint(area): area for area in self.areas}.values())
        if self.areas and has_buffer(facts):
            self.doubts.append("names a buffer, which its outline was taken to include. If not, raise site.margin_m")
        if self.areas and self.marks:  # such as its label, or its walls
            inside = shapely.union_all(shapely.make_valid([_polygon(area) for area in self.areas])).buffer(1e-7)
            self.marks = [mark for mark in self.marks if not shapely.intersects_xy(inside, mark).all()]
        if self.marks and (radius_m := radius_of(facts, self.doubts)):
            self.areas += [Area([mark], radius_m) for mark in self.marks]
            self.marks = []
        lower, upper = levels_of(facts)
        if ceiling := facility_ceiling(facts):
            lower = ceiling
            self.doubts.append("was read as a cell of an FAA facility map, where flights under CEILING need approval")
        self.areas = [
            area if area.lower or area.upper else area._replace(lower=lower, upper=upper) for area in self.areas
        ]

    def _close_outlines(self) -> None:
        """Also those that are drawn in pieces."""
        marks = [mark for mark in self.marks if not self._took_as_outline(mark)]
        lines = {mark.tobytes(): shapely.LineString(mark) for mark in marks if len(mark) > 1}
        if len(lines) > 1:
            joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(lines.values()))))
            left = [xy for xy in map(shapely.get_coordinates, joined) if not self._took_as_outline(xy)]
            marks = [mark for mark in marks if len(mark) == 1] + left
        self.marks = marks

    def _took_as_outline(self, line: Floats) -> bool:
        length, gap = np.hypot(*np.diff(line, axis=0).T).sum(), np.hypot(*(line[-1] - line[0]))
        if len(line) < 4 or gap > _WIDEST_GAP * length or len(np.unique(line, axis=0)) < 3:
            return False
        self.areas.append(Area([ring_of(line.tolist())]))
        if gap > _SLIP * length:
            self.doubts.append("is a line whose ends do not meet, and was closed")
        return True


class ZoneFile(NamedTuple):
    zones: list[Zone]
    crs: str | None = None


def _footprint(area: Area) -> tuple[object, ...]:
    """It is the same for the floor and the roof of a solid."""
    return shapely.normalize(_polygon(area)).wkb, id(area) if area.radius_m or len(area.rings) > 1 else None, *area[2:]


def _polygon(area: Area) -> shapely.Polygon:
    return shapely.Polygon(None if area.radius_m else area.rings[0])


def _is_wall(ring: object) -> bool:
    """Whether it stands upright, and so is only a line on the map."""
    points = listed_in(ring)
    if len(points) < 4 or all(listed_in(point)[2:] == points[0][2:] for point in points):
        return False
    return len(np.unique(points_of(ring), axis=0)) < 3


def ring_of(points: object) -> Floats:
    ring = points_of(points)
    ring = ring[(ring != np.roll(ring, -1, axis=0)).any(axis=1)]
    if len(ring) < 3:
        raise InputError("one of its rings has fewer than three corners")
    return ring


def points_of(points: object) -> Floats:
    try:
        pairs = [listed_in(point)[:2] for point in listed_in(points)]
        xy = np.array(pairs, np.float64).reshape(len(pairs), 2)
        if (np.abs(xy) < MAX_MAGNITUDE).all():
            return xy
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("its coordinates are not all pairs of numbers")


def listed_in(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"it has {value!r:.40} where a list belongs")
    return value
