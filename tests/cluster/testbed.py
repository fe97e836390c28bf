"""The test cluster: a head, two workers and the laptop that launches them, on this machine.

python -m tests.cluster.testbed up
python -m tests.cluster.testbed run COMMAND...   on the laptop, in its copy of the checkout
python -m tests.cluster.testbed down
"""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from etpa_dist.jit.cache import cache_root
from tests.cluster.hosts import ADDRESSES, HOME, USER, Host, make_key, wait_until, why_unavailable
from tests.wheel import REPOSITORY, SOURCES, borrowing_environment, build_wheel, copy_from_checkout

LAUNCHER = "cluster/ssh.yaml"

_RAY_SCRIPT = f"#!{HOME}/.etpa/venv/bin/python\nfrom ray.scripts.scripts import main\nraise SystemExit(main())\n"
_ETPA_SCRIPT = f"#!{HOME}/.etpa/venv/bin/python\nfrom etpa_dist.cli import main\nmain()\n"
_ON_PATH = "export PATH=~/.etpa/venv/bin:$PATH\n"
_NO_USAGE_STATISTICS = "export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled\n"


class Cluster:
    def __init__(self, folder):
        self.folder = Path(folder).resolve()
        self.hosts = [Host(self.folder / name) for name in ADDRESSES]
        self.laptop, self.head, *self.workers = self.hosts
        self.checkout = self.laptop.home / "etpa-dist"

    def up(self):
        self.down()
        try:
            self.boot_hosts()
            self._prepare_checkout()
            self.on_laptop(f"ray up --yes {LAUNCHER}")
            self._await_workers()
        except BaseException:
            self._power_off()
            raise

    def up_without_ray(self):
        """For tests that start it in another way. The package is this checkout's, and nothing is installed."""
        self.boot_hosts()
        for host in self.hosts:
            environment = host.home / ".etpa" / "venv"
            copy_from_checkout(["etpa_dist"], next(environment.glob("lib/*/site-packages")))
            copy_from_checkout(["cluster"], host.home)
            (environment / "bin" / "etpa").write_text(_ETPA_SCRIPT)
            (environment / "bin" / "etpa").chmod(0o755)
            if host is not self.laptop:
                add_to_bashrc(host, _ON_PATH + _NO_USAGE_STATISTICS)

    def down(self):
        self._power_off()
        shutil.rmtree(self.folder, ignore_errors=True)

    def on_laptop(self, script, **options):
        return self.laptop.run(f"cd {self.checkout.name} && {script}", **options)

    def live_addresses(self):
        """The addresses of the nodes that Ray takes to be alive."""
        script = (
            "import ray; from ray._raylet import GcsClient; "
            f"nodes = GcsClient(address='{self.head.address}:6379').get_all_node_info().values(); "
            "print(*(node.node_manager_address for node in nodes if node.state == node.ALIVE))"
        )
        return set(self.head.run(f"python -c {shlex.quote(script)}").stdout.split()) & set(ADDRESSES.values())

    def _await_workers(self):
        try:
            wait_until(lambda: len(self.live_addresses()) == 3, "both workers to join", every=3)
        except TimeoutError as error:
            error.add_note(self.head.run("tail -n 60 /tmp/ray/session_latest/logs/monitor.*", check=False).stdout)
            raise

    def _power_off(self):
        for host in self.hosts:
            host.power_off()

    def boot_hosts(self):
        (self.laptop.home / ".ssh").mkdir(parents=True)
        self.folder.chmod(0o700)
        public_key = make_key(self.laptop.home / ".ssh" / "etpa-cluster")
        for host in self.hosts:
            # The hosts share nothing else that they write. This saves compiling the same kernels again.
            host.boot(public_key, cache_root())
            _lend_libraries(host)
        self.laptop.become_switch()
        for node in (self.head, *self.workers):
            node.plug_into(self.laptop)
        add_to_bashrc(self.laptop, _ON_PATH + _NO_USAGE_STATISTICS)

    def _prepare_checkout(self):
        copy_from_checkout([*SOURCES, "cluster", "configs", "constraints.txt"], self.checkout)
        wheel = build_wheel(self.checkout / "cluster")
        changes = {
            "YOUR_HEAD_IP": self.head.address,
            "YOUR_FIRST_WORKER_IP": self.workers[0].address,
            "YOUR_SECOND_WORKER_IP": self.workers[1].address,
            "YOUR_USER": USER,
            "install.sh ~/.etpa/source\n": f"install.sh ~/.etpa/source/cluster/{wheel.name}\n",
        }
        text = (self.checkout / LAUNCHER).read_text()
        for shipped, ours in changes.items():
            assert text.count(shipped) == 1, f"{LAUNCHER} should have {shipped!r} once"
            text = text.replace(shipped, ours)
        (self.checkout / LAUNCHER).write_text(text)


def _lend_libraries(host):
    """Stand in for the package index, which the host cannot reach."""
    environment = host.home / ".etpa" / "venv"
    site_packages = borrowing_environment(environment)
    shutil.copy(Path(__file__).with_name("pin_address.py"), site_packages / "sitecustomize.py")
    (environment / "pip.conf").write_text("[global]\nno-index = true\ndisable-pip-version-check = true\n")
    (environment / "bin" / "ray").write_text(_RAY_SCRIPT)
    (environment / "bin" / "ray").chmod(0o755)
    # The libraries are installed already, and need not be the tested versions.
    add_to_bashrc(host, "export PIP_NO_DEPS=1\n")


def add_to_bashrc(host, text):
    with open(host.home / ".bashrc", "a") as bashrc:
        bashrc.write(text)


def main(action="", *command):
    if reason := why_unavailable():
        sys.exit(f"Not possible: {reason}.")
    cluster = Cluster(REPOSITORY / ".test-cluster")
    if action == "up":
        cluster.up()
        print(f"Three nodes are up. Try:\n  {sys.executable} -m tests.cluster.testbed run ray exec {LAUNCHER} hostname")
    elif action == "down":
        cluster.down()
    elif action == "run" and command and cluster.laptop.is_up():
        sys.exit(subprocess.call(cluster.laptop.command(f"cd {cluster.checkout.name} && {shlex.join(command)}")))
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
