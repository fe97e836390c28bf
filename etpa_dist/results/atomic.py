"""Files that are either old or new, never half written."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from etpa_dist.errors import EtpaError

PARTIAL_FILES = ".*.partial"
"""What a killed writer leaves behind."""


class WriteError(EtpaError):
    """A file could not be written. Its earlier version, if any, is whole."""


def write_atomic(path: str | os.PathLike[str], data: bytes) -> None:
    path = Path(path)
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise WriteError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            partial.unlink()
