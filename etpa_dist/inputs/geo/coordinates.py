"""Which columns hold the positions, and their values."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.geo import utm
from etpa_dist.inputs.geo.angles import latitudes, longitudes
from etpa_dist.inputs.schema import Document, FileKeys
from etpa_dist.inputs.tables import headers
from etpa_dist.inputs.tables.headers import EASTING, LATITUDE, LONGITUDE, METRES_PER, NORTHING, words
from etpa_dist.inputs.tables.numbers import cleaned, decimal_marks, numbers_of
from etpa_dist.inputs.tables.sheet import WGS84, Column, ColumnError, Duration, RuinedError, Sheet, listed

_WKT = re.compile(r"(?:SRID=(\d+);)?\s*POINT\s*(?:ZM?|M)?\s*(?:\(\s*([^\s()]+)\s+([^\s()]+)[^()]*\)|EMPTY)", re.I)
_BETWEEN_HALVES = (";", r",\s+", r"(?<=[NSEW])\s+(?=[-\d])", r"\s+(?=[EW] ?\d)", r"\s+", ",")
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

    @property
    def names(self) -> set[str]:
        return {column.name for column in self.columns}


def coordinates_of(sheet: Sheet, document: Document) -> Coordinates:
    found = _found(sheet, document)
    if not (sheet.geometry and found.columns[0].cells is sheet.geometry[0].cells):
        sheet.used.update(found.names)
    is_plain = found.crs is None and document.site.projection
    if sheet.geometry or is_plain or len(found.names) == 1 or found.metres_per_unit not in (None, 1):
        return found
    zones = utm.zone_column(sheet, found.values, document.users)
    # A depot in the file's own metres must stay where it is.
    if zones is None or (document.site.depot_m and not found.crs and utm.is_in_one_zone(zones.cells)):
        return found
    sheet.used.add(zones.name)
    values, crs = utm.in_one_grid(sheet, zones, found.values, document.users)
    return found._replace(values=values, crs=crs)


def angle_readings(sheet: Sheet) -> Iterator[tuple[Sequence[int], Callable[[Sheet], Coordinates]]]:
    """Each set of columns that may give the users' positions in degrees, and how to read it."""

    def read(indices: Sequence[int], rows: Sheet) -> Coordinates:
        columns = [rows.column(index) for index in indices]
        if len(columns) == 2:
            return _angles(rows, (columns[0], columns[1]), FileKeys())
        found = _points(rows, columns[0], FileKeys())
        if found.crs is None or not _is_grid(found.crs):
            return found
        from etpa_dist.inputs.geo.projection import to_latlon

        return found._replace(values=to_latlon(found.crs, found.values)[:, ::-1], crs=WGS84)

    groups = headers.axis_pairs(sheet.names, LONGITUDE, LATITUDE)
    # By name first, since fetching every column of a large file is slow.
    named = (
        i for i, name in enumerate(sheet.names) if headers.names_a_position(name) or headers.holds_both_angles(name)
    )
    single = [[index] for index in named if _holds_points(sheet, index) or _holds_pairs(sheet, index)]
    for indices in [*(groups[0] if len(groups) == 1 else ()), *single]:
        yield indices, partial(read, indices)


