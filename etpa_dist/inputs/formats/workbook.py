"""Excel workbooks."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from openpyxl import load_workbook

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.rows import HEAD_ROWS, Row, header_of, is_blank, sheet_of
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.sheet import Cell, Sheet, listed

_PADDED = re.compile(r"(0+)(?:\.(0+))?")


class _Shown(float):
    """A number that Excel pads with zeros. As an id it reads as shown: 007, or 1.10."""

    text: str

    def __str__(self) -> str:
        return self.text


def read_workbook(data: bytes, keys: FileKeys) -> Sheet:
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it would not write back.
        warnings.simplefilter("ignore")
        pages = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets
        page = _chosen(pages, keys)
        rows = _rows(page)
        head = list(islice(rows, HEAD_ROWS))
        header = header_of(head, keys)[1]
        notes = [f"Read the sheet {page.title!r}. To read another, set users.sheet."] if len(pages) > 1 else []
        return sheet_of(head, header, chain(head[header + 1 :], rows), notes)


def _chosen(pages: list[Any], keys: FileKeys) -> Any:
    if keys.sheet is not None:
        for page in pages:
            if page.title.strip().casefold() == keys.sheet.strip().casefold():
                return page
        raise InputError(f"users.sheet is {keys.sheet!r}, but the sheets are {listed([page.title for page in pages])}")
    if len(pages) == 1:
        return pages[0]
    heads = {page: list(islice(_rows(page), HEAD_ROWS)) for page in pages if page.sheet_state == "visible"}
    placed = [page for page, head in heads.items() if header_of(head, keys)[0]]
    if len(placed) > 1:
        titles = listed([page.title for page in placed])
        raise InputError(f"the sheets {titles} all hold positions: choose one with --set users.sheet=NAME")
    return (placed or [page for page, head in heads.items() if not all(map(is_blank, head))] or pages)[0]


def _rows(page: Any) -> Iterator[Row]:
    # Some programs state too small a range, which would drop rows.
    page.reset_dimensions()
    for row in page.iter_rows():
        yield [_cell(cell) for cell in row]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    if padded := _PADDED.fullmatch(cell.number_format):
        shown = _Shown(value)
        shown.text = f"{value:0{len(padded[0])}.{len(padded[2] or '')}f}"
        if float(shown.text) == value:
            return shown
    return value
