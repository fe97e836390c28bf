"""What a run has to say on its way. The command prints it, and Python's logging passes on the warnings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("etpa_dist")

_MOST_KEPT = 100


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    warnings: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and len(warnings) < _MOST_KEPT:
            warnings.append(record.getMessage())
        return True

    log.addFilter(collect)  # a handler would silence Python's default one
    try:
        yield warnings
    finally:
        log.removeFilter(collect)
