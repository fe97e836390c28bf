"""The array types that kernels are compiled for."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Amount = TypeVar("Amount", float, Floats)
"""One number, or an array of them."""
