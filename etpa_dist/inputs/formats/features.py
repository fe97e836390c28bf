"""Shapes with properties, as GeoJSON, KML, GPX, Shapefiles and GeoPackages hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_COLUMNS, MAX_NESTING, MAX_USERS, refuse_beyond
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.tables.sheet import Column, Sheet

Vertex = Sequence[Any]
"""East, north, and perhaps a height."""

_DEPTH = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2}


@dataclass
class Shapes:
    """The vertices of all shapes of one kind."""

    east: list[str] = field(default_factory=list)
    north: list[str] = field(default_factory=list)
    properties: list[dict[str, Any]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)

    def add(self, number: int, vertices: Sequence[Vertex], properties: dict[str, Any]) -> None:
        refuse_beyond(len(self.numbers) + len(vertices), MAX_USERS, "points")
        for vertex in vertices:
            self.east.append(_text(vertex[0]) if vertex else "")
            self.north.append(_text(vertex[1]) if len(vertex) > 1 else "")
            self.properties.append(properties)
            self.numbers.append(number)


@dataclass
class Features:
    points: Shapes = field(default_factory=Shapes)
    lines: Shapes = field(default_factory=Shapes)
    others: int = 0
    unplaced: list[str] = field(default_factory=list)
    """The features that have no geometry, as the user would find them."""

    def add(self, number: int, geometry: Any, properties: dict[str, Any]) -> None:
        """A feature whose geometry is GeoJSON's, or None."""
        refuse_beyond(number, MAX_USERS, "features")
        if not self._add_parts(number, geometry, properties, 0):
            self.unplaced.append(f"feature {number}")

    def sheet(self, noun: str, crs: str | None, notes: list[str]) -> Sheet:
        """The points, or where there are none, the vertices of the lines."""
        shapes = self.points if self.points.numbers else self.lines
        if not shapes.numbers:
            raise InputError("there are no positions: the file holds no points or lines. Mark each with a point")
        if shapes is self.lines:
            notes.append(f"The file has no points, so the {len(shapes.numbers):,} vertices of its lines were taken.")
        if skipped := self.others + (len(set(self.lines.numbers)) if shapes is self.points else 0):
            notes.append(f"Skipped {skipped:,} of the file's shapes or links: they are not points.")
        warn_of_unplaced(self.unplaced, notes)
        names = list({name: None for properties in shapes.properties for name in properties})
        refuse_beyond(len(names), MAX_COLUMNS, "properties")
        return Sheet(
            names,
            lambda index: [_text(properties.get(names[index])) for properties in shapes.properties],
            shapes.numbers,
            noun,
            (Column("longitude", shapes.east), Column("latitude", shapes.north)),
            crs,
            notes,
        )

    def _add_parts(self, number: int, geometry: Any, properties: dict[str, Any], depth: int) -> bool:
        """Whether there was any."""
        refuse_beyond(depth, MAX_NESTING, "levels of nesting")
        if not geometry:
            return False
        kind = str(geometry.get("type")) if isinstance(geometry, dict) else None
        if kind in _DEPTH:
            vertices = _filled([geometry.get("coordinates")], number)
            for _ in range(_DEPTH[kind]):
                vertices = _filled([inner for outer in vertices for inner in outer], number)
            (self.points if kind.endswith("Point") else self.lines).add(number, vertices, properties)
            return bool(vertices)
        if kind == "GeometryCollection":
            parts = [part for parts in _filled([geometry.get("geometries")], number) for part in parts]
            return sum(self._add_parts(number, part, properties, depth + 1) for part in parts) > 0
        if kind not in ("Polygon", "MultiPolygon"):
            raise InputError(f"feature {number}: it has no position, as its geometry is missing or of an unknown type")
        self.others += 1
        return True


def warn_of_unplaced(places: Sequence[str], notes: list[str]) -> None:
    if places:
        shown = ", ".join(places[:5]) + (f" and {len(places) - 5:,} more" if len(places) > 5 else "")
        notes.append(warning(f"skipped what has no geometry, so the plan is made without it: {shown}."))


def _filled(values: list[Any], number: int) -> list[Any]:
    """Those of these lists that hold something. Programs write a missing point as [] or as [null, null]."""
    if not all(value is None or isinstance(value, list | tuple) for value in values):
        raise InputError(f"feature {number}: it has no position, as its coordinates are not a list")
    return [value for value in values if value and any(part is not None for part in value)]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)
