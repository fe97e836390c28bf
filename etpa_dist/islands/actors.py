"""Islands on Ray: an actor a CPU, spread over the nodes, and replaced when lost."""

import math
import time
from collections import Counter
from concurrent.futures import Future, wait
from typing import Any

from etpa_dist.errors import EtpaError
from etpa_dist.islands.build import build_id
from etpa_dist.islands.dispatch import ATTEMPTS
from etpa_dist.islands.host import Host, Job, Pool, Report, Worker
from etpa_dist.islands.notices import log
from etpa_dist.islands.ray_session import LOCAL, RaySession, node_address, require_same_build
from etpa_dist.islands.waiting import in_background
from etpa_dist.jit import watch_compilation
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search import registry

_CENSUS_S = 2.0
_PLACING_S = 15.0
"""How long the first epoch waits for actors that a busy cluster has no room for."""


class IslandActor:
    def introduce(self) -> tuple[str, str]:
        return node_address(), build_id()

    def prepare(self, problem: Problem, settings: SearchSettings, scenario: Scenario | None) -> float:
        """Returns the seconds spent compiling."""
        self._host = Host(problem, settings, node_address(), scenario)
        with watch_compilation() as compiling:
            registry.warm_up(settings, problem)
        return compiling.seconds

    def work(self, jobs: list[Job], seconds: float) -> list[Report]:
        return self._host.work(jobs, seconds)


class _Actor:
    def __init__(self, session: RaySession, node: str, problem: Any, settings: SearchSettings, scenario: Any) -> None:
        self.node, self._session = node, session
        self.handle = session.start_actor(IslandActor, node)
        self.placed = session.future_of(self.handle.introduce.remote())
        self.prepared = session.future_of(self.handle.prepare.remote(problem, settings, scenario))
        self.is_admitted = False

    def submit(self, jobs: list[Job], seconds: float) -> "Future[list[Report]]":
        return self._session.future_of(self.handle.work.remote(jobs, seconds))


class ActorPool:
    def __init__(
        self,
        session: RaySession,
        problem: Problem,
        settings: SearchSettings,
        islands: int,
        patience_s: float,
        scenario: Scenario | None = None,
    ) -> None:
        self._session, self._settings, self._islands = session, settings, islands
        self._patience_s = patience_s
        self._actors: list[_Actor] = []
        self._failed_starts = 0
        self._counted_at = -math.inf
        self._manned_at = time.monotonic()
        self._started = in_background(self._start, problem, scenario)

    def await_actors(self) -> float:
        """Wait until the first epoch can use all that there is room for. Returns the seconds that they compiled."""
        self._started.result()
        wait([actor.placed for actor in self._actors], _PLACING_S)
        placed = [actor for actor in self._actors if actor.placed.done() and not actor.placed.exception()]
        for actor in placed:
            self._require_same_build(actor)
        prepared = wait([actor.prepared for actor in placed], max(self._patience_s, 180)).done
        self._manned_at = time.monotonic()
        return max((future.result() for future in prepared if not future.exception()), default=0.0)

    def discard(self, worker: Worker) -> None:
        if isinstance(worker, _Actor) and worker in self._actors:
            self._actors.remove(worker)
            self._session.end_actor(worker.handle)
            self._counted_at = -math.inf

    def close(self) -> None:
        if self._started.done():
            for actor in list(self._actors):
                self.discard(actor)

    def _start(self, problem: Problem, scenario: Scenario | None) -> None:
        self._session.ready.result()
        self._problem, self._scenario = self._session.put(problem), self._session.put(scenario)
        self._fill()

    def workers(self) -> list[Worker]:
        if not self._started.done():
            return []
        self._started.result()
        for actor in [actor for actor in self._actors if actor.prepared.done() and not actor.is_admitted]:
            self._admit(actor)
        if time.monotonic() > self._counted_at + _CENSUS_S and self._failed_starts < ATTEMPTS * self._islands:
            self._fill()
        ready: list[Worker] = [actor for actor in self._actors if actor.is_admitted]
        if ready:
            self._manned_at = time.monotonic()
        elif not self._actors and self._failed_starts >= ATTEMPTS * self._islands:
            raise EtpaError(f"islands keep failing to start: {self._last_fault}")
        elif time.monotonic() > self._manned_at + self._patience_s:
            raise EtpaError(f"the cluster has had no free CPU for {self._patience_s:.0f} s: see `ray status`")
        return ready

    def _admit(self, actor: _Actor) -> None:
        if not actor.placed.exception():
            self._require_same_build(actor)
        if error := actor.prepared.exception():
            self._failed_starts, self._last_fault = self._failed_starts + 1, error
            self.discard(actor)
        else:
            self._failed_starts, actor.is_admitted = 0, True

    def _require_same_build(self, actor: _Actor) -> None:
        if self._session.address != LOCAL:  # a node may have joined since the session looked
            require_same_build(*actor.placed.result())

    def _fill(self) -> None:
        """Start actors, each on the node with the fewest, until there is one for each island or CPU."""
        if len(self._actors) < self._islands:
            cpus = self._session.nodes()
            while len(self._actors) < min(self._islands, sum(cpus.values())):
                held = Counter(actor.node for actor in self._actors)
                node = min(cpus, key=lambda node: (held[node] >= cpus[node], held[node]))
                self._actors.append(_Actor(self._session, node, self._problem, self._settings, self._scenario))
        self._counted_at = time.monotonic()


class BridgedPool:
    """Threads search until the actors are ready, so that Ray's start costs a timed run only its CPU time."""

    def __init__(self, threads: Pool, actors: ActorPool) -> None:
        self._threads = threads
        self._actors: ActorPool | None = actors

    def workers(self) -> list[Worker]:
        try:
            ready = self._actors.workers() if self._actors else []
        except EtpaError as error:
            log.warning("the islands stay in this process: %s", error)
            self._actors, ready = None, []
        threads = self._threads.workers()
        return ready if len(ready) >= len(threads) else threads

    def discard(self, worker: Worker) -> None:
        if self._actors:
            self._actors.discard(worker)
