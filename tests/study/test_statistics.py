import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from etpa_dist.study.aggregate import cell_rows
from etpa_dist.study.statistics import TOO_FEW, friedman, holm, rank_sum


def wins(first, second):
    return sum((a < b) + (a == b) / 2 for a in first for b in second)


def p_by_relabelling(first, second):
    """Counts pairs, not ranks, over every way to deal the values into the two samples."""
    pool, observed = first + second, wins(first, second)
    counts = [
        wins([pool[i] for i in chosen], [value for i, value in enumerate(pool) if i not in chosen])
        for chosen in itertools.combinations(range(len(pool)), len(first))
    ]
    return min(1, 2 * min(sum(c <= observed for c in counts), sum(c >= observed for c in counts)) / len(counts))


@pytest.mark.parametrize(
    ("first", "second", "p_value", "effect", "verdict"),
    [
        ([1, 2, 3], [4, 5, 6], 2 / 20, 1, TOO_FEW),
        ([1, 2, 3, 4], [5, 6, 7, 8], 2 / 70, 1, "better"),
        ([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], 2 / 252, 0, "worse"),
        # U = 2, and 1 + 1 + 2 of the 252 splits have U <= 2.
        ([1, 2, 3, 4, 7], [5, 6, 8, 9, 10], 8 / 252, 23 / 25, "better"),
        # The normal approximation would call this significant, at 0.047.
        ([1, 1, 1], [2, 2, 2], 2 / 20, 1, TOO_FEW),
        ([1], [2], 1, 1, TOO_FEW),
        ([5] * 4, [5] * 4, 1, 0.5, "similar"),
        ([5] * 20, [5] * 20, 1, 0.5, "similar"),
        ([math.inf] * 20, [math.inf] * 20, 1, 0.5, "similar"),
        ([1, 2, 3, 4], [math.inf] * 4, 2 / 70, 1, "better"),
        ([0.1 + 0.2] * 20, [0.3] * 20, 1, 0.5, "similar"),
    ],
)
def test_rank_sum_of_cases_worked_on_paper(first, second, p_value, effect, verdict):
    test = rank_sum((first, second))
    assert test[:2] == pytest.approx((p_value, effect))
    assert test.verdict == verdict


small_samples = st.lists(st.sampled_from([1.0, 2.0, 3.0, 4.0, math.inf]), min_size=1, max_size=5)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(small_samples, small_samples)
def test_small_samples_with_ties_are_exact(first, second):
    expected = p_by_relabelling(first, second), wins(first, second) / (len(first) * len(second))
    assert rank_sum((first, second))[:2] == pytest.approx(expected)


def test_large_samples_are_corrected_for_ties_and_continuity():
    # Tie groups of 10, 20 and 10. Of the 400 pairs the first sample wins 300 and draws 100, so U = 350.
    first, second = [1] * 10 + [2] * 10, [2] * 10 + [3] * 10
    variance = 400 / 12 * (41 - (990 + 7980 + 990) / (40 * 39))
    p_value = math.erfc((350 - 200 - 0.5) / math.sqrt(2 * variance))
    assert rank_sum((first, second))[:2] == pytest.approx((p_value, 350 / 400))


def test_pooled_instances_are_ranked_each_by_itself():
    wins_of_one_seed = [([size], [size + 1]) for size in (10, 100, 1000, 2000, 3000, 4000, 5000)]
    test = rank_sum(*wins_of_one_seed, ([7], [6]))
    assert test[:2] == pytest.approx((stats.binomtest(7, 8).pvalue, 7 / 8))
    assert rank_sum(([1, 2], [3, 4]), ([10, 20], [30, 40, 50])).p_value == pytest.approx(2 / (6 * 10))
    assert rank_sum(*wins_of_one_seed[:5]).verdict == TOO_FEW


def test_friedman_agrees_with_scipy_also_with_ties():
    scores = np.random.default_rng(0).integers(0, 5, (9, 4)) + np.arange(4)
    test = friedman(scores.tolist())
    assert test[1:] == pytest.approx(tuple(stats.friedmanchisquare(*scores.T)))
    assert friedman([[1, 2], [3, 3], [5, 9]]) == (pytest.approx([3.5 / 3, 5.5 / 3]), 2, None)


@pytest.mark.parametrize(
    ("raw", "adjusted"),
    [
        ([0.01, 0.04, 0.03, 0.005], [0.03, 0.06, 0.06, 0.02]),
        ([0.02, 0.02, 0.02], [0.06, 0.06, 0.06]),
        ([0.6, 0.9], [1, 1]),
        ([0.2], [0.2]),
    ],
)
def test_holm(raw, adjusted):
    assert holm(raw) == pytest.approx(adjusted)


def runs(case, variant, energies, **columns):
    common = {"case": case, "variant": variant, "scenario": case, "users": 9, "islands": 1, **columns}
    return [{**common, "energy_j": e, "status": "feasible" if e else "infeasible"} for e in energies]


def test_runs_without_a_plan_are_counted_and_rank_last():
    base, lucky = cell_rows(runs("a", "x", [2, 4, 4, 4, 6]) + runs("a", "y", [1] + [None] * 4), [], "x")
    assert (base["mean_j"], base["std_j"]) == pytest.approx((4, math.sqrt(2)))
    assert (lucky["runs"], lucky["feasible"], lucky["infeasible"], lucky["std_j"]) == (5, 1, 4, None)
    assert lucky["effect"] == pytest.approx(20 / 25)


def test_holm_spans_all_cases():
    rows = [row for case in "ab" for row in runs(case, "x", [1, 2, 3, 4]) + runs(case, "y", [5, 6, 7, 8])]
    for cell in cell_rows(rows, [], "x")[1::2]:
        assert (cell["p_value"], cell["p_holm"]) == pytest.approx((2 / 70, 4 / 70))
        assert (cell["baseline_is"], cell["baseline_is_holm"]) == ("better", TOO_FEW)
