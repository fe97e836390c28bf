"""Islands in this process. Kernels release the GIL, so threads use all CPUs."""

from concurrent.futures import Future

from etpa_dist.islands.cpus import usable_cpus
from etpa_dist.islands.host import Host, Job, Report, Worker
from etpa_dist.islands.waiting import in_background
from etpa_dist.model.problem import Problem
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings

IN_PROCESS = "in-process"


class ThreadPool:
    def __init__(
        self, problem: Problem, settings: SearchSettings, islands: int, scenario: Scenario | None = None
    ) -> None:
        hosts = [Host(problem, settings, IN_PROCESS, scenario) for _ in range(min(islands, usable_cpus()))]
        self._workers: list[Worker] = [_ThreadWorker(host) for host in hosts]

    def workers(self) -> list[Worker]:
        return self._workers

    def discard(self, worker: Worker) -> None:
        """A thread outlives its faults."""


class _ThreadWorker:
    def __init__(self, host: Host) -> None:
        self._host = host

    def submit(self, jobs: list[Job], seconds: float) -> "Future[list[Report]]":
        return in_background(self._host.work, jobs, seconds)
