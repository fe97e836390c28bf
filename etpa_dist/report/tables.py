"""The tables of a run's report, as columns of text, and the numbers by which text sorts."""

import re
from typing import Any

import numpy as np

from etpa_dist.bounds.screening import out_of_range
from etpa_dist.exports.names import mission_names
from etpa_dist.exports.notes import percent_left
from etpa_dist.model.mission import Mission, depot_names
from etpa_dist.model.plan import Schedule
from etpa_dist.model.problem import problem_of
from etpa_dist.wording import elapsed, rounded_down

Columns = dict[str, list[str]]

MOST_SKIPPED = 2000
"""More rows would make the page slow."""

_DURATION = re.compile(r"(\d+):(\d\d):(\d\d)")
_LEADING_NUMBER = re.compile(r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?(?=$|[\s%])")


def sortie_table(mission: Mission) -> Columns:
    uavs, count = mission.uavs, mission.plan.layout.routes
    depots = depot_names(mission.scenario, mission.plan.layout)
    columns: dict[str, tuple[Any, str]] = {
        "Sortie": (range(1, count + 1), "d"),
        "Mission file": (mission_names(count), ""),
        **({"Depot": (depots, "")} if any(depots) else {}),
        **_schedule_columns(mission.plan.schedule),
        "Hovers": (uavs.hovers, ","),
        "Users": (uavs.users, ","),
        "Data (Mbit)": (uavs.data_mbit, ",.0f"),
        "Distance (km)": (uavs.length_m / 1000, ",.2f"),
        "Farthest (m)": (uavs.farthest_m, ",.0f"),
        "Time (min)": (uavs.total_s / 60, ",.1f"),
        "Energy (Wh)": (uavs.total_wh, ",.1f"),
    }
    if uavs.battery_left is not None:
        columns["Battery left"] = (map(percent_left, uavs.battery_left), "")
    if uavs.wind_covered_mps is not None:
        columns["Wind covered (m/s)"] = (map(rounded_down, uavs.wind_covered_mps), "")
    return _as_text(columns)


def _schedule_columns(schedule: Schedule | None) -> dict[str, tuple[Any, str]]:
    if schedule is None:
        return {}
    return {
        "Aircraft": (schedule.aircraft, ""),
        "Take-off": (map(elapsed, schedule.start_s), ""),
        "Landing": (map(elapsed, schedule.end_s), ""),
    }


def skipped_table(mission: Mission) -> Columns:
    """Empty if nobody is skipped."""
    rows = np.flatnonzero(mission.plan.is_skipped)[:MOST_SKIPPED].tolist()
    if not rows:
        return {}
    users, problem = mission.scenario.users, problem_of(mission.scenario)
    reasons = out_of_range(problem)
    columns: dict[str, tuple[Any, str]] = {
        "User": ([users.ids[row] for row in rows], ""),
        "Data (Mbit)": (users.data_mbit[rows], ",.0f"),
        "Cost of skipping (J)": (problem.skip_j[rows], ",.0f"),
        "Why": ([reasons.get(row, "left out by the search") for row in rows], ""),
    }
    return _as_text(columns)


def _as_text(columns: dict[str, tuple[Any, str]]) -> Columns:
    return {title: [format(value, style) for value in values] for title, (values, style) in columns.items()}


def sort_value(cell: str) -> float | None:
    """The number that a cell starts with, or its seconds if it is a time. `None` for text."""
    if duration := _DURATION.fullmatch(cell):
        hours, minutes, seconds = map(int, duration.groups())
        return 3600 * hours + 60 * minutes + seconds
    number = _LEADING_NUMBER.match(cell.replace("\N{MINUS SIGN}", "-"))
    return float(number[0].replace(",", "")) if number else None
