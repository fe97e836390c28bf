"""Each user's name. Ids are text, so 007 and 1.10 stay as they are."""

import re
from collections import Counter

import numpy as np

from etpa_dist.inputs.limits import MAX_ID_LENGTH
from etpa_dist.inputs.scenario.drawing import numbered
from etpa_dist.inputs.scenario.plain import unguarded
from etpa_dist.inputs.tables.headers import index_of, vocabulary, words
from etpa_dist.inputs.tables.numbers import as_floats
from etpa_dist.inputs.tables.sheet import Cells, ColumnError, Sheet

_ID = vocabulary("id uid uuid identifier sensorid deviceid nodeid userid stationid siteid")
_NAME = vocabulary("name nom nombre nome naam label title")
_THING = vocabulary("sensor station device node user tag box tree site point waypoint code codigo serial no nr fid")
# No output format can hold all of these.
_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


def ids_of(sheet: Sheet, wanted: str | None, taken: set[str]) -> list[str]:
    """From the `wanted` column, or else the likeliest one that is not `taken`."""
    if wanted is None:
        index = _likeliest(sheet, taken)
    else:
        index = None if wanted == "none" else index_of(sheet.names, wanted, "id_column")
    if index is None:
        advice = "" if wanted else " To name them, set users.id_column."
        sheet.notes.append(f"Ids: users are numbered from 1 in the file's order.{advice}")
        return numbered(len(sheet))
    sheet.used.add(sheet.names[index])
    ids = _texts(sheet, index)
    if blanks := ids.count(""):
        ids = [text or sheet.row(row) for row, text in enumerate(ids)]
    ids = _told_apart(sheet, ids)
    if len(set(ids)) < len(ids):
        _refuse_repeated(sheet, ids, sheet.names[index])
    rest = f"; the {blanks:,} with none are named by {sheet.row_noun}" if blanks else ""
    sheet.notes.append(f"Ids: column {sheet.names[index]!r}{rest}.")
    return ids


def _likeliest(sheet: Sheet, taken: set[str]) -> int | None:
    free = {index: words(name) for index, name in enumerate(sheet.names) if name not in taken}
    for index, said in free.items():
        if said == ("id",):
            return index
    named = [index for kind in (_ID, _NAME) for index in free if not kind.isdisjoint(free[index])]
    possible = [index for index, said in free.items() if said and _THING.issuperset(said)]
    if 0 in free and not sheet.geometry and as_floats(sheet.cells_of(0)) is None:
        possible.append(0)
    distinct = {}
    for index in named + possible:
        distinct[index] = len(set(trimmed(sheet.cells_of(index))) - {""})
        if distinct[index] == len(set(sheet.row_numbers)):
            return index
    # Mostly distinct values are ids with a mistake among them. Others are categories.
    return next((index for index in named if 2 * distinct[index] >= len(sheet)), None)


def trimmed(cells: Cells) -> list[str]:
    if isinstance(cells, np.ndarray):
        return ["" if value != value else str(value).removesuffix(".0") for value in cells.tolist()]
    return [str(cell).strip() for cell in cells]


def one_line(text: str) -> str:
    return _CONTROL.sub(" ", text).strip()


def _texts(sheet: Sheet, index: int) -> list[str]:
    ids = trimmed((sheet.shown_cells_of or sheet.cells_of)(index))
    if max(map(len, ids)) > MAX_ID_LENGTH:
        row = next(row for row, text in enumerate(ids) if len(text) > MAX_ID_LENGTH)
        raise sheet.fault(row, f"its id is longer than {MAX_ID_LENGTH} characters: shorten it, or set users.id_column")
    if not "".join(ids).isprintable():
        ids = [one_line(text) for text in ids]
    return unguarded(ids) if sheet.guards_ids else ids


def _told_apart(sheet: Sheet, ids: list[str]) -> list[str]:
    """The vertices of one shape share its name, so each gets a number too."""
    if not sheet.geometry or len(set(sheet.row_numbers)) == len(ids):
        return ids
    sizes, seen = Counter(sheet.row_numbers), Counter[str]()
    for row, (number, text) in enumerate(zip(sheet.row_numbers, ids, strict=True)):
        if sizes[number] > 1:
            seen[text] += 1
            ids[row] = f"{text}-{seen[text]}"
    return ids


def _refuse_repeated(sheet: Sheet, ids: list[str], column: str) -> None:
    first: dict[str, int] = {}
    for row, text in enumerate(ids):
        if first.setdefault(text, row) != row:
            raise sheet.fault(
                row,
                f"the id {text!r:.60} in column {column!r} is repeated from {sheet.row(first[text])}. Give each user "
                "its own, choose another users.id_column, or number the users with --set users.id_column=none",
                ColumnError,
            )
