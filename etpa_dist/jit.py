"""How kernels are compiled and cached."""

import functools
import hashlib
import inspect
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event

from etpa_dist.jit_helpers import register_helper

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_OPTIONS = {"error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:
        return function
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    callers_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = callers_folder
    compile_unlocked = dispatcher.compile

    def compile_locked(signature: Any) -> Any:
        # Processes that write one cache entry at once can corrupt it.
        with FileLock(folder / f"{function.__module__}.{function.__name__}.lock"):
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


def cache_root() -> Path:
    """The first writable place for compiled kernels."""
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    # An account with no home leaves "~" unexpanded.
    in_home = os.path.join(home_cache, "etpa-dist") if os.path.isabs(home_cache) else None
    for choice in (os.environ.get("ETPA_CACHE_DIR"), in_home):
        if choice and _is_writable(Path(choice)):
            return Path(choice).absolute()
    return _private_temporary_folder()


class CompileClock(event.Listener):
    """Adds up the time spent compiling, which loading from the cache is not."""

    def __init__(self, on_first: Callable[[], None]) -> None:
        self.seconds = 0.0
        self._on_first = on_first
        self._depth = 0

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0:
            if not self.seconds:
                self._on_first()
            self._began = time.monotonic()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.monotonic() - self._began


@contextmanager
def watch_compilation(on_first: Callable[[], None] = lambda: None) -> Iterator[CompileClock]:
    """Time any compilation inside the block, and call `on_first` when the first begins."""
    clock = CompileClock(on_first)
    with event.install_listener("numba:compile", clock):
        yield clock


@functools.cache
def _cache_folder(package: Path) -> Path:
    # Numba misses edits to a callee in another file, so the folder is named after all that a kernel can call.
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.glob("jit*.py"))))
    for path in sorted({*package.glob("*.py"), *(_PACKAGE / "model").glob("*.py")}):
        source = path.read_bytes()
        if b"@inner" in source or b"@inlined" in source or (path.parent == package and b"@kernel" in source):
            digest.update(source)
    folder = cache_root() / f"{package.name}-{digest.hexdigest()[:16]}"
    folder.mkdir(exist_ok=True)
    return folder


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def _private_temporary_folder() -> Path:
    # The cache holds code, so a folder that someone else made or can write is never used.
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"etpa-dist-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="etpa-dist-"))
