"""Open a raster so that GDAL reads nothing but the file and the plain text that describes it.

Left alone, GDAL opens a raster's mask and overviews with whichever driver takes them, and some fetch addresses.
"""

import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rasterio

from etpa_dist.errors import InputError
from etpa_dist.inputs.text import read_start

FORMATS = "a GeoTIFF, an SRTM .hgt, an ESRI ASCII grid or an XYZ grid"
_DESCRIPTIONS = (".prj", ".tfw", ".tifw", ".tiffw", ".wld", ".aux.xml")
_ROW_OF_XYZ = re.compile(rb"^[ \t]*(?:[-+\d.eE]+[ \t,;]+){2}[-+\d.eE]+[ \t]*\r?$", re.MULTILINE)


@contextmanager
def opened(path: Path) -> Iterator[rasterio.DatasetReader]:
    driver = _driver(path)
    options = {"DATATYPE": "Float64"} if driver == "AAIGrid" else {}
    with _set_apart(path) as alone, rasterio.Env(GDAL_CACHEMAX=64), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            dataset = rasterio.open(alone, driver=driver, **options)
        except rasterio.errors.RasterioIOError as error:
            if driver == "XYZ":
                advice = "Sort them by row, or make a grid of scattered points with `gdal_grid`"
                raise InputError(f"its points form no regular grid ({error!s:.200}). {advice}") from None
            raise
        with dataset:
            # This may name an address outright, so setting the raster apart is no guard against it.
            if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
                raise InputError(
                    "it points to overviews elsewhere, which are not followed. Remove any .aux.xml beside it, "
                    "or write it anew with `gdal_translate FILE heights.tif`"
                )
            yield dataset


@contextmanager
def _set_apart(path: Path) -> Iterator[Path]:
    """The raster in a folder of its own, where only its descriptions lie beside it."""
    names = {path.name + ending for ending in _DESCRIPTIONS} | {path.stem + ending for ending in _DESCRIPTIONS}
    with tempfile.TemporaryDirectory(prefix="etpa-raster-") as folder:
        for file in {path, *filter(None, (beside(path, name) for name in names))}:
            try:
                Path(folder, file.name).symlink_to(file.absolute())
            except OSError:  # Windows allows links only to some
                shutil.copyfile(file, Path(folder, file.name))
        yield Path(folder, path.name)


def beside(path: Path, name: str) -> Path | None:
    """The file of this name, if it lies beside it, with its ending in small letters or in capitals."""
    file = path.with_name(name)
    return next(filter(os.path.isfile, (file, file.with_suffix(file.suffix.upper()))), None)


def is_tiff(path: Path) -> bool:
    return read_start(path, 4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def _driver(path: Path) -> str:
    start = read_start(path, 400)
    if path.suffix.lower() == ".hgt":
        if not re.match(r"[NS]\d\d[EW]\d\d\d", path.name, re.IGNORECASE):
            raise InputError("only its name says where an SRTM tile lies: name it as it came, such as N51W002.hgt")
        return "SRTMHGT"
    if is_tiff(path):
        return "GTiff"
    if re.search(rb"\bncols\b", start, re.IGNORECASE):
        return "AAIGrid"
    if len(_ROW_OF_XYZ.findall(start)) > 1:
        return "XYZ"
    if start.startswith((b"PK", b"\x1f\x8b")):
        raise InputError(f"unpack this archive first: give {FORMATS}")
    raise InputError(f"this is no raster that is read: give {FORMATS}. `gdal_translate FILE heights.tif` converts most")
