"""One writer a folder. The operating system frees the lock when its holder dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from etpa_dist.errors import InputError

_NAME = ".lock"
_PATIENCE_S = 0.5  # `is_locked` holds the lock for an instant


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and be its only writer."""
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
    if not (folder / _NAME).exists():
        return False
    try:
        with FileLock(folder / _NAME, timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False
