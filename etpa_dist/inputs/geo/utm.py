"""UTM positions that name their own zone, in a column beside them or in one cell such as 18L 629146 8610998."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.headers import vocabulary, words
from etpa_dist.inputs.tables.numbers import cleaned
from etpa_dist.inputs.tables.sheet import Column, Sheet

_ZONE = r"(?:UTM ?)?(?:zone ?)?(0?[1-9]|[1-5]\d|60)(?:\.0)? ?([C-HJ-NP-X]|north|south)?"
_METRES = r"(\d{6,8}(?:[.,]\d+)?) ?m?"
ONE_CELL = re.compile(rf"({_ZONE})[ ,;]+(?:E ?)?{_METRES} ?E?[ ,;]+(?:N ?)?(\d+(?:[.,]\d+)?) ?m? ?N?", re.IGNORECASE)
_ZONE_NAMES = vocabulary("zone zona huso fuso fuseau utmzone")
_BANDS = "CDEFGHJKLMNPQRSTUVWX"
_M_PER_DEGREE = 111_000
_SOUTH_OFFSET_M = 10_000_000


class Zone(NamedTuple):
    number: int
    letter: str
    """A band of latitude, or N or S for a hemisphere, or empty."""


def split_cells(sheet: Sheet, column: Column) -> tuple[Column, Column, Column]:
    """Zones, eastings and northings."""
    rows = []
    for row, text in enumerate(map(cleaned, column.cells)):
        if not (match := ONE_CELL.fullmatch(text)):
            raise sheet.fault(row, f"{column.name} is {text!r:.60}, which is not like 18L 629146 8610998")
        rows.append((match[1], match[4].replace(",", "."), match[5].replace(",", ".")))
    zones, east, north = (Column(column.name, cells) for cells in zip(*rows, strict=True))
    return zones, east, north


def zone_column(sheet: Sheet, xy: Floats, keys: FileKeys) -> Column | None:
    """One that gives UTM zones for these positions. A farm's or a town's own zones look much the same."""
    named = [index for index, name in enumerate(sheet.names) if not _ZONE_NAMES.isdisjoint(words(name))]
    if not named or not ((xy >= (100_000, 0)) & (xy <= (900_000, _SOUTH_OFFSET_M))).all():
        return None
    stated = _zone_of_grid(keys.crs)
    if keys.crs and not stated:
        return None
    for column in map(sheet.column, named):
        zones = {cell: _zone(cell) for cell in set(column.cells) if cleaned(cell)}
        numbers = {zone.number for zone in zones.values() if zone}
        if not zones or None in zones.values() or not (max(numbers) - min(numbers) <= 2 or numbers == {1, 60}):
            continue
        first, northing_m = next((zones[c], y) for c, y in zip(column.cells, xy[:, 1], strict=True) if c in zones)
        assert first
        says_utm = any(word.startswith("utm") for word in words(column.name))
        has_band = first.letter in ("N", "S") or _is_in_band(first.letter, northing_m)
        if says_utm or (abs(first.number - stated.number) <= 2 if stated else has_band):
            return column
    return None


def in_one_grid(sheet: Sheet, column: Column, xy: Floats, keys: FileKeys) -> tuple[Floats, str | None]:
    """The positions in the grid of the first one's zone, and that grid. It is None if the hemisphere is unknown."""
    from etpa_dist.inputs.geo.projection import crs_of, regridded, utm_grid

    stated, grids = _zone_of_grid(keys.crs), {}
    cells = np.array(list(map(cleaned, column.cells)))
    for row in np.flatnonzero(cells == "")[:1]:
        if len(set(cells) - {""}) > 1:
            raise sheet.fault(row, f"{column.name} is missing, and the other rows lie in several UTM zones")
        cells[:] = max(cells.tolist())
    for cell in dict.fromkeys(cells.tolist()):
        zone = _zone(cell)
        assert zone
        south = _is_south(sheet, zone, float(np.median(xy[cells == cell, 1])), stated)
        grids[cell] = None if south is None else utm_grid(zone.number, south, keys.crs if stated else None)
    if not (first := grids[cells[0]]) or None in grids.values():
        if len(grids) == 1:
            return xy, None
        raise InputError(
            f"column {column.name!r} has several UTM zones, but no hemisphere. Set users.crs to the grid of any of "
            "them: EPSG:326 and the zone's two digits in the north, and EPSG:327 and those in the south"
        )
    # The scenario's own metres, such as the depot's, are in the grid that it names.
    own = utm_grid(stated.number, stated.letter == "S", keys.crs) if stated else None
    target, xy = own if own and own in grids.values() else first, xy.copy()
    for cell, grid in grids.items():
        if grid and grid != target:
            xy[cells == cell] = regridded(grid, target, xy[cells == cell])
    datum = "the datum of users.crs" if stated else "WGS 84, which was assumed"
    sheet.notes.append(f"UTM zones: {', '.join(list(grids)[:6])}, from column {column.name!r}, on {datum}.")
    if own and own not in grids.values():
        sheet.notes.append(warning(f"users.crs is {crs_of(own).name}, but the zone in {column.name!r} was used."))
    return xy, target


def is_in_one_zone(cells: Sequence[object] | Floats) -> bool:
    return len({zone.number for cell in set(cells) if (zone := _zone(cell))}) == 1


def _zone(cell: object) -> Zone | None:
    match = re.fullmatch(_ZONE, cleaned(str(cell)), re.IGNORECASE)
    return Zone(int(match[1]), (match[2] or "")[:1].upper()) if match else None


def _zone_of_grid(crs: str | None) -> Zone | None:
    if crs is None:
        return None
    from etpa_dist.inputs.geo.projection import crs_of

    return _zone(crs_of(crs).utm_zone)


def _is_south(sheet: Sheet, zone: Zone, northing_m: float, stated: Zone | None) -> bool | None:
    if stated and zone.letter in ("", "S") and (not zone.letter or _is_in_band("S", northing_m)):
        return stated.letter == "S"
    if zone.letter == "S" and _is_in_band("S", northing_m):
        sheet.notes.append(
            warning(
                f"in zone {zone.number}S, S was read as the band from 32 to 40 degrees north. If it stands for "
                f"the southern hemisphere, add --set users.crs=EPSG:327{zone.number:02}."
            )
        )
        return False
    return (zone.letter < "N" or zone.letter == "S") if zone.letter else None


def _is_in_band(letter: str, northing_m: float) -> bool:
    if not letter:
        return False
    latitude = (northing_m - (_SOUTH_OFFSET_M if letter < "N" else 0)) / _M_PER_DEGREE
    least = 8 * _BANDS.index(letter) - 80
    return least - 0.5 <= latitude <= least + (12 if letter == "X" else 8) + 0.5
