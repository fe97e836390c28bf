"""Shapes with properties, as GeoJSON, KML and GPX hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_COLUMNS, MAX_USERS, refuse_beyond
from etpa_dist.inputs.sheet import Column, Sheet

Vertex = Sequence[Any]
"""East, north, and perhaps a height."""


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

    def sheet(self, noun: str, crs: str | None, notes: list[str]) -> Sheet:
        """The points, or where there are none, the vertices of the lines."""
        shapes = self.points if self.points.numbers else self.lines
        if not shapes.numbers:
            raise InputError("there are no users: the file holds no points or lines. Mark each user with a point")
        if shapes is self.lines:
            notes.append(f"The file has no points, so the {len(shapes.numbers):,} vertices of its lines were taken.")
        if skipped := self.others + (len(set(self.lines.numbers)) if shapes is self.points else 0):
            notes.append(f"Skipped {skipped:,} of the file's shapes or links: they are not points.")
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


def _text(value: Any) -> str:
    return "" if value is None else str(value)
