"""An island's finished plans."""

import functools
import math

import numpy as np

from etpa_dist.model.audit import TOLERANCE, is_late
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import loads
from etpa_dist.search.feasible import sound_plan
from etpa_dist.search.island import Arrays, Elite, elite_of
from etpa_dist.search.memetic.building.repair import usage_of
from etpa_dist.search.memetic.building.trimming import trimmed
from etpa_dist.search.stored import elite_arrays, elite_from, layout_arrays, layout_from

CAPACITY = 12
_NEAR_MISS = 0.1
"""In batteries or storages too many, over all routes."""
_is_same = functools.partial(math.isclose, rel_tol=1e-7)


def priced(problem: Problem, layout: Layout, may_be_late: bool = False) -> Elite | None:
    """The layout with its exact energy, if it is feasible. A late one ranks by its end, behind all that are on time."""
    layout = without_waypoints(layout)
    if (plan := sound_plan(problem, layout)) is None:
        return None
    elite = elite_of(problem, plan)._replace(layout=layout)
    if plan.schedule and is_late(problem, plan.schedule):
        return elite._replace(completion_s=plan.schedule.completion_s) if may_be_late else None
    return elite


def is_on_time(problem: Problem, elite: Elite) -> bool:
    return bool(elite.completion_s <= problem.physics.deadline_s * (1 + TOLERANCE))


def salvaged(problem: Problem, layout: Layout) -> Elite | None:
    """The same, with more optional users skipped if need be. Where none can be, it may be late."""
    if problem.has_optional_users:
        return priced(problem, layout) or priced(problem, trimmed(problem, layout))
    return priced(problem, layout, may_be_late=True)


def better(one: Elite | None, other: Elite | None) -> Elite | None:
    return other if one is None or (other is not None and other.rank < one.rank) else one


def likeness(one: Layout, other: Layout) -> float:
    """The share of users who are served from the same point, between the same two hovers, or skipped by both."""

    def surroundings(layout: Layout) -> np.ndarray:
        xy = layout.hover_xy
        by_hover = np.hstack((xy, np.roll(xy, 1, axis=0) + np.roll(xy, -1, axis=0)))
        return np.vstack((by_hover, np.full(4, np.inf)))[layout.hover_of]

    return float((surroundings(one) == surroundings(other)).all(axis=1).mean())


class Population:
    """Best first. A newcomer competes with its parent or its nearest kin only, which keeps the lines apart."""

    def __init__(self, problem: Problem) -> None:
        self.members: list[Elite] = []
        self.miss: Layout | None = None
        """The plan with fewer sorties than the best that comes nearest to its capacities. Small gains add up in it."""
        self._problem = problem
        # Where hovers cannot move, even unrelated plans have most of them in the same order.
        self._kinship = 0.2 if problem.reach.any() else 0.85

    def admit(self, newcomer: Elite, rival: Elite | None = None) -> bool:
        """Add a plan, in place of the member `rival` if it is better than that."""
        if self._has(newcomer) or (rival and newcomer.rank > rival.rank):
            return False
        others = [member for member in self.members if member is not rival]
        self.members = sorted([*others, newcomer], key=lambda member: member.rank)[:CAPACITY]
        return any(member is newcomer for member in self.members)

    def admit_child(self, child: Elite, parent_j: float) -> None:
        parent = next((member for member in self.members if member.energy_j == parent_j), None)
        self.admit(child, parent or self._nearest_kin(child.layout))  # a migrant may have replaced the parent

    def admit_migrant(self, migrant: Elite) -> bool:
        return self.admit(migrant, self._nearest_kin(migrant.layout))

    def note_miss(self, layout: Layout) -> None:
        """`layout` is where an anneal ended."""
        most_routes = self.members[0].layout.routes - 1 if self.members else self._problem.physics.max_routes
        misses = [(self._excess(each), each) for each in (layout, self.miss) if each and each.routes <= most_routes]
        near = [miss for miss in misses if 0 < miss[0] < (_NEAR_MISS if self.members else math.inf)]
        self.miss = min(near, key=lambda miss: miss[0])[1] if near else None

    def miss_within(self, share: float) -> Layout | None:
        """The miss, if its routes are too full by no more than this share on average."""
        return self.miss if self.miss and self._excess(self.miss) <= share * self.miss.routes else None

    def _excess(self, layout: Layout) -> float:
        return float(np.maximum(loads(self._problem.physics, usage_of(self._problem, layout)) - 1, 0).sum())

    def _has(self, plan: Elite) -> bool:
        return any(all(map(_is_same, plan.rank, member.rank)) for member in self.members)

    def _nearest_kin(self, layout: Layout) -> Elite | None:
        shares = [likeness(layout, member.layout) for member in self.members]
        return self.members[int(np.argmax(shares))] if shares and max(shares) >= self._kinship else None

    def parents(self, rng: np.random.Generator, progress: float) -> tuple[Elite, Elite]:
        """One to improve, from ever fewer of the best as the run goes on, and any other as the donor."""
        count = len(self.members)
        eligible = max(1, min(count, math.ceil(CAPACITY * (1 - progress) ** 2)))
        first = int(rng.integers(eligible, size=2).min())
        return self.members[first], self.members[(first + 1 + int(rng.integers(max(count - 1, 1)))) % count]

    def snapshot(self) -> Arrays:
        arrays = layout_arrays("miss", self.miss) if self.miss else {}
        for k, member in enumerate(self.members):
            arrays |= elite_arrays(f"member{k}", member)
        return arrays

    def restore(self, state: Arrays) -> None:
        self.members, self.miss = [], layout_from("miss", state) if "miss_hover_of" in state else None
        while member := elite_from(f"member{len(self.members)}", state):
            self.members.append(member)
