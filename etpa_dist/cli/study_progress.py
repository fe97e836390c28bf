"""A study's progress on standard error: a live bar on a terminal, and plain lines elsewhere."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from etpa_dist.cli.bar import live_bar
from etpa_dist.cli.printing import tell
from etpa_dist.study.progress import Progress

_LINE_GAP_S = 5.0


@contextmanager
def shown() -> Iterator[Callable[[Progress], None]]:
    if sys.stderr.isatty():
        with live_bar() as show:
            yield lambda progress: show(progress.done / progress.planned, _described(progress))
    else:
        yield _Lines()


class _Lines:
    def __init__(self) -> None:
        self._next_s = -math.inf

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() >= self._next_s or progress.done == progress.planned:
            self._next_s = time.monotonic() + max(_LINE_GAP_S, (progress.seconds_left or 0) / 50)
            tell(_described(progress))


def _described(progress: Progress) -> str:
    parts = [f"{progress.done:,} of {progress.planned:,} runs"]
    if progress.without_plan:
        parts.append(f"{progress.without_plan:,} without a plan")
    if progress.seconds_left:
        parts.append(f"about {timedelta(seconds=math.ceil(progress.seconds_left))} left")
    return ", ".join(parts)
