"""A study's results so far, and the files that show them."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pyarrow as pa

from etpa_dist.results.atomic import write_atomic
from etpa_dist.results.formats import FORMAT
from etpa_dist.results.measures import front_of
from etpa_dist.results.study_folder import Row, StudyFolder
from etpa_dist.results.tables import table_bytes
from etpa_dist.study import markup, rows, store, tables
from etpa_dist.study.aggregate import cell_rows
from etpa_dist.study.definition import Definition
from etpa_dist.study.grid import Cell, Run
from etpa_dist.study.speed_up import add_speed_ups


class Results:
    def __init__(
        self, folder: StudyFolder, definition: Definition, runs: Sequence[Run], references: Mapping[Cell, float]
    ) -> None:
        self._folder, self._baseline, self._measure = folder, definition.baseline, definition.measure
        self._baseline_label = definition.compare and f"{definition.compare}={definition.baseline}"
        if definition.baseline in definition.labels.values():
            self._baseline_label = definition.baseline
        drawn = {*front_of(definition.front, definition.vary)} - {"completion_s"}  # unasked, it stays a schedule's
        self._needed = {*definition.columns_asked_for, *drawn}
        self._varied = rows.varied_columns(definition.vary)
        self._runs = runs
        self._references = references
        self._rows: dict[Run, Row] = {}
        self._counts = Counter(feasible=0, infeasible=0, failed=0, missing=len(runs))
        self._curves: dict[Run, pa.Table] = {}

    def add(self, run: Run, finished: store.Finished) -> Row:
        self._rows[run] = row = rows.run_row(run, finished, self._varied, self._references.get(run.cell))
        lacking = [column for column in self._needed & {"completion_s", "user_energy_j"} if row.get(column) is None]
        if lacking and finished.summary:
            figures = rows.from_plan(run, self._folder.run(run.name))
            row |= {column: figures[column] for column in lacking}
        self._counts.update({finished.status: 1, "missing": -1})
        self._curves[run] = _table(rows.curve_rows(run, finished.history), rows.CURVE_COLUMNS)
        return row

    def counts(self) -> Counter[str]:
        """Runs by status, which is `missing` for those not done."""
        return Counter(self._counts)

    def publish(self) -> None:
        """Write every table, in the study's own order, whatever order the runs finished in."""
        finished = [run for run in self._runs if run in self._rows]
        runs = [self._rows[run] for run in finished]
        cells = cell_rows(runs, list(self._varied), self._baseline, self._measure)
        curves = pa.concat_tables([_table([], rows.CURVE_COLUMNS), *(self._curves[run] for run in finished)])
        add_speed_ups(cells, curves, list(self._varied))
        labels = rows.LABELS | self._varied
        energy = tables.energy_tables(runs, cells, self._baseline_label, len(self._runs))
        timing = [tables.timing_table(runs, cells)]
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
            write_atomic(self._folder.path / name, content)
        as_text = [table._asdict() for table in energy + timing]
        store.write_json(self._folder.path / "tables.json", {"tables": as_text})


def _table(content: list[Row], columns: rows.Columns) -> pa.Table:
    return pa.Table.from_pylist(content, pa.schema(columns, metadata={"format": str(FORMAT)}))
