"""The real `ray up`, `ray submit` and `ray job submit`, on three nodes. The tests share one cluster.

The last two each take a worker away for good.
"""

import json
import re
import shlex
import shutil
import signal
import subprocess
import tempfile

import psutil
import pytest
from pyarrow import feather

from tests.cluster.hosts import wait_until, why_unavailable
from tests.cluster.testbed import LAUNCHER, Cluster
from tests.wheel import REPOSITORY

pytestmark = pytest.mark.slow

SUBMIT = f"ray submit {LAUNCHER} cluster/submit.py --"
EPOCHS = 12
EVALUATIONS = {"etpa": 5400, "memetic": 9_000_000}


def solve(algorithm, out):
    epoch = EVALUATIONS[algorithm] // (3 * EPOCHS)
    return (
        f"solve field --set users.count=80 --algorithm {algorithm} --islands 3 --seed 7 --out {out}"
        f" --evaluations {EVALUATIONS[algorithm]} --set search.epoch_evaluations={epoch}"
    )


def read_json(path):
    return json.loads(path.read_text())


def nodes_by_epoch(folder):
    epochs = feather.read_table(folder / "history.arrow").group_by("epoch").aggregate([("node", "distinct")])
    return [set(nodes) for nodes in epochs.sort_by("epoch")["node_distinct"].to_pylist()]


@pytest.fixture(scope="module")
def cluster():
    if reason := why_unavailable():
        pytest.skip(reason)
    cluster = Cluster(tempfile.mkdtemp(prefix="etpa-cluster-"))
    try:
        cluster.up()
        yield cluster
    finally:
        cluster.down()


@pytest.fixture(scope="module")
def all_nodes(cluster):
    return {node.address for node in (cluster.head, *cluster.workers)}


@pytest.fixture(scope="module")
def in_process_plans(cluster):
    """Each algorithm's plan without Ray. Made on the head, which has the very code that the cluster has."""
    for algorithm in EVALUATIONS:
        cluster.head.run(f"etpa {solve(algorithm, algorithm)} --address in-process --no-tracking")
    return {algorithm: read_json(cluster.head.home / algorithm / "plan.json") for algorithm in EVALUATIONS}


@pytest.fixture(scope="module", params=list(EVALUATIONS))
def submitted(request, cluster):
    """An algorithm, and its run folder as `ray submit` and `ray rsync-down` bring it to the laptop."""
    out = f"runs/{request.param}"
    cluster.on_laptop(f"{SUBMIT} {solve(request.param, out)} --min-nodes 3")
    cluster.on_laptop(f"ray rsync-down {LAUNCHER} {out} {request.param}-results/")
    return request.param, cluster.checkout / f"{request.param}-results" / request.param


def test_islands_on_three_nodes_find_the_in_process_plan(submitted, all_nodes, in_process_plans):
    algorithm, folder = submitted
    assert nodes_by_epoch(folder)[0] == nodes_by_epoch(folder)[-1] == all_nodes
    assert feather.read_table(folder / "migrations.arrow").num_rows > 0
    assert read_json(folder / "plan.json") == in_process_plans[algorithm]
    assert read_json(folder / "summary.json")["warnings"] == []


def test_regions_on_three_nodes_give_the_in_process_plan(cluster, all_nodes):
    command = "etpa solve field --set users.count=10000 --islands 3 --evaluations 20000000 --no-tracking"
    cluster.head.run(f"{command} --address in-process --out regions-here")
    cluster.head.run(f"{command} --address auto --min-nodes 3 --out regions-there")
    here, there = (cluster.head.home / f"regions-{place}" for place in ("here", "there"))
    summary = read_json(there / "summary.json")
    assert (summary["mode"], set(summary["nodes"])) == ("regions", all_nodes)
    assert summary["critical_path_s"] > 0
    assert read_json(there / "plan.json") == read_json(here / "plan.json")


def test_the_independent_checker_accepts_the_plan(submitted, check_plan):
    check_plan(submitted[1])


def run_as_job(cluster, folder, arguments):
    """Submit a folder of the laptop's checkout, through the tunnel that `ray dashboard` opens."""
    shutil.copy(REPOSITORY / "cluster" / "submit.py", folder)
    tunnel = f"ray dashboard {LAUNCHER} >/dev/null 2>&1 & trap 'kill 0' EXIT"
    await_tunnel = "for _ in $(seq 600); do ss -ltn | grep -q :8265 && break; sleep 0.2; done"
    job = f"python submit.py {arguments}"
    submit = f"ray job submit --address http://127.0.0.1:8265 --working-dir {folder.name} -- {job}"
    output = cluster.on_laptop(f"setsid -w bash -c {shlex.quote(f'{tunnel}; {await_tunnel}; {submit}')}", check=False)
    assert "succeeded" in output.stdout, output.stdout


def test_ray_job_submit_brings_its_inputs_and_keeps_its_results(cluster, all_nodes):
    survey = cluster.checkout / "survey"
    survey.mkdir()
    shutil.copy(REPOSITORY / "configs" / "demo-sensors.csv", survey / "north field.csv")
    run_as_job(cluster, survey, "solve 'north field.csv' --islands 3 --evaluations 30000 --no-tracking --out runs/job")
    assert nodes_by_epoch(cluster.head.home / "runs" / "job")[-1] == all_nodes


