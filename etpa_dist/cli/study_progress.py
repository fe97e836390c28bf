"""A study's progress on standard error: a live bar on a terminal, and plain lines elsewhere."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from etpa_dist.cli.printing import tell
from etpa_dist.study.progress import Progress

_LINE_GAP_S = 5.0


@contextmanager
def shown() -> Iterator[Callable[[Progress], None]]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress as rich
    from rich.console import Console

    columns = rich.BarColumn(20), rich.TaskProgressColumn(), rich.TextColumn("{task.description}")
    bar = rich.Progress(*columns, console=Console(file=sys.stderr), transient=True, refresh_per_second=4)
    task = bar.add_task("starting", total=None)
    bar.start()
    try:
        yield lambda now: bar.update(task, total=now.planned, completed=now.done, description=_described(now))
    finally:
        with suppress(OSError):  # the terminal has been closed
            bar.stop()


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
