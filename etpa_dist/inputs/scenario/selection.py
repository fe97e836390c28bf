"""Planning for some of a scenario's users, with the same site and aircraft."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_SCENARIO_BYTES
from etpa_dist.inputs.scenario.plain import unguarded
from etpa_dist.inputs.tables.sheet import listed
from etpa_dist.inputs.text import decode, read_bytes
from etpa_dist.scenario.scenario import Scenario, Users
from etpa_dist.storage.fetching import fetched
from etpa_dist.wording import counted


def with_listed_users(scenario: Scenario, path: Path) -> Scenario:
    """The file has an id a line. It may be a column that was copied from `schedule.csv`, with its heading."""
    try:
        lines = [line.strip() for line in decode(read_bytes(fetched(path), MAX_SCENARIO_BYTES), None, []).split("\n")]
        known = set(scenario.users.ids)
        ids = [line if line in known else _as_in_csv(line) for line in lines if line]
        has_heading = bool(ids) and ids[0].lower() == "id" and ids[0] not in known
        return with_only(scenario, ids[has_heading:])
    except InputError as error:
        raise InputError(f"--only {path}: {error}") from None


def _as_in_csv(line: str) -> str:
    is_quoted = len(line) > 1 and line[0] == line[-1] == '"'
    return unguarded([line[1:-1].replace('""', '"') if is_quoted else line])[0]


def with_only(scenario: Scenario, ids: Iterable[object]) -> Scenario:
    """The users keep their order."""
    if isinstance(ids, str | Path):
        raise InputError(f"only = {ids!r:.60}: give a list of ids")
    users, wanted = scenario.users, dict.fromkeys(map(str, ids))
    if not wanted:
        raise InputError("it names no user: give an id a line")
    known = set(users.ids)
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(_not_known(unknown, users))
    rows = [row for row, name in enumerate(users.ids) if name in wanted]
    some = Users(**{field.name: _rows_of(getattr(users, field.name), rows) for field in fields(Users)})
    if some.skip_cost_j is not None and np.isnan(some.skip_cost_j).all():
        some = replace(some, skip_cost_j=None)  # as it is when the run's folder is read again
    note = f"Users: only the {len(rows):,} that were listed, of {len(users):,}."
    return replace(scenario, users=some, notes=(*scenario.notes, note))


def _rows_of(column: Any, rows: list[int]) -> Any:
    if isinstance(column, Mapping):
        return {name: _rows_of(cells, rows) for name, cells in column.items()}
    if isinstance(column, np.ndarray):
        return column[rows]
    return None if column is None else [column[row] for row in rows]


def _not_known(unknown: list[str], users: Users) -> str:
    def loosely(name: str) -> str:
        return "".join(name.casefold().split()).lstrip("0")

    first = loosely(unknown[0])
    alike = next((name for name in users.ids if loosely(name) == first), None)
    advice = f"Did you mean {alike!r}?" if alike else f"Give an id a line, such as {users.ids[0]!r}."
    return f"the scenario has no user for {counted(len(unknown), 'id')}: {listed(unknown, 5)}. {advice}"
