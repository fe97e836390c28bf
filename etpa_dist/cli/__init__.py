"""The `etpa` command: arguments and printing, nothing else."""

import gc
import io
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

BEGAN = time.monotonic()
"""The time limit counts from here."""


def main(arguments: Sequence[str] | None = None, tell_status: bool = False) -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the islands' CPUs
    gc.set_threshold(100_000)  # collecting slows imports, and the writing of large plans
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' text may not fit the locale
    from etpa_dist.cli.app import exit_status
    from etpa_dist.cli.printing import tell

    status = exit_status(arguments)
    if status and tell_status:
        tell(f"etpa ended with status {status}.")
        tell("Commands and paths above are the head's. To give one from here, submit it as you did this one.")
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    # All is saved and closed. An orderly exit would wait for a Ray that was interrupted while it started.
    os._exit(status)
