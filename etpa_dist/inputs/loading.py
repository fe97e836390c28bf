"""The two ways to a scenario: from a file or a built-in name, and from arrays."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.formats.detect import read_sheet
from etpa_dist.inputs.limits import MAX_LEGS_A_HOP, MAX_NESTING, MAX_SCENARIO_BYTES
from etpa_dist.inputs.notes import Assumption
from etpa_dist.inputs.scenario.depots import depot_tables
from etpa_dist.inputs.scenario.drawing import draw_users
from etpa_dist.inputs.scenario.instances import is_instance, read_instance
from etpa_dist.inputs.scenario.keys import document_of
from etpa_dist.inputs.scenario.origin import locate
from etpa_dist.inputs.scenario.templates import PRESETS
from etpa_dist.inputs.scenario.users import users_of
from etpa_dist.inputs.schema import Document, DrawKeys
from etpa_dist.inputs.tables.sheet import Cells, Sheet
from etpa_dist.inputs.text import decode, read_bytes
from etpa_dist.scenario.scenario import Scenario, Users
from etpa_dist.scenario.values import dotted
from etpa_dist.storage.addresses import beside
from etpa_dist.storage.fetching import fetched

_KEYS_OF_FILES = (("users", "file"), *(("site", key) for key in ("depots", "no_fly", "boundary", "terrain")))


def load_scenario(source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a TOML file, a built-in name (`paper`, `field`, `flight`), a file of positions, or a benchmark instance.

    `overrides` maps dotted keys to values, as in `{"uav.battery_wh": 60}`. `"none"` lifts a limit.
    A file of positions is taken in the `field` preset, unless `{"preset": "flight"}` or another is among them.
    Raises `InputError`. What was assumed is in the scenario's `notes`.
    """
    path, notes = Path(source), list[str]()
    with _blaming(source):
        if _is_instance(source):
            document, users, notes = read_instance(fetched(os.path.expanduser(source)), overrides or {})
            # The usual notes are of kilometres, which an instance does not have.
            return replace(_scenario(path.stem, document, users, None, []), notes=tuple(notes))
        document = document_of(_written(source), overrides or {})
        if is_file_of_positions(source):
            notes.append(_setting_note(document.preset))
        keys = document.users
        if keys.file is None:
            users = draw_users(keys, document.site.area_m)
            notes.append(f"Users: {len(users):,} were drawn, {keys.layout}, with users.seed = {keys.seed}.")
            return _scenario(path.stem, document, users, document.site.projection, notes)
        if drawing := [name for name in DrawKeys.model_fields if name in keys.model_fields_set and getattr(keys, name)]:
            raise InputError(f"users.file reads users, but users.{', users.'.join(drawing)} would draw them: keep one")
    with _blaming(keys.file):
        sheet = read_sheet(fetched(keys.file), keys)
        users, projection = users_of(sheet, document)
    with _blaming(source):
        _refuse_loose_depot(document, projection)
        return _scenario(path.stem, document, users, projection, notes + sheet.notes)


def scenario_from_arrays(
    xy_m: ArrayLike,
    data_mbit: ArrayLike | None = None,
    *,
    ids: Iterable[object] | None = None,
    megacycles: ArrayLike | None = None,
    reach_m: ArrayLike | None = None,
    skip_cost_j: ArrayLike | None = None,
    preset: str = "field",
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """A scenario of users at `xy_m`, a row each. The other arrays hold a value a user, or one for all.

    With the override `users.crs`, the rows are east and north in that system: longitude, latitude for EPSG:4326.
    """
    document = document_of({"preset": preset}, overrides or {})
    xy = _floats("xy_m", xy_m)
    if not xy.size or xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(
            f"xy_m should have a row of x and y for each of at least one user, but its shape is {xy.shape}"
        )
    unit = "" if document.users.crs else "_m"
    columns: dict[str, Cells] = {f"x{unit}": xy[:, 0], f"y{unit}": xy[:, 1]}
    own = {"data_mbit": data_mbit, "megacycles": megacycles, "reach_m": reach_m, "skip_cost_j": skip_cost_j}
    for name, given in own.items():
        if given is not None:
            values = _floats(name, given)
            columns[name] = np.full(len(xy), values) if values.ndim == 0 else values
    if ids is not None:
        columns["id"] = [str(name) for name in ids]
    for name, cells in columns.items():
        if len(cells) != len(xy) or getattr(cells, "ndim", 1) != 1:
            raise InputError(f"{name} should hold one value for each of the {len(xy)} users, not {np.shape(cells)}")
    sheet = Sheet(list(columns), list(columns.values()).__getitem__, range(len(xy)), "index")
    users, projection = users_of(sheet, document)
    _refuse_loose_depot(document, projection)
    assumed: list[str] = [note for note in sheet.notes if isinstance(note, Assumption)]
    return _scenario("arrays", document, users, projection, assumed)


def is_file_of_positions(source: str | os.PathLike[str]) -> bool:
    """Whether it is no built-in name, scenario file or benchmark instance."""
    return not (_is_built_in(source) or _is_toml(source) or _is_instance(source))


def _is_toml(source: str | os.PathLike[str]) -> bool:
    return Path(source).name.lower().endswith((".toml", ".toml.txt"))  # Notepad adds .txt unasked


def _is_instance(source: str | os.PathLike[str]) -> bool:
    return not (_is_built_in(source) or _is_toml(source)) and is_instance(fetched(os.path.expanduser(source)))


def _is_built_in(source: str | os.PathLike[str]) -> bool:
    return os.fspath(source) in PRESETS and not (isinstance(source, os.PathLike) and os.path.isfile(source))


def _floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} should be an array of numbers: {error}") from None


