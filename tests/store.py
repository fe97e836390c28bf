"""A real S3 server for tests: SeaweedFS, on the loopback of a network namespace that has no way out.

Tests that use it are in files named `isolated_*.py`. `test_store.py` runs each in such a namespace, and so does

    python -m tests.store tests/storage/isolated_runs.py -k outage
"""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

from pyarrow import fs

from tests.cluster.hosts import wait_until

BUCKET = "missions"
WEED = shutil.which("weed") or shutil.which("weed", path=Path(sys.prefix, "seaweedfs", "bin"))

# In a process namespace, nothing that the tests start outlives them.
_UNSHARE = ["unshare", "--net", "--pid", "--mount-proc", "--fork", "--kill-child"]
_PORT = 8333
_KEY, _SECRET, _READER = "planner", "planner-secret", "reader"
_IDENTITIES = [
    {"name": name, "credentials": [{"accessKey": name, "secretKey": _SECRET}], "actions": actions}
    for name, actions in {_KEY: ["Admin", "Read", "Write", "List"], _READER: ["Read", "List"]}.items()
]


def why_no_store():
    """The reason why this machine cannot run these tests, or None."""
    if not WEED:
        return "the object store's tests need SeaweedFS: see docs/development.md"
    if not shutil.which("unshare") or subprocess.run([*_UNSHARE, "ip", "link"], capture_output=True).returncode:
        return "the object store's tests need Linux, root and iproute2"
    return None


def isolated_pytest(*arguments):
    """The command that runs pytest with only a loopback."""
    pytest = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *map(str, arguments)]
    return [*_UNSHARE, "bash", "-c", 'ip link set lo up && "$@"; exit $?', "bash", *pytest]


def variables_for(address):
    """What a client needs. With these, AWS's libraries ask no metadata service and read no file of the user's."""
    return {
        "AWS_ENDPOINT_URL": f"http://{address}:{_PORT}",
        "AWS_ACCESS_KEY_ID": _KEY,
        "AWS_SECRET_ACCESS_KEY": _SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }


def server_command(folder, address):
    """Also writes the server's keys into `folder`."""
    Path(folder, "keys.json").write_text(json.dumps({"identities": _IDENTITIES}))
    options = {
        "dir": "/tmp",
        "ip": "127.0.0.1",
        "master.telemetry": "false",
        "master.raftHashicorp": "true",  # it elects itself within a second
        "master.electionTimeout": "200ms",
        "master.heartbeatInterval": "100ms",
        "master.volumeSizeLimitMB": 256,
        "volume.max": 100,
        "volume.minFreeSpace": 0,
        "s3.config": "keys.json",
        "s3.ip.bind": address,
        "s3.port": _PORT,
        "s3.port.iceberg": 0,
    }
    # Its sockets have fixed names in /tmp, so `folder` becomes its /tmp.
    script = 'exec 3<"$1" && mount --bind "$0" /tmp && cd /tmp && shift && exec /proc/self/fd/3 server -s3 "$@"'
    surroundings = ["env", "-i", "PATH=/usr/bin:/bin", "WEED_MASTER_VOLUME_GROWTH_COPY_1=1", "unshare", "--mount"]
    flags = [f"-{name}={value}" for name, value in options.items()]
    return [*surroundings, "bash", "-c", script, str(folder), WEED, *flags]


class Store:
    """The server, and a client of the tests' own. Keys count from the bucket."""

    url = f"s3://{BUCKET}"
    reader = _READER
    """An access key that may not write."""

    def __init__(self, folder):
        assert [name for _, name in socket.if_nameindex() if _is_up(name)] == ["lo"], __doc__
        self.folder, self.variables = folder, variables_for("127.0.0.1")

    def start(self):
        """`variables` must be in the environment."""
        with open(self.folder / "server.log", "a") as log:
            command = server_command(self.folder, "127.0.0.1")
            self._server = subprocess.Popen(command, stdout=log, stderr=log)
        self._client = fs.S3FileSystem(
            endpoint_override=self.variables["AWS_ENDPOINT_URL"],
            region="us-east-1",
            allow_bucket_creation=True,
            request_timeout=60,
            allow_delayed_open=True,
            retry_strategy=fs.AwsStandardS3RetryStrategy(1),
        )
        wait_until(self._is_ready, f"the store to start: see {log.name}", seconds=120, every=0.2)

    def stop(self):
        self._server.kill()
        self._server.wait()

    @contextmanager
    def down(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    def put(self, key, data):
        with self._client.open_output_stream(f"{BUCKET}/{key}", compression=None) as stream:
            stream.write(data)

    def get(self, key):
        with self._client.open_input_stream(f"{BUCKET}/{key}", compression=None) as stream:
            return stream.read()

    def names(self, prefix):
        """The objects under a prefix, by their names from there."""
        found = self._client.get_file_info(fs.FileSelector(f"{BUCKET}/{prefix}", True, True))
        return sorted(info.path.removeprefix(f"{BUCKET}/{prefix}/") for info in found if info.is_file)

    def _is_ready(self):
        assert self._server.poll() is None, (self.folder / "server.log").read_text()
        with suppress(OSError):
            self._client.create_dir(BUCKET)
            for _ in range(2):  # after its first object it holds writes back until it is 15 s old
                self.put("ready", b"yes")
            return True
        return False


def _is_up(interface):
    return bool(subprocess.run(["ip", "link", "show", interface, "up"], capture_output=True).stdout)


if __name__ == "__main__":
    sys.exit(why_no_store() or os.execvp("unshare", isolated_pytest(*sys.argv[1:])))
