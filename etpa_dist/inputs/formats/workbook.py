"""Spreadsheets: xlsx, xls and ods."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import chain, islice
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.layers import chosen_layer
from etpa_dist.inputs.formats.padding import as_shown
from etpa_dist.inputs.formats.rows import HEAD_ROWS, Row, header_of, is_blank, sheet_of
from etpa_dist.inputs.limits import refuse_large_table
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.sheet import Cell, Duration, Sheet

_DAY_ZERO = datetime(1899, 12, 31)
_ISO_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")


def read_workbook(data: bytes, keys: FileKeys) -> Sheet:
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        raise InputError("this workbook has a password: save a copy without one") from None
    pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
    page_named = cache(book.get_sheet_by_name)

    def likely() -> list[str]:
        shown = [page.name for page in pages if page.visible == SheetVisibleEnum.Visible]
        heads = {name: list(islice(_rows(page_named(name)), HEAD_ROWS)) for name in shown}
        placed = [name for name, head in heads.items() if header_of(head, keys)[0]]
        return placed or [name for name, head in heads.items() if not all(map(is_blank, head))][:1]

    notes: list[str] = []
    name = chosen_layer("sheet", [page.name for page in pages], likely, keys, notes)
    rows = _rows(page_named(name))
    head = list(islice(rows, HEAD_ROWS))
    header = header_of(head, keys)[1]
    sheet = sheet_of(head, header, chain(head[header + 1 :], rows), notes)
    return replace(sheet, shown_cells_of=lambda index: as_shown(data, name, sheet, index))


def _rows(page: CalamineSheet) -> Iterator[Row]:
    """From A1, so that rows and columns keep their numbers."""
    if page.start is None:
        return
    refuse_large_table(page.height, page.width)
    margin: list[Cell] = [""] * page.start[1]
    for row in page.iter_rows():
        yield margin + [_cell(value) for value in row]


def _cell(value: Any) -> Cell:
    if type(value) is float:
        return int(value) if value.is_integer() and abs(value) < 1e16 else value
    if type(value) is str and not value.startswith(("PT", "-PT")):
        return value
    return value if type(value) is int else _duration(value) or str(value)


def _duration(value: Any) -> Duration | None:
    """A spreadsheet takes the angle 47:22:57 for hours, and by the cell's format for a time or a day early in 1900."""
    if isinstance(value, str) and (parts := _ISO_DURATION.fullmatch(value)):
        return Duration("{}{}:{}:{}".format(*parts.groups()))
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, date) and (value.year, value.month) in ((1899, 12), (1900, 1)):
        value = (value if isinstance(value, datetime) else datetime.combine(value, time())) - _DAY_ZERO
    if not isinstance(value, timedelta):
        return None
    minutes, seconds = divmod(abs(value), timedelta(minutes=1))
    text = f"{minutes // 60}:{minutes % 60:02}:{seconds.total_seconds():09.6f}".rstrip("0").rstrip(".")
    return Duration(f"-{text}" if value < timedelta() else text)
