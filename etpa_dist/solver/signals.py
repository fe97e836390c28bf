"""Turning Ctrl-C, SIGTERM and SIGHUP into a request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def stop_on_signals(stop: threading.Event) -> Iterator[list[int]]:
    """Yields the signals received. One that is ignored, as under nohup, or has its own handler is left alone."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second handler inside `set` would wait for its lock for ever
            stop.set()

    in_main = threading.current_thread() is threading.main_thread()
    usual = (signal.SIG_DFL, signal.default_int_handler)
    before = {n: signal.signal(n, handle) for n in _SIGNALS if in_main and signal.getsignal(n) in usual}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def signals_deferred(stop: threading.Event | None) -> Iterator[threading.Event]:
    """A signal stops the run, and has its usual effect once the best plan is saved."""
    stop, received = stop or threading.Event(), list[int]()
    try:
        with stop_on_signals(stop) as received:
            yield stop
    finally:
        if received:
            signal.raise_signal(received[0])
