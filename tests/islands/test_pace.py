import pytest

from etpa_dist.islands.pace import Pace
from etpa_dist.islands.state import Tally
from etpa_dist.settings.search import SearchSettings


def simulate(epoch_s, ends_at, dealt=False, **settings):
    """Each step, and the time at the end, when an epoch of 10 evaluations takes `epoch_s(its number)`."""
    pace, tally, now, steps = Pace(SearchSettings(epoch_evaluations=10, **settings), 200, 1, ends_at), Tally([0]), 0, []
    while tally.done < 1:
        steps.append(step := pace.next_step(tally, now, dealt))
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
    ("ends_at", "dealt", "slice_s"), [(2, False, 0.25), (600, False, 1), (20, True, 1), (120, True, 3), (900, True, 8)]
)
def test_slices_fill_the_time(ends_at, dealt, slice_s):
    steps, now, _ = simulate(None, ends_at, dealt)
    assert steps[0].ends_at == pytest.approx(slice_s, rel=0.01) and now == pytest.approx(ends_at)
