"""MLflow's artifacts in a real S3 store."""

import json

from mlflow import MlflowClient

from tests.solver.runs import solved


def test_a_plan_reaches_an_artifact_store_on_s3(store, tmp_path, monkeypatch, caplog):
    uri = f"sqlite:///{tmp_path}/mlflow.db"
    number = MlflowClient(uri).create_experiment("far", f"{store.url}/artifacts")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", number)
    result = solved(tracking_uri=uri)
    assert "not up to date" not in caplog.text
    (run,) = MlflowClient(uri).search_runs([number])
    plan = json.loads(store.get(f"artifacts/{run.info.run_id}/artifacts/plan.json"))
    assert plan["energy_j"]["total"] == result.energy_j
