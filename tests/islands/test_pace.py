import math

import pytest

from etpa_dist.islands.pace import Pace
from etpa_dist.islands.state import Tally
from etpa_dist.scenario.search import SearchSettings


def simulate(epoch_s, ends_at, dealt=False, **settings):
    """Each step, and the time at the end, when an epoch of 10 evaluations takes `epoch_s(its number)`."""
    pace = Pace(SearchSettings(epoch_evaluations=10, **settings), 200, 1, ends_at, dealt)
    tally, now, steps = Tally([0]), 0, []
    while tally.done < 1:
        steps.append(step := pace.next_step(tally, now))
        took = step.ends_at - now + 0.05 if tally.timed else epoch_s(tally.epochs)
        pace.note(took, 0.05)
        now, tally.search_seconds = now + took, now + took
        tally.epochs, tally.done = tally.epochs + 1, step.done_after
        tally.evaluations[0] += 1 if tally.timed else step.spans[0].evaluations
    return steps, now, tally


def test_a_slow_first_epoch_does_not_give_up_repeatability():
    steps, _, tally = simulate(lambda epoch: 1 if epoch else 20, 50, evaluations=200)
    assert not tally.timed and [step.spans[0].evaluations for step in steps] == [10] * 20


def test_a_budget_that_time_will_cut_short_is_paced_by_time():
    steps, now, tally = simulate(lambda _: 1, 50, evaluations=10**9)
    assert tally.timed and now == pytest.approx(50)
    assert steps[len(steps) // 2].done_after == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("ends_at", "dealt", "slice_s"), [(2, False, 0.25), (600, False, 1), (64, True, 1), (192, True, 3), (900, True, 8)]
)
def test_slices_fill_the_time(ends_at, dealt, slice_s):
    steps, now, _ = simulate(None, ends_at, dealt)
    assert steps[0].ends_at == pytest.approx(slice_s, rel=0.01) and now == pytest.approx(ends_at)


def test_dealt_regions_get_as_many_epochs_on_many_islands_as_on_few_until_they_get_too_short():
    for islands, epochs in ((2, 64), (32, 64), (64, 42)):
        pace = Pace(SearchSettings(evaluations=200_000_000), 100_000, islands, math.inf, dealt=True)
        assert pace.next_step(Tally([0] * islands), 0).done_after == 1 / epochs


def test_a_run_that_began_with_longer_epochs_goes_on_from_its_evaluations():
    pace = Pace(SearchSettings(evaluations=6_400_000), 1000, 1, math.inf, dealt=True)
    step = pace.next_step(Tally([3_200_000], epochs=4, done=0.5), 0)
    assert (step.spans[0].evaluations, step.done_after) == (100_000, 33 / 64)
