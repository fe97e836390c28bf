"""Where the islands of a run work: on threads, on Ray, or on the one until the other has started."""

import math

from etpa_dist.errors import InputError
from etpa_dist.islands.actors import ActorPool, BridgedPool
from etpa_dist.islands.cpus import usable_cpus
from etpa_dist.islands.host import Pool
from etpa_dist.islands.ray_session import LOCAL, RaySession, resolved
from etpa_dist.islands.threads import IN_PROCESS, ThreadPool
from etpa_dist.islands.waiting import Clock, in_background, result_unless
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.search.plugins import is_tied_here
from etpa_dist.search.registry import scenario_for_islands
from etpa_dist.solver.options import Options

_SHORTEST_RAY_RUN_S = 20.0
"""With no address given, a run with less time than this would be over before its own Ray was of use."""
_MOST_CPUS_FOR_THREADS = 4
"""Ray's start takes about 12 s of CPU time from the search. So few threads hardly wait for the GIL, and lose less."""
_RAY_SHUTDOWN_S = 1.3
_MOST_USERS_BRIDGED = 300_000
"""With more, Ray is up by the time that there is a first plan, and threads would only double time and memory."""


def _shortest_ray_run_s(settings: SearchSettings, cpus: int) -> float:
    is_better_on_threads = algorithm_of(settings).is_compiled and cpus <= _MOST_CPUS_FOR_THREADS
    return math.inf if is_better_on_threads else _SHORTEST_RAY_RUN_S


class Workplace:
    def __init__(self, scenario: Scenario, options: Options, clock: Clock, spent_s: float) -> None:
        settings = scenario.search
        self._options, self._clock = options, clock
        left_s = (settings.time_limit_s or math.inf) - spent_s
        address = resolved(options.address)
        if address == LOCAL and options.address is None and left_s < _shortest_ray_run_s(settings, usable_cpus()):
            address = IN_PROCESS
        if options.address is None and is_tied_here(scenario):
            address = IN_PROCESS
        if address == IN_PROCESS and options.min_nodes > 1:
            raise InputError(f"waiting for {options.min_nodes} nodes needs a cluster: give its --address")
        self._is_local = address in (LOCAL, IN_PROCESS)
        self._bridges = address == LOCAL and options.address is None and settings.time_limit_s is not None
        self.closing_s = _RAY_SHUTDOWN_S if address == LOCAL else 0.0
        self._session: RaySession | None = None
        self._actors: ActorPool | None = None
        if address != IN_PROCESS:
            self._session = RaySession(address, options.min_nodes, min(options.node_wait_s, left_s), settings.islands)

    def cpus(self) -> int:
        """On a cluster, this waits until it is reached."""
        if self._is_local or self._session is None:
            return usable_cpus()
        result_unless(self._options.stop, self._session.ready)
        return sum(self._session.cpus())

    def open(self, scenario: Scenario, problem: Problem, islands: int) -> Pool:
        """Begin to start the workers."""
        settings, for_islands = scenario.search, scenario_for_islands(scenario)
        threads = ThreadPool(problem, settings, islands, for_islands)
        if self._session is None:
            return threads
        patience_s = max(self._options.node_wait_s, 60.0)
        self._actors = ActorPool(self._session, problem, settings, islands, patience_s, for_islands)
        self._bridges = self._bridges and problem.size <= _MOST_USERS_BRIDGED
        return BridgedPool(threads, self._actors) if self._bridges else self._actors

    def await_workers(self) -> None:
        if self._actors and not self._bridges:
            self._clock.remote_compile_s = result_unless(self._options.stop, in_background(self._actors.await_actors))

    def begin_closing(self) -> None:
        if self._actors:
            self._actors.close()
        if self._session:
            self._session.begin_closing()
        self._actors = None

    def close(self) -> None:
        self.begin_closing()
        if self._session:
            self._session.close(self._options.exiting)
