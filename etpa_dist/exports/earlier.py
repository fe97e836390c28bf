"""Earlier exports in a folder. All of a folder's exported files are of one plan, which its schedule names."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

SCHEDULE, CREW_SHEET, CALLS = "schedule.csv", "crew-sheet.html", "calls.csv"
PLAN_COLUMN = "plan_id"
SUFFIXES = {"qgc": "plan", "wpl": "waypoints", "dji": "kmz"}
UNNAMED = ""
"""The plan of an export from a release that gave plans no id."""

_FIRST_COLUMNS = ["id", "uav", "hover"]
_MISSION = re.compile(rf"uav-\d+\.({'|'.join(SUFFIXES.values())})")
_BESIDE_MISSIONS = {
    SCHEDULE,
    CREW_SHEET,
    CALLS,
    "plan.geojson",
    "plan.kml",
    *(f"notes-{name}.txt" for name in SUFFIXES),
}


def may_be_exported(name: str) -> bool:
    return bool(_MISSION.fullmatch(name)) or name in _BESIDE_MISSIONS


def exported_plan(folder: Path) -> str | None:
    """The id of the plan that was exported into the folder, or `None` if it holds no export."""
    try:
        with (folder / SCHEDULE).open(newline="", encoding="utf-8-sig", errors="replace") as file:
            header, first = islice(csv.reader(file), 2)
    except (OSError, ValueError, csv.Error):
        return None
    if header[: len(_FIRST_COLUMNS)] != _FIRST_COLUMNS:
        return None
    return dict(zip(header, first, strict=False)).get(PLAN_COLUMN, UNNAMED)


def exported_files(folder: Path) -> list[Path]:
    """In a folder that holds no export, a file called `plan.kml` or the like is the user's own."""
    others = {CREW_SHEET} if exported_plan(folder) is None else _BESIDE_MISSIONS
    files = (path for path in sorted(folder.iterdir()) if path.is_file())
    return [path for path in files if _MISSION.fullmatch(path.name) or path.name in others]


def exports_within(run: Path) -> Iterator[tuple[Path, str]]:
    """The run's folder and those up to two levels below it that hold an export, each with its plan's id."""
    for pattern in (SCHEDULE, f"*/{SCHEDULE}", f"*/*/{SCHEDULE}"):
        for folder in sorted(path.parent for path in run.glob(pattern)):
            between = {folder, folder.parent} - {run, run.parent}
            is_another_runs = any((path / "scenario.toml").exists() for path in between)
            if not is_another_runs and (name := exported_plan(folder)) is not None:
                yield folder, name
