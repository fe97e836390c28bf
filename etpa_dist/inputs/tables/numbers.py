"""Numbers as people write them: with decimal commas, and with thousands marked off."""

import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_MAGNITUDE
from etpa_dist.inputs.tables.headers import words
from etpa_dist.inputs.tables.sheet import Cell, Cells, Column, Sheet

_BLANKS = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\\n"))
_DASHES = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014", "-" * 6)
_TO_ASCII = _DASHES | {full_width: full_width - 0xFEE0 for full_width in range(0xFF01, 0xFF5F)}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_DECIMAL = {
    mark: re.compile(rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{group}\s'\u2019]\d{{3}})+)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


def cleaned(cell: Cell) -> str:
    """Without spaces around it, or the quote that makes a spreadsheet keep text. Empty for NA and its kin."""
    text = str(cell).strip().strip("\u200b\u200e\u200f\ufeff").removeprefix("'").translate(_TO_ASCII)
    return "" if text.lower() in _BLANKS else text


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that these cells prove to be decimal. 1,234 proves nothing."""
    marks = set()
    for text in (cleaned(cell) for cell in cells if isinstance(cell, str)):
        fitting = [mark for mark, pattern in _WITH_DECIMAL.items() if pattern.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def numbers_of(sheet: Sheet, column: Column, stated: str | None, elsewhere: set[str]) -> Floats:
    """NaN where blank. The decimal mark is the `stated` one, or the column's own, or that seen `elsewhere`."""
    column = _without_unit(column)
    marks = {stated} if stated else decimal_marks(column.cells[:200]) or elsewhere
    values = None if "," in marks else as_floats(column.cells)
    if values is None and marks == {","}:
        values = as_floats(column.cells, decimal_comma=True)
    if values is None:
        marks = {stated} if stated else decimal_marks(column.cells) or elsewhere
        values = each_parsed(sheet, column, lambda text: _number(text, marks))
        if not stated:
            _note_thousands(sheet, column, values)
    for row in np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)[:1]:
        raise sheet.fault(row, f"{column.name} is {values[row]:g}, but should be finite and below {MAX_MAGNITUDE:g}")
    return values


def as_floats(cells: Cells, *, decimal_comma: bool = False) -> Floats | None:
    """The quick way, for a column of nothing but ordinary numbers."""
    if isinstance(cells, np.ndarray):
        return cells
    try:
        # A point beside decimal commas may mark thousands, so it is spoilt here and judged cell by cell.
        texts = (str(cell).replace(".", "?").replace(",", ".") for cell in cells) if decimal_comma else cells
        return np.fromiter(map(float, texts), np.float64, len(cells))
    except (ValueError, OverflowError):
        return None


def each_parsed(sheet: Sheet, column: Column, parse: Callable[[str], float]) -> Floats:
    """NaN where blank. `parse` raises a ValueError that says what is wrong."""
    values = np.full(len(sheet), math.nan)
    for row, cell in enumerate(column.cells):
        try:
            if isinstance(cell, float):
                values[row] = cell
            elif text := cleaned(cell):
                values[row] = parse(text)
        except ValueError as error:
            kind = type(error) if isinstance(error, InputError) else InputError
            raise sheet.fault(row, f"{column.name} is {cell!r:.60}, {error}", kind) from None
    return values


def _without_unit(column: Column) -> Column:
    """Where cells repeat the unit that the header ends with, as in 12 MB under data_mb."""
    unit = re.compile(rf"(?<=\d)\s*{''.join(words(column.name)[-1:])}\s*$", re.IGNORECASE)
    if not (words(column.name) and any(unit.search(cell) for cell in column.cells[:200] if isinstance(cell, str))):
        return column
    return Column(column.name, [unit.sub("", cell) if isinstance(cell, str) else cell for cell in column.cells])


def _number(text: str, marks: set[str]) -> float:
    if not (either := _EITHER.fullmatch(text)):
        candidates = ".,"
    elif len(marks) == 1 or (not marks and either[1] == "."):
        candidates = next(iter(marks), ".")
    else:
        raise ValueError(
            'where the mark may be decimal or divide thousands: set users.decimal to the decimal mark, "," or "."'
        )
    for mark in candidates:
        if _WITH_DECIMAL[mark].fullmatch(text) and re.match(r"[-+]?[.,]?\d", text):
            return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
    raise ValueError("which is not a number")


def _note_thousands(sheet: Sheet, column: Column, values: Floats) -> None:
    for row in np.flatnonzero(np.abs(values) >= 1000).tolist():
        if _EITHER.fullmatch(text := cleaned(column.cells[row])):
            sheet.notes.append(
                f"In {sheet.row(row)}, {column.name} {text} was read as {values[row]:g}. If not, set users.decimal."
            )
            return
