"""Evaluated layouts, as a step gets and returns them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from etpa_dist.arrays import Flags, Floats
from etpa_dist.model.plan import Layout
from etpa_dist.search.island import Arrays
from etpa_dist.search.stored import joined, optional_numbers, parted

VIOLATIONS = (
    *("unserved", "association", "reach_m", "area_m", "max_users_per_hover", "max_hover_s"),
    *("battery_wh", "storage_mbit", "max_count", "idle_routes"),
    *("airspace", "deadline_s", "max_range_m", "line_of_sight"),
)
NO_VIOLATIONS = (0.0,) * len(VIOLATIONS)


class Member(NamedTuple):
    """Its arrays are read-only, so that its figures stay true."""

    energy_j: float
    violations: Sequence[float]
    """In the order of `VIOLATIONS`."""
    layout: Layout
    genes: np.ndarray
    skipped_j: float = 0.0
    objective: float | None = None
    """A user's own, or the completion time. `None` where the cost is minimised."""

    @property
    def cost_j(self) -> float:
        return self.energy_j + self.skipped_j

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return self.objective or 0.0, self.cost_j


class Population:
    """Layouts with their energies and violations, as an `Evaluator` returns them.

    Select from one as from an array, and join two with `+`.
    """

    def __init__(self, members: Sequence[Member], state: dict[str, Any]) -> None:
        self._members, self._state = tuple(members), state

    @property
    def layouts(self) -> list[Layout]:
        return [member.layout for member in self._members]

    @property
    def genes(self) -> list[np.ndarray]:
        """What the evaluator was given as `genes`, or else the hover positions that it was given."""
        return [member.genes for member in self._members]

    @property
    def energy_j(self) -> Floats:
        """The total, with no penalty for violations."""
        return np.array([member.energy_j for member in self._members], np.float64)

    @property
    def objective(self) -> Floats:
        """What the run minimises: `objective.function`, the completion time, or the energy with the cost of skipping.

        The function is called only for feasible members. The others have infinity.
        """
        return np.array([one.cost_j if one.objective is None else one.objective for one in self._members], np.float64)

    @property
    def violations(self) -> dict[str, Floats]:
        """By how much each member breaks each limit, in that limit's unit."""
        return dict(zip(VIOLATIONS, _amounts(self._members).T, strict=True))

    @property
    def feasible(self) -> Flags:
        return np.array([not any(member.violations) for member in self._members], np.bool_)

    @property
    def state(self) -> dict[str, Any]:
        """Numbers and arrays that a step keeps for the next. All populations of one evaluator share this dict."""
        return self._state

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, chosen: Any) -> "Population":
        indices = np.arange(len(self))[chosen].ravel().tolist()
        return Population([self._members[index] for index in indices], self._state)

    def __add__(self, other: "Population") -> "Population":
        if not isinstance(other, Population):
            return NotImplemented
        return Population(self._members + other._members, self._state)

    def __repr__(self) -> str:
        return f"Population(members={len(self)}, feasible={self.feasible.sum()})"


def members_of(population: Population) -> list[Member]:
    return list(population._members)


def frozen(array: Any, dtype: type | None = None) -> np.ndarray:
    """A read-only copy."""
    copy = np.array(array, dtype, order="C")
    copy.setflags(write=False)
    return copy


def frozen_layout(layout: Layout) -> Layout:
    """Without its heights, which follow from the site."""
    twin = Layout(*map(frozen, layout))
    return twin if layout.crew is None else twin._replace(crew=frozen(layout.crew))


def frozen_member(member: Member) -> Member:
    return member._replace(layout=frozen_layout(member.layout), genes=frozen(member.genes))


def member_arrays(name: str, members: Sequence[Member]) -> Arrays:
    figures = ("energy_j", "skipped_j", "objective")
    arrays = {f"{name}.{key}": np.array([getattr(member, key) for member in members], np.float64) for key in figures}
    arrays |= {f"{name}.{key}": column for key, column in zip(VIOLATIONS, _amounts(members).T, strict=True)}
    for field in Layout._fields:
        arrays |= joined(f"{name}.{field}", [getattr(member.layout, field) for member in members])
    vehicles = [member.layout.crew for member in members if member.layout.crew is not None]
    arrays |= joined(f"{name}.vehicles", vehicles) if vehicles else {}  # all members have them, or none
    return arrays | {f"{name}.genes.{index}": member.genes for index, member in enumerate(members)}


def members_from(name: str, arrays: Arrays) -> list[Member]:
    energy_j = arrays[f"{name}.energy_j"].tolist()
    zeros = np.zeros(len(energy_j))  # for what an earlier release did not store
    violations = np.column_stack([arrays.get(f"{name}.{key}", zeros) for key in VIOLATIONS]).tolist()
    fields = [f"{name}.{field}" for field in (*Layout._fields, "vehicles")]
    layouts = map(Layout, *(parted(field, arrays) for field in fields if field in arrays))
    genes = [arrays[f"{name}.genes.{index}"] for index in range(len(energy_j))]
    skipped_j = arrays.get(f"{name}.skipped_j", zeros).tolist()
    objectives = optional_numbers(f"{name}.objective", arrays, len(energy_j))
    return list(map(frozen_member, map(Member, energy_j, violations, layouts, genes, skipped_j, objectives)))


def _amounts(members: Sequence[Member]) -> Floats:
    return np.array([member.violations for member in members], np.float64).reshape(-1, len(VIOLATIONS))
