"""DEVIPS (Huang, Wang, Wang and Yang): one deployment, whose hovers are a population for differential evolution."""

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.jit import kernel
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.population import Individual, Population, fittest
from etpa_dist.search.etpa.sampling import generator, three_others
from etpa_dist.search.rng import RngState, below, uniform


class Devips:
    survivors = 1
    brood = 3

    def __init__(self, settings: EtpaSettings, box: Floats) -> None:
        self._settings, self._box = settings, box

    def breed(self, population: Population, rng: RngState) -> list[Floats]:
        """The next trial point added, the point in place of a random hover, and a random hover dropped."""
        xy, s = population.members[0].genes, self._settings
        if not len(population.trial_points):
            population.trial_points = xy.copy()
            make_trials(xy, population.trial_points, self._box, s.devips_scale, s.devips_crossover_rate, rng)
        point, population.trial_points = population.trial_points[:1], population.trial_points[1:]
        replaced, dropped = generator(rng).integers(len(xy), size=2)
        replacing = xy.copy()
        replacing[replaced] = point
        return [np.concatenate((xy, point)), replacing, np.delete(xy, dropped, axis=0)]

    def select(self, population: Population) -> list[Individual]:
        # The drop stands first, so that it wins a tie.
        *others, drop = population.offspring
        return fittest([drop, *population.members, *others], 1)


@kernel
def make_trials(xy: Floats, trials: Floats, box: Floats, scale: float, crossover_rate: float, rng: RngState) -> None:
    """DE/rand/1/bin on `trials`, a copy of `xy`. That takes four hovers: with fewer, mutants are drawn at random."""
    for hover in range(len(xy)):
        a, b, c = three_others(hover, len(xy), rng)
        forced = below(rng, 2)
        for axis in range(2):
            if uniform(rng) < crossover_rate or axis == forced:
                low, high = box[0, axis], box[1, axis]
                if len(xy) < 4:
                    trials[hover, axis] = low + uniform(rng) * (high - low)
                else:
                    trials[hover, axis] = min(max(xy[a, axis] + scale * (xy[b, axis] - xy[c, axis]), low), high)
