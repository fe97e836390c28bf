"""The tables of a scenario file that describe the mission. A limit of `None` is no limit."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Positive = Annotated[float, Field(gt=0, strict=True)]
NonNegative = Annotated[float, Field(ge=0, strict=True)]
Number = Annotated[float, Field(strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Point = tuple[Number, Number]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Site(Table):
    depot_m: Point
    area_m: tuple[Point, Point] | None = None

    @field_validator("area_m")
    @classmethod
    def _corners_in_order(cls, area: tuple[Point, Point] | None) -> tuple[Point, Point] | None:
        if area and (area[0][0] > area[1][0] or area[0][1] > area[1][1]):
            raise ValueError("give the lower left corner first: [[x0, y0], [x1, y1]]")
        return area


class Uav(Table):
    altitude_m: Positive
    speed_mps: Positive
    flight_power_w: NonNegative
    hover_power_w: NonNegative
    fixed_cost_j: NonNegative
    cpu_ghz: Positive
    max_users_per_hover: Count | None = None
    max_hover_s: Positive | None = None
    hold_step_s: Positive | None = None
    max_leg_m: Positive | None = None
    battery_wh: Positive | None = None
    storage_mbit: Positive | None = None
    max_count: Count | None = None


class Radio(Table):
    association: Literal["nearest", "planned"]
    environment: Literal["free-space", "suburban", "urban", "dense-urban", "high-rise"]
    bandwidth_mhz: Positive
    noise_dbm: Annotated[float, Field(ge=-300, le=100, strict=True)]
    gain_at_1m: Positive
    tx_power_w: Positive
    power_control: Annotated[bool, Field(strict=True)] = False
    reach_m: NonNegative | None = None


class Objective(Table):
    user_energy_weight: NonNegative
