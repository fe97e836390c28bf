"""Lay a preset, a file and overrides over each other, and check the result."""

import tomllib
from collections.abc import Iterator, Mapping
from os import PathLike, fspath
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from etpa_dist.errors import InputError
from etpa_dist.inputs.scenario.suggestions import advice_on_key
from etpa_dist.inputs.scenario.templates import template
from etpa_dist.inputs.schema import NEWEST_FORMAT, Document, DrawKeys
from etpa_dist.scenario.values import dotted
from etpa_dist.search.plugins import name_of

Keys = dict[str, Any]
"""Values by dotted key."""

_DRAW_KEYS = tuple(f"users.{name}" for name in DrawKeys.model_fields)
_PARAMS = "search.params."
"""The keys under it are the user's own."""
_SHORTEST_LEG_M = 1.0
_CHOICES = ("preset", "users.layout", "radio.association", "radio.environment", "radio.sharing", "search.algorithm")
# Setting a key withdraws what a lower layer said in its place.
_REPLACES = {
    "users.file": _DRAW_KEYS,
    "users.count": ("users.file",),
    "users.data_mbit": ("users.data_range_mbit",),
    "site.area_m": ("users.span_m",),
    "site.depot_m": ("site.depot_latlon", "site.depots"),
    "site.depot_latlon": ("site.depots",),
    "site.boundary": ("site.boundary_m",),
    "site.boundary_m": ("site.boundary",),
    "site.depots": ("site.depot_m", "site.depot_latlon"),
}


def document_of(written: Mapping[str, Any], overrides: Mapping[str, Any]) -> Document:
    if isinstance(version := written.get("format"), int) and version > NEWEST_FORMAT:
        raise InputError(f"it has format {version}, and this version reads up to {NEWEST_FORMAT}: upgrade etpa-dist")
    layers = [_checked_keys(written), _checked_keys(overrides)]
    given = layers[0] | layers[1]
    if preset := given.get("preset"):
        layers.insert(0, _preset_keys(preset, given))
    merged: Keys = {}
    for layer in layers:
        replaced = {old for key, value in layer.items() if value is not None for old in _REPLACES.get(key, ())}
        merged = {key: value for key, value in merged.items() if key not in replaced} | layer
    try:
        document = Document.model_validate(_nested(merged))
    except ValidationError as error:
        raise InputError(_explained(error, merged)) from None
    if document.site.depots and (document.site.depot_m or document.site.depot_latlon):
        raise InputError("site.depots takes the place of site.depot_m and site.depot_latlon: keep one")
    _refuse_unflyable_wind(document)
    _refuse_mismatched_radio(document)
    _refuse_senseless_limits(document)
    return document.with_given([*layers[-2], *layers[-1]])


def _refuse_senseless_limits(document: Document) -> None:
    uav = document.uav
    if uav.reserve and uav.battery_wh is None:
        raise InputError(
            f"uav.reserve = {uav.reserve:g} is a share of uav.battery_wh, which is not set: "
            "give the whole pack as uav.battery_wh, or leave out the reserve"
        )
    if uav.max_leg_m is not None and uav.max_leg_m < _SHORTEST_LEG_M:
        raise InputError(
            f"uav.max_leg_m = {uav.max_leg_m:g} would put a waypoint every {1000 * uav.max_leg_m:g} mm. "
            f"It is in metres: give at least {_SHORTEST_LEG_M:g}, or leave it out"
        )


def _preset_keys(preset: str, given: Keys) -> Keys:
    """Whoever gives a rate of climb or descent has another aircraft, which may not keep the preset's on a leg."""
    unknown = [f"uav.leg_{rate}" for rate in ("climb_mps", "descent_mps") if f"uav.{rate}" in given]
    return {key: value for key, value in dotted(tomllib.loads(template(preset))).items() if key not in unknown}


def _refuse_mismatched_radio(document: Document) -> None:
    radio = document.radio
    if radio.rates and radio.power_control:
        raise InputError(
            "radio.rates does not go with radio.power_control, since its rates hold for one power only. Keep one"
        )
    if radio.line_of_sight and not document.site.terrain:
        raise InputError("radio.line_of_sight needs the ground's heights: name a raster in site.terrain")
    if radio.in_flight and radio.association == "nearest":
        raise InputError('radio.in_flight needs radio.association = "planned", since a pass has no nearest hover')


