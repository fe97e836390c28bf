"""Checked, read-only copies of what a user hands to the evaluator."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.errors import InputError
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.search.own.population import frozen

_FARTHEST_M = 1e12
_POSITIONS = "an array of shape (hovers, 2), with at least one hover"
_REAL = f"finite positions, in metres and below {_FARTHEST_M:g}"


def listed(batch: Any, what: str) -> list[Any]:
    if isinstance(batch, Layout) or not isinstance(batch, Iterable):
        raise InputError(f"the evaluator takes a list of {what}, not one {type(batch).__name__}")
    return list(batch)


def read_genes(genes: Any, count: int) -> list[np.ndarray]:
    arrays = [_array(one, "biufc") for one in listed(genes, "genes")]
    if len(arrays) != count or any(array is None for array in arrays):
        raise InputError(f"genes must hold one array of numbers for each of the {count} candidates")
    return [array for array in arrays if array is not None]


def read_depots(depots: Any, count: int) -> list[Any]:
    rows = listed(depots, "depots")
    if len(rows) != count:
        raise InputError(f"depots must hold an entry for each of the {count} candidates")
    return rows


def read_route_depots(given: Any, index: int, routes: int, depots: int) -> Ints:
    chosen = _array(given, "iu", np.int64)
    if chosen is None or chosen.shape != (routes,) or chosen.min() < 0 or chosen.max() >= depots:
        raise InputError(f"depots of candidate {index} must have, for each of its routes, one of 0 to {depots - 1}")
    return chosen


def read_positions(candidate: Any, index: int) -> Floats:
    xy = _array(candidate, "iuf", np.float64)
    if xy is None or xy.shape[1:] != (2,) or not len(xy):
        given = f"a {type(candidate).__name__}" if xy is None else f"of shape {xy.shape}"
        raise InputError(f"candidate {index} of the list is {given}: give a Layout, or {_POSITIONS}")
    if not (np.abs(xy) < _FARTHEST_M).all():
        raise InputError(f"candidate {index} must have {_REAL}")
    return xy


def read_layout(candidate: Layout, index: int, users: int) -> Layout:
    """Checks the shapes only. `require_sound` checks the values of many at once, which is far quicker."""
    hover_xy = _array(candidate.hover_xy, "iuf", np.float64)
    route_start, hover_of = _array(candidate.route_start, "iu", np.int64), _array(candidate.hover_of, "iu", np.int64)
    if hover_xy is None or hover_xy.shape[1:] != (2,) or not len(hover_xy):
        raise InputError(f"hover_xy of candidate {index} must be {_POSITIONS}")
    if route_start is None or route_start.ndim != 1 or len(route_start) < 2:
        raise InputError(f"route_start of candidate {index} must be integers, such as [0, {len(hover_xy)}]")
    if hover_of is None or hover_of.shape != (users,):
        raise InputError(f"hover_of of candidate {index} must have an integer for each of the {users} users")
    return Layout(hover_xy, route_start, hover_of)


def require_sound(layouts: Sequence[Layout], first_index: int) -> None:
    def refuse(faulty: Flags, rule: str) -> None:
        if faulty.any():
            raise InputError(f"candidate {first_index + faulty.argmax()} must have {rule}")

    hover_xy, route_start, hover_of = zip(*layouts, strict=True)
    hovers, entries = np.array([*map(len, hover_xy)]), np.array([*map(len, route_start)])
    farthest_m = np.maximum.reduceat(np.abs(np.concatenate(hover_xy)).ravel(), 2 * (hovers.cumsum() - hovers))
    refuse(~(farthest_m < _FARTHEST_M), _REAL)

    starts, last = np.concatenate(route_start), entries.cumsum() - 1
    first = last + 1 - entries
    falls = np.append(starts[1:] < starts[:-1], False)
    falls[last] = False
    is_wrong = (starts[first] != 0) | (starts[last] != hovers) | np.logical_or.reduceat(falls, first)
    refuse(is_wrong, "a route_start that rises from 0 to the number of its hovers")

    chosen = np.array(hover_of)
    is_wrong = (chosen.min(axis=1) < UNSERVED) | (chosen.max(axis=1) >= hovers)
    refuse(is_wrong, f"in hover_of only the indices of its hovers, or {UNSERVED}")


def _array(value: Any, kinds: str, dtype: type | None = None) -> np.ndarray | None:
    """`None` if it is ragged, or of another kind."""
    try:
        array = frozen(value)
    except ValueError:
        return None
    if array.dtype.type is dtype:
        return array
    return frozen(array, dtype) if array.dtype.kind in kinds else None
