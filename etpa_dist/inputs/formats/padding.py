"""Numbers that an xlsx file shows padded with zeros, such as the ids 007 and 1.10. Calamine gives only their values."""

import io
import re
import zipfile
from contextlib import suppress
from string import ascii_uppercase

from etpa_dist.inputs.formats.markup import elements
from etpa_dist.inputs.tables.sheet import Cells, Sheet

_PADDED = re.compile(r"(0+)(?:\.(0+))?")
_BUILT_IN = {"2": "0.00"}


def as_shown(data: bytes, page: str, sheet: Sheet, index: int) -> Cells:
    """A column of the sheet that was read from this page."""
    cells = list(sheet.cells_of(index))
    if all(isinstance(cell, str) for cell in cells):
        return cells
    formats = {}
    with suppress(zipfile.BadZipFile, KeyError):  # xls, ods, or a workbook without styles
        formats = _formats_by_row(zipfile.ZipFile(io.BytesIO(data)), page, _letters(index))
    for row, number in enumerate(sheet.row_numbers):
        if (padded := formats.get(number)) and not isinstance(cells[row], str):
            text = f"{cells[row]:0{len(padded[0])}.{len(padded[2] or '')}f}"
            cells[row] = text if float(text) == cells[row] else cells[row]
    return cells


def _formats_by_row(archive: zipfile.ZipFile, page: str, column: str) -> dict[int, re.Match[str]]:
    codes = _BUILT_IN | {a["numFmtId"]: a["formatCode"] for a in _children(archive, "xl/styles.xml", "numFmts")}
    styles = [codes.get(a.get("numFmtId", ""), "") for a in _children(archive, "xl/styles.xml", "cellXfs")]
    padded = {str(style).encode(): match for style, code in enumerate(styles) if (match := _PADDED.fullmatch(code))}
    if not padded:
        return {}
    # Parsing a large page would take far longer than reading it did.
    cell = re.compile(rb' r="%b(\d+)"[^<>]*? s="(\d+)"' % column.encode())
    return {int(row): padded[style] for row, style in cell.findall(_page(archive, page)) if style in padded}


def _page(archive: zipfile.ZipFile, name: str) -> bytes:
    about = {a["name"]: a for a in _children(archive, "xl/workbook.xml", "sheets")}[name]
    link = {key.rpartition(":")[2]: value for key, value in about.items()}["id"]
    path = {a["Id"]: a["Target"] for a in _children(archive, "xl/_rels/workbook.xml.rels", "Relationships")}[link]
    return archive.read(path[1:] if path.startswith("/") else f"xl/{path}")


def _children(archive: zipfile.ZipFile, member: str, of: str) -> list[dict[str, str]]:
    """The attributes of each."""
    text = archive.read(member).decode("utf-8-sig", errors="replace")
    return [attributes for parent, _, attributes, _ in elements(text) if parent == of]


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + ascii_uppercase[index % 26]
