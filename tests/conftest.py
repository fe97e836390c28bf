import os
import signal
from pathlib import Path

import pytest

from tests import checker

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(autouse=True)
def _no_outside_services(monkeypatch):
    """A developer's own cluster or tracker is never used by a test."""
    for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME", "MLFLOW_EXPERIMENT_ID"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.setenv("MLFLOW_MODEL_CATALOG_URI", "")


@pytest.fixture(autouse=True)
def _ray_gets_its_share(monkeypatch):
    """Ray's workers have a low priority, and would starve beside the test that runs on the other core."""
    monkeypatch.setenv("RAY_worker_niceness", "0")


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_works():
    """Tests that run in the background inherit an ignored Ctrl-C, and would pass that on to their commands."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """Reference material that is kept beside the repository."""
    if not SHARED.is_dir():
        pytest.skip("the reference material is not beside this checkout")
    return SHARED


@pytest.fixture(scope="session")
def check_plan():
    """Have the independent checker accept a run's folder. Returns its report."""

    def accept(folder):
        report = checker.check(folder)
        assert report["violations"] == []
        return report

    return accept


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    """An S3 server with one bucket, which the environment names. Only for the files that `tests/store.py` describes."""
    from tests.store import Store

    server = Store(tmp_path_factory.mktemp("store"))
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
            patch.delenv(name)
        for name, value in server.variables.items():
            patch.setenv(name, value)
        server.start()
        yield server
        server.stop()
