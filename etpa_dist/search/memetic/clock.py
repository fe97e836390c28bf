"""Where a span stands, by its evaluations or else by the time."""

import math
import time

from etpa_dist.search.island import Span

# Effort is counted by the moves themselves, so that a schedule need not read the clock. These turn a budget into it.
_EFFORT_A_SECOND = 7e7
_EFFORT_A_MOVE = 50


class SpanClock:
    def __init__(self, span: Span) -> None:
        self.span, self.evaluations = span, 0
        self._began, self._is_timed = time.monotonic(), span.timed or span.evaluations is None

    @property
    def moves_left(self) -> int:
        return 2**62 if self.span.evaluations is None else self.span.evaluations - self.evaluations

    @property
    def is_over(self) -> bool:
        return self.moves_left <= 0 or time.monotonic() - self._began >= self.span.seconds

    @property
    def progress(self) -> float:
        """The share of the whole run that has passed."""
        span, passed = self.span, self.evaluations / (self.span.evaluations or math.inf)
        if self._is_timed:
            passed = max(passed, (time.monotonic() - self._began) / max(span.seconds, 1e-9))
        return span.done_before + min(passed, 1.0) * (span.done_after - span.done_before)

    @property
    def run_effort(self) -> float:
        """Roughly the effort that one island has for the whole run."""
        span = self.span
        effort = span.seconds * _EFFORT_A_SECOND if self._is_timed else math.inf
        share = span.done_after - span.done_before
        return min(effort, (span.evaluations or math.inf) * _EFFORT_A_MOVE) / share if share > 0 else math.inf
