"""Rows of cells, as CSV and spreadsheets hold them: find the header, and gather what follows it."""

import math
import re
from collections.abc import Iterable, Sequence

from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_COLUMNS, refuse_large_table
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.headers import is_header, vocabulary
from etpa_dist.inputs.tables.numbers import as_floats
from etpa_dist.inputs.tables.sheet import Cell, Sheet

HEAD_ROWS = 200
"""How far down the header is looked for."""

_TOTALS = ("total", "totals", "grand total", "sum", "summe")
_UNITS = vocabulary("° deg degrees degrees_north m metres meters km ft kb mb gb kbit mbit gbit bytes")
_LIKE_A_POSITION = re.compile(r"\d[.,]\d|\d°|\d{6}")

Row = Sequence[Cell]


def header_of(head: Sequence[Row], keys: FileKeys) -> tuple[bool, int]:
    """Whether a row names the position's columns, and the index of that row, or else of the likeliest header."""
    filled = [[text for cell in row[:MAX_COLUMNS] if (text := str(cell).strip())] for row in head]
    naming = [i for i, cells in enumerate(filled) if is_header(cells, keys)]
    if naming:
        # The fullest row, since a title may mention latitude and longitude too.
        return True, max(naming, key=lambda i: len(filled[i]))
    # One name may be absent, as over an index column.
    widest = max(map(len, filled), default=0)
    full = next((i for i, cells in enumerate(filled) if len(cells) >= max(widest - 1, min(widest, 2))), 0)
    if filled and any(map(_LIKE_A_POSITION.search, filled[full])):  # a user, below a header with fewer names
        return False, next((i for i in reversed(range(full)) if filled[i]), full)
    return False, full


def sheet_of(head: Sequence[Row], header: int, body: Iterable[Row], notes: list[str]) -> Sheet:
    """`body` is every row below `head[header]`."""
    if all(map(is_blank, head)):
        raise InputError("there are no positions: the file is empty")
    if not all(map(is_blank, head[:header])):
        notes.append(f"The header is row {header + 1}. What stands above it was skipped.")
    names = [" ".join(str(cell).split()) for cell in head[header]]
    width = len(names)
    refuse_large_table(0, width)
    # One flat list: a list for each of a million rows would keep the garbage collector busy.
    cells: list[Cell] = []
    numbers = []
    for number, row in enumerate(body, header + 2):
        if not number % 4096:
            refuse_large_table(number, width)
        if not (row and str(row[0]).strip()) and is_blank(row):
            continue
        cells += row if len(row) == width else _fitted(row, width, number)
        numbers.append(number)
    if len(numbers) > 1 and _are_tags(cells[:width]):
        notes.append(f"Row {numbers.pop(0)} was skipped as a row of #tags.")
        del cells[:width]
    if len(numbers) > 1 and _are_units(cells[:width]):
        notes.append(f"Row {numbers.pop(0)} was read as the columns' units.")
        names = [f"{name} ({unit})" if unit else name for name, unit in zip(names, map(_bare, cells), strict=False)]
        del cells[:width]
    if len(numbers) > 2 and _ends_in_totals(cells, width):
        notes.append(f"Row {numbers.pop()} was skipped as a row of totals.")
        del cells[-width:]
    return Sheet(names, lambda index: cells[index::width], numbers, notes=notes)


def is_blank(row: Row) -> bool:
    return not any(str(cell).strip() for cell in row)


def _bare(cell: Cell) -> str:
    return str(cell).strip("()[]:- ")


def _are_tags(row: Row) -> bool:
    """Humanitarian data sets write HXL tags such as #geo+lat under the header."""
    tags = sum(bool(re.match(r"\s*#[a-z]", str(cell), re.IGNORECASE)) for cell in row)
    return tags >= 2 and not any(_LIKE_A_POSITION.search(str(cell)) for cell in row if "#" not in str(cell))


def _are_units(row: Row) -> bool:
    """Loggers write these under the header. A user's row has a digit, or names no unit."""
    units = {_bare(cell).lower() for cell in row}
    return units == {""} or not (any(map(str.isdigit, "".join(units))) or units.isdisjoint(_UNITS))


def _ends_in_totals(cells: list[Cell], width: int) -> bool:
    """The sums must be right too, since a user may be called Total."""
    if _bare(cells[-width]).lower() not in _TOTALS:
        return False
    summed = (cells[i::width] for i in range(1, width) if _bare(cells[i - width]))
    filled = ([str(cell).replace(",", ".") for cell in column if _bare(cell)] for column in summed)
    columns = [values for texts in filled if (values := as_floats(texts)) is not None]
    return bool(columns) and all(math.isclose(sum(c[:-1].tolist()), c[-1], rel_tol=1e-4) for c in columns)


def _fitted(row: Row, width: int, number: int) -> Row:
    if not is_blank(row[width:]):
        raise InputError(
            f"row {number} has {len(row)} cells, but the header has {width}. "
            "Name every column, and put quotes around a value that holds the separator, such as a decimal comma"
        )
    return [*row[:width], *[""] * (width - len(row))]
