"""From a study's definition to its runs. Every scenario is loaded here, so bad input is refused before any run."""

import glob
import hashlib
import itertools
import json
import logging
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs.loading import load_scenario
from etpa_dist.results.records import users_digest
from etpa_dist.results.study_folder import RUNS
from etpa_dist.scenario.scenario import Scenario, as_in_format, tables_of
from etpa_dist.scenario.values import dotted
from etpa_dist.search.plugins import names_in, params_taken, plugins_of
from etpa_dist.search.sources import forget_edited, own_digests
from etpa_dist.solver.preparation import require_searchable
from etpa_dist.storage.addresses import absolute, beside, is_address
from etpa_dist.storage.fetching import matching
from etpa_dist.study.definition import MAX_RUNS, Definition, as_text

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Cell:
    """A scenario with one value of each varied key. Its runs differ only in the seed."""

    scenario: Scenario
    scenario_name: str
    values: dict[str, Any]
    definition: Definition

    @property
    def case(self) -> str:
        """What cells that are compared have in common. Those that also share their variant are pooled."""
        return self._named(without=self.definition.pool) or "all"

    @property
    def instance(self) -> str:
        """The case, with what it pools."""
        return self._named(without=())

    @property
    def problem(self) -> str:
        """The instance, whatever the settings of the search."""
        return self._named(without=[key for key in self.values if key.startswith("search.")])

    @property
    def variant(self) -> str:
        compare = self.definition.compare
        return self.definition.label_of(self.values[compare]) if compare else ""

    @property
    def label(self) -> str:
        compare = self.definition.compare
        return f"{self.instance}, {compare}={self.variant}" if compare else self.instance

    def _named(self, without: Sequence[str]) -> str:
        words = {"scenario": self.scenario_name}
        words |= {key: f"{key}={as_text(value)}" for key, value in self.values.items()}
        if label := self.definition.labels.get(self.values.get("search.algorithm", "")):
            words["search.algorithm"] = label
        return ", ".join(word for key, word in words.items() if key not in (self.definition.compare, *without))

    @property
    def islands(self) -> int:
        return self.scenario.search.islands or 1

    @property
    def is_timed(self) -> bool:
        search = self.scenario.search
        return search.time_limit_s is not None or search.evaluations is None

    @property
    def has_own_code(self) -> bool:
        return bool(names_in(self.scenario))

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Those that are not the default, and a digest of the users. With others it is another cell."""
        scenario = self.scenario
        keys = {
            "scenario": scenario.name,
            "the users": users_digest(scenario),
            "users.cycles_per_bit": scenario.cycles_per_bit,
        }
        return keys | dotted(tables_of(scenario, exclude_defaults=True))

    @cached_property
    def files(self) -> dict[str, str]:
        """What its runs depend on beside the settings. With others they are stale."""
        projection = self.scenario.projection
        return own_digests(self.scenario) | ({"the place on the Earth": projection} if projection else {})

    @cached_property
    def fingerprint(self) -> str:
        """It names the runs' folders, so it must stay as the first release made it. `files` covers what it misses."""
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
    for cell in {tuple(names_in(cell.scenario)): cell for cell in cells}.values():
        forget_edited(cell.scenario)
    cells = _with_own_params(cells, path)
    for cell in cells:
        with _blaming(path, cell.scenario_name, cell.values):
            require_searchable(cell.scenario)
            if "objective" in definition.columns_asked_for and not cell.scenario.objective.function:
                raise InputError("comparing by objective needs an objective.function in every run")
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
            overrides[key] = absolute(beside(path, overrides[key]))
    with _blaming(path, name, values):
        scenario = load_scenario(source, overrides)
    return Cell(_with_search(scenario, islands=scenario.search.islands or 1), name, values, definition)


@contextmanager
def _blaming(path: Path, name: str, values: dict[str, Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        where = ", ".join([name, *(f"{key}={as_text(value)}" for key, value in values.items())])
        raise InputError(f"{path}, for {where}: {error}") from error


def _with_own_params(cells: list[Cell], path: Path) -> list[Cell]:
    """Each without the parameters that are meant for another algorithm. One that no step takes stays, to be refused."""
    taken = {}
    for cell in cells:
        with _blaming(path, cell.scenario_name, cell.values):
            taken[cell] = params_taken(cell.scenario.search)
    known = {name for params in taken.values() for name in params}
    has_own_step = any(cell.scenario.search.has_own_step for cell in cells)
    if not has_own_step and any(cell.scenario.search.params for cell in cells):
        log.warning("search.params are for your own step, and no algorithm of this study takes any")

    def trimmed(cell: Cell) -> Cell:
        search = cell.scenario.search
        given = search.params if search.params and search.has_own_step else {}
        params = {name: value for name, value in given.items() if name in taken[cell] or name not in known}
        return replace(cell, scenario=_with_search(cell.scenario, params=params or None))

    return list(map(trimmed, cells))


def _with_search(scenario: Scenario, **settings: Any) -> Scenario:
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
    pattern = beside(path, entry)
    matches = matching(pattern) if is_address(pattern) else glob.glob(entry, root_dir=path.parent, recursive=True)
    matches = [match for match in matches if Path(beside(path, match)).resolve() != path.resolve()]
    if not matches:
        raise InputError(f"{path}: no file matches {entry}. Paths are relative to the study file.")
    return sorted(matches, key=_natural_order)


def _natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _beside(path: Path, entry: str) -> str:
    is_built_in_name = re.fullmatch(r"[\w-]+", entry) and not (path.parent / entry).is_file()
    return entry if is_built_in_name else beside(path, entry)


def _refuse_twins(cells: list[Cell], path: Path) -> None:
    """Cells may share their runs only where they differ in a parameter that their algorithm does not take."""
    seen: dict[str, Cell] = {}
    for cell in cells:
        own = dotted({"search.params": cell.scenario.search.params or {}})
        unused = [value for key, value in cell.values.items() if key.startswith("search.params.") and key not in own]
        twin = seen.setdefault(f"{Run(cell, 0).name} {unused}", cell)
        if twin is not cell:
            raise InputError(f"{path}: ({twin.label}) and ({cell.label}) are the same runs. Drop one of them.")
