"""Reference energies, to which a study reports gaps."""

import csv
import logging
import math
from pathlib import Path

from etpa_dist.errors import InputError
from etpa_dist.storage.fetching import fetched
from etpa_dist.study.definition import as_text
from etpa_dist.study.grid import Cell

log = logging.getLogger(__name__)


def read_references(path: Path, cells: list[Cell]) -> dict[Cell, float]:
    """The reference of each cell that has one. A column named after a varied key must match too."""
    columns, rows = _read(path)
    keys = [key for key in cells[0].values if key in columns]
    energies: dict[tuple[str, ...], float] = {}
    for line, row in rows:
        match = tuple(row[column].strip() for column in ("scenario", *keys))
        if match in energies:
            raise InputError(f"{path}, line {line}: a second reference for {', '.join(match)}. Keep one.")
        energies[match] = _energy(row["energy_j"], f"{path}, line {line}")
    references = {}
    for cell in cells:
        values = [as_text(cell.values[key]) for key in keys]
        for name in (cell.scenario_name, f"{cell.scenario_name}.toml"):
            if (name, *values) in energies:
                references[cell] = energies[name, *values]
    if not references:
        raise InputError(f"{path} has no row for any scenario of the study, such as {cells[0].scenario_name}.")
    if unmatched := dict.fromkeys(cell.case for cell in cells if cell not in references):
        log.warning("%s has no row for %s", path, "; ".join(unmatched))
    return references


def _read(path: Path) -> tuple[list[str], list[tuple[int, dict[str, str]]]]:
    try:
        with fetched(path).open(newline="", encoding="utf-8-sig") as file:
            reader = csv.DictReader(file, restval="", skipinitialspace=True)
            columns, rows = list(reader.fieldnames or ()), [(reader.line_num, row) for row in reader]
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"Cannot read the references in {path}: {error}.") from error
    if not {"scenario", "energy_j"} <= set(columns):
        raise InputError(f"{path} needs the columns scenario and energy_j.")
    return columns, rows


def _energy(text: str, where: str) -> float:
    try:
        energy_j = float(text)
    except ValueError:
        energy_j = math.nan
    if not 0 < energy_j < math.inf:
        raise InputError(f"{where}: energy_j must be a positive number, not {text!r}.")
    return energy_j
