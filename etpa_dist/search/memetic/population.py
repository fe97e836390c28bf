"""An island's finished plans."""

import math

import numpy as np

from etpa_dist.model.audit import is_feasible
from etpa_dist.model.geometry import with_waypoints, without_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem
from etpa_dist.search.island import Arrays, Elite

_SAME = 1e-7


def priced(problem: Problem, layout: Layout) -> Elite | None:
    """The layout with its exact energy, if it is feasible."""
    layout = without_waypoints(layout)
    plan = price(problem, with_waypoints(problem, layout))
    return Elite(plan.energy_j.total, layout) if is_feasible(problem, plan) else None


def better(one: Elite | None, other: Elite | None) -> Elite | None:
    return other if one is None or (other is not None and other.energy_j < one.energy_j) else one


def layout_arrays(name: str, layout: Layout) -> Arrays:
    return {f"{name}_{field}": array for field, array in layout._asdict().items()}


def layout_from(name: str, arrays: Arrays) -> Layout:
    return Layout(*(arrays[f"{name}_{field}"] for field in Layout._fields)).writable()


def elite_arrays(name: str, elite: Elite | None) -> Arrays:
    return {} if elite is None else {f"{name}_j": np.array(elite.energy_j), **layout_arrays(name, elite.layout)}


def elite_from(name: str, arrays: Arrays) -> Elite | None:
    return Elite(float(arrays[f"{name}_j"]), layout_from(name, arrays)) if f"{name}_j" in arrays else None


class Population:
    """Best first. A child competes with its own parent only, which keeps the lines apart."""

    def __init__(self) -> None:
        self.members: list[Elite] = []

    def admit(self, newcomer: Elite, capacity: int, parent_j: float = math.nan) -> bool:
        if any(math.isclose(newcomer.energy_j, member.energy_j, rel_tol=_SAME) for member in self.members):
            return False
        if newcomer.energy_j > parent_j:
            return False
        others = [member for member in self.members if member.energy_j != parent_j]
        self.members = sorted([*others, newcomer], key=lambda member: member.energy_j)[:capacity]
        return any(member is newcomer for member in self.members)

    def parents(self, rng: np.random.Generator, capacity: int) -> tuple[Elite, Elite]:
        """One to improve, chosen from the best `capacity`, and a donor."""
        count = len(self.members)
        first = int(rng.integers(min(count, capacity), size=2).min())
        return self.members[first], self.members[(first + 1 + int(rng.integers(max(count - 1, 1)))) % count]

    def snapshot(self) -> Arrays:
        return {
            key: array
            for k, member in enumerate(self.members)
            for key, array in elite_arrays(f"member{k}", member).items()
        }

    def restore(self, state: Arrays) -> None:
        self.members = []
        while member := elite_from(f"member{len(self.members)}", state):
            self.members.append(member)
