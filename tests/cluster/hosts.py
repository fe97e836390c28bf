"""Test hosts: Linux namespaces with an sshd each, on a network that leads nowhere else."""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

USER = "etpa"
HOME = "/run/home"
ADDRESSES = {"laptop": "10.77.0.1", "head": "10.77.0.10", "worker1": "10.77.0.11", "worker2": "10.77.0.12"}

_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
# Some processors need the OpenBLAS settings. Nothing else is passed on, and so no proxy and no Ray setting.
_BLAS = {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}
_PRIORITY = {"RAY_worker_niceness": "0"}  # for the reason in conftest.py
_ENVIRONMENT = {"PATH": _PATH, "HOME": HOME, "USER": USER, "LANG": "C.UTF-8", **_BLAS}
_UNSHARE = ["unshare", "--net", "--pid", "--mount", "--ipc", "--uts", "--mount-proc", "--fork", "--kill-child"]
_TOOLS = ("unshare", "nsenter", "ip", "ss", "ssh", "sshd", "ssh-keygen", "rsync", "uptime")

_SSHD_CONFIG = """\
HostKey /run/host/host_key
PidFile none
UsePAM no
PasswordAuthentication no
PermitRootLogin prohibit-password
StrictModes no
"""


def why_unavailable():
    """The reason why this machine cannot have test hosts, or None."""
    if sys.platform != "linux" or os.geteuid() != 0:
        return "the test cluster needs Linux and root"
    if missing := [tool for tool in _TOOLS if not shutil.which(tool, path=_PATH)]:
        return f"the test cluster needs these commands: {', '.join(missing)}"
    links = "ip link add switch type bridge && ip link add left type veth peer right"
    trial = subprocess.run([*_UNSHARE, "sh", "-c", links], env=_ENVIRONMENT, capture_output=True, text=True)
    return f"network namespaces are not allowed here: {trial.stderr.strip()}" if trial.returncode else None


def wait_until(condition, what, seconds=300, every=0.05):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}.")
        time.sleep(every)
    return result


@dataclass(frozen=True)
class Host:
    """A host is known by its folder, which holds its home, its /tmp and the id of its outermost process."""

    folder: Path

    @property
    def name(self):
        return self.folder.name

    @property
    def address(self):
        return ADDRESSES[self.name]

    @property
    def home(self):
        return self.folder / "home"

    def boot(self, public_key, kernel_cache):
        self._write_configuration(public_key)
        script = Path(__file__).with_name("boot_host.sh")
        visible = [sys.prefix, sys.base_prefix]
        with open(self.folder / "boot.log", "w") as log:
            # setsid forks, so the host outlives the command that boots it.
            record_pid = ["setsid", "--fork", "sh", "-c", 'echo $$ >"$0/pid"; exec "$@"', self.folder]
            command = [*record_pid, *_UNSHARE, "bash", script, self.folder, kernel_cache, *visible]
            subprocess.run(command, env=_ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=True)
        wait_until((self.folder / "booted").exists, f"{self.name} to boot: see {log.name}", seconds=60)

    def power_off(self):
        """End every process of the host at once. Its mounts and links go with them."""
        if outermost := self._outermost_process():
            first_processes = outermost.children()
            for process in first_processes or [outermost]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            wait_until(lambda: not self.is_up(), f"{self.name} to end", seconds=60)

    def is_up(self):
        return self._outermost_process() is not None

    def command(self, script):
        """The command line that runs a shell script on the host, as a login does."""
        enter = ["nsenter", "--target", str(self._first_pid()), "--net", "--pid", "--mount", "--ipc", "--uts"]
        environment = ["env", "-i", *(f"{name}={value}" for name, value in _ENVIRONMENT.items())]
        return [*enter, *environment, "bash", "-c", f"cd; source ~/.bashrc; {script}"]

    def run(self, script, check=True, timeout=600):
        """Run a shell script on the host. The result's `stdout` has both streams."""
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        result = subprocess.run(self.command(script), stdin=subprocess.DEVNULL, timeout=timeout, **output)
        if check and result.returncode:
            raise RuntimeError(f"`{script}` ended with status {result.returncode} on {self.name}:\n{result.stdout}")
        return result

    def become_switch(self):
        self.run(f"ip link add switch up type bridge && ip address add {self.address}/24 dev switch")

    def plug_into(self, switch):
        # Made from outside, where both hosts' process ids mean something. Neither end is ever in this namespace.
        ends = [self.name, "netns", str(switch._first_pid()), "type", "veth", "peer", "eth0", "netns"]
        subprocess.run(["ip", "link", "add", *ends, str(self._first_pid())], env=_ENVIRONMENT, check=True)
        switch.run(f"ip link set {self.name} up master switch")
        self.run(f"ip address add {self.address}/24 dev eth0 && ip link set eth0 up")

    def cut_from(self, switch):
        """Drop the host's packets in silence: neither side sees its link go down."""
        switch.run(f"ip link set {self.name} nomaster")

    def _outermost_process(self):
        try:
            process = psutil.Process(int((self.folder / "pid").read_text()))
            # The id may have passed to a stranger since it was recorded.
            return process if str(self.folder) in process.cmdline() else None
        except (FileNotFoundError, psutil.Error):
            return None

    def _first_pid(self):
        if not (outermost := self._outermost_process()):
            raise RuntimeError(f"The test host {self.name} is not up.")
        return outermost.children()[0].pid

    def _write_configuration(self, public_key):
        files = {
            "etc/passwd": f"{USER}:*:0:0::{HOME}:/bin/bash\nsshd:*:100:65534::/run/sshd:/bin/false\n",
            "etc/hosts": "".join(f"{ip} {name}\n" for name, ip in {"localhost": "127.0.0.1", **ADDRESSES}.items()),
            "etc/nsswitch.conf": "passwd: files\ngroup: files\nhosts: files\n",
            "etc/profile": "",
            "sshd_config": _SSHD_CONFIG,
            "home/.bashrc": "".join(f"export {name}={value}\n" for name, value in (_BLAS | _PRIORITY).items()),
            "home/.ssh/authorized_keys": public_key,
        }
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text)
        make_key(self.folder / "host_key")


def make_key(path):
    """Write a private SSH key, and return the public one."""
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", path], check=True)
    return Path(f"{path}.pub").read_text()
