"""Searches so simple that a test can say what the coordinator must do with them."""

import threading
import time

import numpy as np

from etpa_dist.islands.coordinator import Coordinator
from etpa_dist.islands.state import State
from etpa_dist.islands.threads import ThreadPool
from etpa_dist.islands.waiting import Clock
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search import registry
from etpa_dist.search.island import Elite
from tests.scenarios import make_scenario

PROBLEM = problem_of(make_scenario([[10.0, 0.0]], [1.0]))


def elite_of(energy_j):
    return Elite(energy_j, Layout(np.array([[energy_j, 0.0]]), np.array([0, 1]), np.array([0])))


class FakeIsland:
    """Starts at 1000 times its number plus 1000, and gains a joule for every 1000 evaluations."""

    def __init__(self, index, before_work):
        self.index, self.before_work = index, before_work
        self.energy_j, self.evaluations = 1000.0 * (index + 1), 0

    def evolve(self, span):
        self.energy_j -= self._work(span) / 1000

    def improve(self, region, span):
        return {"energy_j": region["energy_j"] - self._work(span) / 1000}

    def _work(self, span):
        self.before_work(self, span)
        if span.evaluations is None:
            time.sleep(span.seconds)
        self.evaluations += span.evaluations or 1
        return span.evaluations or 1

    def elites(self, count):
        return [elite_of(self.energy_j + rank) for rank in range(count)]

    def accept(self, migrant):
        is_better = migrant.energy_j < self.energy_j
        self.energy_j = min(self.energy_j, migrant.energy_j)
        return is_better

    def start_from(self, layout):
        self.energy_j = layout.hover_xy[0, 0]

    def snapshot(self):
        return {"values": np.array([self.energy_j, self.evaluations])}

    def restore(self, state):
        self.energy_j, self.evaluations = state["values"][0], int(state["values"][1])


class FakeDealer:
    """Deals the energy out in equal parts."""

    best = None

    def found(self, start):
        self.best = elite_of(1200.0)

    def deal(self, islands):
        self.dealt = [{"energy_j": np.array(self.best.energy_j / islands)}] * islands
        return self.dealt

    def join(self, results):
        parts = [result or dealt for result, dealt in zip(results, self.dealt, strict=True)]
        self.best = elite_of(float(sum(part["energy_j"] for part in parts)))

    def snapshot(self):
        return {"energy_j": np.array(self.best.energy_j)}

    def restore(self, state):
        self.best = elite_of(float(state["energy_j"]))


class Search:
    """A coordinator over fake islands, on two threads."""

    def __init__(self, monkeypatch, islands, before_work=lambda island, span: None, dealt=False, state=None, **search):
        monkeypatch.setattr(registry, "make_island", lambda _, __, index, ___: FakeIsland(index, before_work))
        monkeypatch.setattr(registry, "make_dealer", lambda *_: FakeDealer() if dealt else None)
        monkeypatch.setattr("etpa_dist.islands.threads.usable_cpus", lambda: 2)
        self.settings = SearchSettings(islands=islands, **search)
        self.state, self.stop = state or State.new(islands), threading.Event()
        self.coordinator = Coordinator(PROBLEM, self.settings, self.state, Clock(time.monotonic()))

    def epochs(self):
        self.coordinator.prepare(self.stop)
        pool = ThreadPool(PROBLEM, self.settings, len(self.state.islands))
        return self.coordinator.epochs(pool, self.settings.time_limit_s or np.inf, self.stop)

    def run(self):
        return list(self.epochs())
