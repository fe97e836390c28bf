"""From an area of a file to simple rings in the plan's metres. A zone only ever grows, and a boundary only shrinks."""

import math
from itertools import compress

import numpy as np
import shapely

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.geo.projection import beside, crs_of, regridded
from etpa_dist.inputs.site.areas import Area
from etpa_dist.model.site.extent import box_around

_HAIR_M = 0.01
_LONGEST_EDGE_M = 500.0
"""An edge that is straight in degrees bends by about a centimetre over this length."""
_CIRCLE_SLACK_M, _SCALE_ERROR = 1.0, 1e-3
_DEGREE_M = 111_000.0


class Placer:
    """Places the areas of one file. All beyond `box` is cut off first, since the flat map does not hold that far."""

    def __init__(self, crs: str | None, projection: str | None, box: Floats, depots: Floats) -> None:
        """With no `crs`, the file is in the plan's own metres."""
        self._systems = (crs, projection) if crs and projection else None
        self._unit_m = 1.0
        self._longitude: float | None = None
        if crs and projection:
            system = crs_of(crs)
            self._unit_m = _DEGREE_M if system.is_geographic else system.axis_info[0].unit_conversion_factor
            outline = shapely.box(*box.ravel()).segmentize(np.ptp(box, axis=0).max() / 20)
            depots = regridded(projection, crs, depots)
            self._longitude = float(depots[0, 0]) if system.is_geographic else None
            box = box_around(beside(regridded(projection, crs, shapely.get_coordinates(outline)), self._longitude))
        self._box, self._depots = box, beside(depots, self._longitude)
        self._frame = shapely.box(*box.ravel())
        shapely.prepare(self._frame)

    def is_near(self, shape: Floats) -> bool:
        """Whether its bounds meet the box."""
        return self._meets_box(self._in_one_piece(shape))

    def placed(self, area: Area) -> tuple[list[Floats], list[Floats]]:
        """The rings to keep out of, and those to stay inside."""
        outer, *inner = map(self._in_one_piece, area.rings)
        if area.radius_m:
            around = self._around(outer, area.radius_m, area.keeps_in)
            return ([], around) if area.keeps_in else (around, [])
        if area.keeps_in:
            return [ring for hole in inner for ring in self._zone(hole)], [self._boundary(outer)]
        # Some programs write the separate parts of a zone as if they were its holes.
        whole = shapely.make_valid(shapely.Polygon(outer)) if inner else None
        is_hole = [bool(shapely.intersects_xy(whole, ring).all()) for ring in inner]
        parts = [part for ring, hole in zip(inner, is_hole, strict=True) if not hole for part in self._zone(ring)]
        for hole in compress(inner, is_hole):
            if shapely.contains_xy(shapely.make_valid(shapely.Polygon(hole)), self._depots).any():
                return parts, [self._boundary(hole)]
        return self._zone(outer) + parts, []

    def _in_one_piece(self, shape: Floats) -> Floats:
        """Without a jump at 180 degrees, and on the site's side of it. A ring around the Earth stays as it is."""
        if self._longitude is None or np.abs(shape[:, 0] - self._longitude).max() < 90:
            return shape
        east = shape[:, 0]
        if np.ptp(east) > 180:
            closed = np.unwrap(np.append(east, east[0]), period=360)
            east = closed[:-1] if abs(closed[-1] - closed[0]) < 180 and np.ptp(closed) > 0 else east
        turns = np.round(((east.min() + east.max()) / 2 - self._longitude) / 360)
        return np.column_stack((east - 360 * turns, shape[:, 1]))

    def _meets_box(self, shape: Floats) -> bool:
        return bool((shape.min(axis=0) <= self._box[1]).all() and (shape.max(axis=0) >= self._box[0]).all())

    def _around(self, middle: Floats, radius_m: float, is_inside: bool) -> list[Floats]:
        """All that is within the radius of a point or a line."""
        corners = int(np.clip(math.pi * math.sqrt(radius_m / (2 * _CIRCLE_SLACK_M)), 16, 360))
        radius_m *= 1 - _SCALE_ERROR if is_inside else (1 + _SCALE_ERROR) / math.cos(math.pi / corners)
        if len(middle) == 1:
            centre, angles = self._in_metres(middle), np.arange(corners) * 2 * math.pi / corners
            circle = centre + radius_m * np.column_stack((np.cos(angles), np.sin(angles)))
            return [circle] if np.isfinite(centre).all() else []
        if is_inside:
            raise InputError("a line is no boundary: draw the outline of the area to fly in")
        near = shapely.LineString(middle) & self._frame
        lines = shapely.transform(near.segmentize(_LONGEST_EDGE_M / self._unit_m), self._in_metres)
        return [_outline(part) for part in shapely.get_parts(lines.buffer(radius_m, quad_segs=corners)) if part.area]

    def _zone(self, ring: Floats) -> list[Floats]:
        if not self._meets_box(ring):
            return []
        parts = self._cut(shapely.polygons(mended_outwards(ring, _HAIR_M / self._unit_m)))
        return [mended_outwards(part) for part in parts]

    def _boundary(self, ring: Floats) -> Floats:
        parts = self._cut(shapely.Polygon(mended_inwards(ring, self._depots)))
        if not parts:
            raise InputError("this boundary lies far from the users. Check that its coordinates are not swapped")
        return common_part(
            [shapely.MultiPolygon(shapely.Polygon(part) for part in parts)], self._in_metres(self._depots)
        )

    def _cut(self, polygon: shapely.Polygon) -> list[Floats]:
        parts = [polygon] if self._frame.contains(polygon) else shapely.get_parts(polygon & self._frame)
        if self._systems:
            parts = shapely.segmentize(parts, _LONGEST_EDGE_M / self._unit_m)
        return [self._in_metres(_outline(part)) for part in parts if part.area]

    def _in_metres(self, xy: Floats) -> Floats:
        return regridded(*self._systems, xy) if self._systems else xy


def mended_outwards(ring: Floats, hair: float = _HAIR_M) -> Floats:
    """A ring that crosses itself becomes the outline of all that it encloses or touches."""
    if shapely.is_valid(shapely.polygons(ring)):
        return ring
    return _outline(shapely.LineString([*ring, ring[0]]).buffer(hair, cap_style="square", join_style="bevel"))


def mended_inwards(ring: Floats, depots: Floats) -> Floats:
    """A ring that crosses itself becomes its loop around the depot."""
    return ring if shapely.Polygon(ring).is_valid else common_part([shapely.Polygon(ring)], depots)


def common_part(areas: list[shapely.Geometry], depots: Floats) -> Floats:
    """The outline of what they all cover. Of several parts, it is the nearest to the first depot."""
    common = shapely.intersection_all(shapely.make_valid(areas))
    parts = [part for part in shapely.get_parts(shapely.get_parts(common)) if part.area]
    if not parts:
        raise InputError("the boundary, or what all boundaries have in common, encloses nothing")
    return _outline(min(parts, key=shapely.Point(depots[0]).distance))


def _outline(polygon: shapely.Polygon) -> Floats:
    return shapely.get_coordinates(polygon.exterior)[:-1]
