"""The variable-length genetic algorithm that evolves deployments."""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.jit import inner, kernel
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.population import Individual, Population, fittest
from etpa_dist.search.rng import RngState, below, uniform


class Generational:
    """The best feasible of parents and offspring survive."""

    def __init__(self, settings: EtpaSettings) -> None:
        self.survivors = self.brood = settings.population

    def select(self, population: Population) -> list[Individual]:
        return fittest(population.members + population.offspring, self.survivors)


class Vlga(Generational):
    def __init__(self, settings: EtpaSettings, box: Floats) -> None:
        super().__init__(settings)
        self._settings, self._box = settings, box

    def breed(self, population: Population, rng: RngState) -> list[Floats]:
        s, members = self._settings, population.members
        a, b = (members[tournament(len(members), s.tournament, rng)].genes.copy() for _ in range(2))
        cut_a, cut_b = cross(a, b, s.crossover_rate, s.crossover_index, rng)
        children = [np.concatenate((a[:cut_a], b[cut_b:])), np.concatenate((b[:cut_b], a[cut_a:]))]
        for child in children:
            mutate(child, self._box, s.mutations, s.mutation_index, rng)
        return children


@kernel
def tournament(members: int, entrants: int, rng: RngState) -> int:
    """The winner's rank."""
    best = members
    for _ in range(entrants):
        best = min(best, below(rng, members))
    return best


@kernel
def cross(a: Floats, b: Floats, rate: float, index: float, rng: RngState) -> tuple[int, int]:
    """Blend the parents in place, choose where their tails are exchanged, or both, as Algorithm 2 says."""
    chance = uniform(rng)
    blends_only = chance <= rate * rate
    if blends_only or chance > 1 - rate:
        _simulated_binary(a, b, index, rng)
    if blends_only:
        return len(a), len(b)
    return 1 + below(rng, len(a) - 1), 1 + below(rng, len(b) - 1)


@inner
def _simulated_binary(a: Floats, b: Floats, index: float, rng: RngState) -> None:
    for hover in range(min(len(a), len(b))):
        for axis in range(2):
            u, gap = uniform(rng), a[hover, axis] - b[hover, axis]
            if gap != 0:
                spread = (2 * u if u <= 0.5 else 0.5 / (1 - u)) ** (1 / (index + 1))
                a[hover, axis] += (spread - 1) * gap / 2
                b[hover, axis] -= (spread - 1) * gap / 2


@kernel
def mutate(xy: Floats, box: Floats, mutations: float, index: float, rng: RngState) -> None:
    """Polynomial mutation of `mutations` coordinates on average. Brings every hover into the box."""
    for hover in range(len(xy)):
        for axis in range(2):
            value, low, high = xy[hover, axis], box[0, axis], box[1, axis]
            if uniform(rng) * 2 * len(xy) < mutations:
                u = uniform(rng)
                shift = 1 - (2 * min(u, 1 - u)) ** (1 / (index + 1))
                value += (shift if u > 0.5 else -shift) * (high - low)
            xy[hover, axis] = min(max(value, low), high)
