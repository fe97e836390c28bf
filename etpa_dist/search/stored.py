"""State as the named arrays of a snapshot or a region."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar, get_type_hints

import numpy as np

from etpa_dist.model.plan import Layout
from etpa_dist.search.island import Arrays, Elite

Fields = TypeVar("Fields", bound=tuple)
_kinds_of: Callable[[Any], dict[str, Any]] = functools.cache(get_type_hints)


def field_arrays(name: str, fields: Any) -> Arrays:
    """The numbers in a named tuple, and in those inside it, each under its path: `cooling.scale.step_m`."""
    arrays: Arrays = {}
    for field, kind in _kinds_of(type(fields)).items():
        path, value = f"{name}.{field}", getattr(fields, field)
        arrays |= field_arrays(path, value) if issubclass(kind, tuple) else {path: np.array(_as(kind, value))}
    return arrays


def fields_from(cls: type[Fields], name: str, arrays: Arrays) -> Fields:
    """A field that a later release has added, and that is therefore missing, gets its default."""
    values = {}
    for field, kind in _kinds_of(cls).items():
        path = f"{name}.{field}"
        if issubclass(kind, tuple):
            values[field] = fields_from(kind, path, arrays)
        elif path in arrays:
            values[field] = _as(kind, arrays[path])
    return cls(**values)


def _as(kind: type, value: Any) -> Any:
    return np.array(value, np.float64) if kind is np.ndarray else kind(value)


def layout_arrays(name: str, layout: Layout) -> Arrays:
    crew = {} if layout.crew is None else {f"{name}_crew": layout.crew}
    return {f"{name}_{field}": array for field, array in layout._asdict().items()} | crew


def layout_from(name: str, arrays: Arrays) -> Layout:
    layout = Layout._make(arrays[f"{name}_{field}"] for field in Layout._fields)
    return layout._replace(crew=arrays.get(f"{name}_crew")).writable()


def elite_arrays(name: str, elite: Elite | None) -> Arrays:
    if elite is None:
        return {}
    completion = {f"{name}_completion_s": np.array(elite.completion_s)} if elite.completion_s else {}
    return {f"{name}_j": np.array(elite.energy_j), **layout_arrays(name, elite.layout), **completion}


def elite_from(name: str, arrays: Arrays) -> Elite | None:
    if f"{name}_j" not in arrays:
        return None
    return Elite(float(arrays[f"{name}_j"]), layout_from(name, arrays), float(arrays.get(f"{name}_completion_s", 0)))


def optional_numbers(name: str, arrays: Arrays, count: int) -> list[float | None]:
    """`None` is stored as NaN, and an earlier release has stored nothing."""
    return [None if math.isnan(value) else value for value in arrays.get(name, np.full(count, np.nan)).tolist()]


def joined(name: str, arrays: list[np.ndarray]) -> Arrays:
    """Arrays of different lengths as two, which `parted` takes apart again."""
    ends = np.cumsum([len(array) for array in arrays], dtype=np.int64)
    return {name: np.concatenate(arrays) if arrays else np.empty(0), f"{name}_ends": ends}


def parted(name: str, state: Arrays) -> list[np.ndarray]:
    return [part.copy() for part in np.split(state[name], state[f"{name}_ends"])[:-1]]
