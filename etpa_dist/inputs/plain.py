"""A scenario in plain form: no preset, every value spelled out, users in a CSV in metres."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import tomli_w

from etpa_dist.inputs.schema import FORMAT
from etpa_dist.model.scenario import Floats, Scenario, Users

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_GUARD = re.compile(r"^'(?=[-=+@'])")


def plain_files(scenario: Scenario) -> dict[str, bytes]:
    """`scenario.toml` and `users.csv`, which load back to the same numbers, bit for bit."""
    return {"scenario.toml": _scenario_toml(scenario), "users.csv": _users_csv(scenario.users)}


def guarded(ids: Sequence[str]) -> list[str]:
    """With a quote in front of what a spreadsheet would run as a formula."""
    return ["'" + text if text.startswith(_FORMULA_STARTS) else text for text in ids]


def unguarded(ids: Sequence[str]) -> list[str]:
    return [_GUARD.sub("", text) if text.startswith("'") else text for text in ids]


def csv_bytes(columns: Mapping[str, Sequence[Any]]) -> bytes:
    """Text belongs in the first column."""
    text = io.StringIO()
    text.write(",".join(columns) + "\n")
    # Where spreadsheets cut rows at semicolons, a formula could start after one.
    cut = any(";" in str(cell) for cell in next(iter(columns.values())))
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if cut else csv.QUOTE_MINIMAL)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue().encode()


def _scenario_toml(scenario: Scenario) -> bytes:
    tables = {
        name: getattr(scenario, name).model_dump(mode="json", exclude_none=True)
        for name in ("site", "uav", "radio", "objective", "search")
    }
    if scenario.projection:
        tables["site"]["projection"] = scenario.projection
    users = {"file": "users.csv", "cycles_per_bit": float(scenario.cycles_per_bit)}
    text = tomli_w.dumps({"format": FORMAT, "name": scenario.name, "users": users, **tables})
    # tomli_w gives each number of a point a line of its own.
    return re.sub(r",\n +", ", ", re.sub(r"(?<=\[)\n +|,\n *(?=\])", "", text)).encode(errors="replace")


def _users_csv(users: Users) -> bytes:
    numbers = {"x_m": users.xy_m[:, 0], "y_m": users.xy_m[:, 1], "data_mbit": users.data_mbit}
    optional = {"megacycles": users.megacycles, "reach_m": users.reach_m}
    numbers |= {name: values for name, values in optional.items() if values is not None}
    if users.latlon is not None:
        numbers |= {"lat": users.latlon[:, 0], "lon": users.latlon[:, 1]}
    return csv_bytes({"id": guarded(users.ids)} | {name: _cells(values) for name, values in numbers.items()})


def _cells(values: Floats) -> list[float | None]:
    blank = np.isnan(values)
    return (np.where(blank, None, values) if blank.any() else values).tolist()  # type: ignore[call-overload]
