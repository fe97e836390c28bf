"""A run's clock, and work in the background that can be left behind when the run must stop."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from etpa_dist.errors import EtpaError

T = TypeVar("T")
POLL_S = 0.05


class Interrupted(EtpaError):
    exit_status = 130


class Clock:
    """The seconds that count against the time limit."""

    def __init__(self, began: float, compiling_s: Callable[[], float] = lambda: 0.0) -> None:
        self._began, self._compiling_s = began, compiling_s
        self.remote_compile_s = 0.0

    @property
    def compile_s(self) -> float:
        return self._compiling_s() + self.remote_compile_s

    def now(self) -> float:
        return time.monotonic() - self._began - self.compile_s


def in_background(function: Callable[..., T], *arguments: Any) -> "Future[T]":
    """Unlike an executor's thread, this one does not keep the process alive."""
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def result_unless(stop: threading.Event, future: "Future[T]") -> T:
    while not wait([future], POLL_S).done:
        if stop.is_set():
            raise Interrupted("interrupted before the search had begun")
    return future.result()
