"""Addresses such as s3://bucket/run, and where their local copies are.

A *key* is an address without its scheme. `Path` makes one slash of the two, so s3:/bucket/run is an address too.
"""

import atexit
import logging
import os
import posixpath
import re
import shutil
import tempfile
import uuid
from functools import cache
from pathlib import Path

from etpa_dist.errors import InputError

Place = str | os.PathLike[str]
"""A path or an address."""

_ADDRESS = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+):[/\\]+(.*)", re.DOTALL)  # one letter would be a drive of Windows
_COPIES = f"etpa-store-{uuid.uuid4().hex}"
"""The name of this process's folder of copies."""


def is_address(place: Place) -> bool:
    return _ADDRESS.fullmatch(os.fspath(place)) is not None


def key_of(place: Place) -> str | None:
    """Of an address or of its copy, and `None` for any other path."""
    if not (address := _ADDRESS.fullmatch(os.fspath(place))):
        return Path(place).as_posix().partition(f"/{_COPIES}/")[2] or None
    if address[1].lower() != "s3":
        raise InputError(f"{address[1]}:// is not a kind of address that is known. Give a path, or s3://BUCKET/NAME")
    key = posixpath.normpath(address[2].replace("\\", "/"))
    if not re.fullmatch(r"\w[\w.-]*", key.partition("/")[0]):
        raise InputError(
            "an address is s3://BUCKET/NAME. Keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, "
            "and a server other than Amazon's in AWS_ENDPOINT_URL"
        )
    return key


def beside(file: Place, name: str) -> str:
    """A name that a file gives counts from that file's folder, unless it is an address."""
    return name if is_address(name) else os.fspath(Path(file).parent / name)


def absolute(place: Place) -> str:
    return os.fspath(place if is_address(place) else Path(place).absolute())


def copy_of(key: str) -> Path:
    """Copies last until the process ends."""
    _root().mkdir(mode=0o700, exist_ok=True)
    return _root() / key


def remove_copies() -> None:
    if _root.cache_info().currsize:
        shutil.rmtree(_root(), ignore_errors=True)


def with_addresses(text: object) -> str:
    """A message that names addresses as the user would, in place of their copies."""
    start = r"(?<![\w/\\])s3:[/\\](?!/)"
    if _COPIES in str(text):
        start += rf"|{re.escape(str(_root()))}[/\\]"
    return re.sub(rf"(?:{start})(\S*)", lambda match: "s3://" + match[1].replace(os.sep, "/"), str(text))


@cache
def _root() -> Path:
    """Not settled at import, since a process that uses no store needs no temporary folder."""
    atexit.register(remove_copies)
    logging.getLogger("etpa_dist").addFilter(_name_addresses)
    return Path(tempfile.gettempdir(), _COPIES)


def _name_addresses(record: logging.LogRecord) -> bool:
    if (message := with_addresses(record.getMessage())) != record.getMessage():
        record.msg, record.args = message, ()
    return True
