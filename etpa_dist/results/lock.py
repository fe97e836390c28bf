"""One writer a folder. The operating system frees the lock when its holder dies."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from etpa_dist.errors import InputError
from etpa_dist.storage.addresses import key_of
from etpa_dist.storage.fetching import Wanted
from etpa_dist.storage.lease import has_writer
from etpa_dist.storage.uplink import kept_in_store

_NAME = ".lock"
_PATIENCE_S = 0.5  # `is_locked` holds the lock for an instant


@contextmanager
def locked(folder: Path, own_files: Wanted = lambda name: False, stop: threading.Event | None = None) -> Iterator[Path]:
    """Make the folder if need be, and be its only writer. Yields where to write: for an address, a local copy."""
    if (key := key_of(folder)) is None:
        with _locked_here(folder):
            yield folder
    else:
        with kept_in_store(key, own_files, stop or threading.Event()) as copy, _locked_here(copy):
            yield copy


@contextmanager
def _locked_here(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / _NAME)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=_PATIENCE_S)
    except Timeout:
        raise InputError(f"another process is writing {folder}: wait for it, or choose another folder") from None
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}. Choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def is_locked(folder: Path) -> bool:
    if key := key_of(folder):
        return has_writer(key)
    if not (folder / _NAME).exists():
        return False
    try:
        with FileLock(folder / _NAME, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False
