"""Files of ground heights: GeoTIFF, SRTM's `.hgt` and ESRI ASCII grids."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.detect import damage_reported
from etpa_dist.inputs.geo.projection import crs_of
from etpa_dist.inputs.limits import MAX_TERRAIN_CELLS
from etpa_dist.inputs.text import read_start

UNITS_M = {"m": 1.0, "ft": 0.3048}
_US_FOOT_M = 1200 / 3937
_LOWEST_M, _HIGHEST_M = -900.0, 9000.0
"""No land lies beyond, so such a value is a void that the file has not declared."""
_CELLS_AT_ONCE = 1_000_000


class Raster:
    """Its *cells* are columns and rows, with whole numbers at the centres."""

    def __init__(self, path: Path, dataset: rasterio.DatasetReader, given_unit: str | None) -> None:
        self.path, self._dataset = path, dataset
        self.size = np.array([dataset.width, dataset.height])
        self.crs: str | None = None
        if dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected):
            self.crs = dataset.crs.to_string()
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError("it does not say where it lies: export it as a GeoTIFF with its position")
        if dataset.count > 2 and dataset.dtypes[0] == "uint8":
            raise InputError("this is a picture in colours: give a raster of heights, a digital elevation model")
        self._to_map = np.array(dataset.transform).reshape(3, 3)[:2]
        self.cell_width = float(dataset.transform.a)
        self.stated_unit_m = self._stated_unit_m()
        self._unit_m = self.stated_unit_m or UNITS_M[given_unit or "m"]

    def to_map(self, cells: Floats) -> Floats:
        return (cells + 0.5) @ self._to_map[:, :2].T + self._to_map[:, 2]

    def to_cells(self, xy: Floats) -> Floats:
        return (xy - self._to_map[:, 2]) @ np.linalg.inv(self._to_map[:, :2]).T - 0.5

    def heights_m(self, first: np.ndarray, last: np.ndarray) -> Floats:
        """Of the cells from one to another, both included. NaN is a void."""
        dataset, (columns, rows) = self._dataset, (last - first + 1).tolist()
        refuse_large_grid(columns * rows)
        heights, step = np.empty((rows, columns)), max(1, _CELLS_AT_ONCE // columns)
        for row in range(0, rows, step):
            window = Window(int(first[0]), int(first[1]) + row, columns, min(step, rows - row))
            with _blaming(self.path), np.errstate(all="ignore"):
                stored = dataset.read(1, window=window, masked=True).astype(np.float64).filled(np.nan)
                part = (stored * dataset.scales[0] + dataset.offsets[0]) * self._unit_m
            heights[row : row + step] = np.where((part > _LOWEST_M) & (part < _HIGHEST_M), part, np.nan)
        return heights

    def _stated_unit_m(self) -> float | None:
        unit = (self._dataset.units[0] or "").lower()
        if re.search("f(oo|ee)?t", unit):
            return _US_FOOT_M if "us" in unit else UNITS_M["ft"]
        if re.fullmatch("m|met(er|re)s?", unit):
            return 1.0
        axes = crs_of(self.crs).axis_info if self.crs else []
        return next((axis.unit_conversion_factor for axis in axes if axis.direction == "up"), None)


def refuse_large_grid(cells: int) -> None:
    if cells > MAX_TERRAIN_CELLS:
        raise InputError(
            f"site.terrain has {cells:,} cells under the site, and the limit is {MAX_TERRAIN_CELLS:,}. "
            "Give it larger cells, as with `gdalwarp -r max -tr 5 5`, or split the site"
        )


@contextmanager
def opened_raster(path: Path, given_unit: str | None) -> Iterator[Raster]:
    with rasterio.Env(GDAL_CACHEMAX=64), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with _blaming(path):
            # The driver is named, since some of GDAL's others fetch what a file points to.
            driver = _driver(path)
            options = {"DATATYPE": "Float64"} if driver == "AAIGrid" else {}
            dataset = rasterio.open(path.absolute(), driver=driver, **options)
        with dataset:
            with _blaming(path):
                raster = Raster(path, dataset, given_unit)
            yield raster


def _driver(path: Path) -> str:
    start = read_start(path, 200)
    if path.suffix.lower() == ".hgt":
        if not re.match(r"[NS]\d\d[EW]\d\d\d", path.name, re.IGNORECASE):
            raise InputError("only its name says where an SRTM tile lies: name it as it came, such as N51W002.hgt")
        return "SRTMHGT"
    if start.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return "GTiff"
    if re.search(rb"\bncols\b", start, re.IGNORECASE):
        return "AAIGrid"
    advice = "unpack this archive first" if start.startswith((b"PK", b"\x1f\x8b")) else "this is no raster that is read"
    raise InputError(f"{advice}: give a GeoTIFF, an SRTM .hgt or an ESRI ASCII grid")


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        with damage_reported("raster"):
            yield
    except InputError as error:
        raise InputError(f"site.terrain: {path}: {error}") from None
