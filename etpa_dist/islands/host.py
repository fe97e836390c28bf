"""What one CPU does in an epoch, be it a thread or a Ray actor."""

import time
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search import registry
from etpa_dist.search.island import Arrays, Elite, Island, RegionIsland, Span

_LEAST_SPAN_S = 0.01


class Job(NamedTuple):
    """All that any host needs to take one island through one epoch."""

    epoch: int
    island: int
    span: Span
    state: Arrays | None = None
    start: Layout | None = None
    migrants: tuple[tuple[int, Elite], ...] = ()
    """Each with the island that it comes from."""
    region: Arrays | None = None
    resident: bool = False
    """The host did this island's last job, so the state is left out."""
    region_number: int = 0
    """An island may get several regions in an epoch, each as a job."""


class Report(NamedTuple):
    evaluations: int
    """Those of this job."""
    state: Arrays
    """The island's snapshot, or the improved region."""
    elites: list[Elite]
    accepted: list[bool]
    node: str
    cpu_s: float
    """Unlike the wall time, it does not grow when islands take turns on a CPU."""


class Worker(Protocol):
    def submit(self, jobs: list[Job], seconds: float) -> "Future[list[Report]]": ...


class Pool(Protocol):
    def workers(self) -> list[Worker]:
        """Those that are ready now, in a steady order. There may be none for a while."""

    def discard(self, worker: Worker) -> None:
        """Replace a worker that has failed."""


class Host:
    """Keeps islands between epochs, and lets them take turns."""

    def __init__(self, problem: Problem, settings: SearchSettings, node: str, scenario: Scenario | None = None) -> None:
        self._problem, self._settings, self._node, self._scenario = problem, settings, node, scenario
        self._islands: dict[int, Island] = {}

    def work(self, jobs: list[Job], seconds: float) -> list[Report]:
        end = time.monotonic() + seconds
        for job in jobs:
            self._islands[job.island] = self._island_for(job)
        self._islands = {job.island: self._islands[job.island] for job in jobs}
        reports = []
        for turn, job in enumerate(jobs):
            share_s = max(_LEAST_SPAN_S, (end - time.monotonic()) / (len(jobs) - turn))
            spare_s = max(0.0, job.span.spare_s - max(0.0, time.monotonic() - end))
            span = job.span._replace(seconds=share_s, spare_s=spare_s)
            reports.append(self._work(self._islands[job.island], job, span))
        return reports

    def _island_for(self, job: Job) -> Island:
        if job.region is not None and self._islands:
            return next(iter(self._islands.values()))  # a region needs no state, only look-ups that are slow to build
        if job.resident:
            return self._islands[job.island]
        island = registry.make_island(self._problem, self._settings, job.island, self._scenario)
        if job.state is not None:
            island.restore(copied(job.state))
        elif job.start is not None:
            island.start_from(job.start.writable())
        return island

    def _work(self, island: Island, job: Job, span: Span) -> Report:
        before, began, elsewhere_s = island.evaluations, time.thread_time(), 0.0
        accepted = [bool(island.accept(own_copy(migrant))) for _, migrant in job.migrants]
        if job.region is not None:
            state, elites = cast(RegionIsland, island).improve(job.region, span), []
        else:
            elsewhere_s = island.evolve(span) or 0.0
            elites = [own_copy(elite) for elite in island.elites(self._settings.migrants)]
            state = copied(island.snapshot())
        cpu_s = time.thread_time() - began + elsewhere_s
        return Report(int(island.evaluations - before), state, elites, accepted, self._node, cpu_s)


# Threads share memory. With these copies they are as separate as actors.
def copied(arrays: Arrays) -> Arrays:
    return {name: np.array(array, subok=True) for name, array in arrays.items()}


def own_copy(elite: Elite) -> Elite:
    genes = None if elite.genes is None else np.array(elite.genes)
    return Elite(float(elite.energy_j), elite.layout.writable(), elite.completion_s, genes, elite.objective)


def payload_bytes(message: Any) -> int:
    """The size of the arrays in jobs or reports."""
    return sum(array.nbytes for array in _arrays_in(message))


def _arrays_in(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _arrays_in(item)