@contextmanager
def _blaming(source: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _written(source: str | os.PathLike[str]) -> dict[str, Any]:
    if _is_built_in(source):
        return {"preset": os.fspath(source)}
    path = Path(os.path.expanduser(source))
    if not is_file_of_positions(source):
        return _toml(path)
    if not path.suffix and not os.path.exists(fetched(path)):
        raise InputError(f"no such file, and the built-in scenarios are {', '.join(PRESETS)}")
    return {"preset": "field", "users": {"file": str(path)}}


def _setting_note(preset: str | None) -> str:
    if preset is None:
        return "Setting: no preset, so a limit that is not set is no limit."
    return f"Setting: the {preset} preset. `etpa init {preset}` shows its values, and --set KEY=VALUE changes one."


def _toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(fetched(path), MAX_SCENARIO_BYTES), None, [])
    if re.search(rf"\[{{{MAX_NESTING}}}|(?:\.\w+){{{MAX_NESTING}}}", text):
        raise InputError(f"more than {MAX_NESTING} levels of nesting, which is the limit")
    try:
        written = tomllib.loads(text.replace("\u00a0", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}{_toml_advice(text, str(error))}") from None
    for name, key in _KEYS_OF_FILES:
        if isinstance(table := written.get(name), dict) and key in table:
            table[key] = _beside(path, table[key])
    return written


def _beside(scenario: Path, files: Any) -> Any:
    """A file's name, or each of a list, counts from the scenario's folder."""
    if isinstance(files, list):
        return [_beside(scenario, file) if isinstance(file, str) else file for file in files]
    if not isinstance(files, str) or files.lower() == "none":
        return files
    return beside(scenario, os.path.expanduser(files.replace("\\", "/")))


def _toml_advice(text: str, message: str) -> str:
    number = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
    if "\\" in line:
        return f": {line:.100}. Write paths with /"
    return f': {line:.100}. Write key = value, with text in straight "quotes" and decimals with a point' if line else ""


def _refuse_loose_depot(document: Document, projection: str | None) -> None:
    if document.site.depot_latlon and not (projection or document.site.depot_m):
        raise InputError(
            "site.depot_latlon is set, but nothing ties the users' metres to the Earth. "
            "Name their grid in users.crs, or give the depot in their metres too, as site.depot_m"
        )


def _source(document: Document) -> dict[str, Any]:
    users = document.users
    is_drawn = users.count is not None and users.file is None
    keys = users.model_dump(mode="json", exclude_defaults=True, exclude={"count", "cycles_per_bit"})
    keys |= users.model_dump(mode="json", include={"seed", "layout"}) if is_drawn else {}
    return {"preset": document.preset} | {f"users.{key}": value for key, value in keys.items()}


def _refuse_endless_waypoints(max_leg_m: float | None, xy_m: Floats, depot: tuple[float, float]) -> None:
    if max_leg_m and (legs := np.hypot(*(xy_m - depot).T).max() / max_leg_m) > MAX_LEGS_A_HOP:
        raise InputError(
            f"uav.max_leg_m = {max_leg_m:g} would cut the way to the farthest user into {legs:,.0f} legs, and the "
            f"limit is {MAX_LEGS_A_HOP:,}: give more metres, or leave it out"
        )


def _scenario(name: str, document: Document, users: Users, projection: str | None, notes: list[str]) -> Scenario:
    objective = document.objective
    if objective.minimise == "time" and (objective.skip_cost_j is not None or users.skip_cost_j is not None):
        raise InputError(
            'objective.minimise = "time" does not go with skip_cost_j, since the quickest plan would serve one user. '
            "Drop the skip costs, or set fleet.deadline_s and minimise energy, which serves what fits in that time"
        )
    # Users in degrees or in a distorted grid have been given a projection of their own.
    has_own_metres = projection in (None, document.site.projection) or "+proj=stere" not in str(projection)
    users, site, projection = locate(document.site, depot_tables(document, projection, notes), users, projection, notes)
    _refuse_endless_waypoints(document.uav.max_leg_m, users.xy_m, site.all_depots[0].xy_m)
    tables = document.uav, document.radio, document.objective, document.search
    name, cycles_per_bit = document.name or name, document.users.cycles_per_bit
    scenario = Scenario(name, users, cycles_per_bit, site, *tables, projection, tuple(notes), document.fleet)
    scenario = replace(scenario, source=_source(document))
    keys = dotted(document.model_dump(include={"uav", "fleet"}, exclude_none=True))
    scenario = replace(scenario, preset_keys=frozenset(key for key in keys if not document.is_given(key)))
    if not document.site.has_airspace:
        return scenario
    from etpa_dist.inputs.site.attaching import with_airspace

    return with_airspace(scenario, document, has_own_metres)
