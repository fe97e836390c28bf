"""Checkpoints: NumPy archives without pickle, whose checksums reveal damage. The last two are kept."""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.islands.notices import log
from etpa_dist.islands.state import State
from etpa_dist.model.problem import problem_of
from etpa_dist.results.atomic import WriteError, write_atomic
from etpa_dist.results.formats import require_known
from etpa_dist.results.upgrades import upgraded
from etpa_dist.scenario.scenario import Scenario, keys_since_format_1
from etpa_dist.system import quoted

FOLDER = "checkpoints"
FILES = "epoch-*.npz"
_FORMAT = 3
_KEPT = 2
_FIXED_SETTINGS = {"seed", "topology", "migrants", "migration_interval", "etpa"}
# The order is part of the fingerprint in stored checkpoints.
_PHYSICS_OF_FORMAT_1 = (
    *("depot_x", "depot_y", "min_x", "min_y", "max_x", "max_y"),
    *("altitude_m", "speed_mps", "flight_j_per_m", "hover_w", "fixed_j", "cpu_hz"),
    *("max_hover_s", "hold_step_s", "max_leg_m", "battery_j", "storage_bits"),
    *("sight_a", "sight_b", "clear_db", "blocked_db", "bandwidth_hz", "gain_over_noise"),
    *("min_power_w", "max_power_w", "user_weight", "max_users", "max_routes", "nearest", "power_control"),
)


class Checkpoints:
    def __init__(self, run: Path, scenario: Scenario) -> None:
        self._folder, self._fingerprint = run / FOLDER, _fingerprint(scenario)
        self._search = scenario.search.model_dump(mode="json", include=_FIXED_SETTINGS)
        self._minimises_time = scenario.objective.minimise == "time"

    def save(self, state: State) -> None:
        header, arrays = state.flattened()
        text = json.dumps({"format": _FORMAT, "scenario": self._fingerprint, "search": self._search, **header})
        archive = io.BytesIO()
        np.savez(archive, allow_pickle=False, header=np.frombuffer(text.encode(), np.uint8), **arrays)
        try:
            self._folder.mkdir(exist_ok=True)
        except OSError as error:
            raise WriteError(f"cannot write {self._folder}: {error.strerror}") from error
        newest = self._folder / f"epoch-{state.tally.epochs:09d}.npz"
        write_atomic(newest, archive.getvalue())
        # One from a later epoch is damaged, or this run would have gone on from it.
        kept = [path for path in stored(self._folder.parent) if path <= newest][-_KEPT:]
        for path in set(stored(self._folder.parent)) - set(kept):
            path.unlink(missing_ok=True)

    def load(self) -> State:
        """The newest that is whole."""
        run = self._folder.parent
        plan = quoted(run / "plan.json")
        for path in reversed(stored(run)):
            try:
                header, arrays = _read(path)
            except Exception as error:  # damage can surface as nearly any error
                log.warning("%s is damaged (%s), so it is passed over", path, error)
                continue
            require_known(header.get("format"), path, _FORMAT)
            if header["scenario"] != self._fingerprint or not _agrees(header.get("search", {}), self._search):
                raise InputError(
                    f"the scenario in {run} has changed since the run stopped. "
                    f"Undo that, or solve it afresh with --start-from {plan}"
                )
            return upgraded(State.unflattened(header, arrays), header["format"], self._minimises_time)
        raise InputError(f"every checkpoint in {run} is damaged. Solve again, with --start-from {plan}")


def is_same_run(one: Scenario, other: Scenario) -> bool:
    return one.search == other.search and _fingerprint(one) == _fingerprint(other)


def stored(run: Path) -> list[Path]:
    """Oldest first."""
    return sorted((run / FOLDER).glob(FILES))


def _read(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as archive:
        if damaged := archive.zip.testzip():
            raise ValueError(f"wrong checksum in {damaged}")
        arrays = dict(archive)
    return json.loads(arrays.pop("header").tobytes()), arrays


def _agrees(stored_settings: Any, settings: Any) -> bool:
    """Settings that a later release has added are not in the checkpoint, and do not count."""
    if isinstance(stored_settings, dict):
        return all(_agrees(value, settings.get(key)) for key, value in stored_settings.items())
    return bool(stored_settings == settings)


def _fingerprint(scenario: Scenario) -> str:
    """Of all that a saved state depends on."""
    problem, search = problem_of(scenario), scenario.search
    settings = (search.algorithm, search.islands, search.evaluations, search.epoch_evaluations)
    physics = [problem.physics[name].item() for name in _PHYSICS_OF_FORMAT_1]
    digest = hashlib.sha256(json.dumps([*settings, physics, *sorted(keys_since_format_1(scenario).items())]).encode())
    for values in (problem.xy, problem.bits, problem.work_s, problem.reach):
        digest.update(values.tobytes())
    if scenario.users.skip_cost_j is not None:
        digest.update(problem.skip_j.tobytes())
    return digest.hexdigest()
