"""The steps of one span. They run on a thread of their own, so that one that hangs can be left behind."""

import copy
import ctypes
import math
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.search.island import IslandFailed, Span
from etpa_dist.search.own.evaluator import Evaluator
from etpa_dist.search.own.population import Member, Population, members_of
from etpa_dist.search.own.pricer import Pricer
from etpa_dist.search.own.standing import Standing, lent_state, stored_state
from etpa_dist.search.plugins import Plugin

_USUAL_TIMEOUT_S = 60.0
_MOST_IDLE_STEPS = 1000
_POLL_S = 0.05
_NOTICE_S = 0.3
"""How long before the run's end a hang is reported, so that the coordinator still hears of it."""
_LEAST_HANG_S = 1.0
_HANG_RATIO = 3
"""At the run's end, a step hangs if it has been silent this many times longer than ever before."""


class _Spent(BaseException):
    """Ends a step from inside the evaluator. It passes through `except Exception`."""


class _Meter(Evaluator):
    """The evaluator that a step gets: it holds the run's limits, and remembers the best."""

    def __init__(self, pricer: Pricer, standing: Standing, span: Span, elites: int) -> None:
        self._pricer, self._standing, self._elites = pricer, standing, elites
        self._state: dict[str, Any] = {}
        self._last = math.inf
        if span.evaluations is not None:
            self._last = self.budget = standing.evaluations + span.evaluations + span.spare_evaluations
        self.evaluations = standing.evaluations
        self.heard_at = time.monotonic()
        self.ends_at = self.heard_at + span.seconds + span.spare_s
        self.is_spent = self._is_late = False
        self.fault: IslandFailed | None = None

    def population(self) -> Population:
        self._state.clear()
        self._state.update(lent_state(self._standing.state))
        return Population(self._standing.members, self._state)

    def _at_once(self) -> int:
        if self.is_spent or self._is_late or self._standing.evaluations >= self._last:
            self.is_spent = True
            raise _Spent
        return int(min(self._pricer.at_once, self._last - self._standing.evaluations))

    def _members(self, *batch: Any) -> Iterator[list[Member]]:
        try:
            yield from super()._members(*batch)
        except IslandFailed as failure:  # of the objective, which a step must not be able to catch and ignore
            self.fault, self.is_spent = failure, True
            raise _Spent from None

    def _count(self, members: list[Member]) -> None:
        standing, now = self._standing, time.monotonic()
        standing.note_best(members, self._elites)
        self.evaluations = standing.evaluations = standing.evaluations + len(members)
        standing.longest_silence_s = max(standing.longest_silence_s, now - self.heard_at)
        self.heard_at, self._is_late = now, now >= self.ends_at


class Stepper:
    """Takes whole steps until the span is over. Only the end of the run cuts one short."""

    def __init__(
        self, step: Plugin, scenario: Scenario, index: int, pricer: Pricer, standing: Standing, span: Span
    ) -> None:
        self._step, self._scenario, self._index, self._span = step, scenario, index, span
        self._standing = replace(standing)
        self._meter = _Meter(pricer, self._standing, span, scenario.search.migrants)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self.fault: Exception | None = None
        self.cpu_s = 0.0

    def run(self) -> Standing:
        """How things stand afterwards, also where there is a `fault`."""
        self._thread.start()
        while self._thread.is_alive():
            self._thread.join(_POLL_S)
            if self._thread.is_alive() and self._gives_up():
                self._meter.is_spent = True
                break
        self.fault = self._meter.fault or self.fault
        return replace(self._standing)  # a step that is left behind cannot change this

    def _gives_up(self) -> bool:
        now, meter = time.monotonic(), self._meter
        silent_s = now - meter.heard_at
        if silent_s > (self._scenario.search.step_timeout_s or _USUAL_TIMEOUT_S):
            self._end_hang(f"{silent_s:.1f} s. If it needs that long, raise search.step_timeout_s.")
            return True
        is_unusual = silent_s > max(_LEAST_HANG_S, _HANG_RATIO * self._standing.longest_silence_s)
        if is_unusual and now > meter.ends_at - _NOTICE_S:
            self._end_hang(f"the last {silent_s:.1f} s of the time limit.")
            return True
        return meter.is_spent or (now > meter.ends_at and bool(self._standing.best))

    def _end_hang(self, how_long: str) -> None:
        thread = self._thread.ident or 0
        frame = sys._current_frames().get(thread)
        place = self._step.place_in(traceback.extract_stack(frame)) if frame else ""
        self.fault = InputError(f"{self._step.setting} hangs{place}: it has evaluated nothing for {how_long}")
        # An endless loop would otherwise keep a CPU of the caller's process busy.
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_Spent))

    def _work(self) -> None:
        span, standing = self._span, self._standing
        ends_at = time.monotonic() + span.seconds
        last = math.inf if span.evaluations is None else standing.evaluations + span.evaluations
        try:
            while standing.evaluations < last:
                self._take_step()
                if time.monotonic() >= ends_at:
                    break
        except _Spent:
            pass
        except Exception as error:
            self.fault = self.fault or error
        self.cpu_s = time.thread_time()

    def _take_step(self) -> None:
        standing, before = self._standing, self._standing.evaluations
        standing.steps += 1
        rng = np.random.default_rng([self._scenario.search.seed, self._index, standing.steps])
        population = self._meter.population()
        returned = self._call(population, rng)
        if self._meter.is_spent:
            raise _Spent  # the step has caught the first
        setting = self._step.setting
        if not isinstance(returned, Population):
            raise InputError(
                f"{setting} must return a population, but returned {returned!r:.80}. "
                "Return what the evaluator gave, or a selection from that and the population."
            )
        standing.idle_steps = standing.idle_steps + 1 if standing.evaluations == before else 0
        if standing.idle_steps >= _MOST_IDLE_STEPS:
            raise InputError(f"{setting} has taken {_MOST_IDLE_STEPS} steps in a row without calling its evaluator.")
        standing.members, standing.state = members_of(returned), stored_state(population.state)

    def _call(self, population: Population, rng: np.random.Generator) -> Any:
        try:
            params = copy.deepcopy(self._scenario.search.params or {})
            return self._step.function(self._scenario, population, rng, self._meter, **params)
        except BaseException as error:  # also `sys.exit`
            if self._meter.is_spent or isinstance(error, _Spent):
                raise _Spent from None
            raise InputError(self._step.failure(error)) from error
