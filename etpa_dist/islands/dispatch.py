"""Getting an epoch's jobs done on whatever workers there are."""

import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait

from etpa_dist.errors import EtpaError, cause_of
from etpa_dist.islands.host import Job, Pool, Report, Worker, payload_bytes
from etpa_dist.islands.notices import log
from etpa_dist.islands.waiting import POLL_S, Clock

ATTEMPTS = 4
"""How often in a row one island may fail."""

Outcome = tuple[Job, Report]


class Dispatcher:
    def __init__(self, pool: Pool, clock: Clock) -> None:
        self._pool, self._clock = pool, clock
        self._running: dict[Future[list[Report]], tuple[Worker, list[Job]]] = {}
        self._residents: dict[Worker, set[int]] = {}
        self._failures: Counter[int] = Counter()
        self.recoveries = 0
        self.bytes = 0
        self.waited_s = 0.0

    def islands_at_work(self) -> set[int]:
        """Those that an earlier epoch did not wait for."""
        return {job.island for _, jobs in self._running.values() for job in jobs}

    def run(self, jobs: list[Job], ends_at: float, late_at: float, give_up: Callable[[], bool]) -> list[Outcome]:
        """The outcomes in the islands' order. From `late_at` the first is enough: the rest come with later calls."""
        overdue, waiting = set(self._running), list(jobs)
        outcomes: list[Outcome] = []
        while (waiting or self._running) and not give_up():
            if outcomes and not waiting and (set(self._running) <= overdue or self._clock.now() > late_at):
                break
            if waiting and self._hand_out(waiting, ends_at - self._clock.now()):
                waiting = []
            for future in self._finished():
                worker, done = self._running.pop(future)
                if error := future.exception():
                    self._note_failure(worker, done, error)
                    # A region of an earlier epoch has been dealt again since.
                    waiting += [job for job in done if job.region is None or future not in overdue]
                else:
                    outcomes += self._note_success(worker, done, future.result())
        return sorted(outcomes, key=lambda outcome: (outcome[0].island, outcome[0].region_number))

    def _hand_out(self, jobs: list[Job], seconds: float) -> bool:
        workers = self._pool.workers()
        self._residents = {worker: self._residents.get(worker, set()) for worker in workers}
        busy = {worker for worker, _ in self._running.values()}
        free = [worker for worker in workers if worker not in busy]
        for rank, worker in enumerate(free[: len(jobs)]):
            share, residents = jobs[rank :: len(free)], self._residents[worker]
            sent = [job._replace(state=None, resident=True) if job.island in residents else job for job in share]
            self.bytes += payload_bytes(sent)
            self._running[worker.submit(sent, seconds)] = worker, share
            self._residents[worker] = set()
        return bool(free)

    def _finished(self) -> set["Future[list[Report]]"]:
        began = time.monotonic()
        if not self._running:
            time.sleep(POLL_S)
        finished = wait(self._running, POLL_S, FIRST_COMPLETED).done
        self.waited_s += time.monotonic() - began
        return finished

    def _note_success(self, worker: Worker, jobs: list[Job], reports: list[Report]) -> list[Outcome]:
        islands = {job.island for job in jobs}
        for residents in self._residents.values():
            residents -= islands
        self._residents[worker] = islands
        for island in islands:
            del self._failures[island]
        self.bytes += payload_bytes(reports)
        return list(zip(jobs, reports, strict=True))

    def _note_failure(self, worker: Worker, jobs: list[Job], error: BaseException) -> None:
        if isinstance(error, EtpaError) and error.exit_status != EtpaError.exit_status:
            raise error  # bad input, such as a part that cannot be imported, fails the same way every time
        islands = sorted({job.island for job in jobs})
        what = f"island{'s' * (len(islands) > 1)} {', '.join(map(str, islands))}"
        cause = cause_of(error)
        self._failures.update(islands)
        if max(self._failures[island] for island in islands) >= ATTEMPTS:
            raise EtpaError(f"{what} failed {ATTEMPTS} times in a row: {cause}") from error
        log.warning("%s failed, and will go on from the last epoch: %s", what, cause)
        self.recoveries += len(islands)
        self._pool.discard(worker)
