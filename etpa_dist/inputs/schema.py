"""Every key that a scenario file may hold."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, field_validator

from etpa_dist.inputs.limits import MAX_USERS
from etpa_dist.model.tables import Fleet, Objective, Radio, Uav
from etpa_dist.settings.search import SearchSettings
from etpa_dist.settings.values import Area, Count, NonNegative, Number, Point, Positive, Table

NEWEST_FORMAT = 2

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


class SiteKeys(Table):
    depot_m: Point | None = None
    depot_latlon: tuple[Number, Number] | None = None
    area_m: Area | None = None
    wind_mps: NonNegative | None = None
    projection: str | None = None

    @field_validator("depot_latlon")
    @classmethod
    def _on_earth(cls, latlon: tuple[float, float] | None) -> tuple[float, float] | None:
        if latlon and (abs(latlon[0]) > 90 or abs(latlon[1]) > 360):
            raise ValueError("give [latitude, longitude] in degrees, latitude first")
        return latlon


class Document(Table):
    format: Literal[1, 2] = 1
    name: str | None = None
    preset: Literal["paper", "field", "flight"] | None = None
    users: UserKeys = UserKeys()
    site: SiteKeys = SiteKeys()
    uav: Uav
    fleet: Fleet = Fleet()
    radio: Radio
    objective: Objective
    search: SearchSettings = SearchSettings()