def _refuse_unflyable_wind(document: Document) -> None:
    wind_mps, uav = document.site.wind_mps or 0.0, document.uav
    if wind_mps >= uav.speed_mps:
        raise InputError(
            f"site.wind_mps = {wind_mps:g} is not below uav.speed_mps = {uav.speed_mps:g}, "
            "so the UAV could not be trusted to come home. Plan for less wind, or for a faster aircraft"
        )
    if wind_mps and uav.drag_area_m2 is None:
        raise InputError(
            f"site.wind_mps = {wind_mps:g} needs uav.drag_area_m2, which says what wind costs this aircraft. "
            'Set it (a 2 kg quadcopter has about 0.02), or set preset = "flight"'
        )


def _known_keys(model: type[BaseModel] = Document, prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _known_keys(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def _nested(keys: Keys) -> dict[str, Any]:
    tables: dict[str, Any] = {"uav": {}, "radio": {}, "objective": {}}
    for key, value in keys.items():
        *path, name = key.split(".")
        table = tables
        for step in path:
            if not isinstance(table := table.setdefault(step, {}), dict):
                raise InputError(f"{key} lies inside a key that has a value of its own: keep one")
        table[name] = value
    return tables


def _checked_keys(tables: Mapping[str, Any]) -> Keys:
    known = list(_known_keys())
    keys = {key: _plain_value(key, value) for key, value in dotted(tables).items()}
    known.remove(_PARAMS[:-1])
    if unknown := [key for key in keys if key not in known and not key.startswith(_PARAMS)]:
        raise InputError("\n".join(_unknown(key, known) for key in unknown[:10]))
    return keys


def _plain_value(key: str, value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if key.startswith(_PARAMS):
        return list(value) if isinstance(value, tuple) else value
    if callable(value):
        return name_of(value)
    if key == "site.depots" and isinstance(value, list | tuple):
        return [_plain_depot(row) if isinstance(row, Mapping) else row for row in value]
    # People write large counts as 1e6.
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, str) and key in _CHOICES:
        value = value.strip() if ":" in value else value.strip().lower()  # a function keeps its capitals
    none_is_a_choice = key == "search.topology" or key.endswith("_column")
    if isinstance(value, str) and value.lower() == "none":
        return "none" if none_is_a_choice else None
    return value


def _plain_depot(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value if key == "name" else _plain_value("", value) for key, value in table.items()}


def _unknown(key: str, known: list[str]) -> str:
    if inside := [other for other in known if other.startswith(f"{key}.")]:
        return f"{key} is a table: write [{key}] above its keys, or set one of them, such as {inside[0]}"
    if key.startswith("search.param"):
        return f"{key}: write [search.params] above your step's parameters, or set one, such as {_PARAMS}rate"
    if key.startswith("site.depots."):
        return f"unknown key {key}. Write [[site.depots]], in double brackets, above each depot"
    return f"unknown key {key}. {advice_on_key(key, known)}"


def _explained(error: ValidationError, keys: Keys) -> str:
    faults = {".".join(step for step in fault["loc"] if isinstance(step, str)): fault for fault in error.errors()}
    lines = [_wrong_value(key, keys[key], fault) for key, fault in faults.items() if key in keys]
    if absent := [key for key in faults if key not in keys]:
        if wrong_together := [f"{key}: {faults[key]['msg']}" for key in absent if faults[key]["type"] != "missing"]:
            return "\n".join(lines + wrong_together).replace("Value error, ", "")
        lines.append(f'no value for {", ".join(absent)}. Give each, or put preset = "flight" on the first line')
    return "\n".join(lines)


def _wrong_value(key: str, value: Any, fault: ErrorDetails) -> str:
    if value is None:
        return f'{key} needs a value: "none" only lifts a limit'
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if key in ("site.no_fly_m", "site.boundary_m"):
        ring = "a ring of three or more corners, as in [[0, 0], [100, 0], [0, 100]]"
        reason = f"write {ring}" if key.endswith("boundary_m") else f"write a list in which each zone is {ring}"
    elif key == "radio.rates" and fault["type"] != "value_error":
        reason = "write rows of [metres, Mbit/s], as in [[120, 12], [270, 6]], with every rate above 0"
    elif fault["type"] in ("missing", "too_long", "tuple_type"):
        reason = "write " + ("[[x0, y0], [x1, y1]]" if key.endswith("area_m") else "two numbers in square brackets")
    elif fault["type"] == "float_type" and isinstance(value, str):
        reason = "write a bare number, with no quotes or unit"
    return f"{key} = {value!r:.80}: {reason}"
