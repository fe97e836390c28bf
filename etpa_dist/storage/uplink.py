"""Keeping the store up with a run or a study. The work writes to its local copy, and never waits for the store."""

import logging
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from etpa_dist.errors import EtpaError, cause_of
from etpa_dist.storage.fetching import Wanted
from etpa_dist.storage.lease import RENEWAL_S, Displaced, Lease
from etpa_dist.storage.mirror import Mirror, mirrored
from etpa_dist.storage.objects import StoreError
from etpa_dist.system import quoted

log = logging.getLogger("etpa_dist")

_GAP_S = 3.0
_CPU_SHARE = 0.02
_LAST_WAIT_S = 300.0
_GRACE_S = 15.0
"""Takes the place of the last wait once the user has asked to stop. Kubernetes kills after 30 s."""

_uplinks: dict[Path, "_Uplink"] = {}


@contextmanager
def kept_in_store(key: str, wanted: Wanted, stop: threading.Event) -> Iterator[Path]:
    """Be the only writer of a folder in the store, through its copy. `stop` is set if another takes over."""
    with _leased(key) as lease, mirrored(key, wanted) as mirror:
        uplink = _uplinks[mirror.path] = _Uplink(mirror, lease, stop)
        try:
            yield mirror.path
        finally:
            del _uplinks[mirror.path]
            uplink.close()


def send_now(folder: Path) -> None:
    """If the folder is a copy, return once the store has its changes."""
    if uplink := _uplinks.get(folder):
        uplink.push()


@contextmanager
def _leased(key: str) -> Iterator[Lease]:
    lease, ending = Lease(key), threading.Event()

    def hold() -> None:
        with suppress(Displaced):  # the uplink reports that, and a store that is down
            while not ending.wait(RENEWAL_S):
                with suppress(StoreError):
                    lease.renew()
            with suppress(StoreError):
                lease.release()

    holder = threading.Thread(target=hold, daemon=True)
    holder.start()
    try:
        yield lease
    finally:
        ending.set()
        holder.join(RENEWAL_S)


class _Uplink:
    def __init__(self, mirror: Mirror, lease: Lease, stop: threading.Event) -> None:
        self._mirror, self._lease, self._stop = mirror, lease, stop
        self._pushing, self._closing, self._abandoned = threading.Lock(), threading.Event(), threading.Event()
        self._fault: Exception | None = None
        self._progress_at = time.monotonic()
        self._thread = threading.Thread(target=self._keep_pushing, daemon=True)
        self._thread.start()

    def push(self) -> None:
        with self._pushing:
            self._lease.check()
            self._mirror.push(self._note_progress)

    def close(self) -> None:
        """Wait until the store has everything. If it stays down, the files are kept on this machine."""
        self._note_progress()
        self._closing.set()
        self._thread.join(_GAP_S)
        if self._thread.is_alive() and self._fault:
            log.info("Waiting up to %g s for the store. Ctrl-C keeps the files on this machine.", _LAST_WAIT_S)
        while self._thread.is_alive():
            if time.monotonic() > self._progress_at + (_GRACE_S if self._stop.is_set() else _LAST_WAIT_S):
                self._abandoned.set()
                raise EtpaError(f"{self._fault or 'the store is silent'}.\n{self._rescue()}")
            self._thread.join(0.1)
        if isinstance(self._fault, Displaced):
            raise self._fault

    def _keep_pushing(self) -> None:
        gap_s = _GAP_S / 3
        while not self._abandoned.is_set():
            is_last, began = self._closing.wait(gap_s), time.thread_time()
            try:
                self.push()
            except Displaced as error:
                self._fault = error
                self._stop.set()
                return
            except Exception as error:
                if not self._fault:
                    log.warning("%s. The work goes on, and is sent when that is over.", cause_of(error))
                self._fault = error
                self._abandoned.wait(_GAP_S if is_last else 0)
                continue
            if self._fault:
                log.info("The store has caught up.")
            self._fault = None
            if is_last:
                return
            gap_s = max(_GAP_S, (time.thread_time() - began) / _CPU_SHARE)  # a large study has many files to look at

    def _note_progress(self) -> None:
        self._progress_at = time.monotonic()

    def _rescue(self) -> str:
        """The copy goes with the process."""
        key, copy = self._mirror.key, self._mirror.path
        for parent in (Path("runs").absolute(), Path(tempfile.gettempdir())):
            with suppress(OSError):
                parent.mkdir(exist_ok=True)
                kept = tempfile.mkdtemp(prefix=f"{copy.name[:60]}-unsent-", dir=parent)
                shutil.copytree(copy, kept, dirs_exist_ok=True)
                command = f"etpa copy {quoted(kept)} {quoted(f's3://{key}')} --force"
                return f"The files are in {kept}. When the store is back, send them with `{command}`."
        return "There is no room on this machine to keep the files. The store has an earlier state of them."
