import etpa_dist
from etpa_dist.solver import bounding
from etpa_dist.wording import most_saved
from tests.scenarios import make_scenario


def test_the_bound_waits_for_a_plan_and_gets_the_same_time_from_the_same_budget(monkeypatch):
    calls, plans = [], []
    noting = bounding.Recorder.note

    def note(recorder, epoch, coordinator):
        plans.append(coordinator.state.best)
        noting(recorder, epoch, coordinator)

    monkeypatch.setattr(bounding.Recorder, "note", note)
    monkeypatch.setattr(bounding, "lower_bound", lambda _, seconds: calls.append((any(plans), seconds)) or 1.0)
    for seed in (0, 1):
        plans.clear()
        scenario = make_scenario([[300, 50], [350, -80], [-200, 250]])
        result = etpa_dist.solve(scenario, evaluations=2000, seed=seed, islands=1, address="in-process")
        assert result.gap == result.energy_j - 1
    assert calls == [(True, calls[0][1])] * 2


def test_the_most_that_can_be_saved_is_a_share_of_the_plan_and_is_rounded_up():
    savings = [most_saved(cost_j, bound_j) for cost_j, bound_j in ((200, 100), (3, 2), (5, 5), (0, 0))]
    assert savings == ["50.0%", "33.4%", "0.0%", "0.0%"]
