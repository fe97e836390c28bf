"""Choose the reader of a file of zones by what it holds."""

import io
import re
import zipfile
from pathlib import Path

from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.detect import damage_reported
from etpa_dist.inputs.limits import MAX_ZONE_FILE_BYTES, refuse_beyond
from etpa_dist.inputs.site.areas import FORMATS, Zone, ZoneFile
from etpa_dist.inputs.site.zone_json import zones_of_json
from etpa_dist.inputs.site.zone_kml import zones_of_kml
from etpa_dist.inputs.text import decode, read_bytes

_CONVERT = "as with `ogr2ogr -t_srs EPSG:4326 zones.geojson FILE`"


def read_zone_file(path: Path) -> ZoneFile:
    data = read_bytes(path, MAX_ZONE_FILE_BYTES)
    if data.startswith((b"SQLite format", b"\0\0\x27\x0a")):
        raise InputError(f"zones are not read from a Shapefile or a GeoPackage: export them as GeoJSON, {_CONVERT}")
    found = _of_archive(data) if data.startswith(b"PK\x03\x04") else _of_text(_text(data))
    if not any(zone.areas for zone in found.zones):
        raise InputError(
            f"it holds no polygon and no circle. Give its points and lines a radius_m, or give outlines in {FORMATS}"
        )
    return found


def _of_text(text: str) -> ZoneFile:
    if text.lstrip().startswith("<"):
        return ZoneFile(list(zones_of_kml(text)))
    if re.match(r"\s*[\[{]", text):
        return zones_of_json(text)
    if re.search(r"^[ \t]*AC[ \t]", text, re.MULTILINE):
        from etpa_dist.inputs.site.zone_openair import zones_of_openair

        return ZoneFile(list(zones_of_openair(text)))
    raise InputError(f"this is no file of zones: give {FORMATS}")


def _text(data: bytes) -> str:
    try:
        return decode(data, None, [])
    except InputError:
        raise InputError(f"this is damaged text, or no file of zones: give {FORMATS}") from None


def _of_archive(data: bytes) -> ZoneFile:
    """Other map files in it are zones with no shape, so that they are not lost in silence."""
    with damage_reported("KMZ"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [member for member in archive.infolist() if not re.search(r"(^|/)\.[^/]*$", member.filename)]
        documents = [member for member in members if member.filename.lower().endswith(".kml")]
        refuse_beyond(sum(member.file_size for member in documents), MAX_ZONE_FILE_BYTES, "bytes when unpacked")
        texts = [_text(archive.read(member)) for member in documents]
    if not texts:
        raise InputError(f"this archive holds no KML. Unpack it, and export a Shapefile as GeoJSON, {_CONVERT}")
    names = {member.filename.rpartition("/")[2] for member in documents}
    unread = [member.filename for member in members if re.search(r"(?i)\.(kmz|\w*json|shp|gpkg)$", member.filename)]
    return ZoneFile([*(zone for text in texts for zone in zones_of_kml(text, names)), *map(Zone, unread)])
