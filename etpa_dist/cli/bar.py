"""A live progress bar on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def live_bar() -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the share that is done, and the words beside the bar."""
    from rich import progress as rich
    from rich.console import Console

    columns = rich.BarColumn(20), rich.TaskProgressColumn(), rich.TextColumn("{task.description}")
    bar = rich.Progress(*columns, console=Console(file=sys.stderr), transient=True, refresh_per_second=4)
    task = bar.add_task("starting", total=None)
    bar.start()
    try:
        yield lambda done, words: bar.update(task, total=1, completed=done, description=words)
    finally:
        with suppress(OSError):  # the terminal has been closed
            bar.stop()
