"""Choose the reader by what a file holds, since names mislead."""

import io
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.delimited import read_delimited
from etpa_dist.inputs.formats.geojson import read_geojson
from etpa_dist.inputs.formats.markup import read_kml_layers, read_markup
from etpa_dist.inputs.limits import MAX_FILE_BYTES, refuse_beyond
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.tables.sheet import Sheet
from etpa_dist.inputs.text import decode, read_bytes

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_sheet(path: Path, keys: FileKeys) -> Sheet:
    if os.path.isdir(path) and _ending(_files_in(path), ".shp"):
        return _read_shapefile(path, _files_in(path), keys)
    data = read_bytes(path, MAX_FILE_BYTES)
    if path.suffix.lower() in _SHAPEFILE_PARTS:
        parts = [name for name in _files_in(path.parent) if Path(name).stem.lower() == path.stem.lower()]
        if _ending(parts, ".shp"):
            return _read_shapefile(path.parent, parts, keys)
    if data.startswith(b"\0\0\x27\x0a"):
        raise InputError(
            "this is part of a Shapefile: give the file that ends in .shp, with its .dbf and .prj beside it"
        )
    if data.startswith(b"\x1f\x8b"):
        raise InputError("this is a gzip archive: unpack it first")
    if data.startswith(b"SQLite format"):
        if os.path.isfile(journal := f"{path}-wal") and os.path.getsize(journal):
            raise InputError("a program such as QGIS has it open, with edits that are not yet in it: close it there")
        return _read_geopackage(data, keys)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _read_workbook(data, keys)
    if data.startswith(b"PK\x03\x04"):
        with damage_reported("xlsx, ods, KMZ or zip"):
            return _read_zip(data, keys)
    if data.startswith((b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")):
        from etpa_dist.inputs.formats.columnar import read_arrow, read_parquet

        with damage_reported("Parquet or Arrow"):
            return read_parquet(data) if data.startswith(b"PAR1") else read_arrow(data)
    return _read_text(data, keys)


def _read_text(data: bytes, keys: FileKeys) -> Sheet:
    notes: list[str] = []
    text = decode(data, keys.encoding, notes)
    if re.match(r"\s*<(\?xml|!|html|(\w+:)?(kml|gpx|Document|Folder|Placemark)\b)", text):
        return read_markup(text, notes)
    if re.match(r"\s*(//.*\n\s*)?(\{|\[\s*[][{])", text):
        return read_geojson(text, notes)
    return read_delimited(text, keys, notes)


def _read_zip(data: bytes, keys: FileKeys) -> Sheet:
    archive = zipfile.ZipFile(io.BytesIO(data))
    room = MAX_FILE_BYTES - _unpacked_size(archive, MAX_FILE_BYTES)
    names = _visible(archive.namelist())
    if "[Content_Types].xml" in names or "content.xml" in names:
        return _read_workbook(data, keys)
    if _ending(names, ".shp") and not _ending(names, ".kml"):
        from etpa_dist.inputs.formats.shapefiles import read_shapefile

        return read_shapefile(names, archive.read, keys)
    documents = _kml_documents(archive)
    for name in _ending(names, ".kmz"):
        inner = zipfile.ZipFile(io.BytesIO(archive.read(name)))
        room -= _unpacked_size(inner, room)
        documents |= {f"{name}/{inner_name}": content for inner_name, content in _kml_documents(inner).items()}
    if documents:
        notes: list[str] = []
        texts = {name: decode(content, keys.encoding, notes) for name, content in documents.items()}
        return read_kml_layers(texts, list(dict.fromkeys(notes)))
    if len(packages := _ending(names, ".gpkg")) == 1:
        return _read_geopackage(archive.read(packages[0]), keys)
    raise InputError("this archive is no workbook, KMZ or Shapefile: unpack it, and name the file of positions")


def _unpacked_size(archive: zipfile.ZipFile, room: int) -> int:
    # zipfile never unpacks more than the stated size.
    size = sum(member.file_size for member in archive.infolist())
    refuse_beyond(size + MAX_FILE_BYTES - room, MAX_FILE_BYTES, "bytes when unpacked")
    return size


def _kml_documents(archive: zipfile.ZipFile) -> dict[str, bytes]:
    names = sorted(_ending(_visible(archive.namelist()), ".kml"), key=lambda name: name != "doc.kml")
    return {name: archive.read(name) for name in names}


def _read_workbook(data: bytes, keys: FileKeys) -> Sheet:
    from etpa_dist.inputs.formats.workbook import read_workbook

    with damage_reported("spreadsheet"):
        return read_workbook(data, keys)


def _read_geopackage(data: bytes, keys: FileKeys) -> Sheet:
    from etpa_dist.inputs.formats.geopackage import read_geopackage

    with damage_reported("GeoPackage"):
        return read_geopackage(data, keys)


def _read_shapefile(folder: Path, names: list[str], keys: FileKeys) -> Sheet:
    from etpa_dist.inputs.formats.shapefiles import read_shapefile

    with damage_reported("Shapefile's"):
        return read_shapefile(names, lambda name: read_bytes(folder / name, MAX_FILE_BYTES), keys)


def _files_in(folder: Path) -> list[str]:
    try:
        return _visible(sorted(os.listdir(folder)))
    except OSError as error:
        raise InputError(f"cannot read the folder: {error.strerror}") from None


def _visible(names: Iterable[str]) -> list[str]:
    """Without the shadow that macOS gives each file."""
    return [name for name in names if not re.search(r"(^|/)(__MACOSX/|\._)", name)]


def _ending(names: Iterable[str], suffix: str) -> list[str]:
    return [name for name in names if name.lower().endswith(suffix)]


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """The libraries behind binary formats raise errors of any type on a damaged file, and Rust's are no `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        cause = f"{type(error).__name__}: {error.__cause__ or error}".splitlines()[0]
        raise InputError(f"this {kind} file is damaged or cut short ({cause:.200}): export it again") from None
