"""Random numbers for kernels: SplitMix64, which inlines, and whose whole state is one integer to save."""

import numpy as np
from numpy.typing import NDArray

from etpa_dist.jit import inner

RngState = NDArray[np.uint64]


def new_state(*seed: int) -> RngState:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inner
def uniform(state: RngState) -> float:
    """From 0 up to, but not including, 1."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inner
def below(state: RngState, count: int) -> int:
    return int(uniform(state) * count)
