"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.rows import HEAD_ROWS, header_of, sheet_of
from etpa_dist.inputs.limits import refuse_large_table
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.sheet import Sheet

_HEAD_CHARACTERS = 200_000
_LIKE_A_COORDINATE = re.compile(r"""(?:POINT)?[-+NSEW( ]*\d[-\d.,°'" ]*[NSEW)]?""")


def read_delimited(text: str, keys: FileKeys, notes: list[str]) -> Sheet:
    start = text[:_HEAD_CHARACTERS]
    separator = _separator(start, keys)
    head = _head(start, separator)
    header = header_of(head, keys)[1]
    refuse_large_table(text.count("\n") - header - 1, 0)
    sheet = sheet_of(head, header, islice(_rows(text, separator), header + 1, None), notes)
    return replace(sheet, guards_ids=True)


def _separator(start: str, keys: FileKeys) -> str:
    """The one that brings out a header with positions, or else the one that cuts most rows alike."""

    def merit(separator: str) -> tuple[bool, int, int]:
        head = _head(start, separator)
        found, header = header_of(head, keys)
        width = len(head[header]) if head else 0
        return found, sum(len(row) == width > 1 for row in head[header:]), width

    marks = [mark for mark in ",;\t|" if mark in re.sub(r"SRID=\d+;", "", start)]
    if not marks and " " in start and merit(" ")[0] and "POINT" not in start:
        return " "
    return max(marks, key=merit, default=",")


def _head(start: str, separator: str) -> list[list[str]]:
    head: list[list[str]] = []
    # A fault in these rows is reported when the whole file is read.
    with suppress(csv.Error):
        head += islice(csv.reader(io.StringIO(start), delimiter=separator, skipinitialspace=True), HEAD_ROWS)
    return head


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = line = 0
    try:
        for number, row in enumerate(reader, 1):
            line += 1
            if reader.line_num != line:
                line = reader.line_num
                if any(_holds_rows(cell, separator) for cell in row):
                    raise InputError(f'row {number}: a quote (") is not closed, and swallows the rows below it')
            yield row
    except csv.Error as error:
        raise InputError(f'row {number + 1}: {error}. Is a quote (") not closed?') from None


def _holds_rows(cell: str, separator: str) -> bool:
    parts = re.split(f"[\n{separator}]", cell)
    coordinates = sum(bool(_LIKE_A_COORDINATE.fullmatch(part)) + part.startswith("POINT") for part in parts)
    return "\n" in cell and separator in cell and coordinates >= 2
