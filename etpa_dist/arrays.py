"""The array types that kernels are compiled for."""

import functools
from operator import itemgetter
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Amount = TypeVar("Amount", float, Floats)
"""One number, or an array of them."""


def record_at(records: np.ndarray, index: int) -> np.record:
    """A view of one record, whose fields Python reads as attributes ten times as fast as those of an `np.record`."""
    return records.view(_with_properties(records.dtype), np.ndarray)[index]


@functools.cache
def _with_properties(dtype: np.dtype) -> np.dtype:
    def field(name: str) -> property:
        return property(itemgetter(name), lambda record, value: record.__setitem__(name, value))

    return np.dtype((type("Record", (np.void,), {name: field(name) for name in dtype.names or ()}), dtype))
