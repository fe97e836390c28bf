"""A run's progress on standard error: a live bar on a terminal, and plain lines elsewhere."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from etpa_dist.cli.bar import live_bar
from etpa_dist.cli.printing import tell
from etpa_dist.solver.result import Progress
from etpa_dist.wording import counted, most_saved, says_something

_LINE_GAP_S = 5.0


@contextmanager
def shown() -> Iterator[Callable[[Progress], None]]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    with live_bar() as show:
        yield lambda progress: show(progress.done, _described(progress))


class _Lines:
    def __init__(self) -> None:
        self._next_s = -math.inf

    def __call__(self, progress: Progress) -> None:
        if progress.seconds >= self._next_s:
            self._next_s = progress.seconds + max(_LINE_GAP_S, progress.seconds / 50)
            tell(f"{progress.done:4.0%} {_described(progress)}, {counted(progress.evaluations, 'evaluation')}")


def _described(progress: Progress) -> str:
    if progress.energy_j is None or progress.uavs is None:
        return f"{progress.seconds:.0f} s: no plan yet"
    described = f"{progress.seconds:.0f} s: {progress.energy_j:,.0f} J, {counted(progress.uavs, 'sortie')}"
    if progress.lower_bound_j and says_something(progress.energy_j, progress.lower_bound_j):
        described += f", no plan can save more than {most_saved(progress.energy_j, progress.lower_bound_j)}"
    return described
