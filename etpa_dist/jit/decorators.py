"""The three kinds of compiled function."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock

from etpa_dist.jit.helpers import register_helper
from etpa_dist.jit.storage import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:
        # Compiled code overflows and divides by zero in silence, and some kernels rely on that.
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    folder = Path(dispatcher._cache.cache_path)
    compile_unlocked = dispatcher.compile

    def compile_locked(signature: Any) -> Any:
        # Processes that write one cache entry at once can corrupt it.
        with FileLock(folder / f"{function.__name__}.lock"):
            return compile_unlocked(signature)

    dispatcher.compile = compile_locked
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Mark a function that kernels call. From Python it runs uncompiled.

    It cannot allocate or return arrays: reference counting is off, since it would dominate small hot functions.
    """
    register_helper(function, forceinline=False)
    return function


def inlined(function: Function) -> Function:
    """As `inner`, and always inlined: for small hot functions whose array arguments would cost more than their work."""
    register_helper(function, forceinline=True)
    return function
