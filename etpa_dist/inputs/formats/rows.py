"""Rows of cells, as CSV and xlsx hold them: find the header, and gather what follows it."""

from collections.abc import Iterable, Sequence

from etpa_dist.errors import InputError
from etpa_dist.inputs.headers import is_header
from etpa_dist.inputs.limits import MAX_COLUMNS, refuse_large_table
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.sheet import Cell, Sheet

HEAD_ROWS = 200
"""How far down the header is looked for."""

Row = Sequence[Cell]


def header_of(head: Sequence[Row], keys: FileKeys) -> tuple[bool, int]:
    """Whether a row names the position's columns, and the index of that row, or else of the likeliest header."""
    filled = [[text for cell in row[:MAX_COLUMNS] if (text := str(cell).strip())] for row in head]
    naming = [i for i, cells in enumerate(filled) if is_header(cells, keys)]
    # The fullest row, since a title may mention latitude and longitude too.
    return bool(naming), max(naming or range(len(head)), key=lambda i: len(filled[i]), default=0)


def sheet_of(head: Sequence[Row], header: int, body: Iterable[Row], notes: list[str]) -> Sheet:
    """`body` is every row below `head[header]`."""
    if all(map(is_blank, head)):
        raise InputError("there are no users: the file is empty")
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
    return Sheet(names, lambda index: cells[index::width], numbers, notes=notes)


def is_blank(row: Row) -> bool:
    return not any(str(cell).strip() for cell in row)


def _fitted(row: Row, width: int, number: int) -> Row:
    if not is_blank(row[width:]):
        raise InputError(
            f"row {number} has {len(row)} cells, but the header has {width}. "
            "Name every column, and put quotes around a value that holds the separator, such as a decimal comma"
        )
    return [*row[:width], *[""] * (width - len(row))]
