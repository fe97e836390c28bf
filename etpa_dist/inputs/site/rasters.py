"""A file of ground heights: where it lies, its unit, and whether it holds heights at all."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio.enums import ColorInterp
from rasterio.windows import Window

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.detect import damage_reported
from etpa_dist.inputs.geo.projection import crs_of
from etpa_dist.inputs.limits import MAX_SCENARIO_BYTES, MAX_TERRAIN_CELLS
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.schema import SiteKeys
from etpa_dist.inputs.site.raster_files import beside, is_tiff, opened
from etpa_dist.inputs.site.units import METRES_PER, unit_m
from etpa_dist.inputs.tables.headers import vocabulary, words
from etpa_dist.inputs.text import read_bytes

IF_TRUE = "If its values are true heights, add --set site.trust_terrain=true"
_CELLS_AT_ONCE = 1_000_000
_USUAL_VOIDS = (-9999, -32767, -32768, -99999)
_NO_UNIT = vocabulary("unknown unspecified undefined none")
_HEIGHTS = vocabulary("elevation height heights altitude dem dtm dsm")
_SHADING = vocabulary("hillshade hillshading hillshaded shade shaded shading schummerung ombrage sombreado")
_DERIVED = vocabulary("slope slopes aspect roughness ruggedness intensity ndvi chm ndsm")


class Raster:
    """Its *cells* are columns and rows, with whole numbers at the centres."""

    def __init__(
        self, path: Path, dataset: rasterio.DatasetReader, mask: rasterio.DatasetReader | None, keys: SiteKeys
    ) -> None:
        self.path, self._dataset, self._mask = path, dataset, mask
        self.size = np.array([dataset.width, dataset.height])
        self.notes: list[str] = []
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError("it does not say where it lies: export it as a GeoTIFF with its position")
        self._to_map = np.array(dataset.transform).reshape(3, 3)[:2]
        self.cell_width = float(dataset.transform.a)
        self.crs = self._crs(keys.terrain_crs)
        if not keys.trust_terrain:
            self._refuse_picture()
        self._unit_m = self._unit(keys.terrain_unit)
        self.zero_m = float(dataset.offsets[0] * self._unit_m)
        """The height of a cell in which 0 is stored."""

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
                if self._mask:
                    stored[self._mask.read(1, window=window) == 0] = np.nan
                stored[np.isin(stored, _USUAL_VOIDS if dataset.scales[0] == 1 else ())] = np.nan
                heights[row : row + step] = (stored * dataset.scales[0] + dataset.offsets[0]) * self._unit_m
        return heights

    def _crs(self, given: str | None) -> str | None:
        own = self._dataset.crs
        if own and (own.is_geographic or own.is_projected):
            if given and not crs_of(given).equals(own.to_string(), ignore_axis_order=True):
                self._warn("names its own coordinate system, so site.terrain_crs was not used.")
            return own.to_string()
        if given is None and self._dataset.driver == "XYZ" and (prj := beside(self.path, f"{self.path.stem}.prj")):
            given = read_bytes(prj, MAX_SCENARIO_BYTES).decode("utf-8-sig", errors="replace")
        return given and crs_of(given).to_string()

    def _refuse_picture(self) -> None:
        dataset = self._dataset
        band, name = set(words(dataset.descriptions[0] or "")), set(words(self.path.stem))
        has_8_bits = dataset.driver == "GTiff" and dataset.dtypes[0] in ("uint8", "int8")
        if dataset.colorinterp[0] in (ColorInterp.palette, ColorInterp.red):
            kind = "a picture in colours"
        elif band & (_SHADING | _DERIVED) or name & _SHADING:
            kind = "a shading or another map made from heights, as its name says"
        elif band & _HEIGHTS:
            return
        elif dataset.count > 2:
            kind = f"a picture in colours, as it has {dataset.count} bands"
        elif has_8_bits and dataset.scales[0] == 1 and not dataset.units[0]:
            kind = "a picture such as a hillshade, as it has only 8 bits a cell"
        else:
            if name & _DERIVED:
                self._warn("was read as heights above the sea, though its name says that it may hold something else.")
            return
        raise InputError(f"this seems to be {kind}: give a raster of heights, a digital elevation model. {IF_TRUE}")

    def _unit(self, given: str | None) -> float:
        dataset, axes = self._dataset, crs_of(self.crs).axis_info if self.crs else []
        if any(axis.direction == "down" for axis in axes):
            raise InputError("its coordinate system says that it holds depths: give a raster of heights")
        tags = (value for key, value in dataset.tags(1).items() if key.lower() in ("unit", "units", "unittype"))
        written = dataset.units[0] or next(tags, "")
        stated_m = unit_m(words(written))
        if stated_m is None and not (given or set(words(written)) <= _NO_UNIT):
            raise InputError(
                f"its values are in {written!r:.40}, which is no unit of height that is known. If they are heights, "
                "set site.terrain_unit to m, dm, cm, mm or ft"
            )
        stated_m = stated_m or next((axis.unit_conversion_factor for axis in axes if axis.direction == "up"), None)
        if given and stated_m and abs(stated_m / METRES_PER[given] - 1) > 1e-3:
            self._warn("states its own unit of height, so site.terrain_unit was not used.")
        if axes and "foot" in axes[0].unit_name and not (given or stated_m):
            self._warn('has its grid in feet. If its heights are, set site.terrain_unit="ft".')
        return stated_m or METRES_PER[given or "m"]

    def _warn(self, text: str) -> None:
        self.notes.append(warning(f"{self.path.name} {text}"))


def refuse_large_grid(cells: int) -> None:
    if cells > MAX_TERRAIN_CELLS:
        raise InputError(
            f"site.terrain has {cells:,} cells under the site, and the limit is {MAX_TERRAIN_CELLS:,}. "
            "Give it larger cells, as with `gdalwarp -r max -tr 5 5`, or split the site"
        )


def opened_raster(path: Path, keys: SiteKeys, stack: ExitStack) -> Raster:
    """It stays open as long as the stack does."""
    with _blaming(path):
        dataset, mask = stack.enter_context(opened(path)), None
        if (mask_path := beside(path, f"{path.name}.msk")) and is_tiff(mask_path):
            mask = stack.enter_context(opened(mask_path))
        is_fitting = mask is not None and mask.shape == dataset.shape
        raster = Raster(path, dataset, mask if is_fitting else None, keys)
    if mask_path and not is_fitting:
        raster.notes.append(warning(f"{mask_path.name} is no TIFF of the raster's size, so its voids were not read."))
    return raster


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        with damage_reported("raster"):
            yield
    except InputError as error:
        raise InputError(f"site.terrain: {path}: {error}") from None
