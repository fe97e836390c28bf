"""A study from its file to its report."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from etpa_dist.errors import EtpaError
from etpa_dist.islands.build import build_id
from etpa_dist.islands.waiting import Interrupted, in_background, result_unless
from etpa_dist.results.lock import locked
from etpa_dist.results.study_folder import OF_A_STUDY, StudyFolder
from etpa_dist.results.tracker import absolute_uri, without_password
from etpa_dist.solver.options import Options
from etpa_dist.solver.preparation import unheeded
from etpa_dist.storage.addresses import beside
from etpa_dist.study import placement, reuse, store
from etpa_dist.study.definition import read_definition
from etpa_dist.study.grid import Run, as_begun, cells_of
from etpa_dist.study.progress import Forecast, Progress
from etpa_dist.study.references import read_references
from etpa_dist.study.results import Results
from etpa_dist.study.tracking import StudyLog
from etpa_dist.study.worker import Outcome
from etpa_dist.system import quoted
from etpa_dist.wording import counted

log = logging.getLogger(__name__)

_PUBLISH_GAP_S = 10.0
_PUBLISH_SHARE = 0.01


class Study:
    """Making one reads and checks all input, and writes nothing."""

    def __init__(self, path: Path, out: Path, overrides: Mapping[str, Any]) -> None:
        self.folder, self._name = StudyFolder(out), path.stem
        self._definition = definition = read_definition(path, overrides)
        cells = as_begun(cells_of(definition, path), self.folder.path)
        self._runs = [Run(cell, seed) for cell in cells for seed in definition.seeds]
        self._sharing: dict[str, list[Run]] = {}
        for run in self._runs:  # a built-in algorithm runs once, whatever the parameters of another
            self._sharing.setdefault(run.name, []).append(run)
        self._build = build_id()
        self.reused = 0
        self.not_reused: Counter[str] = Counter()
        self._is_timed = any(cell.is_timed for cell in cells)
        references = read_references(Path(beside(path, definition.reference)), cells) if definition.reference else {}
        self._results = Results(self.folder, definition, self._runs, references)
        for note in dict.fromkeys(f"{cell.scenario_name}: {note}" for cell in cells for note in cell.scenario.notes):
            log.info(note)
        for warning in dict.fromkeys(warning for cell in cells for warning in unheeded(cell.scenario)):
            log.warning(warning)

    def complete(self, options: Options, progress: Callable[[Progress], None], force: bool, rerun: bool) -> None:
        """Do the runs that are missing or that failed, then write the tables and the report."""
        with locked(self.folder.path, OF_A_STUDY, options.stop):
            stale = reuse.claim(self.folder, self._manifest(options.tracking_uri), self._runs, force, rerun)
            tracking = StudyLog(self.folder, options.tracking_uri)
            try:
                if missing := self._load_finished(stale, tracking):
                    self._results.publish()
                    with placement.outcomes(missing, options) as outcomes:
                        self._gather(outcomes, Forecast(missing), tracking, progress)
                self._results.publish()
                result_unless(options.stop, in_background(self._write_report))
            except Interrupted:
                self._results.publish()
                done = len(self._runs) - self.counts()["missing"]
                raise Interrupted(
                    f"Stopped after {done} of {len(self._runs)} runs. The same command goes on."
                ) from None
            finally:
                if fault := tracking.close(self.counts(), options.stop):
                    log.warning("%s. `etpa log %s` logs what is missing.", fault, quoted(self.folder.path))

    def counts(self) -> Counter[str]:
        """Runs by status, which is `missing` for those not done."""
        return self._results.counts()

    def reuse_in_brief(self) -> str:
        rest = "; ".join(f"{count:,} {reason}" for reason, count in self.not_reused.items())
        return f"{self.reused:,} of {counted(len(self._runs), 'run')}" + (f". The rest: {rest}" if rest else "")

    def _manifest(self, uri: str | None) -> dict[str, Any]:
        definition = self._definition
        return {
            "name": self._name,
            "compare": definition.compare,
            "baseline": definition.baseline,
            "varied": list(definition.vary),
            "timed": self._is_timed,
            "planned": len(self._runs),
            "definition": definition.model_dump(),
            **({"tracking_uri": without_password(absolute_uri(uri))} if uri else {}),
        }

    def _load_finished(self, stale: Mapping[str, str], tracking: StudyLog) -> Sequence[Run]:
        """Return the other runs, seed by seed: a slow hour then hits all cells alike, and early tables are full."""
        missing, stored = [], {*store.finished_names(self.folder)}
        for name, runs in self._sharing.items():
            finished = store.load(self.folder, name)
            if finished and finished.status != "failed":
                self._take(runs[0], finished, tracking)
                self.reused += len(runs)
            else:
                usual = "failed before" if finished else "damaged" if name in stored else "new"
                self.not_reused[stale.get(name, usual)] += len(runs)
                missing.append(runs[0])
        if stored or stale:
            log.info("Reusing %s.", self.reuse_in_brief())
        return sorted(missing, key=lambda run: (run.seed, -run.cell.islands))

    def _gather(
        self,
        outcomes: Iterable[tuple[Run, Outcome]],
        forecast: Forecast,
        tracking: StudyLog,
        progress: Callable[[Progress], None],
    ) -> None:
        publish_at = time.monotonic() + _PUBLISH_GAP_S
        progress(self._progress(forecast))
        for run, outcome in outcomes:
            finished = self._keep(run, outcome)
            self._take(run, finished, tracking)
            if not self._is_timed:  # logging takes CPU time, so timed runs are logged when all have ended
                tracking.flush()
            forecast.record(run, outcome.cpus * finished.summary.get("wall_seconds", 0))
            progress(self._progress(forecast))
            if (began := time.monotonic()) >= publish_at:
                self._results.publish()
                publish_at = began + max(_PUBLISH_GAP_S, (time.monotonic() - began) / _PUBLISH_SHARE)

    def _keep(self, run: Run, outcome: Outcome) -> store.Finished:
        store.save(self.folder, run, outcome, self._build)
        finished = store.load(self.folder, run.name)
        if finished is None:
            raise EtpaError(f"cannot read back the run in {self.folder.run(run.name).path}")
        if finished.error:
            log.warning("%s, seed %d: %s: %s", run.cell.label, run.seed, finished.status, finished.error)
        return finished

    def _take(self, run: Run, finished: store.Finished, tracking: StudyLog) -> None:
        for alike in self._sharing[run.name]:
            tracking.add(self._results.add(alike, finished), alike.scenario)

    def _progress(self, forecast: Forecast) -> Progress:
        counts, planned = self.counts(), len(self._runs)
        without_plan = counts["infeasible"] + counts["failed"]
        return Progress(planned - counts["missing"], planned, without_plan, forecast.seconds_left())

    def _write_report(self) -> None:
        from etpa_dist.report.study import write_study_report

        write_study_report(self.folder)
