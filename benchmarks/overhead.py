"""What running on islands costs. Needs a quiet machine with two cores.

bookkeeping: the share of a run's CPU time that goes to migration, checkpoints and logging.
islands: the evaluations a second of two ETPA islands on Ray, against two separate runs of one island.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import etpa_dist


def bookkeeping(scratch: Path, options: argparse.Namespace) -> float:
    """All CPU time of the coordinator during the search and of the tracker from its start, and the islands' idling."""
    own_s, tracker_s = [], [0.0]

    def note(_: etpa_dist.Progress) -> None:
        own_s.append(time.process_time())
        for child in psutil.Process().children():
            if "mlflow_store" in " ".join(child.cmdline()):
                tracker_s.append(sum(child.cpu_times()[:2]))

    store = options.store or scratch / "mlflow.db"
    age = "an existing" if store.exists() else "a new"
    summary = etpa_dist.solve(
        etpa_dist.load_scenario("field", {"users.count": options.users}),
        out=scratch / "run",
        islands=2,
        time_limit_s=options.time_limit,
        address="local",
        tracking_uri=f"sqlite:///{store}",
        progress=note,
    ).summary
    coordinator_s = (own_s[-1] - own_s[0]) * len(own_s) / max(1, len(own_s) - 1)
    idle_s = summary["coordinator_seconds"]  # of the second core: the coordinator has the first
    print(f"coordinator {coordinator_s:.2f} s, MLflow with {age} store {tracker_s[-1]:.2f} s, idle {idle_s:.2f} s")
    return (coordinator_s + tracker_s[-1] + idle_s) / (2 * options.time_limit)


def islands(scratch: Path, options: argparse.Namespace) -> float:
    def start(count: int, seed: int, address: str) -> subprocess.Popen[bytes]:
        budget = (
            f"--time-limit {options.seconds}" if options.seconds else f"--evaluations {count * options.evaluations}"
        )
        flags = f"--algorithm etpa --islands {count} {budget} --seed {seed}"
        command = [sys.executable, "-m", "etpa_dist.cli", "solve", "paper", *flags.split(), "--address", address]
        command += ["--no-tracking", "--json", "--out", str(scratch / f"{count}-{seed}")]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def rate(process: subprocess.Popen[bytes]) -> float:
        summary = json.loads(process.communicate()[0])
        return float(summary["evaluations"] / summary["search_seconds"])

    separate = sum(map(rate, [start(1, seed, "in-process") for seed in (0, 1)]))
    together = rate(start(2, 0, "local"))
    print(f"two islands {together:.0f} a second, two separate runs {separate:.0f}")
    return together / separate


def main() -> None:
    measures = {"bookkeeping": bookkeeping, "islands": islands}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--users", type=int, default=1000, help="for bookkeeping")
    parser.add_argument("--time-limit", type=float, default=60, help="for bookkeeping")
    parser.add_argument("--evaluations", type=int, default=10_000, help="for islands: those of each")
    parser.add_argument("--seconds", type=float, help="for islands: a time limit in place of the evaluations")
    parser.add_argument("--store", type=Path, help="for bookkeeping: an MLflow SQLite file, in place of a new one")
    options = parser.parse_args()
    shares = []
    for _ in range(options.repeats):
        with tempfile.TemporaryDirectory() as scratch:
            shares.append(measures[options.measure](Path(scratch), options))
    print(f"{options.measure}: {statistics.median(shares):.1%}")


if __name__ == "__main__":
    main()
