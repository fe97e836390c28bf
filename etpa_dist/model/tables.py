"""The tables of a scenario file that describe the mission. A limit of `None` is no limit."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

# Products of a few values within these bounds neither overflow nor vanish.
_LARGEST = 1e18
_SMALLEST = 1e-30
_DEEPEST = 3
"""No key lies deeper, and hostile nesting must not exhaust the stack."""


def _moderate(value: float) -> float:
    if abs(value) > _LARGEST:
        raise ValueError(f"it should be at most {_LARGEST:g} in size")
    return value


def _not_vanishing(value: float) -> float:
    if value < _SMALLEST:
        raise ValueError(f"it should be at least {_SMALLEST:g}")
    return _moderate(value)


Positive = Annotated[float, Field(gt=0, strict=True), AfterValidator(_not_vanishing)]
NonNegative = Annotated[float, Field(ge=0, strict=True), AfterValidator(_moderate)]
Number = Annotated[float, Field(strict=True), AfterValidator(_moderate)]
Count = Annotated[int, Field(ge=1, le=int(_LARGEST), strict=True)]
Point = tuple[Number, Number]


def _corners_in_order(area: tuple[Point, Point]) -> tuple[Point, Point]:
    if area[0][0] > area[1][0] or area[0][1] > area[1][1]:
        raise ValueError("give the lower left corner first: [[x0, y0], [x1, y1]]")
    return area


Area = Annotated[tuple[Point, Point], AfterValidator(_corners_in_order)]


def dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values of nested tables, by keys such as `search.etpa.population`."""
    keys: dict[str, Any] = {}
    for name, value in tables.items():
        is_table = isinstance(value, Mapping) and prefix.count(".") < _DEEPEST
        keys |= dotted(value, f"{prefix}{name}.") if is_table else {f"{prefix}{name}": value}
    return keys


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Site(Table):
    depot_m: Point
    area_m: Area | None = None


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
