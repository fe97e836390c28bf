"""When a run finds its lower bound, and how much CPU that may take."""

import math
import threading
from concurrent.futures import Future, wait

from etpa_dist.bounds.energy import lower_bound
from etpa_dist.islands.notices import log
from etpa_dist.islands.waiting import POLL_S, Clock, in_background
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.solver.recorder import Recorder

_SHARE = 0.1
_SHORTEST_RUN_S = 1.0
"""A command takes this long to start."""


class Bounding:
    """Finds the bound once, in the background, and hands it to the recorder."""

    def __init__(self, problem: Problem, settings: SearchSettings, clock: Clock, recorder: Recorder) -> None:
        self._problem, self._settings, self._clock, self._recorder = problem, settings, clock, recorder
        self._finding: Future[None] | None = None

    def begin(self) -> None:
        """Call it once there is a plan, so that the first plan has the machine to itself."""
        if self._finding is None and self._recorder.bound_j is None:
            self._finding = in_background(self._find)

    def finish(self, stop: threading.Event) -> None:
        if not stop.is_set():
            self.begin()
        if self._finding is None:
            return
        while not stop.is_set() and not wait([self._finding], POLL_S).done:
            pass
        if self._finding.done() and self._finding.exception():
            log.warning("there is no lower bound: %r", self._finding.exception())

    def _find(self) -> None:
        self._recorder.await_saving()
        left_s = (self._settings.time_limit_s or math.inf) - self._clock.now()
        seconds = min(_SHARE * _run_s(self._settings, self._problem.size), left_s / 2)
        self._recorder.bound_j = lower_bound(self._problem, max(seconds, _SHARE * _SHORTEST_RUN_S))


def _run_s(settings: SearchSettings, users: int) -> float:
    """The CPU that a run takes at least. It is reckoned and not measured, so that a budget always gives one bound."""
    evaluation_s = algorithm_of(settings).evaluation_s(users)
    return min(settings.time_limit_s or math.inf, _SHORTEST_RUN_S + (settings.evaluations or math.inf) * evaluation_s)
