"""From a file's coordinates to true metres, refusing positions that cannot be meant."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.inputs.geo.coordinates import Coordinates
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.schema import Document
from etpa_dist.inputs.tables.headers import called, words
from etpa_dist.inputs.tables.numbers import numbers_of
from etpa_dist.inputs.tables.sheet import WGS84, ColumnError, Sheet
from etpa_dist.system import quoted

_EARTH_RADIUS_M = 6_371_000
_MAX_RADIUS_M = 400_000
"""Up to here a local projection is true to 0.1%."""
_FAR_M = 100_000
STRAY_M = 35_000
"""Twice the range of the field preset's UAV."""
_IF_RIGHT = "If that is right, add --set users.trust_positions=true"


class Placed(NamedTuple):
    xy_m: Floats
    latlon: Floats | None = None
    projection: str | None = None


def place(sheet: Sheet, found: Coordinates, document: Document) -> Placed:
    doubt = not document.users.trust_positions
    if document.site.projection:
        from etpa_dist.inputs.geo.projection import require_metres

        require_metres(document.site.projection)
    if found.crs is not None:
        return _on_earth(sheet, found, found.crs, document)
    xy = found.values * (found.metres_per_unit or 1)
    if doubt and found.metres_per_unit is None:
        _refuse_degrees(sheet, found)
        _refuse_far(sheet, xy, found.values)
    if document.site.projection is None:
        return Placed(xy)
    return Placed(xy, _stored_latlon(sheet, xy, document.site.projection), document.site.projection)


def strays(points_m: Floats, beyond_m: float) -> tuple[Ints, Floats]:
    """The points that lie far from the bulk, and every point's distance from it."""
    distance = np.linalg.norm(points_m - np.median(points_m, axis=0), axis=1)
    return np.flatnonzero(distance > max(beyond_m, 20 * np.median(distance))), distance


def _on_earth(sheet: Sheet, found: Coordinates, crs: str, document: Document) -> Placed:
    from etpa_dist.inputs.geo.projection import crs_of, keeps_lengths, local_projection, to_latlon, to_metres

    projection, doubt = document.site.projection, not document.users.trust_positions
    values, system = found.values, crs_of(crs)
    if system.is_projected:
        if doubt:
            _refuse_degrees(sheet, found)
        ratio = (found.metres_per_unit or 0) / system.axis_info[0].unit_conversion_factor
        # "ft" also stands for the survey foot, which is two millionths longer.
        values = values * ratio if ratio and abs(ratio - 1) > 1e-4 else values
    latlon = values[:, ::-1].copy() if crs == WGS84 else to_latlon(crs, values)
    for row in np.flatnonzero(~(np.abs(latlon) <= (90, 360)).all(axis=1))[:1]:
        raise sheet.fault(row, f"{shown(values[row])} lies outside {system.name}: check users.crs")
    latlon[:, 1] -= 360 * np.sign(latlon[:, 1]) * (np.abs(latlon[:, 1]) > 180)
    space = in_space(latlon)
    if doubt:
        for row in np.flatnonzero(~values.any(axis=1))[:1]:
            raise sheet.fault(row, f"its position is 0, 0, which usually stands for a missing fix. {_IF_RIGHT}")
        _refuse_far(sheet, space, values if system.is_projected else latlon)
        if system.is_projected:
            _check_axes(sheet, found._replace(values=values), crs, is_named=bool(document.users.x_column))
    middle = _middle(sheet, space, doubt)
    if projection is None and system.is_projected and keeps_lengths(crs, values):
        return Placed(values, latlon, crs)
    projection = projection or local_projection(middle)
    xy = to_metres(projection, latlon)
    for row in np.flatnonzero(~(np.abs(xy) < 1e9).all(axis=1))[:1]:
        raise sheet.fault(row, f"{shown(latlon[row])} is too far from the rest to share a flat map with them")
    return Placed(xy, latlon, projection)


def in_space(latlon: Floats) -> Floats:
    """On a sphere, where neither the date line nor a pole is special."""
    lat, lon = np.radians(latlon).T
    return _EARTH_RADIUS_M * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _middle(sheet: Sheet, space: Floats, doubt: bool) -> tuple[float, float]:
    x, y, z = middle = space.mean(axis=0)
    distance = np.linalg.norm(space - middle, axis=1)
    if distance.max() > _MAX_RADIUS_M:
        spread = (
            f"it lies {distance.max() / 1000:,.0f} km from the middle of the users, so lengths are not true to 0.1%"
        )
        if doubt:
            raise sheet.fault(int(distance.argmax()), f"{spread}. Split the file by region. {_IF_RIGHT}")
        sheet.notes.append(f"See {sheet.row(int(distance.argmax()))}: {spread}.")
    return round(np.degrees(np.arctan2(z, np.hypot(x, y))), 6), round(np.degrees(np.arctan2(y, x)), 6)


