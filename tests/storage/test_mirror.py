"""The order of sending, with a dict for a store. `isolated_runs.py` has the real one."""

import pytest

from etpa_dist.results.atomic import write_atomic
from etpa_dist.storage import objects
from etpa_dist.storage.addresses import remove_copies
from etpa_dist.storage.mirror import Mirror


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setattr(objects, "listing", lambda key: {})
    mirror = Mirror("bucket/run", lambda name: True)
    (mirror.path / "checkpoints").mkdir(parents=True)
    yield mirror
    remove_copies()


@pytest.mark.parametrize("saves_a_request", [0, 1, 3])
def test_the_store_can_be_resumed_from_after_every_request(mirror, monkeypatch, saves_a_request):
    stored, epochs = {}, iter(range(1, 1000))

    def save():
        epoch = next(epochs)
        for name in ("plan.json", "history.arrow", "summary.json", f"checkpoints/epoch-{epoch:03d}.npz"):
            write_atomic(mirror.path / name, b"%d" % epoch)
        (mirror.path / f"checkpoints/epoch-{epoch - 2:03d}.npz").unlink(missing_ok=True)

    def checkpoint():
        return max((epoch for key, epoch in stored.items() if key.endswith(".npz")), default=0)

    def request(key, data=None):
        before = checkpoint()
        if data is None:
            del stored[key]
        else:
            stored[key] = int(data)
        plan, history, summary = (
            stored.get(f"bucket/run/{n}", 0) for n in ("plan.json", "history.arrow", "summary.json")
        )
        assert min(plan, history) >= summary >= checkpoint() >= before
        for _ in range(saves_a_request):
            save()

    monkeypatch.setattr("etpa_dist.storage.mirror.AT_ONCE", 1)
    monkeypatch.setattr(objects, "write", request)
    monkeypatch.setattr(objects, "delete", request)
    for _ in range(4):
        save()
        before = checkpoint()
        mirror.push()
        assert checkpoint() > before
    assert len(stored) <= 7
