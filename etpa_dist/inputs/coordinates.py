"""Which columns hold the positions, and their values."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs import headers
from etpa_dist.inputs.angles import latitudes, longitudes
from etpa_dist.inputs.headers import EASTING, LATITUDE, LONGITUDE, METRES_PER, NORTHING, words
from etpa_dist.inputs.numbers import cleaned, decimal_marks, numbers_of
from etpa_dist.inputs.schema import Document, FileKeys
from etpa_dist.inputs.sheet import WGS84, Column, Sheet, listed
from etpa_dist.model.arrays import Floats

_WKT = re.compile(r"(?:SRID=(\d+);)?\s*POINT\s*(?:ZM?|M)?\s*(?:\(\s*([^\s()]+)\s+([^\s()]+)[^()]*\)|EMPTY)", re.I)
_HOW_TO_NAME = "--set users.lat_column=NAME --set users.lon_column=NAME, or users.x_column and users.y_column"

Pair = tuple[Column, Column]


class Coordinates(NamedTuple):
    values: Floats
    """East and north, a row a user."""
    columns: Pair
    crs: str | None
    """None for flat lengths with no tie to the Earth."""
    metres_per_unit: float | None = None
    """Where the header states a unit of length."""


def coordinates_of(sheet: Sheet, document: Document) -> Coordinates:
    keys, site = document.users, document.site
    if named := _named_outright(sheet, keys):
        return named
    on_grid = keys.crs is not None and _is_grid(keys.crs)
    plain = [headers.called(sheet.names, name) for name in ("x_m", "y_m")]
    if plain[0] is not None and plain[1] is not None and (site.projection or site.has_only_metres):
        return _lengths(sheet, (sheet.column(plain[0]), sheet.column(plain[1])), keys)
    if sheet.geometry:
        return _geometry(sheet, sheet.geometry, sheet.crs, keys)
    angles = headers.axis_pairs(sheet.names, LONGITUDE, LATITUDE)
    lengths = headers.axis_pairs(sheet.names, EASTING, NORTHING)
    if angles and not (on_grid and (lengths or _points_column(sheet) is not None)):
        return _first_readable(sheet, angles, keys, _angles)
    if not (on_grid and lengths) and (index := _points_column(sheet)) is not None:
        return _points(sheet, sheet.column(index), keys)
    if lengths:
        return _first_readable(sheet, lengths, keys, _lengths)
    raise InputError(
        f"found no positions among the columns {listed(sheet.names)}. "
        f"Give the file a header with lat and lon, or x_m and y_m, or name the columns with {_HOW_TO_NAME}"
    )


def _named_outright(sheet: Sheet, keys: FileKeys) -> Coordinates | None:
    def column(key: str) -> Column:
        if getattr(keys, key) is None:
            raise InputError(f"users.{key} is needed too: name both columns of the position")
        return sheet.column(headers.index_of(sheet.names, getattr(keys, key), key))

    if bool(keys.lat_column or keys.lon_column) + bool(keys.x_column or keys.y_column) + bool(keys.point_column) > 1:
        raise InputError(
            "name the position in one way: lat_column and lon_column, x_column and y_column, or point_column"
        )
    if keys.point_column:
        return _points(sheet, column("point_column"), keys)
    for east, north, read in (("lon_column", "lat_column", _angles), ("x_column", "y_column", _lengths)):
        if getattr(keys, east) or getattr(keys, north):
            pair = column(east), column(north)
            if pair[0].name == pair[1].name:
                raise InputError(f"users.{east} and users.{north} name the same column")
            return read(sheet, pair, keys)
    return None


def _first_readable(
    sheet: Sheet,
    groups: Sequence[Sequence[tuple[int, int]]],
    keys: FileKeys,
    read: Callable[[Sheet, Pair, FileKeys], Coordinates],
) -> Coordinates:
    """Files often give one position in several notations, of which some are incomplete or ruined."""
    if len(groups) > 1:
        names = [sheet.names[index] for group in groups for index in group[0]]
        raise InputError(f"the columns {listed(names)} give several positions a row: choose with {_HOW_TO_NAME}")
    faults: list[InputError] = []
    for pair in groups[0]:
        for index in pair:
            headers.refuse_twins(sheet.names, sheet.names[index])
        try:
            found = read(sheet, (sheet.column(pair[0]), sheet.column(pair[1])), keys)
        except InputError as fault:
            faults.append(fault)
        else:
            sheet.notes.extend(f"Passed over other columns of positions, because of {fault}." for fault in faults)
            return found
    if len(faults) == 1 and "ruined" not in str(faults[0]):
        raise faults[0]
    raise InputError(f"{faults[0]}. Mend the file, or pick other columns with {_HOW_TO_NAME}")


def _angles(sheet: Sheet, pair: Pair, keys: FileKeys, crs: str | None = None) -> Coordinates:
    values = _complete(sheet, pair, longitudes(sheet, pair[0]), latitudes(sheet, pair[1]))
    for row in np.flatnonzero((np.abs(values) > (360, 90)).any(axis=1))[:1]:
        lon, lat = values[row]
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        cause = "they seem to be swapped" if swapped else "if they are eastings and northings, set users.crs"
        raise sheet.fault(row, f"latitude {lat:.10g} and longitude {lon:.10g} are not on the Earth: {cause}")
    crs = crs or keys.crs
    if crs and _is_grid(crs):
        sheet.notes.append("users.crs names a grid, but the positions are in degrees, so it was not used.")
        crs = None
    return Coordinates(values, pair, crs or WGS84)


def _lengths(sheet: Sheet, pair: Pair, keys: FileKeys) -> Coordinates:
    if keys.crs and not _is_grid(keys.crs):
        return _angles(sheet, pair, keys)
    marks = decimal_marks([*pair[0].cells[:200], *pair[1].cells[:200]])
    values = _complete(sheet, pair, *(numbers_of(sheet, column, keys.decimal, marks) for column in pair))
    units = {METRES_PER[word] for column in pair for word in words(column.name) if word in METRES_PER}
    if len(units) > 1:
        raise InputError(f"{pair[0].name!r} and {pair[1].name!r} are in different units: give both in one")
    return Coordinates(values, pair, keys.crs, next(iter(units), None))


def _geometry(sheet: Sheet, pair: Pair, stated_crs: str | None, keys: FileKeys) -> Coordinates:
    """Degrees, unless the scenario or the file says otherwise."""
    crs = keys.crs or stated_crs
    if crs and _is_grid(crs) and stated_crs != WGS84:
        pair = Column("x", pair[0].cells), Column("y", pair[1].cells)
        return _lengths(sheet, pair, keys.model_copy(update={"crs": crs, "decimal": "."}))
    return _angles(sheet, pair, keys, crs)


def _points_column(sheet: Sheet) -> int | None:
    for index, name in enumerate(sheet.names):
        if _WKT.match(name):
            raise InputError("the first row is a point: put a header above it, with a name such as wkt")
        if headers.holds_both_angles(name) or any(_WKT.match(cleaned(cell)) for cell in sheet.cells_of(index)[:5]):
            return index
    return None


def _points(sheet: Sheet, column: Column, keys: FileKeys) -> Coordinates:
    """From WKT, or from two angles in the order that the column's name gives."""
    order = [word in LATITUDE for word in headers.angle_words(column.name) if word in LATITUDE | LONGITUDE]
    east, north, codes = [], [], set()
    for row, text in enumerate(map(cleaned, column.cells)):
        if match := _WKT.fullmatch(text):
            codes.add(match[1])
            x, y = match[2] or "", match[3] or ""
        elif not text:
            x = y = ""
        elif len(order) == 2 and len(parts := _halves(text)) == 2:
            x, y = reversed(parts) if order[0] else parts
        else:
            advice = "write POINT (lon lat), or two angles in a column called lat_lon or lon_lat"
            raise sheet.fault(row, f"{column.name} is {text!r:.60}, which is not a point: {advice}")
        if len(codes) > 1:
            raise sheet.fault(row, "its SRID differs from that of the rows above")
        east.append(x)
        north.append(y)
    code = next(iter(codes), None)
    pair = Column("longitude", east), Column("latitude", north)
    found = _geometry(sheet, pair, code and f"EPSG:{code}", keys)
    return found._replace(columns=(Column(column.name, east), Column(column.name, north)))


def _halves(text: str) -> list[str]:
    splits = (re.split(between, text.strip("()[] ")) for between in (";", r",\s+", r"\s+", ","))
    return next((parts for parts in splits if len(parts) == 2 and all(re.search("[.,°]", p) for p in parts)), [])


def _complete(sheet: Sheet, pair: Pair, east: Floats, north: Floats) -> Floats:
    values = np.column_stack([east, north])
    blank = np.argwhere(np.isnan(values))
    if len(blank):
        others = len(set(blank[:, 0].tolist())) - 1
        more = f", as in {others:,} more" if others else ""
        raise sheet.fault(blank[0, 0], f"{pair[blank[0, 1]].name} is missing{more}, and each user needs a position")
    return values


def _is_grid(crs: str) -> bool:
    if crs == WGS84:
        return False
    from etpa_dist.inputs.projection import crs_of

    return crs_of(crs).is_projected
