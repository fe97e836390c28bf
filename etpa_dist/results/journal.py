"""The history and the migrations of a run as they grow, thinned so that a long run needs no more room."""

from typing import Any

import pyarrow as pa

from etpa_dist.islands.coordinator import Epoch
from etpa_dist.islands.state import State
from etpa_dist.results.tables import HISTORY, MIGRATIONS

MOST_ROWS = 20_000

Rows = list[dict[str, Any]]


class Journal:
    def __init__(self) -> None:
        self._history: Rows = []
        self._migrations: Rows = []
        self._stride = 1

    def restore(self, history: pa.Table, migrations: pa.Table, epochs: int) -> None:
        """Take over stored tables, without the epochs that a checkpoint is about to repeat."""
        self._history = [row for row in history.to_pylist() if row["epoch"] <= epochs]
        self._migrations = [row for row in migrations.to_pylist() if row["epoch"] <= epochs]

    def note(self, epoch: Epoch, state: State) -> None:
        tally = state.tally
        self._thin()
        shared = {"epoch": tally.epochs, "seconds": tally.search_seconds}
        overall_j, total = state.best and state.best.energy_j, sum(tally.evaluations)
        # An island that had several regions gets one row.
        for job, report in {job.island: (job, report) for job, report in epoch.outcomes}.values():
            own_j = report.elites[0].energy_j if report.elites else None
            row = {
                "island": job.island,
                "evaluations": tally.evaluations[job.island],
                "total_evaluations": total,
                "best_energy_j": own_j if job.region is None else overall_j,
                "overall_energy_j": overall_j,
                "node": report.node,
                "coordinator_seconds": epoch.coordinator_seconds,
                "bytes": epoch.bytes,
                "critical_path_s": tally.critical_path_s,
                "objective": state.best and state.best.objective,
            }
            self._history.append(shared | row)
            for (source, migrant), accepted in zip(job.migrants, report.accepted, strict=True):
                move = {"source": source, "target": job.island, "energy_j": migrant.energy_j, "accepted": accepted}
                self._migrations.append(shared | move)

    def copy(self) -> "Journal":
        twin = Journal()
        twin._history, twin._migrations = list(self._history), list(self._migrations)
        return twin

    def history(self) -> pa.Table:
        return pa.Table.from_pylist(self._history, HISTORY)

    def migrations(self) -> pa.Table:
        return pa.Table.from_pylist(self._migrations, MIGRATIONS)

    def _thin(self) -> None:
        """When full, keep the first epoch and every second, then every fourth, and so on, until half is free."""
        if max(len(self._history), len(self._migrations)) < MOST_ROWS:
            return
        last = self._history[-1]["epoch"]
        while True:
            self._history, self._migrations = (
                [row for row in rows if (row["epoch"] - 1) % self._stride == 0]
                for rows in (self._history, self._migrations)
            )
            if max(len(self._history), len(self._migrations)) <= MOST_ROWS // 2 or self._stride > last:
                return
            self._stride *= 2
