"""From a study's definition to its runs. Every scenario is loaded here, so bad input is refused before any run."""

import glob
import hashlib
import itertools
import json
import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs.loading import load_scenario
from etpa_dist.results.study_folder import RUNS
from etpa_dist.scenario.scenario import Scenario, as_in_format, tables_of
from etpa_dist.search.plugins import plugins_of
from etpa_dist.solver.preparation import require_searchable
from etpa_dist.study.definition import MAX_RUNS, Definition, as_text


@dataclass(frozen=True, eq=False)
class Cell:
    """A scenario with one value of each varied key. Its runs differ only in the seed."""

    scenario: Scenario
    scenario_name: str
    values: dict[str, Any]
    compare: str | None

    @property
    def case(self) -> str:
        """What cells that are compared have in common."""
        others = (f"{key}={as_text(value)}" for key, value in self.values.items() if key != self.compare)
        return ", ".join([self.scenario_name, *others])

    @property
    def variant(self) -> str:
        return as_text(self.values[self.compare]) if self.compare else ""

    @property
    def label(self) -> str:
        return f"{self.case}, {self.compare}={self.variant}" if self.compare else self.case

    @property
    def islands(self) -> int:
        return self.scenario.search.islands or 1

    @property
    def is_timed(self) -> bool:
        search = self.scenario.search
        return search.time_limit_s is not None or search.evaluations is None

    @cached_property
    def fingerprint(self) -> str:
        """Changes with anything that a run's result depends on, but for the seed."""
        scenario, users = self.scenario, self.scenario.users
        # Defaults are left out, so that a setting added in a later release does not disown finished runs.
        settings = list(tables_of(scenario, exclude_defaults=True).values())
        columns = (users.xy_m, users.data_mbit, users.megacycles, users.reach_m)
        digest = hashlib.sha256(json.dumps([settings, scenario.cycles_per_bit, [*users.ids]], sort_keys=True).encode())
        for column in columns:
            digest.update(b"-" if column is None else np.asarray(column, "<f8").tobytes())
        if users.skip_cost_j is not None:
            digest.update(np.asarray(users.skip_cost_j, "<f8").tobytes())
        for plugin in plugins_of(scenario):
            digest.update(plugin.source())
        return digest.hexdigest()[:12]


@dataclass(frozen=True)
class Run:
    cell: Cell
    seed: int

    @property
    def name(self) -> str:
        """Its folder's name. That depends on the run's content alone, so a study can grow and keep what is done."""
        scenario = self.cell.scenario
        words = (re.sub(r"\W+", "-", word, flags=re.A)[:40] for word in (scenario.name, scenario.search.algorithm))
        return f"{'_'.join(words).lstrip('-')}_{self.cell.fingerprint}_seed{self.seed}"

    @property
    def scenario(self) -> Scenario:
        return _with_search(self.cell.scenario, seed=self.seed)


def cells_of(definition: Definition, path: Path) -> list[Cell]:
    """The cells in the order of the tables: case by case, the baseline first."""
    sources = _sources(definition, path)
    count = len(sources) * len(definition.seeds) * math.prod(map(len, definition.vary.values()))
    if count > MAX_RUNS:
        raise InputError(f"{path} asks for {count:,} runs, and a study holds at most {MAX_RUNS:,}. Split it.")
    keys = sorted(definition.vary, key=lambda key: key == definition.compare)
    cells = [
        _cell(definition, path, name, source, dict(zip(keys, values, strict=True)))
        for name, source in sources.items()
        for values in itertools.product(*(definition.vary[key] for key in keys))
    ]
    _refuse_twins(cells, path)
    return cells


def as_begun(cells: list[Cell], folder: Path) -> list[Cell]:
    """A study that has runs of format 2 in `flight` goes on without the keys that this preset has gained since."""
    earlier = [replace(cell, scenario=as_in_format(cell.scenario, 2)) for cell in cells]
    changed = (old for old, cell in zip(earlier, cells, strict=True) if old.scenario is not cell.scenario)
    return earlier if any(any(folder.glob(f"{RUNS}/*_{old.fingerprint}_seed*")) for old in changed) else cells


def _cell(definition: Definition, path: Path, name: str, source: str, values: dict[str, Any]) -> Cell:
    overrides = {**definition.set, **values, "search.seed": 0}
    for key in ("users.file", "site.depots"):
        if isinstance(overrides.get(key), str) and overrides[key].lower() != "none":
            overrides[key] = str((path.parent / overrides[key]).absolute())
    try:
        scenario = load_scenario(source, overrides)
        require_searchable(scenario)
    except InputError as error:
        where = ", ".join([name, *(f"{key}={as_text(value)}" for key, value in values.items())])
        raise InputError(f"{path}, for {where}: {error}") from error
    return Cell(_with_search(scenario, islands=scenario.search.islands or 1), name, values, definition.compare)


def _with_search(scenario: Scenario, **settings: int) -> Scenario:
    return replace(scenario, search=scenario.search.model_copy(update=settings))


def _sources(definition: Definition, path: Path) -> dict[str, str]:
    """What to load, by the name that tables show."""
    found = dict.fromkeys(match for entry in definition.scenarios for match in _matches(entry, path))
    stems = [Path(entry).stem for entry in found]
    names = stems if len(set(stems)) == len(stems) else list(found)
    return {name: _beside(path, entry) for name, entry in zip(names, found, strict=True)}


def _matches(entry: str, path: Path) -> list[str]:
    if not re.search(r"[*?[]", entry) or (path.parent / entry).exists():
        return [entry]
    matches = glob.glob(entry, root_dir=path.parent, recursive=True)
    matches = [match for match in matches if (path.parent / match).resolve() != path.resolve()]
    if not matches:
        raise InputError(f"{path}: no file matches {entry}. Paths are relative to the study file.")
    return sorted(matches, key=_natural_order)


def _natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _beside(path: Path, entry: str) -> str:
    is_built_in_name = re.fullmatch(r"[\w-]+", entry) and not (path.parent / entry).is_file()
    return entry if is_built_in_name else str(path.parent / entry)


def _refuse_twins(cells: list[Cell], path: Path) -> None:
    seen: dict[str, Cell] = {}
    for cell in cells:
        twin = seen.setdefault(Run(cell, 0).name, cell)
        if twin is not cell:
            raise InputError(f"{path}: ({twin.label}) and ({cell.label}) are the same runs. Drop one of them.")
