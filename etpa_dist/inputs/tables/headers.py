"""What a column's name says that it holds."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from etpa_dist.errors import InputError
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.sheet import listed
from etpa_dist.wording import suggestion


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


LATITUDE = vocabulary("lat latitude lattitude latitud latitudine breite breitengrad breedtegraad latdd declat")
LONGITUDE = vocabulary(
    "lon long lng longitude longtitude longitud longitudine lange laenge langengrad laengengrad lengtegraad"
    " londd longdd declon declong"
)
EASTING = vocabulary("x easting eastings east rechtswert xcoord utmx utme")
NORTHING = vocabulary("y northing northings north hochwert ycoord utmy utmn")
METRES_PER = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048} | dict.fromkeys(("m", "metres", "meters"), 1.0)

# Words that say how a position is written, not which position it is.
_NOTATION = METRES_PER.keys() | vocabulary(
    "dd ddm dm dms deg degree degrees dec decimal in gps geo wgs etrs nad gda epsg utm osgb bng grid"
    " coord coords coordinate coordenada pos position point location n e s w north east south west x y"
)
_NOT_A_POSITION = vocabulary("error err accuracy sd std min minutes sec seconds ref hem hemisphere dir ns ew")
_A_POSITION = vocabulary(
    "gps gnss geo coord coords coordinate coordinates coordenada coordenadas coordonnees koordinaten position location"
    " point geopoint geolocation standort ubicacion xy wkt geom geometry utm"
)
# As in decimalLatitude, GPSLatitude and gpslatituderef.
_BETWEEN_WORDS = re.compile(
    r"(?<=[a-z]{3})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?i:(?<=^gps)(?=[a-z]{3})|(?<=tude)(?=ref$))"
)


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """`decimalLatitude` and `Decimal latitude (°)` both give ("decimal", "latitude")."""
    spaced = _BETWEEN_WORDS.sub(" ", name[:200].replace("º", " "))
    plain = "".join(char for char in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(char))
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain.lower()))


def index_of(names: Sequence[str], wanted: str, key: str) -> int:
    """The column that a key names outright."""
    for spelling in (str, str.casefold, words):
        matches = [i for i, name in enumerate(names) if spelling(name) == spelling(wanted)]
        if matches:
            refuse_twins(names, names[matches[0]])
            return matches[0]
    nearest = suggestion(wanted, names, "{!r}")
    raise InputError(f"users.{key} is {wanted!r}, but the columns are {listed(names)}.{nearest}")


def refuse_twins(names: Sequence[str], name: str) -> None:
    if names.count(name) > 1:
        raise InputError(f"{names.count(name)} columns are called {name!r}: rename all but one")


def called(names: Sequence[str], name: str) -> int | None:
    """The column with this name in any spelling, if there is one."""
    return index_of(names, name, name) if any(words(other) == words(name) for other in names) else None


def axis_pairs(names: Sequence[str], east: frozenset[str], north: frozenset[str]) -> list[list[tuple[int, int]]]:
    """Pairs of columns, grouped by the position that they give, with the plainest names first.

    `lat, lon` and `lat_dms, lon_dms` are one group. `start_lat, start_lon` is another, which plain names rule out.
    """
    easts, norths = _axis_columns(names, east, north), _axis_columns(names, north, east)
    groups = {
        qualifier: list(zip(easts[qualifier], norths[qualifier], strict=False))
        for qualifier in easts
        if qualifier in norths
    }
    return [groups[()]] if () in groups else list(groups.values())


def holds_both_angles(name: str) -> bool:
    return not (LATITUDE.isdisjoint(angle_words(name)) or LONGITUDE.isdisjoint(angle_words(name)))


def names_a_position(name: str) -> bool:
    """As `GPS` and `Coordinates` do, which do not say what comes first in a cell."""
    return not _A_POSITION.isdisjoint(words(name))


def angle_words(name: str) -> tuple[str, ...]:
    return words(re.sub(r"(?i)(lat)(lo|ln)|(lon|long|lng)(lat)", r"\1\3 \2\4", name))


def is_header(cells: Sequence[str], keys: FileKeys) -> bool:
    """Whether a row with these cells names the columns of a position."""
    if named := [name for name in (keys.lat_column, keys.x_column, keys.point_column) if name]:
        return words(named[0]) in map(words, cells)
    return bool(axis_pairs(cells, LONGITUDE, LATITUDE) or axis_pairs(cells, EASTING, NORTHING))


def _axis_columns(names: Sequence[str], axis: frozenset[str], other: frozenset[str]) -> dict[tuple, list[int]]:
    columns: dict[tuple, list[int]] = {}
    found = [i for i, name in enumerate(names) if not axis.isdisjoint(words(name))]
    for i in sorted(found, key=lambda i: (len(words(names[i])), words(names[i])[-1] != "dd")):
        rest = [word for word in words(names[i]) if word not in axis]
        if other.isdisjoint(rest) and _NOT_A_POSITION.isdisjoint(rest):
            # Longer numbers belong to a datum, as in WGS84. One digit tells `lat1` from `lat2`.
            qualifier = tuple(word for word in rest if word not in _NOTATION and not re.fullmatch(r"\d\d+", word))
            columns.setdefault(qualifier, []).append(i)
    return columns
