"""A user's own functions, named as `module:function`."""

import importlib
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.settings.etpa import BUILT_IN_PARTS
from etpa_dist.settings.search import SearchSettings


def check_plugins(settings: SearchSettings) -> None:
    """Raise `InputError` if a function that the search would call cannot be imported. Loads no kernel."""
    for key in BUILT_IN_PARTS:
        name = getattr(settings.etpa, key)
        if settings.algorithm != "memetic" and name and ":" in name:
            Plugin(key, name)


class Plugin:
    """Calls the function on copies, and checks what it returns."""

    def __init__(self, key: str, name: str) -> None:
        self._setting = f'search.etpa.{key} = "{name}"'
        module, _, function = name.partition(":")
        try:
            self._function: Callable[..., Any] = getattr(importlib.import_module(module), function)
        except Exception as error:
            raise InputError(
                f"{self._setting} cannot be imported ({type(error).__name__}: {error}). Check the name, "
                "and install the module or put its folder on PYTHONPATH, on every machine that searches."
            ) from error
        if not callable(self._function):
            raise InputError(f"{self._setting} is not a function.")

    def deploy(self, users_xy: Floats, parents: list[Floats], generator: np.random.Generator) -> Floats:
        xy = self._call(users_xy.copy(), [parent.copy() for parent in parents], generator)
        if xy.dtype.kind not in "iuf" or xy.shape[1:] != (2,) or not np.isfinite(xy).all():
            raise self._refusal("finite positions in an array of shape (hovers, 2)", xy)
        return xy.astype(np.float64)

    def cluster(self, xy: Floats, most_groups: int, generator: np.random.Generator) -> Ints:
        label = self._call(xy.copy(), generator)
        if label.dtype.kind not in "iub" or label.shape != (len(xy),):
            raise self._refusal(f"one integer for each of the {len(xy)} hovers", label)
        return np.minimum(np.unique(label, return_inverse=True)[1], most_groups - 1).astype(np.int64)

    def order(self, xy: Floats, depot: Floats, generator: np.random.Generator) -> Ints:
        order = self._call(xy.copy(), depot.copy(), generator)
        if order.dtype.kind not in "iu" or order.ndim != 1 or not np.array_equal(np.sort(order), np.arange(len(xy))):
            raise self._refusal(f"each integer from 0 to {len(xy) - 1} once", order)
        return order

    def _call(self, *arguments: Any) -> np.ndarray:
        try:
            return np.asarray(self._function(*arguments))
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            where = f" at {frames[1].filename}, line {frames[1].lineno}" if len(frames) > 1 else ""
            raise InputError(f"{self._setting} failed{where}: {type(error).__name__}: {error}") from error

    def _refusal(self, wanted: str, result: np.ndarray) -> InputError:
        shown = np.array2string(result, threshold=8, separator=", ")
        return InputError(f"{self._setting} must return {wanted}, but returned {shown}.")
