"""How long each epoch is: a number of evaluations, which repeats exactly, or a slice of time."""

import math
from collections import deque
from typing import NamedTuple

from etpa_dist.islands.state import Tally
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.search.island import Span

_LEAST_EPOCHS = 8
_LEAST_SLICE_S = 0.1
_DEALT_EPOCHS = 64
"""Regions learn of each other only between epochs, so they need many."""
_DEALT_MOVES_A_USER = (15, 300)
"""The least and the most in an epoch. Taking up a region costs about a tenth of the least."""
_COORDINATING_MOVES_A_USER = 0.75
"""An epoch's dealing, sending and joining take about as long as these. No island's span is shorter."""
_DEALT_S_A_USER = 1.5e-5
"""The least time for each of an island's users, for the same reason."""


class Step(NamedTuple):
    """One epoch's plan."""

    spans: dict[int, Span]
    """By island. One with no budget left has none."""
    ends_at: float
    done_after: float


class Pace:
    def __init__(self, settings: SearchSettings, users: int, islands: int, ends_at: float, dealt: bool) -> None:
        self._settings, self._ends_at, self._dealt = settings, ends_at, dealt
        self._recent_s: deque[float] = deque(maxlen=3)
        self._overhead_s = 0.0
        self._island_users = users / islands
        self._quotas: list[int] = []
        if budget := settings.evaluations:
            self._quotas = [budget // islands + (island < budget % islands) for island in range(islands)]
            most = self._quotas[0]
            usual = algorithm_of(settings).epoch_evaluations(users)
            usual = _dealt_epoch_size(budget, users, islands) if dealt else usual
            size = settings.epoch_evaluations or min(usual, math.ceil(most / _LEAST_EPOCHS))
            self._epochs = -(-most // size)

    def is_spent(self, tally: Tally) -> bool:
        return bool(self._quotas) and sum(tally.evaluations) >= sum(self._quotas)

    def next_step(self, tally: Tally, now: float) -> Step:
        """Sets `tally.timed`, for good, once it is clear that time will end the run."""
        left_s = self._ends_at - now
        tally.timed = tally.timed or not self._quotas or self._time_runs_out(tally, left_s)
        if not tally.timed:
            epoch = min(self._epochs_done(tally) + 1, self._epochs)
            targets = [-(-quota * epoch // self._epochs) for quota in self._quotas]
            return self._step(tally, targets, self._ends_at, epoch / self._epochs)
        slices = max(1, round(left_s / (self._slice_s(tally.search_seconds + left_s) + self._overhead_s)))
        seconds = max(_LEAST_SLICE_S, left_s / slices - self._overhead_s)
        done_after = 1.0 if slices == 1 else tally.done + (1 - tally.done) / slices
        return self._step(tally, self._quotas, now + seconds, done_after)

    def note(self, epoch_s: float, overhead_s: float) -> None:
        """Learn how long the last epoch took, and how much of that was the coordinator's."""
        self._recent_s.append(epoch_s)
        self._overhead_s = overhead_s

    def _step(self, tally: Tally, targets: list[int], ends_at: float, done_after: float) -> Step:
        spare_s = self._ends_at - ends_at if ends_at < self._ends_at else 0.0
        span = Span(None, math.inf, tally.done, done_after, tally.timed, spare_s=spare_s)
        if not targets:
            return Step(dict.fromkeys(range(len(tally.evaluations)), span), ends_at, done_after)
        spans = {
            island: span._replace(evaluations=target - made, spare_evaluations=self._quotas[island] - target)
            for island, (target, made) in enumerate(zip(targets, tally.evaluations, strict=True))
            if target > made
        }
        return Step(spans, ends_at, done_after)

    def _epochs_done(self, tally: Tally) -> int:
        """An island may have overrun its spans, and an earlier release may have begun the run with longer epochs."""
        return max(tally.epochs, tally.evaluations[0] * self._epochs // self._quotas[0])

    def _time_runs_out(self, tally: Tally, left_s: float) -> bool:
        # In doubt stay with evaluations, which repeat: one slow epoch proves nothing.
        if len(self._recent_s) < 2:
            return left_s <= 0
        return min(self._recent_s) * (self._epochs - self._epochs_done(tally)) > left_s

    def _slice_s(self, search_s: float) -> float:
        # The islands are idle while the coordinator works, so a slice is long beside that.
        usual_s = min(max(search_s / _DEALT_EPOCHS if self._dealt else 1.0, 12 * self._overhead_s), 8.0)
        if self._dealt:
            usual_s = max(usual_s, _DEALT_S_A_USER * self._island_users)
        return self._settings.epoch_s or max(_LEAST_SLICE_S, min(usual_s, search_s / _LEAST_EPOCHS))


def _dealt_epoch_size(budget: int, users: int, islands: int) -> int:
    least, most = _DEALT_MOVES_A_USER
    size = min(max(budget / _DEALT_EPOCHS, least * users), most * users) / islands
    return math.ceil(max(size, _COORDINATING_MOVES_A_USER * users))
