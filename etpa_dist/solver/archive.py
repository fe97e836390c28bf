"""Writing a run's folder."""

import json
import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from etpa_dist.bounds.screening import out_of_range
from etpa_dist.errors import InputError
from etpa_dist.exports.earlier import UNNAMED, exported_files, exports_within, may_be_exported
from etpa_dist.exports.names import plan_id
from etpa_dist.inputs.scenario.plain import plain_files, some_users_csv
from etpa_dist.islands.notices import log
from etpa_dist.islands.state import State
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import problem_of
from etpa_dist.results import checkpoints
from etpa_dist.results.atomic import PARTIAL_FILES, write_atomic, write_together
from etpa_dist.results.folder import OF_A_RUN, RUN_FILES, SKIPPED, RunFolder
from etpa_dist.results.plan_text import plan_parts
from etpa_dist.results.tables import table_bytes
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.solver.summary import Summary, stored_summary
from etpa_dist.storage.uplink import send_now
from etpa_dist.system import quoted


def concerns_a_run(name: str) -> bool:
    """The files of a folder that its run reads, replaces or removes. A scenario marks another run's exports."""
    file = name.rpartition("/")[2]
    return OF_A_RUN(name) or (name.count("/") <= 2 and (may_be_exported(file) or file == "scenario.toml"))


def require_vacant(path: Path, force: bool) -> None:
    """`force` replaces a run, but never an input that only has the name of a run's file."""
    if (inputs := [name for name in RUN_FILES[-4:] if (path / name).exists()]) and not _holds_a_run(path):
        raise InputError(f"{path / inputs[0]} is not from a run, and a run would overwrite it. Choose another --out")
    if force:
        return
    if taken := [name for name in RUN_FILES if (path / name).exists()]:
        resuming = f", go on with `etpa resume {quoted(path)}`" if checkpoints.stored(path) else ""
        raise InputError(f"{path} already holds {taken[0]}. Choose another --out{resuming}, or overwrite with --force")


def _holds_a_run(path: Path) -> bool:
    """One that was killed at its very start has only written its scenario."""
    scenario = path / "scenario.toml"
    has_begun = scenario.is_file() and re.match(rb"format = \d+\n", scenario.read_bytes()) is not None
    return has_begun or RunFolder(path).is_run()


class Archive(RunFolder):
    """The folder of the run in hand. Its user holds the folder's lock."""

    def __init__(self, path: Path, scenario: Scenario) -> None:
        super().__init__(path)
        self.checkpoints = checkpoints.Checkpoints(path, scenario)
        self._scenario = scenario
        self._plan: Plan | None = None
        for partial in (*path.glob(PARTIAL_FILES), *(path / checkpoints.FOLDER).glob(PARTIAL_FILES)):
            partial.unlink()

    def begin(self) -> None:
        """Remove an earlier run's files, and no others. Its checkpoints go first, so that no mixture resumes."""
        with suppress(InputError):  # a newer release's run is replaced too
            if replaced := (stored_summary(self.path) or {}).get("plan_id"):
                log.info("This run replaces plan %s. Do not fly missions or crew sheets with that id.", replaced)
        self._remove_exports()
        for old in (*checkpoints.stored(self.path), *(self.path / name for name in RUN_FILES[:-2])):
            old.unlink(missing_ok=True)
        send_now(self.path)
        for name, data in sorted(plain_files(self._scenario).items()):
            write_atomic(self.path / name, data)
            if name == "scenario.toml":  # it shows that the other files are a run's
                send_now(self.path)

    def save(self, state: State, plan: Plan | None, tables: dict[str, pa.Table], summary: Summary) -> None:
        """The plan comes first, in case the disk fills. The tables are never behind the checkpoint."""
        # A run that is resumed after its end comes to the same plan again, so that stays, with its exports.
        is_reopened = self._plan is None and state.tally.done == 1 and summary["status"] == "running"
        if plan and plan is not self._plan and not (is_reopened and (self.path / "plan.json").exists()):
            self._remove_exports(unless_of=plan)
            write_atomic(self.path / "plan.json", plan_parts(self._scenario, plan))
            self._save_skipped(plan)
            self._plan = plan
        for name, table in tables.items():
            write_atomic(self.path / f"{name}.arrow", table_bytes(table))
        write_atomic(self.path / "summary.json", (json.dumps(summary, indent=1) + "\n").encode())
        self.checkpoints.save(state)

    def _remove_exports(self, unless_of: Plan | None = None) -> None:
        """Those of the stored plan, which is about to be replaced, lest they be flown as the new one."""
        if not (self.path / "plan.json").exists() or not (exports := list(exports_within(self.path))):
            return
        try:
            scenario = self._scenario if unless_of else self.scenario()
            replaced = plan_id(scenario, self._plan or self.plan(scenario))
        except InputError:
            replaced = ""  # It could have been any.
        if unless_of and plan_id(self._scenario, unless_of) == replaced:
            return
        for folder, name in exports:
            if name == UNNAMED or name.startswith(replaced):
                write_together({}, exported_files(folder))
                log.info("Removed the export in %s, since its plan is replaced. Export the new plan to fly it.", folder)

    def _save_skipped(self, plan: Plan) -> None:
        if skipped := np.flatnonzero(plan.is_skipped).tolist():
            reasons = {user: self._unservable.get(user, "left out by the search") for user in skipped}
            write_atomic(self.path / SKIPPED, some_users_csv(self._scenario.users, reasons))
        else:
            (self.path / SKIPPED).unlink(missing_ok=True)

    @cached_property
    def _unservable(self) -> dict[int, str]:
        return out_of_range(problem_of(self._scenario))

    def draw(self, plan: Plan) -> None:
        from etpa_dist.report.picture import plan_png
        from etpa_dist.report.run import run_report

        write_atomic(self.path / "plan.png", plan_png(self._scenario, plan))
        write_atomic(self.path / "report.html", run_report(self, self._scenario, plan).encode(errors="replace"))
