"""Time spent compiling, which does not count against a run's limit."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class CompileClock(event.Listener):
    """Adds up the time spent compiling, which loading from the cache is not."""

    def __init__(self, on_first: Callable[[], None]) -> None:
        self.seconds = 0.0
        self._on_first = on_first
        self._depth = 0

    def on_start(self, _: event.Event) -> None:
        if self._depth == 0:
            if not self.seconds:
                self._on_first()
            self._began = time.monotonic()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.monotonic() - self._began


@contextmanager
def watch_compilation(on_first: Callable[[], None] = lambda: None) -> Iterator[CompileClock]:
    """Time any compilation inside the block, and call `on_first` when the first begins."""
    clock = CompileClock(on_first)
    with event.install_listener("numba:compile", clock):
        yield clock
