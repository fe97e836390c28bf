"""Several depots, from a file of positions or from a scenario's tables."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.detect import read_sheet
from etpa_dist.inputs.geo.coordinates import Coordinates, coordinates_of
from etpa_dist.inputs.geo.placing import place
from etpa_dist.inputs.limits import MAX_DEPOTS, refuse_beyond
from etpa_dist.inputs.notes import Caution
from etpa_dist.inputs.scenario.ids import ids_of
from etpa_dist.inputs.scenario.unused import unused_notes
from etpa_dist.inputs.schema import DepotKeys, Document, SiteKeys, UserKeys
from etpa_dist.inputs.tables.headers import called, vocabulary, words
from etpa_dist.inputs.tables.numbers import numbers_of
from etpa_dist.inputs.tables.sheet import ColumnError, Sheet, listed
from etpa_dist.scenario.tables import Depot
from etpa_dist.storage.fetching import fetched

_FORM = (
    "A file of depots has a row for each, with the columns name, lat and lon or x_m and y_m, and optionally "
    "max_count and aircraft. The keys that name the users' columns do not apply to it"
)
_COUNTED = {
    "max_count": vocabulary("sorties flights routes"),
    "aircraft": vocabulary("aircraft aircrafts airframes drones drone uavs uav copters vehicles drohnen droni"),
}
_COUNTING = vocabulary("n no nr num number of count max available anzahl")
_NAMES_ONE = {(thing, *number) for thing in ("drone", "uav") for number in ((), ("no",), ("nr",), ("number",))}
"""Such a column says which aircraft stands there, and not how many do."""


def depot_tables(document: Document, projection: str | None, notes: list[str]) -> Sequence[DepotKeys]:
    """What `site.depots` holds or names. `projection` is that of the users' metres."""
    given = document.site.depots
    if not isinstance(given, str):
        return given or ()
    try:
        tables = _read(fetched(given), document, projection, notes)
    except InputError as error:
        advice = f".\n{_FORM}" if isinstance(error, ColumnError) else ""
        raise InputError(f"site.depots: {given}: {str(error).rstrip('.')}{advice}") from None
    notes.append(f"Depots: {listed([table.name for table in tables], 10)}, from {Path(given).name}.")
    return tables


def placed_depots(tables: Sequence[DepotKeys], projection: str | None) -> tuple[tuple[Depot, ...], str | None]:
    """In the users' metres. Where nothing ties those to the Earth, a depot that has both positions does."""
    names = [table.name or str(number) for number, table in enumerate(tables, 1)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"site.depots has more than one depot called {listed(repeated, 5)}: give each its own name")
    points = [table.xy_m for table in tables]
    if on_earth := {index: table.latlon for index, table in enumerate(tables) if table.latlon}:
        from etpa_dist.inputs.geo.projection import local_projection, to_metres

        ties = (local_projection(table.latlon, table.xy_m) for table in tables if table.latlon and table.xy_m)
        if (projection := projection or next(ties, None)) is None:
            raise InputError(
                "site.depots has latitudes and longitudes, but nothing ties the users' metres to the Earth. "
                "Name their grid in users.crs, or give the depots in their metres"
            )
        for index, (x, y) in zip(on_earth, to_metres(projection, np.array([*on_earth.values()])).tolist(), strict=True):
            if not np.hypot(x, y) < 1e12:
                raise InputError(f"site.depots: {names[index]!r} is too far from the users to share a flat map")
            points[index] = x, y
    rows = zip(names, points, tables, strict=True)
    depots = (Depot(**{**table.model_dump(exclude={"latlon"}), "name": name, "xy_m": xy}) for name, xy, table in rows)
    return tuple(depots), projection


def _read(path: Path, document: Document, projection: str | None, notes: list[str]) -> list[DepotKeys]:
    keys = UserKeys(crs=document.users.crs, trust_positions=document.users.trust_positions)
    sheet = read_sheet(path, keys)
    if not len(sheet):
        raise InputError("there are no depots: it needs a header, and below that a row for each")
    refuse_beyond(len(sheet), MAX_DEPOTS, "depots")
    is_in_own_metres = projection is None or document.site.projection is not None
    # Where the users have only metres, so must the depots, also if their file gives degrees beside them.
    document = document.model_copy(update={"users": keys, "site": SiteKeys(depot_m=None if projection else (0, 0))})
    found = _coordinates(sheet, document)
    if found.crs is None and not is_in_own_metres:
        raise InputError("the users are on the Earth, but these are plain metres: give degrees, or set users.crs")
    placed = place(sheet, found, document)
    key, points = ("xy_m", placed.xy_m) if placed.latlon is None else ("latlon", placed.latlon)
    if projection and placed.projection == projection:
        key, points = "xy_m", placed.xy_m
    columns = {
        "name": _names(sheet, {column.name for column in found.columns}),
        key: points.tolist(),
        **{key: _counts(sheet, key) for key in _COUNTED},
    }
    sheet.notes.extend(unused := unused_notes(sheet, f"Columns of {path.name} not used"))
    cautions = [note for note in sheet.notes if isinstance(note, Caution)]
    notes += [Caution(f"{note} This is in {path.name}, the file of depots.") for note in cautions]
    notes += [note for note in unused if note not in cautions]
    return [
        DepotKeys.model_validate(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    ]


def _coordinates(sheet: Sheet, document: Document) -> Coordinates:
    """`users.crs` counts only where the file does not speak for itself, since the two often differ in origin."""
    if document.users.crs:
        with suppress(InputError):
            found = coordinates_of(sheet, document.model_copy(update={"users": UserKeys()}))
            if found.crs:
                return found
    return coordinates_of(sheet, document)


def _names(sheet: Sheet, taken: set[str]) -> list[str]:
    index = called(sheet.names, "name")
    has_names = index is not None and any(str(cell).strip() for cell in sheet.cells_of(index))
    return ids_of(sheet, "name" if has_names else None, taken)


def _counts(sheet: Sheet, key: str) -> list[int | None]:
    index = called(sheet.names, key)
    if index is None:
        meanings = [set(words(name)) - _COUNTING for name in sheet.names]
        alike = [i for i, meaning in enumerate(meanings) if len(meaning) == 1 and meaning <= _COUNTED[key]]
        alike = [i for i in alike if words(sheet.names[i]) not in _NAMES_ONE]
        if len(alike) > 1:
            raise InputError(f"the columns {listed([sheet.names[i] for i in alike])} may all be {key}: keep one")
        if not alike:
            return [None] * len(sheet)
        (index,) = alike
    name = sheet.names[index]
    sheet.used.add(name)
    values = numbers_of(sheet, sheet.column(index), None, set())
    for row in np.flatnonzero((values < 1) | (values % 1 > 0))[:1]:
        raise sheet.fault(row, f"{name} is {values[row]:g}, but should be a whole number from 1 up, or empty")
    return [None if np.isnan(value) else int(value) for value in values]
