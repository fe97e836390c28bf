"""How long each epoch is: a number of evaluations, which repeats exactly, or a slice of time."""

import math
from collections import deque
from typing import NamedTuple

from etpa_dist.islands.state import Tally
from etpa_dist.search.island import Span
from etpa_dist.settings.search import SearchSettings

_LEAST_EPOCHS = 8
_LEAST_SLICE_S = 0.1


class Step(NamedTuple):
    """One epoch's plan."""

    spans: dict[int, Span]
    """By island. One with no budget left has none."""
    ends_at: float
    done_after: float


class Pace:
    def __init__(self, settings: SearchSettings, users: int, islands: int, ends_at: float) -> None:
        self._settings, self._ends_at = settings, ends_at
        self._recent_s: deque[float] = deque(maxlen=3)
        self._overhead_s = 0.0
        self._quotas: list[int] = []
        if budget := settings.evaluations:
            self._quotas = [budget // islands + (island < budget % islands) for island in range(islands)]
            most = self._quotas[0]
            size = settings.epoch_evaluations or min(_epoch_size(settings, users), math.ceil(most / _LEAST_EPOCHS))
            self._epochs = -(-most // size)

    def is_spent(self, tally: Tally) -> bool:
        return bool(self._quotas) and sum(tally.evaluations) >= sum(self._quotas)

    def next_step(self, tally: Tally, now: float, dealt: bool) -> Step:
        """Sets `tally.timed`, for good, once it is clear that time will end the run."""
        left_s = self._ends_at - now
        tally.timed = tally.timed or not self._quotas or self._time_runs_out(tally, left_s)
        if not tally.timed:
            targets = [-(-quota * (tally.epochs + 1) // self._epochs) for quota in self._quotas]
            return _step(tally, targets, self._ends_at, min(1.0, (tally.epochs + 1) / self._epochs))
        slices = max(1, round(left_s / (self._slice_s(tally.search_seconds + left_s, dealt) + self._overhead_s)))
        seconds = max(_LEAST_SLICE_S, left_s / slices - self._overhead_s)
        done_after = 1.0 if slices == 1 else tally.done + (1 - tally.done) / slices
        return _step(tally, self._quotas, now + seconds, done_after)

    def note(self, epoch_s: float, overhead_s: float) -> None:
        """Learn how long the last epoch took, and how much of that was the coordinator's."""
        self._recent_s.append(epoch_s)
        self._overhead_s = overhead_s

    def _time_runs_out(self, tally: Tally, left_s: float) -> bool:
        # In doubt stay with evaluations, which repeat: one slow epoch proves nothing.
        if len(self._recent_s) < 2:
            return left_s <= 0
        return min(self._recent_s) * (self._epochs - tally.epochs) > left_s

    def _slice_s(self, search_s: float, dealt: bool) -> float:
        # The islands are idle while the coordinator works, so a slice is long beside that.
        usual_s = min(max(1.0, search_s / 40 * dealt, 12 * self._overhead_s), 8.0)
        return self._settings.epoch_s or max(_LEAST_SLICE_S, min(usual_s, search_s / _LEAST_EPOCHS))


def _step(tally: Tally, targets: list[int], ends_at: float, done_after: float) -> Step:
    budgets = [targets[island] - made if targets else None for island, made in enumerate(tally.evaluations)]
    spans = {
        island: Span(budget, math.inf, tally.done, done_after, tally.timed)
        for island, budget in enumerate(budgets)
        if budget is None or budget > 0
    }
    return Step(spans, ends_at, done_after)


def _epoch_size(settings: SearchSettings, users: int) -> int:
    """An evaluation is one move in `memetic`, and a whole deployment in the published algorithms."""
    if settings.algorithm == "memetic":
        return max(500_000, 20 * users)
    return min(max(100_000 // users, 20), 250)
