import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare, kstest

from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.search.etpa.devips import Devips, make_trials
from etpa_dist.search.etpa.population import DISCARDED, Population
from etpa_dist.search.etpa.sampling import failures, gap_scale, shuffle_front, three_others
from etpa_dist.search.etpa.vlga import cross, mutate, tournament
from etpa_dist.search.rng import new_state

BOX = np.array([[-1000.0, -1000.0], [1000.0, 1000.0]])
UNLIKELY = 1e-3


def costing(energy_j, genes=None):
    return DISCARDED._replace(energy_j=energy_j, genes=genes)


@np.errstate(over="ignore")
def test_samples_are_uniform():
    rng, shuffles = new_state(0), Counter()
    for _ in range(1200):
        items = np.arange(4)
        shuffle_front(items, 2, rng)
        shuffles[tuple(items[:2])] += 1
    triples = Counter(three_others(2, 5, rng) for _ in range(1200))
    assert set(shuffles) == set(itertools.permutations(range(4), 2))
    assert set(triples) == set(itertools.permutations((0, 1, 3, 4), 3))
    assert min(chisquare(list(counts.values())).pvalue for counts in (shuffles, triples)) > UNLIKELY


@np.errstate(over="ignore")
def test_gaps_between_crossed_genes_are_geometric():
    rng = new_state(0)
    gaps = np.array([failures(gap_scale(0.2), rng) for _ in range(4000)])
    assert np.bincount(gaps.astype(int))[:3] / 4000 == pytest.approx([0.2, 0.16, 0.128], abs=0.02)
    assert failures(gap_scale(1.0), rng) == 0
    assert failures(gap_scale(0.0), rng) > 1e9


def test_tournament_takes_the_better_of_two():
    rng = new_state(0)
    wins = np.bincount([tournament(4, 2, rng) for _ in range(3200)])
    assert chisquare(wins, np.array([7, 5, 3, 1]) * 200).pvalue > UNLIKELY


def test_crossovers_come_as_often_as_algorithm_2_says():
    rng, seen = new_state(0), Counter()
    for _ in range(2000):
        a, b = np.zeros((20, 2)), np.ones((30, 2))
        cuts = cross(a, b, 0.5, 20.0, rng)
        assert cuts == (20, 30) or (0 < cuts[0] < 20 and 0 < cuts[1] < 30)
        assert (b[20:] == 1).all()
        seen[bool(a.any()), cuts != (20, 30)] += 1
    assert chisquare([seen[True, False], seen[False, True], seen[True, True]], [500, 500, 1000]).pvalue > UNLIKELY


def test_simulated_binary_crossover_has_debs_distribution():
    a, b = np.zeros((2000, 2)), np.ones((2000, 2))
    cross(a, b, 1.0, 20.0, new_state(0))
    assert np.allclose(a + b, 1)
    spread = np.abs(b - a)[a != 0]
    assert kstest(spread, lambda s: np.where(s <= 1, s**21 / 2, 1 - s**-21 / 2)).pvalue > UNLIKELY


def test_polynomial_mutation_has_debs_distribution():
    xy = np.zeros((10_000, 2))
    mutate(xy, BOX, 2000.0, 20.0, new_state(0))
    shift = xy[xy != 0] / 2000
    assert len(shift) == pytest.approx(2000, abs=150)
    assert kstest(shift, lambda s: np.where(s < 0, (1 + s) ** 21 / 2, 1 - (1 - s) ** 21 / 2)).pvalue > UNLIKELY


def test_devips_trials_are_rand_1_mutants():
    xy = np.random.default_rng(0).uniform(-900, 900, (6, 2))
    trials = xy.copy()
    make_trials(xy, trials, BOX, 0.6, 1.0, new_state(0))
    for hover, trial in enumerate(trials):
        others = itertools.permutations(np.delete(xy, hover, axis=0), 3)
        assert any(np.allclose(trial, np.clip(a + 0.6 * (b - c), *BOX)) for a, b, c in others)


def test_devips_adds_replaces_and_drops():
    xy = np.random.default_rng(0).uniform(-900, 900, (6, 2))
    children = Devips(EtpaSettings(), BOX).breed(Population([costing(1.0, xy)]), new_state(0))
    old, added, replaced, dropped = (set(map(tuple, genes)) for genes in (xy, *children))
    assert [len(old - new) for new in (added, replaced, dropped)] == [0, 1, 1]
    assert len(added - old) == 1
    assert replaced - old == added - old
    assert dropped < old


@pytest.mark.parametrize(
    ("energies", "winner"), [((4, 3, 6), "replace"), ((5, 5, 6), "parent"), ((6, 6, 5), "drop"), ((4, 6, 5), "add")]
)
def test_devips_takes_an_improvement_or_a_free_drop(energies, winner):
    population = Population([costing(5, "parent")], list(map(costing, energies, ("add", "replace", "drop"))))
    assert [one.genes for one in Devips(EtpaSettings(), BOX).select(population)] == [winner]
