"""Checked values, and the kind of table that holds them."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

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


def names_a_function(name: str) -> bool:
    return re.fullmatch(r"\w+(\.\w+)*:\w+", name) is not None


def dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values of nested tables, by keys such as `search.etpa.population`."""
    keys: dict[str, Any] = {}
    for name, value in tables.items():
        is_table = isinstance(value, Mapping) and prefix.count(".") < _DEEPEST
        keys |= dotted(value, f"{prefix}{name}.") if is_table else {f"{prefix}{name}": value}
    return keys


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
