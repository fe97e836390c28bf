"""DEC: differential evolution of cluster centres, which also finds how many there should be.

An individual has a row (x, y, activation) for each possible centre.
"""

import math
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.jit import inlined, inner, kernel
from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.nearest import columns, label_nearest, squared_gap
from etpa_dist.search.etpa.sampling import failures, gap_scale, shuffle_front, three_others
from etpa_dist.search.rng import RngState, below, uniform

_ACTIVATION = 2
_ON = 0.5


class _Scratch(NamedTuple):
    points: Floats
    squared: Floats
    label: Ints
    centres: Floats
    moments: Floats


def cluster_by_dec(settings: EtpaSettings, xy: Floats, most_groups: int, rng: RngState) -> Ints:
    """The group of each hover, for the least Davies-Bouldin index found."""
    size, slots = len(xy), min(settings.dec_max_centres, most_groups, len(xy))
    label = np.zeros(size, np.int64)
    if slots > 1:
        # From a corner, so that squares of map coordinates lose no digits.
        points = columns(xy)
        points -= points.min(axis=1, keepdims=True)
        scratch = _Scratch(points, np.empty(size), label, np.empty((slots, 2)), np.empty((slots, 4)))
        # The last individual is the trial.
        genes, index = np.empty((settings.dec_population + 1, slots, 3)), np.empty(settings.dec_population)
        rates = (gap_scale(settings.dec_crossover_rate), settings.dec_min_scale, settings.dec_max_scale)
        _found(genes, points, np.arange(size), np.arange(slots), rng)
        width, height = points.max(axis=1).tolist()
        _evolve(genes, index, scratch, (width, height, 1.0), rates, settings.dec_iterations, rng)
    return label


@inlined
def davies_bouldin(points: Floats, label: Ints, count: int, moments: Floats) -> float:
    """The index, with root-mean-square scatter, over the groups that have members. Infinite for fewer than two."""
    groups = _centroids_and_scatter(points, label, count, moments)
    if groups < 2:
        return math.inf
    total = 0.0
    for a in range(groups):
        worst = moments[a, 3]
        for b in range(a + 1, groups):
            ratio = (moments[a, 2] + moments[b, 2]) / math.sqrt(squared_gap(moments, a, b))
            worst, moments[b, 3] = max(worst, ratio), max(moments[b, 3], ratio)
        total += worst
    return total / groups


@inlined
def _centroids_and_scatter(points: Floats, label: Ints, count: int, moments: Floats) -> int:
    """Leaves a row (x, y, scatter, 0) for each group with members, and returns their number."""
    for group in range(count):
        moments[group, 0] = moments[group, 1] = moments[group, 2] = moments[group, 3] = 0.0
    for i in range(len(label)):
        row, x, y = moments[np.uint64(label[i])], points[0, i], points[1, i]
        row[0], row[1], row[2], row[3] = row[0] + x, row[1] + y, row[2] + (x * x + y * y), row[3] + 1
    groups = 0
    for group in range(count):
        row, out = moments[group], moments[groups]
        if row[3] > 0:
            share = 1 / row[3]
            x, y = row[0] * share, row[1] * share
            out[0], out[1], out[2], out[3] = x, y, math.sqrt(max(row[2] * share - x * x - y * y, 0.0)), 0.0
            groups += 1
    return groups


@kernel
def _found(genes: Floats, points: Floats, hovers: Ints, slots: Ints, rng: RngState) -> None:
    """Put the centres on random hovers, and switch on a random number of them."""
    for individual in range(len(genes) - 1):
        shuffle_front(hovers, len(slots), rng)
        shuffle_front(slots, len(slots), rng)
        on = 2 + below(rng, len(slots) - 1)
        for k in range(len(slots)):
            centre = genes[individual, slots[k]]
            centre[0], centre[1] = points[0, hovers[k]], points[1, hovers[k]]
            centre[_ACTIVATION] = _ON * (uniform(rng) + (k < on))


@kernel
def _evolve(
    genes: Floats,
    index: Floats,
    scratch: _Scratch,
    highest: tuple[float, float, float],
    rates: tuple[float, float, float],
    iterations: int,
    rng: RngState,
) -> None:
    """Leaves the best individual's groups in `scratch.label`."""
    trial, best = genes[len(index)], 0
    for target in range(len(index)):
        index[target] = _score(genes[target], scratch)
    for _ in range(iterations):
        for target in range(len(index)):
            _make_trial(genes, target, highest, rates, rng)
            _keep_two_on(trial, rng)
            score = index[target] if _same_centres(trial, genes[target]) else _score(trial, scratch)
            if score <= index[target]:
                index[target] = score
                _copy(genes, len(index), target)
    for target in range(len(index)):
        if index[target] < index[best]:
            best = target
    _score(genes[best], scratch)


@inlined
def _make_trial(
    genes: Floats, target: int, highest: tuple[float, float, float], rates: tuple[float, float, float], rng: RngState
) -> None:
    """DE/rand/1/bin."""
    gaps, min_scale, max_scale = rates
    population, slots = len(genes) - 1, genes.shape[1]
    a, b, c = three_others(target, population, rng)
    scale = min_scale + (max_scale - min_scale) * uniform(rng)
    _copy(genes, target, population)
    place, following = below(rng, 3 * slots), -1.0
    while True:
        slot, gene = np.uint64(place) // np.uint64(3), np.uint64(place) % np.uint64(3)
        mutant = genes[a, slot, gene] + scale * (genes[b, slot, gene] - genes[c, slot, gene])
        genes[population, slot, gene] = min(max(mutant, 0.0), highest[gene])
        # After the one gene that always crosses, draw the gaps between the others: cheaper than a draw for each.
        following += 1 + failures(gaps, rng)
        if following >= 3 * slots:
            return
        place = int(following)


@inlined
def _copy(genes: Floats, source: int, target: int) -> None:
    for slot in range(genes.shape[1]):
        for gene in range(3):
            genes[target, slot, gene] = genes[source, slot, gene]


@inlined
def _keep_two_on(individual: Floats, rng: RngState) -> None:
    on = 0
    for slot in range(len(individual)):
        on += individual[slot, _ACTIVATION] >= _ON
    while on < 2:
        slot = below(rng, len(individual))
        if individual[slot, _ACTIVATION] < _ON:
            individual[slot, _ACTIVATION] = _ON * (1 + uniform(rng))
            on += 1


@inlined
def _same_centres(a: Floats, b: Floats) -> bool:
    differences = 0
    for slot in range(len(a)):
        on = a[slot, _ACTIVATION] >= _ON
        moved = (a[slot, 0] != b[slot, 0]) | (a[slot, 1] != b[slot, 1])
        differences += (on != (b[slot, _ACTIVATION] >= _ON)) | (on & moved)
    return differences == 0


@inner
def _score(individual: Floats, scratch: _Scratch) -> float:
    centres, count = scratch.centres, 0
    for slot in range(len(individual)):
        centres[count, 0], centres[count, 1] = individual[slot, 0], individual[slot, 1]
        count += individual[slot, _ACTIVATION] >= _ON
    label_nearest(scratch.points, centres, count, scratch.squared, scratch.label)
    return davies_bouldin(scratch.points, scratch.label, count, scratch.moments)
