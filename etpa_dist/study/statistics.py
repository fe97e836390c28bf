"""Rank tests, in which lower is better. A run with no plan is given as infinity, and so ranks last."""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from etpa_dist.arrays import Floats

LEVEL = 0.05
TOO_FEW = "too few runs"
_MOST_SPLITS = 20_000

Samples = tuple[Sequence[float], Sequence[float]]
"""The baseline's runs on one instance, and another variant's."""


class RankSum(NamedTuple):
    p_value: float
    effect: float
    """Vargha and Delaney's A12: the chance that a baseline run is lower than the other's, ties as half."""
    least_p: float
    """The p-value of these many runs, if one side won every time."""

    @property
    def verdict(self) -> str:
        """How the baseline fares."""
        if self.p_value >= LEVEL:
            return "similar" if self.least_p < LEVEL else TOO_FEW
        return "better" if self.effect > 0.5 else "worse"


class Friedman(NamedTuple):
    mean_ranks: list[float]
    chi_squared: float
    p_value: float | None
    """`None` with too few instances to reach significance, even if all agreed."""


def rank_sum(*instances: Samples) -> RankSum:
    """Wilcoxon's two-sided rank-sum test. Runs are ranked within their instance, as in van Elteren's test.

    It is exact for small samples, and otherwise normal with tie and continuity corrections.
    """
    ranked = [np.split(_ranks((*baseline, *other)), [len(baseline)]) for baseline, other in instances]
    wins = sum(second.sum() - len(second) * (len(second) + 1) / 2 for _, second in ranked)
    pairs = sum(len(first) * len(second) for first, second in ranked)
    splits = [math.comb(len(first) + len(second), len(first)) for first, second in ranked]
    p_value = _exact_p(ranked) if max(splits) <= _MOST_SPLITS else _normal_p(ranked, wins - pairs / 2)
    return RankSum(min(1.0, p_value), float(wins / pairs), 2 / math.prod(splits))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment, in the order given."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def friedman(scores: Sequence[Sequence[float]]) -> Friedman:
    """`scores` has a row an instance and a column a variant. The statistic is corrected for ties."""
    ranks = np.array([_ranks(row) for row in scores])
    instances, variants = ranks.shape
    offsets = ranks - (variants + 1) / 2
    chi_squared = float((variants - 1) * (offsets.sum(axis=0) ** 2).sum() / ((offsets**2).sum() or 1))
    can_tell = (instances - 1) * math.lgamma(variants + 1) > -math.log(LEVEL)
    p_value = float(stats.chi2.sf(chi_squared, variants - 1)) if can_tell else None
    return Friedman(ranks.mean(axis=0).tolist(), chi_squared, p_value)


def rounded(value: float) -> float:
    """One plan can be summed in two orders, and that must not count as a win."""
    return float(f"{value:.9e}")


def _ranks(values: Iterable[float]) -> Floats:
    return stats.rankdata([rounded(value) for value in values])


def _exact_p(ranked: list[list[Floats]]) -> float:
    """SciPy's own exact distribution assumes that there are no ties, so go through every split of the ranks."""
    chances = functools.reduce(np.convolve, (_chances_of_doubled_sums(*samples) for samples in ranked))
    observed = round(2 * sum(first.sum() for first, _ in ranked))
    return 2 * float(min(chances[: observed + 1].sum(), chances[observed:].sum()))


def _chances_of_doubled_sums(first: Floats, second: Floats) -> Floats:
    doubled = np.rint(2 * np.concatenate([first, second])).astype(np.int64)
    sums = np.array(list(itertools.combinations(doubled.tolist(), min(len(first), len(second))))).sum(axis=1)
    return np.bincount(sums if len(first) <= len(second) else doubled.sum() - sums) / len(sums)


def _normal_p(ranked: list[list[Floats]], surplus: float) -> float:
    variance = sum(
        len(first) * len(second) * np.concatenate([first, second]).var() / (len(first) + len(second) - 1)
        for first, second in ranked
    )
    return math.erfc((abs(surplus) - 0.5) / math.sqrt(2 * variance)) if variance else 1.0
