"""What an ETPA island holds, and what a method of deployment does with it."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.model.plan import Layout
from etpa_dist.search.island import Arrays
from etpa_dist.search.rng import RngState
from etpa_dist.search.stored import joined, optional_numbers, parted


class Individual(NamedTuple):
    energy_j: float
    """Infinite for a child that is infeasible, or too costly to survive."""
    genes: Floats
    """The deployment, in the order that crossover sees."""
    layout: Layout
    objective: float | None = None
    """The value of a user's own objective, which then comes before the energy."""


DISCARDED = Individual(np.inf, np.empty((0, 2)), Layout(np.empty((0, 2)), np.zeros(1, np.int64), np.empty(0, np.int64)))


def fittest(individuals: list[Individual], count: int) -> list[Individual]:
    """The best feasible ones, best first. The earlier wins a tie."""
    feasible = (one for one in individuals if one.energy_j < np.inf)
    return sorted(feasible, key=lambda one: (one.objective or 0.0, one.energy_j))[:count]


@dataclass
class Population:
    members: list[Individual] = field(default_factory=list)
    """Best first."""
    offspring: list[Individual] = field(default_factory=list)
    """Evaluated, and waiting for the end of the generation."""
    waiting: list[Floats] = field(default_factory=list)
    """Bred, and not yet evaluated."""
    trial_points: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """What DEVIPS has left to try of its generation."""

    def to_arrays(self) -> Arrays:
        everyone = self.members + self.offspring
        objectives = np.array([one.objective for one in everyone], np.float64)
        return {
            "members": np.array(len(self.members)),
            "energy_j": np.array([one.energy_j for one in everyone], np.float64),
            **({} if np.isnan(objectives).all() else {"objective": objectives}),
            "trial_points": self.trial_points.copy(),
            **joined("waiting", self.waiting),
            **joined("genes", [one.genes for one in everyone]),
            **joined("hover_xy", [one.layout.hover_xy for one in everyone]),
            **joined("route_start", [one.layout.route_start for one in everyone]),
            **joined("hover_of", [one.layout.hover_of for one in everyone]),
        }

    @classmethod
    def from_arrays(cls, state: Arrays) -> "Population":
        layouts = map(Layout, *(parted(name, state) for name in Layout._fields))
        energies_j = state["energy_j"].tolist()
        objectives = optional_numbers("objective", state, len(energies_j))
        everyone = list(map(Individual, energies_j, parted("genes", state), layouts, objectives))
        members = int(state["members"])
        return cls(everyone[:members], everyone[members:], parted("waiting", state), state["trial_points"].copy())


class Deployer(Protocol):
    """Evolves deployments. It keeps no state of its own."""

    survivors: int
    brood: int
    """The number of children in a generation."""

    def breed(self, population: Population, rng: RngState) -> list[Floats]:
        """The next few deployments to evaluate."""

    def select(self, population: Population) -> list[Individual]:
        """The members of the next generation."""
