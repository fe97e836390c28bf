"""What a run keeps does not grow with its length."""

from etpa_dist.results import checkpoints, journal
from tests.islands.fakes import Search
from tests.solver.runs import small


def test_the_journal_is_thinned_and_keeps_both_ends(monkeypatch):
    monkeypatch.setattr(journal, "MOST_ROWS", 100)
    search, kept = Search(monkeypatch, 3, evaluations=1500, epoch_evaluations=1), journal.Journal()
    for epoch in search.epochs():
        kept.note(epoch, search.state)
        assert max(len(kept.history()), len(kept.migrations())) < 110
    epochs = kept.history()["epoch"].to_pylist()
    assert (epochs[0], epochs[-1]) == (1, 500) and any(200 < epoch < 300 for epoch in epochs)


def test_two_checkpoints_of_steady_size_are_kept(monkeypatch, tmp_path):
    search, sizes = Search(monkeypatch, 2, evaluations=100, epoch_evaluations=1), []
    store = checkpoints.Checkpoints(tmp_path, small())
    for _ in search.epochs():
        store.save(search.coordinator.checkpoint())
        sizes.append(checkpoints.stored(tmp_path)[-1].stat().st_size)
    assert [path.name for path in checkpoints.stored(tmp_path)] == ["epoch-000000049.npz", "epoch-000000050.npz"]
    assert max(sizes) < 1.05 * min(sizes)
    assert store.load().tally.evaluations == [50, 50]
