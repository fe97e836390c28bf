"""Choose the reader by what a file holds, since names mislead."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.delimited import read_delimited
from etpa_dist.inputs.formats.geojson import read_geojson
from etpa_dist.inputs.formats.markup import read_markup
from etpa_dist.inputs.limits import MAX_FILE_BYTES, refuse_beyond
from etpa_dist.inputs.schema import FileKeys
from etpa_dist.inputs.sheet import Sheet
from etpa_dist.inputs.text import decode, read_bytes

_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel file: save it as plain xlsx or CSV",
    b"\x1f\x8b": "this is a gzip archive: unpack it first",
    b"SQLite format": "this is a GeoPackage or database: export the layer as GeoJSON or CSV",
    b"\0\0\x27\x0a": "this is a shapefile: export the layer as GeoJSON or CSV",
}


def read_sheet(path: Path, keys: FileKeys) -> Sheet:
    data = read_bytes(path, MAX_FILE_BYTES)
    for start, advice in _NOT_READ.items():
        if data.startswith(start):
            raise InputError(advice)
    if data.startswith(b"PK\x03\x04"):
        with _damage_reported("xlsx or KMZ"):
            return _read_zip(data, keys)
    if data.startswith((b"PAR1", b"ARROW1", b"\xff\xff\xff\xff")):
        from etpa_dist.inputs.formats.columnar import read_arrow, read_parquet

        with _damage_reported("Parquet or Arrow"):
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
    # zipfile never unpacks more than the stated size.
    refuse_beyond(sum(member.file_size for member in archive.infolist()), MAX_FILE_BYTES, "bytes when unpacked")
    names = [name for name in archive.namelist() if not name.startswith("__MACOSX/")]
    if "[Content_Types].xml" in names:
        from etpa_dist.inputs.formats.workbook import read_workbook

        return read_workbook(data, keys)
    documents = sorted((name for name in names if name.lower().endswith(".kml")), key=lambda name: name != "doc.kml")
    if not documents:
        raise InputError("this archive is neither xlsx nor KMZ: save the positions as one of those, or as CSV")
    sheet = _read_text(archive.read(documents[0]), keys)
    if len(documents) > 1:
        sheet.notes.append(f"Of the archive's {len(documents)} KML files, only {documents[0]!r} was read.")
    return sheet


@contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    """The libraries behind binary formats raise errors of any type on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error.__cause__ or error}".splitlines()[0]
        raise InputError(f"this {kind} file is damaged or cut short ({cause:.200}): export it again") from None
