"""Where runs happen. Each holds a CPU for each of its islands from start to end, so that none shares a core."""

import logging
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager

from etpa_dist.errors import cause_of
from etpa_dist.islands.cpus import usable_cpus
from etpa_dist.islands.ray_session import RaySession, WorkerLost
from etpa_dist.islands.threads import IN_PROCESS
from etpa_dist.islands.waiting import Interrupted, in_background, result_unless
from etpa_dist.jit import watch_compilation
from etpa_dist.search.plugins import is_tied_here
from etpa_dist.solver.options import Options
from etpa_dist.solver.preparation import warm_up
from etpa_dist.study.grid import Run
from etpa_dist.study.worker import Outcome, perform

log = logging.getLogger(__name__)

Outcomes = Iterator[tuple[Run, Outcome]]


@contextmanager
def outcomes(runs: Sequence[Run], options: Options) -> Iterator[Outcomes]:
    """The runs as they finish. A stop raises `Interrupted`, and drops those that it cut short."""
    session = None
    stays_here = options.address is None and any(is_tied_here(run.cell.scenario) for run in runs)
    if options.address != IN_PROCESS and not stays_here:
        wanted_cpus = sum(run.cell.islands for run in runs)
        session = RaySession(options.address, options.min_nodes, options.node_wait_s, wanted_cpus)
    try:
        result_unless(options.stop, in_background(_compile, runs))
        if session:
            result_unless(options.stop, session.ready)
        islands, cpus = max(run.cell.islands for run in runs), max(session.cpus()) if session else usable_cpus()
        if islands > cpus:
            log.warning("a run can hold at most %d CPUs here, so up to %d islands will share them", cpus, islands)
        yield _on_ray(runs, session, options.stop) if session else _in_process(runs, options.stop)
    finally:
        if session:
            session.close(options.exiting)


def _compile(runs: Sequence[Run]) -> None:
    """Here, while Ray starts, where the user can be told. Workers on this machine then load the kernels."""
    with watch_compilation(lambda: log.info("Compiling the search. This happens once for each kind of scenario.")):
        for cell in {run.cell.scenario.search.algorithm: run.cell for run in runs}.values():
            warm_up(cell.scenario)


def _in_process(runs: Sequence[Run], stop: threading.Event) -> Outcomes:
    for run in runs:
        outcome = perform(run.scenario, min(run.cell.islands, usable_cpus()), stop)
        if stop.is_set():
            raise Interrupted
        yield run, outcome


def _on_ray(runs: Sequence[Run], session: RaySession, stop: threading.Event) -> Outcomes:
    waiting = deque(runs)
    submitted: dict[Future[Outcome], tuple[Run, int]] = {}
    while waiting or submitted:
        nodes = [cpus for cpus in session.cpus() if cpus] or [1]
        # Twice what fits keeps the CPUs busy while results are saved, without sending every scenario at once.
        while waiting and sum(cpus for _, cpus in submitted.values()) < 2 * sum(nodes):
            run = waiting.popleft()
            cpus = min(run.cell.islands, max(nodes))
            submitted[session.submit(perform, run.scenario, cpus, cpus=cpus)] = run, cpus
        for future in _first_finished(submitted, stop):
            run, cpus = submitted.pop(future)
            try:
                outcome = future.result()
            except WorkerLost as error:
                outcome = Outcome("failed", cause_of(error), cpus, {})
            yield run, outcome


def _first_finished(futures: Iterable[Future[Outcome]], stop: threading.Event) -> set[Future[Outcome]]:
    while True:
        finished = wait(futures, timeout=0.25, return_when=FIRST_COMPLETED).done
        # The signal that stops the study may also have reached its workers, whose end is then no result.
        if stop.is_set():
            raise Interrupted
        if finished:
            return finished
