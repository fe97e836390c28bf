"""The search in epochs: all islands work, then elites migrate or regions are joined, in a fixed order."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from etpa_dist.islands.dispatch import Dispatcher, Outcome
from etpa_dist.islands.host import Job, Pool, copied, own_copy
from etpa_dist.islands.pace import Pace, Step
from etpa_dist.islands.state import State
from etpa_dist.islands.topology import migrants_for
from etpa_dist.islands.waiting import Clock, in_background, result_unless
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search import registry
from etpa_dist.search.island import Arrays, Dealer, Elite, IslandFailed, Span
from etpa_dist.search.objective import OwnObjective

_LEAST_SEARCH_S = 0.5
_LATENESS_S = 0.5
"""How long the others wait for an island that overruns its slice."""
_NETWORK_BYTES_A_S = 1e9 / 8
"""The critical path counts all that the coordinator sends and receives, at 1 Gbit/s."""
_OVERTIME_S = 3.0
"""How long a search that has no plan yet may overrun the time limit."""


class Epoch(NamedTuple):
    outcomes: list[Outcome]
    coordinator_seconds: float
    bytes: int


class Coordinator:
    def __init__(
        self, problem: Problem, settings: SearchSettings, state: State, clock: Clock, own: OwnObjective | None = None
    ) -> None:
        self.state, self._objective = state, own
        self._users, self._settings, self._clock = problem.size, settings, clock
        self._islands = len(state.islands)
        dealt = state.dealer is not None if state.tally.epochs else None
        self._dealer = registry.make_dealer(problem, settings, self._islands, dealt)
        self._is_prepared, self._regions = False, 0
        self._dealers_best: Elite | None = None

    @property
    def deals_regions(self) -> bool:
        return self._dealer is not None

    def prepare(self, stop: threading.Event) -> None:
        """Where regions are dealt, build or restore the plan that they are cut from."""
        if self._dealer is None:
            return
        began = self._clock.now()
        if self.state.dealer is None:
            self.state.tally.extend_critical_path(result_unless(stop, in_background(self._found, self._dealer)))
            self.state.tally.search_seconds += self._clock.now() - began
        else:
            self._dealer.restore(copied(self.state.dealer))
        self._is_prepared = True
        self._take_dealers_plan(self._dealer)

    def epochs(self, pool: Pool, ends_at: float, stop: threading.Event) -> Iterator[Epoch]:
        """Search until the budget is spent, the clock reaches `ends_at`, or `stop` is set."""
        tally, clock, dispatcher = self.state.tally, self._clock, Dispatcher(pool, self._clock)
        ends_at = max(ends_at, clock.now() + _LEAST_SEARCH_S)
        pace = Pace(self._settings, self._users, self._islands, ends_at, self.deals_regions)

        def give_up() -> bool:
            return stop.is_set() or clock.now() > ends_at + (_LATENESS_S if self.state.best else _OVERTIME_S)

        began, cpu_began = clock.now(), time.thread_time()
        while not (pace.is_spent(tally) or (tally.done == 1 and self.state.best) or give_up()):
            step = pace.next_step(tally, clock.now())
            dispatcher.waited_s, dispatcher.bytes, dispatcher.recoveries = 0.0, 0, 0
            jobs = self._jobs(step, dispatcher.islands_at_work())
            try:
                outcomes = dispatcher.run(jobs, step.ends_at, self._late_at(step), give_up)
            except IslandFailed as failure:
                self.state.offer(failure.best and own_copy(failure.best))
                raise
            if stop.is_set() or not outcomes:
                return  # The unfinished epoch is dropped, so that a resumed run does it the same way.
            self._absorb(outcomes)
            now, cpu_now = clock.now(), time.thread_time()
            epoch = Epoch(outcomes, max(0.0, now - began - dispatcher.waited_s), dispatcher.bytes)
            pace.note(now - began, epoch.coordinator_seconds)
            tally.epochs, tally.done = tally.epochs + 1, step.done_after
            tally.timed |= now >= ends_at
            tally.search_seconds += now - began
            tally.coordinator_seconds += epoch.coordinator_seconds
            tally.extend_critical_path(cpu_now - cpu_began + _slowest_s(outcomes) + epoch.bytes / _NETWORK_BYTES_A_S)
            tally.bytes += epoch.bytes
            tally.recoveries += dispatcher.recoveries
            began, cpu_began = now, cpu_now
            yield epoch

    def checkpoint(self) -> State:
        """A copy of the state after the last whole epoch."""
        self.state.tally.wall_seconds = self._clock.now()
        if self._dealer and self._is_prepared:
            self.state.dealer = self._dealer.snapshot()
        return self.state.copy()

    def _found(self, dealer: Dealer) -> float:
        """Returns the CPU time that it took."""
        began = time.thread_time()
        dealer.found(self.state.start and self.state.start.writable())
        return time.thread_time() - began

    def _late_at(self, step: Step) -> float:
        if not self.state.tally.timed:
            return math.inf
        # A late region is wasted work, while a late island only misses a migration.
        return step.ends_at + _LATENESS_S * (4 if self.deals_regions else 1)

    def _jobs(self, step: Step, at_work: set[int]) -> list[Job]:
        state, epoch = self.state, self.state.tally.epochs + 1
        if self._dealer:
            regions = self._dealer.deal(self._islands)
            self._regions = len(regions)
            return list(_region_jobs(epoch, step.spans, regions, self._islands))
        migrating = state.tally.epochs % self._settings.migration_interval == 0
        return [
            Job(
                epoch,
                island,
                span,
                state.islands[island],
                state.start if state.islands[island] is None else None,
                migrants_for(island, state.elites, self._settings) if migrating else (),
            )
            for island, span in step.spans.items()
            if island not in at_work
        ]

    def _absorb(self, outcomes: list[Outcome]) -> None:
        state, tally = self.state, self.state.tally
        regions: list[Arrays | None] = [None] * self._regions
        for job, report in outcomes:
            tally.evaluations[job.island] += report.evaluations
            tally.migrants_sent += len(report.accepted)
            tally.migrants_accepted += sum(report.accepted)
            if report.node not in tally.nodes:
                tally.nodes.append(report.node)
            if job.region is None:
                known = {elite.rank for elite in state.elites[job.island]}
                state.islands[job.island], state.elites[job.island] = report.state, report.elites
                for elite in report.elites:
                    if elite.rank not in known:
                        self._offer(elite)
            elif job.epoch == tally.epochs + 1:
                regions[job.region_number] = report.state
        if self._dealer:
            self._dealer.join(regions)
            self._take_dealers_plan(self._dealer)

    def _take_dealers_plan(self, dealer: Dealer) -> None:
        if dealer.best and dealer.best is not self._dealers_best:
            self._dealers_best = dealer.best
            self._offer(dealer.best)

    def _offer(self, elite: Elite) -> None:
        """A search that knows only energy has its elites scored here, by a user's own objective."""
        try:
            self.state.offer(self._objective.scored(elite) if self._objective else elite)
        except IslandFailed as failure:
            self.state.offer(failure.best)
            raise


def _region_jobs(epoch: int, spans: dict[int, Span], regions: list[Arrays], islands: int) -> Iterator[Job]:
    """An island's regions share its evaluations. Its host shares out the time."""
    turns = len(regions) // islands
    for number, region in enumerate(regions):
        turn, island = divmod(number, islands)
        span = spans.get(island)
        if span and span.evaluations is not None:
            span = span._replace(evaluations=(span.evaluations + turn) // turns)
        if span and span.evaluations != 0:
            yield Job(epoch, island, span, region=region, region_number=number)


def _slowest_s(outcomes: list[Outcome]) -> float:
    cpu_s = defaultdict[int, float](float)
    for job, report in outcomes:
        cpu_s[job.island] += report.cpu_s
    return max(cpu_s.values())
