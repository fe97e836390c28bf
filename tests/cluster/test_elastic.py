"""Clusters that come and go: Debian's Slurm, and Ray's autoscaler. Both run inside the test hosts."""

import json
import re
import secrets
import shutil
import tempfile

import pytest
from pyarrow import feather

from tests.cluster.hosts import HOME, USER, wait_until, why_unavailable
from tests.cluster.testbed import Cluster
from tests.wheel import REPOSITORY

pytestmark = pytest.mark.slow

SLURM_CONF = f"""\
ClusterName=test
SlurmctldHost=head
SlurmUser={USER}
SlurmdUser={USER}
AuthInfo=cred_expire=5
StateSaveLocation={HOME}/slurm-state
SlurmdSpoolDir={HOME}/slurm-spool
SlurmctldLogFile={HOME}/slurmctld.log
SlurmdLogFile={HOME}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
DefMemPerNode=100
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=head,worker1 CPUs=1 RealMemory=3000 State=UNKNOWN
PartitionName=all Nodes=ALL Default=YES
"""

# Ray's own stand-in for a cloud: the autoscaler is the real one, and its nodes are processes on one host.
AUTOSCALING_CONFIG = {
    "cluster_name": "test",
    "provider": {
        "type": "fake_multinode",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
    },
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": {"resources": {"CPU": 1}, "node_config": {}, "min_workers": 0, "max_workers": 2},
    },
    "head_node_type": "ray.head.default",
    "max_workers": 2,
    "upscaling_speed": 1.0,
    "idle_timeout_minutes": 0.05,
    "auth": {},
    "file_mounts": {},
    "cluster_synced_files": [],
    "worker_setup_commands": [],
    "worker_start_ray_commands": [],
}
AUTOSCALING_HEAD = (
    "RAY_FAKE_CLUSTER=1 AUTOSCALER_UPDATE_INTERVAL_S=1 RAY_enable_autoscaler_v2=0 "
    "ray start --head --num-cpus 0 --include-dashboard false --ray-client-server-port 10001 "
    "--autoscaling-config ~/ray_bootstrap_config.yaml"
)


@pytest.fixture
def cluster():
    if reason := why_unavailable():
        pytest.skip(reason)
    cluster = Cluster(tempfile.mkdtemp(prefix="etpa-cluster-"))
    try:
        cluster.up_without_ray()
        yield cluster
        for host in cluster.hosts:
            assert host.run("nstat -asz IpOutNoRoutes").stdout.split()[2] == "0", f"{host.name} tried another network"
    finally:
        cluster.down()


@pytest.fixture
def slurm(cluster):
    """The host that submits. Jobs start on it too, so it stands in for a shared file system."""
    if not all(shutil.which(tool, path="/usr/sbin:/usr/bin") for tool in ("munged", "slurmctld", "slurmd", "sbatch")):
        pytest.skip("this test needs Slurm and MUNGE")
    key = secrets.token_bytes(128)
    for host in (cluster.head, cluster.workers[0]):
        (host.home / "slurm.conf").write_text(SLURM_CONF)
        (host.home / "munge.key").write_bytes(key)
        with open(host.home / ".bashrc", "a") as bashrc:
            bashrc.write(f"export SLURM_CONF={HOME}/slurm.conf\n")
        host.run("mkdir /run/munge slurm-state slurm-spool")
        host.run("munged --force --key-file ~/munge.key --log-file ~/munge.log --seed-file ~/munge.seed")
        host.run("slurmctld; slurmd" if host is cluster.head else "slurmd")
    wait_until(lambda: cluster.head.run("sinfo -h -o '%D %t'", check=False).stdout == "2 idle\n", "Slurm", 60, 0.5)
    return cluster.head


def summary_in(folder):
    file = folder / "summary.json"
    return json.loads(file.read_text()) if file.exists() else {}


def test_a_slurm_job_saves_on_its_signal_and_resumes_when_requeued(cluster, slurm):
    solve = "solve field --set users.count=80 --seed 7 --evaluations 20000000 --no-tracking"
    slurm.run(f"etpa {solve} --islands 2 --address in-process --out unbroken")
    job = slurm.run(f"sbatch --parsable --nodes 2 --time 10 cluster/slurm.sh requeued {solve}").stdout.strip()
    folder, log = slurm.home / "requeued", slurm.home / f"slurm-{job}.out"

    def has_ended():
        return not slurm.run("squeue -h").stdout

    wait_until(lambda: summary_in(folder).get("epochs") or has_ended(), "an epoch")
    assert not has_ended(), log.read_text()
    assert re.search(r"\bmem=6000M", slurm.run(f"scontrol show job {job}").stdout)
    # As at the time-out, which Slurm itself looks for only twice a minute.
    slurm.run(f"scancel --batch --signal USR1 {job}")
    wait_until(has_ended, "the job to end", every=1)

    assert "goes back into the queue" in log.read_text()
    assert "Restarts=1 " in slurm.run(f"scontrol show job {job}").stdout
    summary = summary_in(folder)
    assert summary["status"] == "finished", log.read_text()
    assert set(summary["nodes"]) == {cluster.head.address, cluster.workers[0].address}
    assert (folder / "plan.json").read_text() == (slurm.home / "unbroken" / "plan.json").read_text()
    assert not any(host.run("pgrep raylet", check=False).stdout for host in cluster.hosts)

    # A Ray that cannot start on one node says why.
    (cluster.workers[0].home / ".etpa/venv/bin/ray").write_text("#!/bin/sh\necho the disk is full >&2; exit 1")
    slurm.run(f"sbatch --wait --nodes 2 cluster/slurm.sh broken {solve} --node-wait 1", check=False)
    (log,) = (path for path in slurm.home.glob("slurm-*-ray.out") if "1: the disk is full" in path.read_text())
    assert log.name in (slurm.home / log.name.replace("-ray", "")).read_text()


def test_an_autoscaler_is_asked_for_cpus_and_gets_them_back(cluster):
    head = cluster.head
    # With a file of this name, Ray asks no metadata address.
    (head.home / "ray_bootstrap_config.yaml").write_text(json.dumps(AUTOSCALING_CONFIG))
    shutil.copy(REPOSITORY / "tests" / "tiny-study.toml", head.home)
    head.run("ray get-auth-token --generate")
    # Ray's processes would hold a pipe open.
    head.run(f"{AUTOSCALING_HEAD} >ray.log 2>&1 || {{ cat ray.log; false; }}")

    def workers():
        return int(head.run("pgrep --count --runstates R,S,D --exact raylet").stdout) - 1

    assert workers() == 0
    flags = "--node-wait 60 --no-tracking"
    client = f"--address ray://{head.address}:10001"
    solve = f"etpa solve field --islands 2 --evaluations 100000 --min-nodes 3 {client} {flags} --out run"
    for _ in range(3):  # Ray's client server now and then fails to start a session (ray-project/ray#63202)
        if "cannot reach" not in (result := head.run(solve, check=False)).stdout:
            break
    assert result.returncode == 0, result.stdout
    wait_until(lambda: workers() == 0, "the workers to be released", 90, 1)

    head.run(f"etpa study tiny-study.toml --address auto {flags} --out study")
    assert feather.read_table(head.home / "study" / "runs.arrow")["status"].to_pylist() == ["feasible"] * 6
    wait_until(lambda: workers() == 0, "the workers to be released", 90, 1)
