"""Every key that a scenario file may hold."""

import re
from collections.abc import Iterable
from os import PathLike, fspath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, ValidationError, field_validator

from etpa_dist.inputs.limits import MAX_DEPOTS, MAX_USERS
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.scenario.tables import Fleet, Objective, Radio, Ring, Uav
from etpa_dist.scenario.values import Area, Count, NonNegative, Number, Point, Positive, Table
from etpa_dist.wording import suggestion

NEWEST_FORMAT = 3

DataUnit = Literal["bit", "kbit", "Mbit", "Gbit", "B", "kB", "MB", "GB", "KiB", "MiB", "GiB"]


class FileKeys(Table):
    """How to read a file of positions."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    file: str | None = None
    crs: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    id_column: str | None = None
    lat_column: str | None = None
    lon_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    point_column: str | None = None
    data_column: str | None = None
    data_unit: DataUnit | None = None
    trust_positions: Annotated[bool, Field(strict=True)] = False


class DrawKeys(Table):
    """How to draw users."""

    count: Annotated[Count, Field(le=MAX_USERS)] | None = None
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    layout: Literal["uniform", "clustered"] = "uniform"
    span_m: Positive | None = None
    clusters: Annotated[Count, Field(le=MAX_USERS)] | None = None
    cluster_sd_m: Positive | None = None
    data_range_mbit: tuple[NonNegative, NonNegative] | None = None

    @field_validator("data_range_mbit")
    @classmethod
    def _least_first(cls, sizes: tuple[float, float] | None) -> tuple[float, float] | None:
        if sizes and sizes[0] > sizes[1]:
            raise ValueError("give the least size first")
        return sizes


class UserKeys(FileKeys, DrawKeys):
    cycles_per_bit: NonNegative = 0.0
    data_mbit: NonNegative | None = None


def _on_earth(latlon: tuple[float, float]) -> tuple[float, float]:
    if abs(latlon[0]) > 90 or abs(latlon[1]) > 360:
        raise ValueError("give [latitude, longitude] in degrees, latitude first")
    return latlon


LatLon = Annotated[tuple[Number, Number], AfterValidator(_on_earth)]


class DepotKeys(Table):
    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)

    name: str = ""
    xy_m: Point | None = None
    latlon: LatLon | None = None
    max_count: Count | None = None
    aircraft: Count | None = None


def _checked_depot(number: int, table: Any) -> DepotKeys:
    try:
        depot = DepotKeys.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:
            raise ValueError(f'depot {number} should be a table, such as {{name = "gate", xy_m = [0, 0]}}') from None
        key, reason = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ").replace("Input", "it")
        if fault["type"] == "extra_forbidden":
            reason = f"there is no such key.{suggestion(key, DepotKeys.model_fields)}"
        elif fault["type"] in ("missing", "too_long", "tuple_type"):
            reason = "write two numbers in square brackets"
        raise ValueError(f"{key} of depot {number}: {reason}") from None
    if not (depot.xy_m or depot.latlon):
        raise ValueError(f"depot {number} needs xy_m or latlon")
    if re.search(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", depot.name):
        raise ValueError(f"the name of depot {number} should be one line of plain text")
    return depot


class SiteKeys(Table):
    depot_m: Point | None = None
    depot_latlon: LatLon | None = None
    depots: str | tuple[DepotKeys, ...] | None = None
    """A file of positions, or tables."""
    area_m: Area | None = None
    wind_mps: NonNegative | None = None
    projection: str | None = None
    no_fly: tuple[str, ...] | None = None
    no_fly_m: tuple[Ring, ...] | None = None
    boundary: str | None = None
    boundary_m: Ring | None = None
    margin_m: Positive | None = None
    terrain: tuple[str, ...] | None = None
    terrain_unit: Literal["m", "dm", "cm", "mm", "ft"] | None = None
    terrain_crs: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    trust_terrain: Annotated[bool, Field(strict=True)] = False

    @field_validator("no_fly", "terrain", mode="before")
    @classmethod
    def _one_file_or_several(cls, files: Any) -> Any:
        files = [files] if isinstance(files, str) else files
        if files is None or files == []:
            return None
        if not (isinstance(files, list | tuple) and all(isinstance(file, str | PathLike) and file for file in files)):
            raise ValueError('name a file, or several as in ["one", "other"]')
        return tuple(map(fspath, files))

    @field_validator("depots", mode="before")
    @classmethod
    def _file_or_tables(cls, depots: Any) -> Any:
        """Each table is checked here, so that a message can say which."""
        if depots is None or (depots and isinstance(depots, str)):
            return depots
        if not isinstance(depots, list | tuple) or not 1 <= len(depots) <= MAX_DEPOTS:
            raise ValueError(f"name a file of positions, or give from 1 to {MAX_DEPOTS:,} tables [[site.depots]]")
        return tuple(_checked_depot(number, table) for number, table in enumerate(depots, 1))

    @property
    def has_airspace(self) -> bool:
        return bool(self.no_fly or self.no_fly_m or self.boundary or self.boundary_m or self.terrain)

    @property
    def has_only_metres(self) -> bool:
        """Whether depots are given here, and none of them in degrees."""
        if isinstance(self.depots, tuple):
            return not any(depot.latlon for depot in self.depots)
        return bool(self.depot_m and not self.depot_latlon)


class Document(Table):
    format: Literal[1, 2, 3] = 1
    name: str | None = None
    preset: Literal["paper", "field", "flight"] | None = None
    users: UserKeys = UserKeys()
    site: SiteKeys = SiteKeys()
    uav: Uav
    fleet: Fleet = Fleet()
    radio: Radio
    objective: Objective
    search: SearchSettings = SearchSettings()
    _given: frozenset[str] = frozenset()

    def with_given(self, keys: Iterable[str]) -> "Document":
        document = self.model_copy()
        document._given = frozenset(keys)
        return document

    def is_given(self, key: str) -> bool:
        """Whether the user has set it, and not a preset."""
        return key in self._given
