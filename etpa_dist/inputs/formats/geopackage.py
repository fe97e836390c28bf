"""GeoPackages: SQLite databases with a table for each layer."""

import sqlite3
from contextlib import closing
from typing import Any

import shapely

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.features import Features
from etpa_dist.inputs.formats.layers import chosen_layer
from etpa_dist.inputs.geo.projection import shortest_name
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.sheet import Sheet

_LAYERS = "SELECT table_name, column_name, upper(geometry_type_name), srs_id FROM gpkg_geometry_columns"
_SYSTEM = "SELECT upper(organization), organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?"
_MAY_BE_POINTS = ("POINT", "MULTIPOINT", "GEOMETRY", "GEOMETRYCOLLECTION")
_HEADER_BYTES = (8, 40, 56, 56, 72)
"""By the kind of bounding box that stands between a geometry's flags and its well-known binary."""
_IS_EMPTY = 0b10000


def read_geopackage(data: bytes, keys: FileKeys) -> Sheet:
    notes: list[str] = []
    with closing(sqlite3.connect(":memory:")) as database:
        # These two bytes may ask for a journal file, which a database in memory cannot have.
        database.deserialize(data[:18] + b"\1\1" + data[20:])
        database.text_factory = lambda text: text.decode(errors="replace")
        is_package = database.execute("SELECT 1 FROM sqlite_master WHERE name = 'gpkg_geometry_columns'").fetchone()
        layers = {name: about for name, *about in database.execute(_LAYERS)} if is_package else {}
        if not layers:
            raise InputError("this database has no GeoPackage layer of features: export the points as one, or as CSV")
        of_points = [name for name, (_, kind, _) in layers.items() if kind in _MAY_BE_POINTS]
        layer = chosen_layer("layer", list(layers), lambda: of_points, keys, notes)
        column, _, system = layers[layer]
        crs = None if keys.crs else _crs(database, system)
        if not (crs or keys.crs):
            notes.append("The layer names no coordinate system, so WGS 84 degrees were assumed. If not, set users.crs.")
        return _features(database, layer, column).sheet("feature", crs, notes)


def _features(database: sqlite3.Connection, layer: str, column: str) -> Features:
    rows = database.execute('SELECT * FROM "{}"'.format(layer.replace('"', '""')))
    names = [about[0] for about in rows.description]
    geometry = next(name for name in names if name.lower() == column.lower())
    found = Features()
    for number, row in enumerate(rows, 1):
        properties = dict(zip(names, row, strict=True))
        found.add(number, _geometry(properties.pop(geometry)), properties)
    return found


def _geometry(stored: bytes | None) -> dict[str, Any] | None:
    if not stored or stored[3] & _IS_EMPTY:
        return None
    return shapely.from_wkb(stored[_HEADER_BYTES[stored[3] >> 1 & 0b111] :]).__geo_interface__


def _crs(database: sqlite3.Connection, system: int) -> str | None:
    authority, code, definition = database.execute(_SYSTEM, [system]).fetchone() or (None, None, "undefined")
    if authority == "EPSG":
        return f"EPSG:{code}"
    # GDAL writes an unknown system as a local one.
    return None if definition.startswith(("undefined", "LOCAL_CS")) else shortest_name(definition)