def _refuse_far(sheet: Sheet, points_m: Floats, written: Floats) -> None:
    far, distance = strays(points_m, _FAR_M)
    if not len(far):
        return
    row, usual = far[0], np.median(written, axis=0)
    slips = {
        "Its two coordinates seem to be swapped": written[row, ::-1],
        "A minus sign seems to be lost or stray": np.copysign(written[row], usual),
    }
    off = np.abs(written[row] - usual).max()
    cause = next((cause for cause, meant in slips.items() if np.abs(meant - usual).max() < off / 5), "Check it")
    metres = distance[row]
    if points_m.shape[1] == 3:
        metres = 2 * _EARTH_RADIUS_M * np.arcsin(min(1, metres / (2 * _EARTH_RADIUS_M)))
    more = f" Far too: {', '.join(map(sheet.row, far[1:6]))}{', ...' if len(far) > 6 else '.'}" if len(far) > 1 else ""
    raise sheet.fault(
        row,
        f"{shown(written[row])} is {metres / 1000:,.0f} km from the rest, which lie around {shown(usual)}. "
        f"{cause}.{more} {_IF_RIGHT}",
    )


def _refuse_degrees(sheet: Sheet, found: Coordinates) -> None:
    """Few missions are a few metres across, and those are not surveyed to a fraction of a metre."""
    size = np.abs(found.values).max(axis=0)
    if size.max() > 180 or size.min() > 90 or (found.values == np.round(found.values)).all():
        return
    x, y = (column.name for column in found.columns)
    if found.crs is None and np.median(strays(found.values, 0)[1]) > 2:
        sheet.notes.append(f"{x!r} and {y!r} would fit degrees too. If they are, add --set users.crs=EPSG:4326.")
        return
    raise ColumnError(
        f"{x!r} and {y!r} look like degrees, not metres: {sheet.row(0)} is at {shown(found.values[0])}. "
        f"If {x!r} is the longitude, add --set users.crs=EPSG:4326; if it is the latitude, name users.lat_column and "
        "users.lon_column. If they are metres, add --set users.trust_positions=true"
    )


def _check_axes(sheet: Sheet, found: Coordinates, crs: str, is_named: bool) -> None:
    """To a map program x is the easting. To the surveyors of many countries it is the northing."""
    from etpa_dist.inputs.geo.projection import crs_of, to_latlon

    system = crs_of(crs)
    if not system.area_of_use:
        return
    area, middle = system.area_of_use.bounds, np.median(found.values, axis=0)
    points = np.array([found.values[0], middle])
    first, bulk = to_latlon(crs, points).round(4)
    turned, turned_bulk = to_latlon(crs, points[:, ::-1]).round(4)
    x, y = (column.name for column in found.columns)
    in_columns = not sheet.geometry and x != y
    may_be_swapped = _is_within(turned_bulk, area, 0)
    swap = f"--set {quoted(f'users.x_column={y}')} --set {quoted(f'users.y_column={x}')}"
    # Grids are often used some way beyond their area.
    if not _is_within(first, area, 4) or (in_columns and may_be_swapped and not _is_within(bulk, area, 0.1)):
        cause = "Check users.crs, and that easting and northing are not swapped"
        if in_columns and may_be_swapped:
            cause = f"{x!r} and {y!r} may be swapped: if {x!r} is the northing, it is at {shown(turned)}, so add {swap}"
        raise sheet.fault(
            0,
            f"in {system.name} it lies at {shown(first)}, outside the area of that grid. {cause}. "
            "If it does lie out there, add --set users.trust_positions=true",
            ColumnError,
        )
    x_is_north = any(
        axis.name == "Northing" and (place == 0 or axis.abbrev.lower() == "x")
        for place, axis in enumerate(system.axis_info)
    )
    says_east = any(word.startswith(("east", "rechts")) for word in words(x))
    if in_columns and may_be_swapped and x_is_north and not (is_named or says_east):
        sheet.notes.append(
            warning(
                f"{system.name} puts the northing first or calls it X, and both readings lie in its area. "
                f"{x!r} was read as the easting, which puts the first user at {shown(first)}. If it is the northing, "
                f"the first is at {shown(turned)}: add {swap}. Naming the two columns ends this warning."
            )
        )


def _is_within(latlon: Floats, area: tuple[float, float, float, float], margin_deg: float) -> bool:
    west, south, east, north = np.add(area, np.multiply(margin_deg, (-1, -1, 1, 1)))
    width = east - west if area[2] >= area[0] else east - west + 360
    return bool(south <= latlon[0] <= north and (latlon[1] - west) % 360 <= width)


def _stored_latlon(sheet: Sheet, xy: Floats, projection: str) -> Floats:
    """Plain form holds each position twice, and an edit to only one of them must not pass unseen."""
    from etpa_dist.inputs.geo.projection import to_latlon

    latlon = to_latlon(projection, xy)
    for row in np.flatnonzero(~np.isfinite(latlon).all(axis=1))[:1]:
        raise sheet.fault(row, f"{shown(xy[row])} lies outside site.projection")
    indices = [index for name in ("lat", "lon") if (index := called(sheet.names, name)) is not None]
    if len(indices) < 2:
        return latlon
    sheet.used.update(sheet.names[index] for index in indices)
    stored = np.column_stack([numbers_of(sheet, sheet.column(index), None, set()) for index in indices])
    stored = np.where(np.isnan(stored), latlon, stored)
    for row in np.flatnonzero(np.linalg.norm(in_space(stored) - in_space(latlon), axis=1) > 10)[:1]:
        raise sheet.fault(row, "x_m, y_m and lat, lon give different places: empty lat and lon, or mend either pair")
    return stored


def shown(position: Floats) -> str:
    return f"{position[0]:.9g}, {position[1]:.9g}"
