"""The surroundings in which a Ray of our own stays on this machine and leaves nothing behind.

Left alone, Ray listens on every interface, and asks cloud metadata services where it is.
"""

import os
import secrets
import shutil
import site
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen

import psutil

from etpa_dist.system import apart_from_ctrl_c

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # it would treat SIGTERM as a crash
}
"""These also suit a cluster."""

_LONGEST_TEMPORARY_PATH = 16  # Ray adds up to 87 bytes for its sockets, whose paths may have 103 on macOS


class PrivateHome:
    def __init__(self) -> None:
        from etpa_dist.jit.cache import cache_root

        fits = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMPORARY_PATH or os.name != "posix"
        self.path = Path(tempfile.mkdtemp(prefix="etpa-ray-", dir=None if fits else "/tmp"))
        # With this file in its home, Ray skips the metadata queries.
        (self.path / "ray_bootstrap_config.yaml").write_text("{}")
        # Ray would make a token itself, but announce it on standard error.
        (self.path / ".ray").mkdir(mode=0o700)
        (self.path / ".ray" / "auth_token").touch(mode=0o600)
        (self.path / ".ray" / "auth_token").write_text(secrets.token_hex(32))
        self.variables = {
            **QUIET,
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "HOME": str(self.path),
            "USERPROFILE": str(self.path),  # the home on Windows
            # What is found through the real home must still be found.
            "ETPA_CACHE_DIR": str(cache_root()),
            "PYTHONUSERBASE": site.getuserbase(),
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
        }

    def processes(self) -> set[psutil.Process]:
        """Our children that name this folder on their command line, and theirs."""
        found: set[psutil.Process] = set()
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if any(str(self.path) in word for word in child.cmdline()):
                    found.update([child, *child.children(recursive=True)])
        return found

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Within the block, Ray's processes and this folder go even if this process is killed."""
        script, ids = Path(__file__).with_name("reaper.py"), [str(process.pid) for process in self.processes()]
        command = [sys.executable, "-P", str(script), str(self.path), *ids]
        with Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, **apart_from_ctrl_c()) as reaper:
            try:
                yield
            finally:
                reaper.kill()

    def remove(self, processes: set[psutil.Process]) -> None:
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        shutil.rmtree(self.path, ignore_errors=True)


@contextmanager
def environment(variables: Mapping[str, str], *also_restored: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in (*variables, *also_restored)}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
