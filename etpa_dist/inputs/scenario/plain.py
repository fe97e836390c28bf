"""A scenario in plain form: no preset, every value spelled out, users in a CSV in metres."""

import io
import re
from collections.abc import Mapping, Sequence

import numpy as np
import tomli_w
from pydantic_core import to_json

from etpa_dist.scenario.scenario import Scenario, Users, format_of, tables_of
from etpa_dist.scenario.terrain import Terrain

TERRAIN_FILE = "terrain.asc"
OWN_PREFIX = "own:"
"""In `users.csv`, before the name of a column that only the user has a use for."""
_ROWS_AT_ONCE = 20_000
_VOID = "-9999"
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
# Some spreadsheets cut rows at semicolons, and a formula could start after one.
_NEEDS_QUOTES = re.compile(r'[,;"\r\n\t]')
_SIGNED_NUMBER = re.compile(r"[-+]\d*[.,]?\d+(?:[eE][-+]?\d+)?")
_GUARD = re.compile(r"^'(?=[-=+@'])")


def plain_files(scenario: Scenario) -> dict[str, bytes]:
    """`scenario.toml`, `users.csv` and any terrain, which load back to the same numbers, bit for bit."""
    files = {"scenario.toml": _scenario_toml(scenario), "users.csv": csv_bytes(_columns(scenario.users))}
    return files | ({TERRAIN_FILE: _ascii_grid(scenario.terrain)} if scenario.terrain else {})


def some_users_csv(users: Users, reasons: Mapping[int, str]) -> bytes:
    """The rows of `users.csv` for the users at these indices, each with its reason."""
    rows = list(reasons)
    columns = {
        name: cells[rows] if isinstance(cells, np.ndarray) else [cells[row] for row in rows]
        for name, cells in _columns(users).items()
    }
    return csv_bytes({**columns, "reason": list(reasons.values())})


def guarded(ids: Sequence[str]) -> list[str]:
    """With a quote in front of what a spreadsheet would run as a formula."""
    return ["'" + text if text.startswith(_FORMULA_STARTS) else text for text in ids]


def guarded_unless_numbers(cells: Sequence[str]) -> list[str]:
    pairs = zip(cells, guarded(cells), strict=True)
    return [cell if cell is safe or _SIGNED_NUMBER.fullmatch(cell) else safe for cell, safe in pairs]


def unguarded(ids: Sequence[str]) -> list[str]:
    return [_GUARD.sub("", text) if text.startswith("'") else text for text in ids]


def csv_bytes(columns: Mapping[str, Sequence[object] | np.ndarray]) -> bytes:
    """None, and NaN in an array, are empty cells. Users' text must be `guarded` first."""
    # Joined here because the csv module takes far longer to print arrays of numbers.
    blocks = [",".join(_cells(list(columns))).encode()]
    for first in range(0, max(map(len, columns.values()), default=0), _ROWS_AT_ONCE):
        rows = zip(*(_cells(values[first : first + _ROWS_AT_ONCE]) for values in columns.values()), strict=True)
        blocks.append("\n".join(map(",".join, rows)).encode())
    return b"\n".join([*blocks, b""])


def _cells(values: Sequence[object] | np.ndarray) -> list[str]:
    if isinstance(values, np.ndarray):
        # The shortest digits that read back to the same number.
        return to_json(values.tolist()).decode()[1:-1].replace("NaN", "").split(",")
    cells = ["" if value is None else str(value) for value in values]
    if not _NEEDS_QUOTES.search("".join(cells)):
        return cells
    return ['"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell for cell in cells]


def _scenario_toml(scenario: Scenario) -> bytes:
    tables = tables_of(scenario, exclude_none=True)
    if scenario.terrain:
        tables["site"]["terrain"] = TERRAIN_FILE
    rings = {key: getattr(scenario.site, key) for key in ("no_fly_m", "boundary_m") if tables["site"].pop(key, None)}
    if scenario.projection:
        tables["site"]["projection"] = scenario.projection
    users = {"file": "users.csv", "cycles_per_bit": float(scenario.cycles_per_bit)}
    text = tomli_w.dumps({"format": format_of(scenario), "name": scenario.name, "users": users, **tables})
    # tomli_w gives each number of a point a line of its own.
    text = re.sub(r",\n +", ", ", re.sub(r"(?<=\[)\n +|,\n *(?=\])", "", text))
    # It would also take seconds over many corners, whose JSON is TOML too.
    lines = "".join(
        f"{key} = {to_json(value).decode()}\n".replace("]],[[", "]],\n  [[") for key, value in rings.items()
    )
    return text.replace("\n[site]\n", f"\n[site]\n{lines}", 1).encode(errors="replace")


def _ascii_grid(terrain: Terrain) -> bytes:
    (rows, columns), file = terrain.heights_m.shape, io.BytesIO()
    head = {"ncols": columns, "nrows": rows, "xllcorner": terrain.west_m, "yllcorner": terrain.south_m}
    for key, value in (head | {"cellsize": terrain.cell_m, "NODATA_value": _VOID}).items():
        file.write(f"{key} {value}\n".encode())
    for row in terrain.heights_m[::-1]:
        file.write(to_json(row.tolist())[1:-1].replace(b",", b" ").replace(b"NaN", _VOID.encode()) + b"\n")
    return file.getvalue()


def _columns(users: Users) -> dict[str, Sequence[object] | np.ndarray]:
    numbers = {"x_m": users.xy_m[:, 0], "y_m": users.xy_m[:, 1], "data_mbit": users.data_mbit}
    optional = {"megacycles": users.megacycles, "reach_m": users.reach_m, "skip_cost_j": users.skip_cost_j}
    numbers |= {name: values for name, values in optional.items() if values is not None}
    if users.latlon is not None:
        numbers |= {"lat": users.latlon[:, 0], "lon": users.latlon[:, 1]}
    own = {OWN_PREFIX + name: guarded_unless_numbers(cells) for name, cells in users.own_columns.items()}
    return {"id": guarded(users.ids), **numbers, **own}
