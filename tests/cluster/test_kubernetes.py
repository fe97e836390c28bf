"""The image and the RayJob. With no container engine, test hosts play the pods and the tests play KubeRay."""

import json
import re
import shlex
import shutil
import subprocess
import tempfile

import pytest
import yaml

from tests.cluster.hosts import HOME, wait_until, why_unavailable
from tests.cluster.testbed import Cluster, add_to_bashrc
from tests.store import BUCKET, server_command, variables_for, why_no_store
from tests.wheel import REPOSITORY, SOURCES

JOB = yaml.safe_load((REPOSITORY / "cluster" / "rayjob.yaml").read_text())
DOCKERFILE = (REPOSITORY / "cluster" / "Dockerfile").read_text()
STEPS = [line.split(maxsplit=1) for line in DOCKERFILE.splitlines() if line and not line.startswith("#")]

# Types and field names from KubeRay's ray.io/v1 and Kubernetes' core/v1, as far as the manifest uses them.
AMOUNTS = {"cpu": str, "memory": str}
CONTAINER = {
    "name": str,
    "image": str,
    "envFrom": [{"secretRef": {"name": str}}],
    "resources": {"requests": AMOUNTS, "limits": AMOUNTS},
}
GROUP = {"rayStartParams": dict, "template": {"spec": {"containers": [CONTAINER]}}}
RAY_CLUSTER = {
    "rayVersion": str,
    "authOptions": {"mode": str},
    "headGroupSpec": GROUP,
    "workerGroupSpecs": [GROUP | {"groupName": str, "replicas": int, "minReplicas": int, "maxReplicas": int}],
}
RAY_JOB = {
    "apiVersion": str,
    "kind": str,
    "metadata": {"name": str},
    "spec": {"backoffLimit": int, "entrypoint": str, "shutdownAfterJobFinishes": bool, "rayClusterSpec": RAY_CLUSTER},
}


def misfits(value, shape, where=""):
    if type(value) is not (shape if isinstance(shape, type) else type(shape)):
        yield where
    elif isinstance(shape, dict):
        for key, member in value.items():
            yield from misfits(member, shape.get(key), f"{where}.{key}")
    elif isinstance(shape, list):
        for member in value:
            yield from misfits(member, shape[0], where)


def test_the_manifest_has_only_published_fields():
    assert list(misfits(JOB, RAY_JOB)) == []
    assert list(misfits({"spec": {"backOffLimit": 1, "entrypoint": 2}}, RAY_JOB)) == [
        ".spec.backOffLimit",
        ".spec.entrypoint",
    ]


def test_the_manifest_retries_and_fits_its_command_and_image():
    spec, cluster = JOB["spec"], JOB["spec"]["rayClusterSpec"]
    head, (workers,) = cluster["headGroupSpec"], cluster["workerGroupSpecs"]
    head_cpus, worker_cpus = (
        int(group["template"]["spec"]["containers"][0]["resources"]["limits"]["cpu"]) for group in (head, workers)
    )
    assert spec["backoffLimit"] > 0
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"--min-nodes {1 + workers['replicas']} " in spec["entrypoint"]
    assert f"--islands {head_cpus + workers['replicas'] * worker_cpus} " in spec["entrypoint"]
    assert f"\nray=={cluster['rayVersion']}\n" in (REPOSITORY / "constraints.txt").read_text()


