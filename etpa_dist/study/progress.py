"""How far a study has got, and how long the rest should take."""

import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from etpa_dist.study.grid import Cell, Run


class Progress(NamedTuple):
    done: int
    planned: int
    without_plan: int
    seconds_left: float | None


class Forecast:
    """Expects a run to cost what its cell's finished runs did, and work to go on at the pace seen so far."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._left = Counter(run.cell for run in runs)
        self._cpu_seconds: dict[Cell, list[float]] = defaultdict(list)
        self._began = time.monotonic()

    def record(self, run: Run, cpu_seconds: float) -> None:
        self._left[run.cell] -= 1
        self._cpu_seconds[run.cell].append(cpu_seconds)

    def seconds_left(self) -> float | None:
        spent = sum(map(sum, self._cpu_seconds.values()))
        if not spent:
            return None
        means = {cell: statistics.fmean(costs) for cell, costs in self._cpu_seconds.items()}
        typical = statistics.fmean(means.values())
        left = sum(count * means.get(cell, _unseen_cost(cell, typical)) for cell, count in self._left.items())
        return left * (time.monotonic() - self._began) / spent


def _unseen_cost(cell: Cell, typical: float) -> float:
    search = cell.scenario.search
    return search.time_limit_s * cell.islands if search.time_limit_s and not search.evaluations else typical
