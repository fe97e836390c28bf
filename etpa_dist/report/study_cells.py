"""A study's cells and runs, as its charts read and name them."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.report.style import energy_unit
from etpa_dist.results.measures import COST, MEASURES, measured, usual_measure
from etpa_dist.results.study_folder import Row, grouped


class Cells:
    def __init__(self, manifest: Row, cells: list[Row], runs: Sequence[Row] = ()) -> None:
        self.all, self.runs, self.definition = cells, runs, manifest.get("definition", {})
        self.varied = [key for key in manifest["varied"] if key not in self.definition.get("pool", ())]
        self._compare, self._labels = manifest["compare"], self.definition.get("labels", {})
        self._by_cell = grouped(runs, key_of)

    @property
    def measure(self) -> str:
        """That of all cases, or else the cost."""
        measures = {cell.get("measure") or usual_measure(self.runs) for cell in self.all}
        return measures.pop() if len(measures) == 1 else COST

    def runs_of(self, cell: Row) -> list[Row]:
        return self._by_cell.get(key_of(cell), [])

    def values(self, cell: Row, measure: str) -> Floats:
        return known(measured(run, measure) for run in self.runs_of(cell))

    def axis(self, measure: str) -> tuple[float, str]:
        """What to divide its values by, and the axis's label."""
        scale, (name, unit) = 1.0, MEASURES[measure]
        if unit == "J":
            scale, unit = energy_unit(known(measured(run, measure) for run in self.runs).max(initial=0))
        elif measure == "completion_s":
            scale, unit = 60.0, "min"
        return scale, f"{name} ({unit})" if unit else name

    def variant(self, cell: Row) -> str:
        is_labelled = cell["variant"] in self._labels.values()
        return cell["variant"] if is_labelled else _named(self._compare, cell["variant"])

    def differing(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if len({str(cell[key]) for cell in self.all}) > 1]

    def name(self, cell: Row, keys: Iterable[str]) -> str:
        """By its values of these keys."""

        def word(key: str) -> str:
            if key == self._compare:
                return self.variant(cell)
            return self._labels.get(cell[key], cell[key]) if key == "search.algorithm" else _named(key, cell[key])

        return ", ".join(map(word, keys))


def key_of(row: Row) -> tuple[str, str]:
    return row["case"], row["variant"]


def known(values: Iterable[float | None]) -> Floats:
    return np.array([value for value in values if value is not None], float)


def shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def slug(text: str) -> str:
    """For a file's name."""
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:60].strip("-")


def _named(key: str | None, value: Any) -> str:
    """A value as a legend shows it, such as "etpa", "islands 4" or "users 200"."""
    if key is None or key in ("scenario", "search.algorithm"):
        return str(value)
    return f"{key.removesuffix('.count').rpartition('.')[2]} {shown(value)}"
