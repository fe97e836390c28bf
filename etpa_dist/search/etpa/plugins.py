"""A user's own parts for ETPA."""

from typing import Any

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.errors import InputError
from etpa_dist.search.plugins import Plugin


class Part(Plugin):
    """Calls the function on copies, and checks what it returns."""

    def __init__(self, part: str, name: str) -> None:
        super().__init__(f"search.etpa.{part}", name)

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
            return np.asarray(self.function(*arguments))
        except Exception as error:
            raise InputError(self.failure(error)) from error

    def _refusal(self, wanted: str, result: np.ndarray) -> InputError:
        shown = np.array2string(result, threshold=8, separator=", ")
        return InputError(f"{self.setting} must return {wanted}, but returned {shown}.")
