"""Random choices that the operators share."""

import math

import numpy as np

from etpa_dist.jit import inlined, kernel
from etpa_dist.search.rng import RngState, below, uniform


def generator(rng: RngState) -> np.random.Generator:
    """A NumPy generator for one job outside a kernel, so that `rng` stays the only state to save."""
    return np.random.default_rng(_next_seed(rng))


def fork(rng: RngState) -> RngState:
    """A stream for one job, so that what follows does not depend on how many numbers the job takes."""
    return np.array([_next_seed(rng)], np.uint64)


@kernel
def _next_seed(rng: RngState) -> int:
    return below(rng, 2**53)


@inlined
def shuffle_front(items: np.ndarray, count: int, rng: RngState) -> None:
    """Make the first `count` items a random sample of all."""
    for i in range(count):
        j = np.uint64(i + below(rng, len(items) - i))
        items[i], items[j] = items[j], items[i]


def gap_scale(chance: float) -> float:
    """What `failures` needs to know of the chance of a success."""
    return 1 / math.log1p(-max(chance, 1e-300)) if chance < 1 else 0.0


@inlined
def failures(scale: float, rng: RngState) -> float:
    """How many tries fail before the next success."""
    return np.floor(math.log(1 - uniform(rng)) * scale)


@inlined
def three_others(own: int, count: int, rng: RngState) -> tuple[int, int, int]:
    """Three different numbers below `count`, none of them `own`."""
    a, b, c = below(rng, count - 1), below(rng, count - 2), below(rng, count - 3)
    c += c >= b
    b, c = b + (b >= a), c + (c >= a)
    return a + (a >= own), b + (b >= own), c + (c >= own)
