"""Where a search stands between two epochs: all that it needs to go on."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from etpa_dist.model.plan import Layout
from etpa_dist.search.island import Arrays, Elite


@dataclass
class Tally:
    evaluations: list[int]
    """By island."""
    epochs: int = 0
    done: float = 0.0
    """The share of the run that has passed."""
    timed: bool = False
    """Whether epochs have become slices of time."""
    wall_seconds: float = 0.0
    search_seconds: float = 0.0
    coordinator_seconds: float = 0.0
    critical_path_s: float | None = 0.0
    """The CPU time of the coordinator and of each epoch's slowest island. `None` if the run began without it."""
    bytes: int = 0
    migrants_sent: int = 0
    migrants_accepted: int = 0
    recoveries: int = 0
    nodes: list[str] = field(default_factory=list)

    def extend_critical_path(self, cpu_s: float) -> None:
        if self.critical_path_s is not None:
            self.critical_path_s += cpu_s


@dataclass
class State:
    """Its arrays are never changed in place, so a copy can be saved while the search goes on."""

    tally: Tally
    islands: list[Arrays | None]
    elites: list[list[Elite]]
    start: Layout | None = None
    best: Elite | None = None
    dealer: Arrays | None = None

    @classmethod
    def new(cls, islands: int, start: Layout | None = None, best: Elite | None = None) -> "State":
        return cls(Tally([0] * islands), [None] * islands, [[] for _ in range(islands)], start, best)

    def offer(self, elite: Elite | None) -> None:
        if elite and (self.best is None or elite.rank < self.best.rank):
            self.best = elite

    def copy(self) -> "State":
        return replace(self, tally=Tally(**asdict(self.tally)), islands=list(self.islands), elites=list(self.elites))

    def flattened(self) -> tuple[dict[str, Any], Arrays]:
        """A header for JSON, and the arrays that it names."""
        arrays: Arrays = {}

        def put(group: Arrays | None) -> dict[str, str] | None:
            if group is None:
                return None
            names = {key: str(len(arrays) + offset) for offset, key in enumerate(group)}
            arrays.update({names[key]: array for key, array in group.items()})
            return names

        def put_layout(layout: Layout, **figures: Any) -> dict[str, str] | None:
            crew = {} if layout.crew is None else {"crew": layout.crew}
            return put({name: np.array(value) for name, value in figures.items()} | layout._asdict() | crew)

        def put_elite(elite: Elite) -> dict[str, str] | None:
            figures = {name: value for name, value in elite._asdict().items() if value is not None}
            return put_layout(figures.pop("layout"), **figures)

        header = {
            "tally": asdict(self.tally),
            "islands": [put(island) for island in self.islands],
            "elites": [[put_elite(elite) for elite in elites] for elites in self.elites],
            "start": self.start and put_layout(self.start),
            "best": self.best and put_elite(self.best),
            "dealer": put(self.dealer),
        }
        return header, arrays

    @classmethod
    def unflattened(cls, header: dict[str, Any], arrays: Arrays) -> "State":
        def get(names: dict[str, str] | None) -> Arrays | None:
            return None if names is None else {key: arrays[name] for key, name in names.items()}

        def get_layout(names: dict[str, str]) -> Layout:
            return Layout(*(arrays[names[key]] for key in (*Layout._fields, "crew") if key in names))

        def get_elite(names: dict[str, str]) -> Elite:
            completion_s = float(arrays[names["completion_s"]]) if "completion_s" in names else 0.0
            genes = arrays[names["genes"]] if "genes" in names else None
            objective = float(arrays[names["objective"]]) if "objective" in names else None
            return Elite(float(arrays[names["energy_j"]]), get_layout(names), completion_s, genes, objective)

        return cls(
            Tally(**({"critical_path_s": None} | header["tally"])),
            [get(island) for island in header["islands"]],
            [[get_elite(elite) for elite in elites] for elites in header["elites"]],
            header["start"] and get_layout(header["start"]),
            header["best"] and get_elite(header["best"]),
            get(header["dealer"]),
        )
