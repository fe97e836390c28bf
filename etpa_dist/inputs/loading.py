"""The two ways to a scenario: from a file or a built-in name, and from arrays."""

import csv
import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs.drawing import draw_users, numbered
from etpa_dist.inputs.keys import document_of
from etpa_dist.inputs.plain import unguarded
from etpa_dist.inputs.templates import PRESETS
from etpa_dist.model.scenario import Scenario, Users
from etpa_dist.model.tables import Site


def load_scenario(source: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Scenario:
    path = Path(source)
    if str(source) in PRESETS:
        written = {"preset": str(source)}
    elif not path.is_file():
        raise InputError(f"{path}: no such file")
    elif path.suffix == ".toml":
        written = tomllib.loads(path.read_text())
        if "file" in written.get("users", {}):
            written["users"]["file"] = str(path.parent / written["users"]["file"])
    else:
        written = {"preset": "field", "users": {"file": str(path)}}
    document = document_of(written, overrides or {}, str(source))
    if document.users.file is None:
        return _scenario(path.stem, document, draw_users(document.users, document.site.area_m))
    with open(document.users.file, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    got = {k: np.array([float(row[k] or "nan") for row in rows]) for k in rows[0] if k != "id"}
    xy = np.column_stack([got["x_m"], got["y_m"]])
    ids = unguarded([row["id"] for row in rows])
    return _scenario(path.stem, document, Users(ids, xy, got["data_mbit"], got.get("megacycles"), got.get("reach_m")))


def scenario_from_arrays(
    xy_m: Any, data_mbit: Any = None, *, ids: Sequence[str] | None = None, preset: str = "field", overrides: Any = None
) -> Scenario:
    document = document_of({"preset": preset}, overrides or {}, "scenario")
    xy = np.array(xy_m, dtype=float)
    data = np.zeros(len(xy)) + (document.users.data_mbit if data_mbit is None else data_mbit)
    return _scenario("arrays", document, Users(numbered(len(xy)) if ids is None else list(map(str, ids)), xy, data))


def _scenario(name: str, d: Any, users: Users) -> Scenario:
    site = Site(depot_m=d.site.depot_m or users.xy_m.mean(axis=0).round(2).tolist(), area_m=d.site.area_m)
    return Scenario(d.name or name, users, d.users.cycles_per_bit, site, d.uav, d.radio, d.objective, d.search)
