"""One writer a folder, where no operating system can tell that a writer has died.

A writer keeps rewriting the object `.lock`. One that has fallen silent is taken for dead, and its place is taken.
If it was only cut off, it finds another's name there, and writes no more.
"""

import logging
import time
import uuid

from etpa_dist.errors import EtpaError, InputError
from etpa_dist.storage import objects

log = logging.getLogger("etpa_dist")

RENEWAL_S = 3.0
_SILENCE_S = 10.0
_LONG_DEAD_S = 120.0
"""A lock of this age is not watched. It allows for clocks that differ."""


class Displaced(EtpaError):
    pass


def has_writer(key: str) -> bool:
    """This takes some seconds if a writer has just died."""
    stamp = objects.stamp_of(lock := f"{key}/.lock")
    if not stamp or not stamp.size or time.time() > stamp.written_at + _LONG_DEAD_S:
        return False
    log.info("Watching s3://%s for up to %g s, to see whether its writer lives.", key, _SILENCE_S)
    first, end = objects.read(lock), time.monotonic() + _SILENCE_S
    while (now := objects.read(lock)) and now == first and time.monotonic() < end:
        time.sleep(0.5)
    return bool(now) and now != first


class Lease:
    def __init__(self, key: str) -> None:
        objects.require_bucket(key)  # some stores would make one at the first write
        if has_writer(key):
            raise InputError(f"another process is writing s3://{key}: wait for it, or choose another folder")
        self._key, self._name = key, uuid.uuid4().hex
        self._sign()

    def check(self) -> None:
        lock = objects.read(f"{self._key}/.lock")
        if lock is not None and not lock.startswith(self._name.encode()):
            raise Displaced(f"another process has taken over s3://{self._key}, so this one has stopped")

    def renew(self) -> None:
        self.check()
        self._sign()

    def release(self) -> None:
        self.check()
        objects.write(f"{self._key}/.lock", b"")

    def _sign(self) -> None:
        objects.write(f"{self._key}/.lock", f"{self._name} {time.time_ns()}\n".encode())
