"""Rank tests between samples of energies. A run with no plan is given as infinity, and so ranks last."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

LEVEL = 0.05
_MOST_SPLITS = 20_000


class RankSum(NamedTuple):
    p_value: float
    effect: float
    """Vargha and Delaney's A12: the chance that a baseline run needs less energy than the other's, ties as half."""

    def verdict(self, p_value: float) -> str:
        """How the baseline fares, given this test's p-value or an adjusted one."""
        if p_value >= LEVEL:
            return "similar"
        return "better" if self.effect > 0.5 else "worse"


def rank_sum(baseline: Sequence[float], other: Sequence[float]) -> RankSum:
    """Wilcoxon's two-sided rank-sum test: exact for small samples, else normal with tie and continuity corrections."""
    # One plan can be summed in two orders, and that must not count as a win.
    ranks = stats.rankdata([float(f"{energy:.9e}") for energy in (*baseline, *other)])
    first, second = ranks[: len(baseline)], ranks[len(baseline) :]
    wins = second.sum() - len(second) * (len(second) + 1) / 2
    return RankSum(_p_value(first, second), float(wins / (len(first) * len(second))))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, in the order given."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def _p_value(first: np.ndarray, second: np.ndarray) -> float:
    count, distinct = len(first) + len(second), len({*first, *second})
    if distinct == 1:
        return 1.0
    if math.comb(count, len(first)) > _MOST_SPLITS:
        return float(stats.mannwhitneyu(first, second, method="asymptotic").pvalue)
    # SciPy's own exact distribution assumes that there are no ties, so go through every split of the ranks.
    ranks, size = np.concatenate([first, second]), min(len(first), len(second))
    sums = np.array(list(itertools.combinations(ranks, size))).sum(axis=1)
    observed = min(first, second, key=len).sum()
    return min(1.0, 2 * float(min(np.mean(sums <= observed), np.mean(sums >= observed))))
