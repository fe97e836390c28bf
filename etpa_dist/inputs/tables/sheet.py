"""What every file of positions is read into, whatever its format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError

Cell = str | float
"""Text, empty where there is nothing, or a number from a format that has types."""

Cells = Sequence[Cell] | Floats

WGS84 = "EPSG:4326"


class ColumnError(InputError):
    """The columns of a position or a name were not found, or are not filled in."""


class RuinedError(InputError):
    """A spreadsheet has spoilt a cell, so another column may do better."""


class Unread(str):
    """Stands for a cell of a type that is not read, such as a list."""


class Duration(str):
    """Hours:minutes:seconds, from a cell that a spreadsheet holds as a time."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Cells


@dataclass(frozen=True, eq=False)
class Sheet:
    """Named columns with a row a user."""

    names: list[str]
    cells_of: Callable[[int], Cells]
    """Columns are fetched by index, since few are needed."""
    row_numbers: Sequence[int]
    """As the user sees them in the file."""
    row_noun: str = "row"
    geometry: tuple[Column, Column] | None = None
    """East and north, where the format has a place of its own for them."""
    crs: str | None = None
    """Of the geometry, where the file states one."""
    notes: list[str] = field(default_factory=list)
    guards_ids: bool = False
    """Whether a quote before an id may only be there to stop a spreadsheet from running it."""
    shown_cells_of: Callable[[int], Cells] | None = None
    """Where a format can show a number otherwise than it is stored, as 7 is shown as 007."""
    layers: Sequence[tuple[int, str]] = ()
    """Where rows come from several files: the number before each one's first, and its name."""
    used: set[str] = field(default_factory=set)
    """The columns that have been read into the scenario."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, index: int) -> Column:
        return Column(self.names[index], self.cells_of(index))

    def only(self, rows: Sequence[int]) -> "Sheet":
        """These rows' columns, with notes of their own."""

        def cells_of(index: int) -> Cells:
            cells = self.cells_of(index)
            return cells[rows] if isinstance(cells, np.ndarray) else [cells[row] for row in rows]

        numbers = [self.row_numbers[row] for row in rows]
        return replace(self, cells_of=cells_of, row_numbers=numbers, notes=[], used=set())

    def row(self, index: int) -> str:
        for before, name in reversed(self.layers):
            if self.row_numbers[index] > before:
                return f"{self.row_noun} {self.row_numbers[index] - before} of {name}"
        return f"{self.row_noun} {self.row_numbers[index]}"

    def fault(self, index: int, message: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"{self.row(index)}: {message}")


def listed(names: Sequence[str], most: int = 30) -> str:
    return ", ".join(f"{name!r:.60}" for name in names[:most]) + (", ..." if len(names) > most else "")
