"""Files that are either old or new, never half written."""

import errno
import os
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from etpa_dist.errors import EtpaError

PARTIAL_FILES = ".*.partial"
"""What a killed writer leaves behind."""


class WriteError(EtpaError):
    """A file could not be written. Its earlier version, if any, is whole."""


def write_atomic(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> None:
    """A large file can come in parts, and is then never held whole."""
    write_together({Path(path): data})


def write_together(files: Mapping[Path, bytes | Iterable[bytes]], removed: Collection[Path] = ()) -> None:
    """Change no file until all are written aside, and each that is to go is known to be free."""
    partials = {path: path.with_name(f".{uuid.uuid4().hex[:12]}.partial") for path in files}
    try:
        for path, partial in partials.items():
            with _blaming(path), partial.open("xb") as file:
                file.writelines([data] if isinstance(data := files[path], bytes) else data)
                file.flush()
                os.fsync(file.fileno())
        for path in [*files, *removed] if len(files) + len(removed) > 1 else ():
            with _blaming(path):
                _require_free(path)
        for path, partial in partials.items():
            with _blaming(path):
                partial.replace(path)
        for path in removed:
            with _blaming(path):
                path.unlink(missing_ok=True)
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink()


def _require_free(path: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
    if path.exists():
        path.replace(path)  # Windows refuses even this while Excel has the file open


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        may_be_open = isinstance(error, PermissionError) and os.path.exists(path)
        advice = ". If it is open in a program such as Excel, close it there" if may_be_open else ""
        raise WriteError(f"cannot write {path}: {error.strerror or error}{advice}") from error
