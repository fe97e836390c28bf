"""Between the Earth and a plan's flat metres."""

import os
import threading
from functools import lru_cache

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion
from pyproj.exceptions import ProjError
from pyproj.network import is_network_enabled, set_network_enabled

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.tables.sheet import WGS84

_MAX_SCALE_ERROR = 5e-4

# Ray forks to start its processes. The child closes the PROJ databases of all other threads, and would wait for ever
# for a lock that one of them held. So a fork waits until no thread is converting.
_CONVERTING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_CONVERTING.acquire, after_in_parent=_CONVERTING.release, after_in_child=_CONVERTING.release
    )


def to_latlon(projection: str, xy: Floats) -> Floats:
    """WGS 84 latitudes and longitudes, a row a point."""
    lon, lat = _converted(projection, WGS84, *_two_columns(xy))
    return np.column_stack([lat, lon])


def to_metres(projection: str, latlon: Floats) -> Floats:
    lat, lon = _two_columns(latlon)
    return np.column_stack(_converted(WGS84, projection, lon, lat))


def regridded(source: str, target: str, xy: Floats) -> Floats:
    return np.column_stack(_converted(source, target, *_two_columns(xy)))


def beside(points: Floats, longitude: float | None) -> Floats:
    """With their longitudes, in the first column, within half a turn of this one. `None` leaves them."""
    if longitude is None:
        return points
    with np.errstate(invalid="ignore"):
        return np.column_stack((points[:, 0] - 360 * np.round((points[:, 0] - longitude) / 360), points[:, 1]))


def utm_grid(zone: int, south: bool, on_datum_of: str | None) -> str:
    """On WGS 84, unless another UTM grid gives the datum."""
    hemisphere = "S" if south else "N"
    if on_datum_of is None:
        return f"EPSG:{(32700 if south else 32600) + zone}"
    given = crs_of(on_datum_of)
    if given.utm_zone == f"{zone}{hemisphere}":
        return on_datum_of
    datum = given.geodetic_crs
    assert datum
    name = f"{datum.name} / UTM zone {zone}{hemisphere}"
    return shortest_name(ProjectedCRS(UTMConversion(str(zone), hemisphere), name, geodetic_crs=datum).to_wkt())


def shortest_name(definition: str) -> str:
    """The code of a system that is spelled out, if it has one. Only with that is its area known."""
    code = crs_of(definition).to_epsg()
    return f"EPSG:{code}" if code else definition


def local_projection(latlon: tuple[float, float], at_m: tuple[float, float] = (0, 0)) -> str:
    """Metres east and north, with `latlon` at `at_m`. Lengths are true to 0.1% for 400 km around, poles included."""
    origin = f"+lat_0={latlon[0]:.9f} +lon_0={latlon[1]:.9f} +x_0={at_m[0]} +y_0={at_m[1]}"
    return f"+proj=stere {origin} +datum=WGS84 +units=m"


def crs_of(definition: str) -> CRS:
    try:
        crs = CRS.from_user_input(definition)
    except (ProjError, UnicodeError):
        raise InputError(f'unknown coordinate system {definition!r:.80}: give its code, as in "EPSG:27700"') from None
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{crs.name} is neither a map grid nor latitude and longitude: give another crs")
    return crs


def require_metres(projection: str) -> None:
    crs = crs_of(projection)
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f"site.projection is {crs.name}, which is not a grid in metres. Give it as users.crs instead")


def keeps_lengths(grid: str, xy: Floats) -> bool:
    """Whether a unit of this grid is a metre on the ground, in every direction and all over these points."""
    (x0, y0), (x1, y1) = xy.min(axis=0), xy.max(axis=0)
    starts = np.repeat([[x0, y0], [x0, y1], [x1, y0], [x1, y1]], 3, axis=0)
    ends = starts + np.tile([[100.0, 0.0], [0.0, 100.0], [60.0, 80.0]], (4, 1))
    lengths = geodesic_m(to_latlon(grid, starts), to_latlon(grid, ends))
    return bool((np.abs(lengths / 100 - 1) < _MAX_SCALE_ERROR).all())


def geodesic_m(start: Floats, end: Floats) -> Floats:
    (lat0, lon0), (lat1, lon1) = _two_columns(start), _two_columns(end)
    return np.atleast_1d(Geod(ellps="WGS84").inv(lon0, lat0, lon1, lat1)[2])


def _two_columns(points: Floats) -> list[Floats] | list[float]:
    columns = np.asarray(points, dtype=np.float64).reshape(-1, 2).T
    # pyproj turns an array of one value into a scalar, which NumPy warns of.
    return columns[:, 0].tolist() if columns.shape[1] == 1 else list(columns)


def _converted(source: str, target: str, x: Floats | float, y: Floats | float) -> tuple[Floats, Floats]:
    with _CONVERTING:
        # Where PROJ_NETWORK is on, as under conda, a file's coordinate system could make PROJ download a grid.
        was_online = is_network_enabled()
        try:
            set_network_enabled(False)
            return _transformer(source, target).transform(x, y)
        finally:
            set_network_enabled(was_online)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(crs_of(source), crs_of(target), always_xy=True)
    except ProjError:
        raise InputError(f"cannot convert from {source!r:.80} to {target!r:.80}: give another crs") from None