def test_an_algorithm_that_is_only_in_the_working_folder_joins_a_study(cluster):
    examples = shutil.copytree(REPOSITORY / "examples", cluster.checkout / "examples")
    study = examples / "differential_evolution.toml"
    assert "seeds = 5" in study.read_text()
    study.write_text(study.read_text().replace("seeds = 5", "seeds = 1"))
    run_as_job(cluster, examples, f"study {study.name} --set search.time_limit_s=1 --no-tracking --out runs/own")
    runs = feather.read_table(cluster.head.home / "runs" / "own" / "runs.arrow").to_pylist()
    assert {run["variant"]: run["status"] for run in runs} == dict.fromkeys(
        ["differential_evolution:step", "etpa", "memetic"], "feasible"
    )


def test_a_study_runs_through_ray_submit(cluster):
    shutil.copy(REPOSITORY / "tests" / "tiny-study.toml", cluster.checkout)
    cluster.on_laptop(f"ray rsync-up {LAUNCHER} tiny-study.toml tiny-study.toml")
    cluster.on_laptop(f"{SUBMIT} study tiny-study.toml --min-nodes 3 --out runs/study")
    runs = feather.read_table(cluster.head.home / "runs" / "study" / "runs.arrow")
    assert runs["status"].to_pylist() == ["feasible"] * 6
    assert (cluster.head.home / "runs" / "study" / "report.html").exists()


def refusal(cluster, options):
    result = cluster.head.run(f"etpa solve paper --evaluations 100 --no-tracking {options}", check=False, timeout=120)
    assert result.returncode in (1, 2), result.stdout
    assert "Traceback" not in result.stdout
    return " ".join(result.stdout.split())


def test_an_unreachable_cluster_is_named(cluster):
    closed_port = f"{cluster.workers[0].address}:6379"
    assert closed_port in refusal(cluster, f"--address {closed_port} --out runs/unreachable")


def test_waiting_for_too_many_nodes_ends(cluster):
    message = refusal(cluster, "--address auto --min-nodes 4 --node-wait 2 --out runs/too-few")
    assert re.search(r"\b3\b.*\b4\b|\b4\b.*\b3\b", message)


def test_a_node_with_another_version_is_named(cluster):
    worker = cluster.workers[0]
    source = next(worker.home.glob(".etpa/venv/lib/*/site-packages/etpa_dist/search/island.py"))
    original = source.read_text()
    source.write_text(original + "\nANOTHER_VERSION = True\n")
    try:
        message = refusal(cluster, "--address auto --islands 3 --out runs/other-version")
    finally:
        source.write_text(original)
    assert worker.address in message
    assert "version" in message


def test_only_the_documented_ports_are_open(cluster):
    documented = {22, 6379, *range(8076, 8082), 10001, *range(10002, 11000), 44217, 44227}
    for node in (cluster.head, *cluster.workers):
        sockets = [line.split()[3] for line in node.run("ss -ltnH").stdout.splitlines()]
        ports = {int(socket.rpartition(":")[2]) for socket in sockets if "127.0.0.1" not in socket}
        assert 8077 in ports
        assert ports <= documented


def test_a_run_with_the_wrong_token_is_refused(cluster):
    result = cluster.head.run(
        "RAY_AUTH_TOKEN=wrong etpa solve paper --address auto --no-tracking --out runs/token", check=False, timeout=120
    )
    assert result.returncode in (1, 2)
    assert "token" in result.stdout
    assert "Traceback" not in result.stdout


def test_no_host_has_tried_to_reach_another_network(cluster):
    for host in cluster.hosts:
        counters = host.run("nstat -asz IpOutNoRoutes").stdout
        assert re.search(r"IpOutNoRoutes\s+0\s", counters), f"{host.name}: {counters}"


def hold_after_first_epoch(process, folder):
    """Stop a coordinator in mid-run, so that the fault comes before its end however fast the machine is."""
    summary = folder / "summary.json"
    wait_until(lambda: process.poll() is not None or (summary.exists() and read_json(summary)["epochs"]), "an epoch")
    assert process.poll() is None, process.communicate()[0]
    (coordinator,) = psutil.Process(process.pid).children()
    coordinator.send_signal(signal.SIGSTOP)
    return coordinator


@pytest.mark.parametrize("fault", ["node-killed", "link-cut"])
def test_a_lost_node_does_not_change_the_plan(cluster, in_process_plans, fault):
    victim = cluster.workers[fault == "link-cut"]
    runs = {}
    for algorithm in EVALUATIONS:
        folder = cluster.head.home / f"{fault}-{algorithm}"
        script = f"exec etpa {solve(algorithm, folder.name)} --address auto --no-tracking"
        process = subprocess.Popen(cluster.head.command(script), stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        runs[algorithm] = folder, process, hold_after_first_epoch(process, folder)

    if fault == "link-cut":
        victim.cut_from(cluster.laptop)
    else:
        victim.power_off()
    for _, process, coordinator in runs.values():
        coordinator.send_signal(signal.SIGCONT)
        process.send_signal(signal.SIGCONT)  # nsenter stops when its child does

    for algorithm, (folder, process, _) in runs.items():
        output = process.communicate(timeout=300)[0].decode()
        assert process.returncode == 0, output
        assert victim.address in nodes_by_epoch(folder)[0] - nodes_by_epoch(folder)[-1]
        assert read_json(folder / "summary.json")["recoveries"] > 0
        assert read_json(folder / "plan.json") == in_process_plans[algorithm]
