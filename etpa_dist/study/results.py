"""A study's results so far, and the files that show them."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pyarrow as pa

from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.formats import FORMAT
from etpa_dist.results.study_folder import Row, StudyFolder
from etpa_dist.results.tables import table_bytes
from etpa_dist.study import markup, rows, store, tables
from etpa_dist.study.aggregate import cell_rows
from etpa_dist.study.definition import Definition
from etpa_dist.study.grid import Cell, Run
from etpa_dist.study.speed_up import add_speed_ups


class Results:
    def __init__(self, definition: Definition, runs: Sequence[Run], references: Mapping[Cell, float]) -> None:
        self._baseline = definition.baseline
        self._baseline_label = definition.compare and f"{definition.compare}={definition.baseline}"
        self._varied = rows.varied_columns(definition.vary)
        self._runs = runs
        self._references = references
        self._rows: dict[Run, Row] = {}
        self._counts = Counter(feasible=0, infeasible=0, failed=0, missing=len(runs))
        self._curves: dict[Run, pa.Table] = {}

    def add(self, run: Run, finished: store.Finished) -> None:
        self._rows[run] = rows.run_row(run, finished, self._varied, self._references.get(run.cell))
        self._counts.update({finished.status: 1, "missing": -1})
        self._curves[run] = _table(rows.curve_rows(run, finished.history), rows.CURVE_COLUMNS)

    def counts(self) -> Counter[str]:
        """Runs by status, which is `missing` for those not done."""
        return Counter(self._counts)

    def publish(self, folder: StudyFolder) -> None:
        """Write every table, in the study's own order, whatever order the runs finished in."""
        finished = [run for run in self._runs if run in self._rows]
        runs = [self._rows[run] for run in finished]
        cells = cell_rows(runs, list(self._varied), self._baseline)
        curves = pa.concat_tables([_table([], rows.CURVE_COLUMNS), *(self._curves[run] for run in finished)])
        add_speed_ups(cells, curves, list(self._varied))
        labels = rows.LABELS | self._varied
        energy = tables.energy_tables(runs, cells, self._baseline_label, len(self._runs))
        timing = [tables.timing_table(cells)]
        files = {
            "runs.arrow": table_bytes(_table(runs, labels | rows.RUN_COLUMNS)),
            "statistics.arrow": table_bytes(_table(cells, labels | rows.ENERGY_COLUMNS | rows.TIMING_COLUMNS)),
            "history.arrow": table_bytes(curves.combine_chunks()),
        }
        for stem, text, columns in (("table", energy, rows.ENERGY_COLUMNS), ("timing", timing, rows.TIMING_COLUMNS)):
            files[f"{stem}.md"] = markup.markdown(text).encode(errors="replace")
            files[f"{stem}.tex"] = markup.latex(text[:1]).encode(errors="replace")
            files[f"{stem}.csv"] = markup.comma_separated(cells, [*labels, *columns])
        for name, content in files.items():
            write_atomic(folder.path / name, content)
        store.write_json(folder.path / "tables.json", {"tables": [table._asdict() for table in energy + timing]})


def _table(content: list[Row], columns: rows.Columns) -> pa.Table:
    return pa.Table.from_pylist(content, pa.schema(columns, metadata={"format": str(FORMAT)}))
