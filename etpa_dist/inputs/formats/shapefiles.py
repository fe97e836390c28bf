"""Shapefiles: a layer is a .shp of shapes, with a .dbf of properties and a .prj beside it."""

import codecs
import io
import re
import warnings
from collections.abc import Callable, Sequence

import shapefile

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.features import Features
from etpa_dist.inputs.formats.layers import chosen_layer
from etpa_dist.inputs.geo.projection import shortest_name
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.sheet import Sheet

_POINT_TYPES = (1, 8, 11, 18, 21, 28)
_TYPE_AT = 32
_POLYHEDRON = 31
_LANGUAGE_AT = 29
_LANGUAGES_OF_PAGES = {
    437: (1, 9, 11, 13, 15, 17, 21, 24, 25, 27),
    737: (106, 134),
    850: (2, 10, 14, 16, 18, 20, 22, 26, 29, 37, 55),
    852: (31, 34, 35, 64, 100, 135),
    857: (107, 136),
    860: (36,),
    861: (103,),
    863: (28, 108),
    865: (8, 23, 102),
    866: (38, 101),
    874: (80, 124),
    932: (19, 123),
    936: (77, 122),
    949: (78, 121),
    950: (79, 120),
    1250: (200,),
    1251: (201,),
    1253: (203,),
    1254: (202,),
    1255: (125,),
    1256: (126,),
    1257: (204,),
}
"""What the language byte of a .dbf stands for. UTF-8 is tried first, since programs write that under any byte."""
_CODE_PAGES = {language: page for page, languages in _LANGUAGES_OF_PAGES.items() for language in languages}


def read_shapefile(names: Sequence[str], read: Callable[[str], bytes], keys: FileKeys) -> Sheet:
    """`names` are the files of a folder or an archive, and `read` gives the content of one."""
    files = {name.lower(): name for name in names}
    notes: list[str] = []

    def part(layer: str, suffix: str) -> bytes:
        return read(name) if (name := files.get(f"{layer}.{suffix}".lower())) else b""

    layers = [name[:-4] for name in names if name.lower().endswith(".shp")]
    layer = chosen_layer(
        "layer", layers, lambda: [name for name in layers if part(name, "shp")[_TYPE_AT] in _POINT_TYPES], keys, notes
    )
    shapes, index, table, system = (part(layer, suffix) for suffix in ("shp", "shx", "dbf", "prj"))
    if not table:
        notes.append(warning(f"{layer}.dbf is missing, and with it any ids and data sizes."))
    if not (system or keys.crs):
        notes.append(f"{layer}.prj is missing, so WGS 84 degrees were assumed. If they are not, set users.crs.")
    encoding = _encoding(keys.encoding, part(layer, "cpg"))
    try:
        found = _features(shapes, index, table, encoding or "utf-8", "replace" if encoding else "strict")
    except (UnicodeError, shapefile.dbfFileException):
        encoding = f"cp{_CODE_PAGES.get(int.from_bytes(table[_LANGUAGE_AT : _LANGUAGE_AT + 1]), 1252)}"
        found = _features(shapes, index, table, encoding, "replace")
        notes.append(f"The text is not UTF-8, and was read as {encoding}. If ids look wrong, set users.encoding.")
    crs = shortest_name(system.decode("utf-8-sig", errors="replace")) if system and not keys.crs else None
    return found.sheet("feature", crs, notes)


def _features(shapes: bytes, index: bytes, table: bytes, encoding: str, errors: str) -> Features:
    # Given a path, the library would also fetch addresses and unpack archives.
    parts = {kind: io.BytesIO(data) for kind, data in (("shx", index), ("dbf", table)) if data}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # The library reads on after damage, which would lose users.
        for damage in (shapefile.CorruptDbfRecord, shapefile.CorruptShpRecord, shapefile.CorruptShxRecord):
            warnings.simplefilter("error", damage)
        reader = shapefile.Reader(shp=io.BytesIO(shapes), encoding=encoding, encodingErrors=errors, **parts)  # type: ignore[arg-type]
        geometries = [_geometry(shape) for shape in reader.iterShapes()]
        records = list(reader.iterRecords(deleted_as_None=True)) if table else None
    if len(shapes) < 2 * int.from_bytes(shapes[24:28]):
        raise InputError("the .shp is cut short: copy or export it again")
    if records is not None and len(records) != len(geometries):
        raise InputError(
            f"the .shp has {len(geometries):,} shapes, but the .dbf {len(records):,} rows: export it again"
        )
    found = Features()
    for row, geometry in enumerate(geometries):
        if records is None:
            found.add(row + 1, geometry, {})
        elif (record := records[row]) is not None:  # else it was deleted, and the file not yet compacted
            found.add(row + 1, geometry, record.as_dict())
    return found


def _geometry(shape: shapefile.Shape | None) -> object:
    if shape is None or not shape.points:
        return None
    if shape.shapeType in (shapefile.POLYGON, shapefile.POLYGONM, shapefile.POLYGONZ, _POLYHEDRON):
        return {"type": "Polygon"}
    # Some programs write a missing point as the lowest number that there is.
    vertices = [vertex for vertex in shape.points if vertex[0] > -1e38]
    return {"type": "MultiPoint" if shape.shapeType in _POINT_TYPES else "LineString", "coordinates": vertices}


def _encoding(given: str | None, stated: bytes) -> str | None:
    """A .cpg holds a name such as UTF-8, ANSI 1252, 874 or 88591."""
    if given and not _codec(given):
        raise InputError(f'unknown encoding {given!r}: set users.encoding to one such as "cp1252"')
    name = re.sub(r"^(ANSI|OEM|WINDOWS|CP)[ _-]?", "", stated.decode("ascii", errors="ignore").strip().upper())
    name = re.sub(r"^(ISO[ _-]?)?8859[_-]?|^2859(?=\d$)", "iso8859-", name)
    return _codec(given or name) or _codec(f"cp{name}")


def _codec(name: str) -> str | None:
    try:
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