def test_the_image_gets_all_that_a_build_needs():
    copied = {source for verb, words in STEPS if verb == "COPY" for source in words.split()[1:-1]}
    sent = re.findall(r"^!(.*)", (REPOSITORY / "cluster" / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    assert {*SOURCES, "constraints.txt"} < copied == set(sent)


def build_image(host):
    """Carry out the steps after USER, and return the image's variables. The libraries are lent, as for `ray up`."""
    variables = ""
    for verb, words in STEPS[[verb for verb, _ in STEPS].index("USER") + 1 :]:
        words = words.replace("/home/etpa", HOME)
        if verb == "ENV":
            variables += f"export {words}\n"
        elif verb == "RUN":
            host.run(f"{variables}export PIP_NO_BUILD_ISOLATION=0; {words}")  # pip takes 0 for yes here
        elif verb == "COPY":
            _, *sources, target = words.split()
            for source in (REPOSITORY / source for source in sources):
                (shutil.copytree if source.is_dir() else shutil.copy)(source, host.home / target)
        else:
            assert (verb, words) == ("WORKDIR", HOME)
    return variables


@pytest.fixture
def pods():
    """Hosts with the image. The laptop also has the store."""
    if reason := why_unavailable() or why_no_store():
        pytest.skip(reason)
    cluster = Cluster(tempfile.mkdtemp(prefix="etpa-cluster-"))
    laptop = cluster.laptop
    try:
        cluster.boot_hosts()
        (laptop.home / "store").mkdir()
        server = shlex.join(server_command(laptop.home / "store", laptop.address))
        laptop.run(f"{server.replace(str(laptop.home), HOME)} >store.log 2>&1 &")
        variables = build_image(laptop) + "export RAY_AUTH_MODE=token RAY_AUTH_TOKEN=of-the-operator\n"
        for host in cluster.hosts:
            add_to_bashrc(host, variables)
            if host is not laptop:
                shutil.copytree(laptop.home / ".etpa/venv/lib", host.home / ".etpa/venv/lib", dirs_exist_ok=True)
                shutil.copy(laptop.home / ".etpa/venv/bin/etpa", host.home / ".etpa/venv/bin")
                shutil.copy(laptop.home / "ray_bootstrap_config.yaml", host.home)
        yield cluster
    finally:
        cluster.down()


def start_job(head, worker, secret, entrypoint):
    """As KubeRay does, with the secret on the head alone."""
    start = "ray start --num-cpus 1 {} >ray.log 2>&1 || {{ cat ray.log; false; }}"
    head.run(f"export {secret}; {start.format('--head')}")
    worker.run(start.format(f"--address {head.address}:6379"))
    submit = head.command(f"ray job submit --address http://127.0.0.1:8265 -- {entrypoint}")
    return subprocess.Popen(submit, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@pytest.mark.slow
def test_a_retried_job_resumes_on_a_new_head_and_finds_the_unbroken_plan(pods):
    laptop, head, (worker, new_head) = pods.laptop, pods.head, pods.workers
    secret = " ".join(f"{name}={value}" for name, value in variables_for(laptop.address).items())
    client = f"pyarrow.fs.S3FileSystem(endpoint_override='http://{laptop.address}:8333', allow_bucket_creation=True)"

    def ask_store(request):
        return laptop.run(f'{secret} python -c "import pyarrow.fs; print({client}.{request})"').stdout

    entrypoint = JOB["spec"]["entrypoint"]
    smaller = {"=100000": "=80", "2000000000": "8000000", "islands 12": "islands 2", "nodes 3": "nodes 2"}
    for shipped, ours in (smaller | {"YOUR_BUCKET": BUCKET}).items():
        assert entrypoint.count(shipped) == 1
        entrypoint = entrypoint.replace(shipped, ours)
    ask_store(f"create_dir('{BUCKET}')")
    run = f"{BUCKET}/runs/large"

    job = start_job(head, worker, secret, entrypoint)
    epochs = f"tmp/etpa-store-*/{run}/checkpoints/epoch-*[1-9].npz"
    wait_until(lambda: job.poll() is not None or list(head.folder.glob(epochs)), "an epoch")
    assert job.poll() is None, job.communicate()[0]
    worker.cut_from(laptop)  # the search now waits, however fast this machine is
    listing = f"get_file_info(pyarrow.fs.FileSelector('{run}', recursive=True))"
    wait_until(lambda: re.search(r"epoch-\d*[1-9]", ask_store(listing)), "a checkpoint in the store", every=1)
    for host in (head, worker):
        assert host.run("nstat -asz IpOutNoRoutes").stdout.split()[2] == "0"
        host.power_off()
        shutil.rmtree(host.folder)
    job.communicate()

    output = start_job(new_head, laptop, secret, entrypoint).communicate(timeout=300)[0]
    assert f"Going on with the run in s3://{run}" in output and "succeeded" in output, output
    laptop.run(f"{secret} etpa copy s3://{run} retried")
    laptop.run(f"{entrypoint} --out unbroken --address in-process --min-nodes 1")
    nodes = json.loads((laptop.home / "retried" / "summary.json").read_text())["nodes"]
    assert {head.address, worker.address} & set(nodes) and {new_head.address, laptop.address} & set(nodes)
    assert (laptop.home / "retried" / "plan.json").read_text() == (laptop.home / "unbroken" / "plan.json").read_text()
