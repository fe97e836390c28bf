"""Small real runs, in Python and through the command."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

import etpa_dist

USERS = 40
BUDGETS = {"etpa": 400, "memetic": 80_000}


def small(**overrides):
    return etpa_dist.load_scenario("field", {"users.count": USERS, **overrides})


def solved(scenario=None, algorithm="etpa", **options):
    defaults = {"evaluations": BUDGETS[algorithm], "islands": 2, "address": "in-process", "report": False}
    return etpa_dist.solve(scenario or small(), algorithm=algorithm, **defaults | options)


def etpa(*arguments):
    return [sys.executable, "-m", "etpa_dist.cli", *map(str, arguments)]


def solve_command(out, *arguments):
    return etpa("solve", "field", "--set", f"users.count={USERS}", "--islands", 2, "--out", out, *arguments)


@contextmanager
def started(command, cwd):
    process = psutil.Popen(command, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
        process.wait()
        process.stdout.close()
        process.stderr.close()


def summary_of(folder):
    path = folder / "summary.json"
    return json.loads(path.read_text()) if path.exists() else {}


def wait_until(condition, process=None, seconds=240):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert process is None or process.poll() is None, process.stderr.read()
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)
    return value


def mlflow_runs(uri):
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    return client, client.search_runs([client.get_experiment_by_name("etpa").experiment_id])
