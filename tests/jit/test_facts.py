"""Kernels that know different facts about one tuple share their helpers' source, and must not share their code."""

import os
import subprocess
import sys

KERNELS = """
from typing import NamedTuple

import numpy as np

from etpa_dist.jit import inner, kernel, referrer


class State(NamedTuple):
    flags: np.record
    values: np.ndarray


as_on, as_off = referrer({"is_on": True}, wraps_around=False), referrer({"is_on": False}, wraps_around=False)


@inner
def summed(state, depth):
    total = 0.0
    for k in range(depth):
        # Long enough that the compiler leaves it a function of its own.
BODY
    return total if state.flags.is_on else -total


@kernel
def on(state):
    return summed(as_on(state), 1) + summed(as_on(state), len(state.values))


@kernel
def off(state):
    return summed(as_off(state), 1) + summed(as_off(state), len(state.values))


STATE = State(np.zeros(1, [("is_on", bool)]).view(np.recarray)[0], np.ones(3))
""".replace("BODY", "        total += np.exp(np.sin(total + state.values[k]))\n" * 60)


def test_kernels_that_were_compiled_apart_keep_their_own_facts_in_one_process(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)

    def signs(*names):
        script = f"import kernels; print(*(getattr(kernels, name)(kernels.STATE) > 0 for name in {names}))"
        environment = os.environ | {"ETPA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True).split()

    assert (signs("on"), signs("off")) == (["True"], ["False"])
    assert signs("on", "off") == ["True", "False"]
