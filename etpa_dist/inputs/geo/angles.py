"""Latitudes and longitudes as people write them: signed or lettered, in degrees, minutes and seconds."""

import itertools
import re

from etpa_dist.arrays import Floats
from etpa_dist.inputs.tables.headers import LATITUDE, LONGITUDE, vocabulary, words
from etpa_dist.inputs.tables.numbers import as_floats, cleaned, each_parsed
from etpa_dist.inputs.tables.sheet import Column, RuinedError, Sheet

_LETTER = r"(north|south|east|west|[NSEWO])?"
_PART = r"(\d+(?:\.\d*)?|\.\d+)"
_MINUTE = "'\u2032\u2019\u2018\u00b4`"
_ANGLE = re.compile(
    rf"{_LETTER} ?([-+])? ?{_PART}"
    rf"(?:(?: ?(?:[°º˚:*d]|deg) ?| ){_PART}(?:(?: ?[{_MINUTE}:] ?| ){_PART})?)?"
    rf" ?(?:deg|[°º˚\"\u2033\u201d\u201c{_MINUTE}]{{0,2}}) ?{_LETTER}",
    re.IGNORECASE,
)
_SIDE_TWICE = re.compile(r"([NSEW]) \1[a-z]*$", re.IGNORECASE)
"""ExifTool gives the hemisphere in the angle, and again in a column."""
_MINUTES, _SECONDS = vocabulary("min minutes m"), vocabulary("sec seconds s")
_HEMISPHERE = vocabulary("ns ew hem hemi hemisphere")
_GERMAN = vocabulary("lange laenge langengrad laengengrad lengtegraad")


def latitudes(sheet: Sheet, column: Column) -> Floats:
    return _angles(sheet, _with_parts(sheet, column, LATITUDE, ("north", "south")), {"N": 1, "S": -1}, "south")


def longitudes(sheet: Sheet, column: Column) -> Floats:
    signs = {"E": 1, "W": -1}
    # O is west in Spanish, French and Italian, but east in German and Dutch.
    if any(word.startswith("longitud") for word in words(column.name)):
        signs["O"] = -1
    elif not _GERMAN.isdisjoint(words(column.name)):
        signs["O"] = 1
    return _angles(sheet, _with_parts(sheet, column, LONGITUDE, ("east", "west")), signs, "west")


def _angles(sheet: Sheet, column: Column, signs: dict[str, int], negative: str) -> Floats:
    """In degrees, and NaN where blank."""
    letters: set[str] = set()
    degrees = as_floats(column.cells)
    if degrees is None:
        degrees = as_floats(column.cells, decimal_comma=True)
    if degrees is None:
        degrees = each_parsed(sheet, column, lambda text: _angle(text, signs, letters))
    if "O" in letters:
        sheet.notes.append(f"In {column.name!r}, O was read as {'east' if signs['O'] > 0 else 'west'}.")
    said = set(words(column.name))
    if (
        said & {negative, negative[0]}
        and not said & {"n", "e", "north", "east"}
        and not letters
        and (degrees > 0).all()
    ):
        sheet.notes.append(f"{column.name!r} was read as degrees {negative}.")
        return -degrees
    return degrees


def _angle(text: str, signs: dict[str, int], letters: set[str]) -> float:
    if re.fullmatch(r"[-+]?\d+(\.\d+)?[eE][-+]\d+", text := " ".join(text.replace(",", ".").split())):
        return float(text)
    if not (match := _ANGLE.fullmatch(text)) or (match[1] and match[6]):
        if re.fullmatch(r"-?\d{1,3}(\.\d{3}){2,}", text):
            raise RuinedError("which a spreadsheet has ruined with thousands separators")
        raise ValueError("which is not an angle such as 51.7798 or 51°46'47\"N")
    parts = [float(part) for part in match.group(3, 4, 5) if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise ValueError("but minutes and seconds run to 60, and only the last part may have a fraction")
    letter = (match[1] or match[6] or "")[:1].upper()
    if letter:
        letters.add(letter)
        if letter == "O" and "E" in signs and "O" not in signs:
            raise ValueError("where O may be west (oeste) or east (Ost): write W or E")
        if letter not in signs:
            raise ValueError("so latitude and longitude seem to be swapped")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if match[2] == "-" or signs.get(letter) == -1 else size


def _with_parts(sheet: Sheet, column: Column, axis: frozenset[str], sides: tuple[str, str]) -> Column:
    """Join in minutes, seconds and hemisphere that stand in columns of their own."""
    if sheet.geometry and column in sheet.geometry:
        return column
    parts = [column]
    for kind in (_MINUTES, _SECONDS):
        named = [i for i, name in enumerate(sheet.names) if axis & set(words(name)) and kind & set(words(name))]
        if named and sheet.names[named[0]] != column.name and _is_whole(parts[-1]):
            parts.append(sheet.column(named[0]))
    for larger, smaller in itertools.pairwise(parts):
        for row, (first, second) in enumerate(zip(larger.cells, smaller.cells, strict=True)):
            if cleaned(second) and not cleaned(first):
                raise sheet.fault(row, f"{larger.name!r} is empty, but {smaller.name!r} is not: write 0 if it is zero")
    for index, name in enumerate(sheet.names):
        if name != column.name and _gives_sides(sheet, index, axis, sides):
            parts.append(Column(name, [cleaned(cell).rstrip(".") for cell in sheet.cells_of(index)]))
            break
    if len(parts) == 1:
        return column
    sheet.used.update(part.name for part in parts)
    sheet.notes.append(f"{' and '.join(repr(part.name) for part in parts)} were read together.")
    joined = (" ".join(map(cleaned, row)) for row in zip(*(part.cells for part in parts), strict=True))
    return Column(column.name, [_SIDE_TWICE.sub(r"\1", text) for text in joined])


def _gives_sides(sheet: Sheet, index: int, axis: frozenset[str], sides: tuple[str, str]) -> bool:
    """Odd cells in such a column are then refused by their row. Passing it over could mirror the site."""
    said = set(words(sheet.names[index]))
    if not (axis & said or "".join(words(sheet.names[index])) in _HEMISPHERE):
        return False
    cells = [text for cell in sheet.cells_of(index)[:200] if (text := cleaned(cell).rstrip(".").lower())]
    known = sum(cell in (*sides, sides[0][0], sides[1][0]) for cell in cells)
    is_named = bool(axis & said) and (bool(_HEMISPHERE & said) or {"gps", "ref"} <= said)
    return bool(cells) and (2 * known >= len(cells) or (is_named and not cells[0][0].isdigit()))


def _is_whole(column: Column) -> bool:
    return not any(re.search(r"[.,]\d*[1-9]", str(cell)) for cell in column.cells)