def _found(sheet: Sheet, document: Document) -> Coordinates:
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
    if paired := [index for index in range(len(sheet.names)) if _holds_pairs(sheet, index)]:
        if len(paired) > 1:
            names = listed([sheet.names[index] for index in paired])
            raise ColumnError(f"the columns {names} each give a position: choose with --set users.point_column=NAME")
        if _halves(name := sheet.names[paired[0]]) or utm.ONE_CELL.fullmatch(name):
            raise InputError("the first row is a position: put a header above it, with a name such as position")
        return _points(sheet, sheet.column(paired[0]), keys)
    raise ColumnError(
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
        raise ColumnError(f"the columns {listed(names)} give several positions a row: choose with {_HOW_TO_NAME}")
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
    if len(faults) == 1 and not isinstance(faults[0], RuinedError):
        raise faults[0]
    raise ColumnError(f"{faults[0]}. Mend the file, or pick other columns with {_HOW_TO_NAME}")


def _angles(sheet: Sheet, pair: Pair, keys: FileKeys, crs: str | None = None) -> Coordinates:
    values = _complete(sheet, pair, longitudes(sheet, pair[0]), latitudes(sheet, pair[1]))
    for row in np.flatnonzero((np.abs(values) > (360, 90)).any(axis=1))[:1]:
        lon, lat = values[row]
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        cause = "they seem to be swapped" if swapped else "if they are eastings and northings, set users.crs"
        raise sheet.fault(row, f"latitude {lat:.10g} and longitude {lon:.10g} are not on the Earth: {cause}")
    if all(isinstance(column.cells[0], Duration) for column in pair) and (np.abs(values) < 1).all():
        raise sheet.fault(0, "the spreadsheet took its degrees and minutes for minutes and seconds: type them as text")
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
        if _holds_points(sheet, index):
            return index
    return None


def _holds_points(sheet: Sheet, index: int) -> bool:
    """In an order that the column states."""
    return headers.holds_both_angles(sheet.names[index]) or any(map(_WKT.match, _first_cells(sheet, index)))


def _holds_pairs(sheet: Sheet, index: int) -> bool:
    """UTM positions, or two angles a cell. Under any other name, only angles written to a few metres count."""
    cells = _first_cells(sheet, index)
    angle = r"\d" if headers.names_a_position(sheet.names[index]) else r"\d(°|[.,]\d{4})"
    are_angles = (sum(bool(re.search(angle, half)) for half in _halves(cell)) == 2 for cell in cells)
    return bool(cells) and (all(map(utm.ONE_CELL.fullmatch, cells)) or all(are_angles))


def _first_cells(sheet: Sheet, index: int) -> list[str]:
    return [text for cell in sheet.cells_of(index)[:5] if (text := cleaned(cell))]


def _points(sheet: Sheet, column: Column, keys: FileKeys) -> Coordinates:
    """From WKT, from UTM with its zone, or from two numbers."""
    if any(utm.ONE_CELL.fullmatch(cleaned(cell)) for cell in column.cells[:5]):
        return _utm_points(sheet, column, keys)
    north_first = _is_north_first(sheet, column, keys)
    east, north, codes = [], [], set()
    for row, text in enumerate(map(cleaned, column.cells)):
        if match := _WKT.fullmatch(text):
            codes.add(match[1])
            x, y = match[2] or "", match[3] or ""
        elif not text:
            x = y = ""
        elif parts := _halves(text):
            x, y = reversed(parts) if north_first else parts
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


def _utm_points(sheet: Sheet, column: Column, keys: FileKeys) -> Coordinates:
    zones, east, north = utm.split_cells(sheet, column)
    values, crs = utm.in_one_grid(sheet, zones, np.array([east.cells, north.cells], dtype=np.float64).T, keys)
    return Coordinates(values, (east, north), crs, 1.0)


def _is_north_first(sheet: Sheet, column: Column, keys: FileKeys) -> bool:
    """As the column's name says, or else its cells. Maps copy the latitude first."""
    order = [word in LATITUDE for word in headers.angle_words(column.name) if word in LATITUDE | LONGITUDE]
    if len(order) == 2:
        return order[0]
    firsts = [parts[0] for cell in column.cells[:200] if not _WKT.match(cleaned(cell)) and (parts := _halves(cell))]
    if not firsts:
        return False
    is_east = (
        (keys.crs is not None and _is_grid(keys.crs))
        or "xy" in "".join(words(column.name))
        or any(re.search(r"^[EW]|[EW]$|^[-+]?(9\d|[1-3]\d\d)\b", first) for first in firsts)
    )
    taken, other = ("longitude, latitude", "lat_lon") if is_east else ("latitude, longitude", "lon_lat")
    sheet.notes.append(f"In {column.name!r}, the order {taken} was assumed. For the other, rename it {other}.")
    return not is_east


def _halves(cell: object) -> list[str]:
    """The two numbers in a cell, if that is what it holds."""
    splits = (re.split(between, cleaned(str(cell)).strip("()[] ")) for between in _BETWEEN_HALVES)
    return next((parts for parts in splits if len(parts) == 2 and all(map(_is_half, parts))), [])


def _is_half(text: str) -> bool:
    return bool(re.search(r"\d( ?(°|º|deg)|[.,]\d)", text)) and len(re.findall(r"[^\W\d]", text)) < 10


def _complete(sheet: Sheet, pair: Pair, east: Floats, north: Floats) -> Floats:
    values = np.column_stack([east, north])
    blank = np.argwhere(np.isnan(values))
    if len(blank):
        others = len(set(blank[:, 0].tolist())) - 1
        more = f", as in {others:,} more" if others else ""
        missing = f"{pair[blank[0, 1]].name} is missing{more}, and each row needs a position"
        raise sheet.fault(blank[0, 0], missing, ColumnError)
    return values


def _is_grid(crs: str) -> bool:
    if crs == WGS84:
        return False
    from etpa_dist.inputs.geo.projection import crs_of

    return crs_of(crs).is_projected
