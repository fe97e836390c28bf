import itertools
import threading

import pytest

from etpa_dist.errors import EtpaError, InputError
from etpa_dist.islands.dispatch import ATTEMPTS
from etpa_dist.islands.state import State
from tests.islands.fakes import Search, elite_of


def arrivals(epoch):
    return [(source, job.island) for job, _ in epoch.outcomes for source, _ in job.migrants]


@pytest.mark.parametrize("dealt", [False, True])
@pytest.mark.parametrize(("islands", "budget"), [(1, 1), (3, 2), (3, 1000), (5, 10**7 + 3), (32, 5000)])
def test_a_budget_is_met_exactly_and_shared_evenly(monkeypatch, islands, budget, dealt):
    search = Search(monkeypatch, islands, dealt=dealt, evaluations=budget)
    epochs = search.run()
    made = search.state.tally.evaluations
    assert sum(made) == budget and max(made) - min(made) <= 1
    assert epochs[-1].outcomes[0][0].span.done_after == 1


@pytest.mark.parametrize("limit", [{"evaluations": 4000}, {"time_limit_s": 1.0}])
def test_spans_cover_the_run_from_0_to_1(monkeypatch, limit):
    spans = [epoch.outcomes[0][0].span for epoch in Search(monkeypatch, 2, **limit).run()]
    assert (spans[0].done_before, spans[-1].done_after) == (0, 1)
    assert all(one.done_after == other.done_before for one, other in itertools.pairwise(spans))


@pytest.mark.parametrize(
    ("topology", "expected"),
    [("ring", [(2, 0), (0, 1), (1, 2)]), ("full", [(1, 0), (0, 1), (0, 2)]), ("none", [])],
)
def test_the_topology_says_where_migrants_come_from(monkeypatch, topology, expected):
    first, second, *_ = Search(monkeypatch, 3, evaluations=300, topology=topology, migrants=1).run()
    assert (arrivals(first), arrivals(second)) == ([], expected)


@pytest.mark.parametrize("dealt", [False, True])
def test_the_critical_path_counts_the_slowest_island_of_each_epoch(monkeypatch, dealt):
    cpu = threading.local()

    def spend(island, span):
        cpu.seconds = getattr(cpu, "seconds", 0) + span.evaluations

    monkeypatch.setattr("time.thread_time", lambda: getattr(cpu, "seconds", 0))
    search = Search(monkeypatch, 5, spend, dealt, evaluations=101, epoch_evaluations=10)
    search.run()
    tally = search.state.tally
    assert max(tally.evaluations) == 21 and tally.bytes > 0
    assert tally.critical_path_s == pytest.approx(21 + 8 * tally.bytes / 1e9, abs=1e-12)


def test_a_run_that_began_without_a_critical_path_states_none(monkeypatch):
    header, arrays = State.new(2).flattened()
    del header["tally"]["critical_path_s"]
    search = Search(monkeypatch, 2, state=State.unflattened(header, arrays), evaluations=100)
    search.run()
    assert search.state.tally.critical_path_s is None


def test_the_interval_and_the_number_of_migrants_are_honoured(monkeypatch):
    epochs = Search(monkeypatch, 2, evaluations=140, epoch_evaluations=10, migration_interval=3, migrants=4).run()
    assert [len(arrivals(epoch)) for epoch in epochs] == [0, 0, 0, 8, 0, 0, 8]


@pytest.mark.parametrize(("topology", "energy_j"), [("ring", 992), ("none", 1992)])
def test_an_island_builds_on_a_migrant(monkeypatch, topology, energy_j):
    search = Search(monkeypatch, 2, evaluations=16_000, topology=topology)
    search.run()
    assert search.state.elites[1][0].energy_j == energy_j


def test_every_island_begins_at_the_start(monkeypatch):
    search = Search(monkeypatch, 2, state=State.new(2, elite_of(50.0).layout), evaluations=16_000, topology="none")
    search.run()
    assert [elites[0].energy_j for elites in search.state.elites] == [42, 42]


def test_the_work_on_dealt_regions_adds_up(monkeypatch):
    search = Search(monkeypatch, 4, dealt=True, evaluations=32_000, epoch_evaluations=1000)
    search.run()
    assert search.state.best.energy_j == 1200 - 32


@pytest.mark.parametrize("dealt", [False, True])
def test_faults_and_a_resume_do_not_change_the_result(monkeypatch, dealt):
    def outcome(search):
        return search.state.best.energy_j, search.state.tally.evaluations, search.state.tally.migrants_accepted

    calls = itertools.count()

    def fail_now_and_then(island, _):
        if next(calls) % 7 == 3:
            island.energy_j = 0.0
            raise RuntimeError("spoilt")

    budget = {"evaluations": 24_000, "epoch_evaluations": 1000}
    whole = Search(monkeypatch, 3, dealt=dealt, **budget)
    whole.run()
    broken = Search(monkeypatch, 3, fail_now_and_then, dealt, **budget)
    list(itertools.islice(broken.epochs(), 3))
    state = State.unflattened(*broken.coordinator.checkpoint().flattened())
    resumed = Search(monkeypatch, 3, fail_now_and_then, dealt, state, **budget)
    assert len(resumed.run()) == 5
    assert outcome(resumed) == outcome(whole)
    assert resumed.state.tally.recoveries > broken.state.tally.recoveries > 0


@pytest.mark.parametrize(("error", "attempts"), [(RuntimeError("no memory"), ATTEMPTS), (InputError("no memory"), 1)])
def test_a_fault_that_repeats_ends_the_search_with_its_cause(monkeypatch, error, attempts):
    failures = []

    def fail_from_half_way(_, span):
        if span.done_before >= 0.5:
            failures.append(span)
            raise error

    search = Search(monkeypatch, 1, fail_from_half_way, evaluations=8000)
    with pytest.raises(EtpaError, match="no memory"):
        search.run()
    assert len(failures) == attempts
    assert search.state.best.energy_j == 996


def test_a_slow_island_holds_nobody_up_and_its_work_is_kept(monkeypatch):
    released = threading.Event()
    search = Search(monkeypatch, 2, lambda island, _: island.index and released.wait(), time_limit_s=60.0, epoch_s=0.1)
    epochs = (sorted(job.island for job, _ in epoch.outcomes) for epoch in search.epochs())
    assert list(itertools.islice(epochs, 3)) == [[0]] * 3
    released.set()
    assert any(1 in islands for islands in epochs)
    assert search.state.tally.evaluations[1] == 1


def test_a_stop_drops_the_unfinished_epoch(monkeypatch):
    search = Search(monkeypatch, 2, lambda _, span: span.done_before == 0.25 and search.stop.set(), evaluations=160)
    search.run()
    assert search.state.tally.evaluations == [20, 20]
