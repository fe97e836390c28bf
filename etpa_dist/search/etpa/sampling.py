"""Random choices that the operators share."""

import numpy as np

from etpa_dist.jit import inner, kernel
from etpa_dist.model.rng import RngState, below


def generator(rng: RngState) -> np.random.Generator:
    """A NumPy generator for one job outside a kernel, so that `rng` stays the only state to save."""
    return np.random.default_rng(_next_seed(rng))


@kernel
def _next_seed(rng: RngState) -> int:
    return below(rng, 2**53)


@inner
def shuffle_front(items: np.ndarray, count: int, rng: RngState) -> None:
    """Make the first `count` items a random sample of all."""
    for i in range(count):
        j = np.uint64(i + below(rng, len(items) - i))
        items[i], items[j] = items[j], items[i]


@inner
def three_others(own: int, count: int, rng: RngState) -> tuple[int, int, int]:
    """Three different numbers below `count`, none of them `own`."""
    a, b, c = below(rng, count - 1), below(rng, count - 2), below(rng, count - 3)
    c += c >= b
    b, c = b + (b >= a), c + (c >= a)
    return a + (a >= own), b + (b >= own), c + (c >= own)
