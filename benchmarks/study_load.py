"""How busy a study of one-second runs keeps the cores, from its start to the end of its logging. Needs a quiet machine.

With several sizes, it also extends the line through the smallest and the largest to 2,000 runs.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from etpa_dist import StudyFolder
from etpa_dist.islands.cpus import usable_cpus

STUDY = """
scenarios = ["paper"]
seeds = {seeds}
compare = "search.algorithm"
[set]
"users.count" = 60
"search.time_limit_s" = 1
[vary]
"search.algorithm" = ["etpa", "memetic"]
"""
FULL_SIZE = 2000


def measured(runs: int, flags: list[str]) -> np.ndarray:
    """The wall seconds, and by core the seconds inside runs, in their searches, and not idle."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "study.toml").write_text(STUDY.format(seeds=runs // 2))
        command = [sys.executable, "-m", "etpa_dist.cli", "study", "study.toml", "--out", "out", *flags]
        began, idle_before_s = time.monotonic(), psutil.cpu_times().idle
        subprocess.run(command, cwd=scratch, stdout=subprocess.DEVNULL, check=True)
        wall_s, idle_s = time.monotonic() - began, (psutil.cpu_times().idle - idle_before_s) / psutil.cpu_count()
        table = StudyFolder(Path(scratch, "out")).runs()
    inside_s, searching_s = (sum(table[name].to_pylist()) / usable_cpus() for name in ("wall_seconds", "seconds"))
    return np.array([wall_s, inside_s, searching_s, wall_s - idle_s])


def show(label: str, seconds: np.ndarray) -> None:
    shares = " | ".join(f"{part / seconds[0]:.1%}" for part in seconds[1:])
    print(f"| {label} | {seconds[0]:.0f} | {shares} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to etpa study.")
    parser.add_argument("--runs", type=int, nargs="+", default=[FULL_SIZE])
    options, flags = parser.parse_known_args()
    print("| runs | wall s | inside runs | searching | not idle |\n" + "|---" * 5 + "|")
    found = {}
    for runs in sorted(options.runs):
        found[runs] = measured(runs, flags)
        show(f"{runs:,}", found[runs])
    least, most = min(found), max(found)
    if least < most < FULL_SIZE:
        a_run_s = (found[most] - found[least]) / (most - least)
        show(f"{FULL_SIZE:,}, extrapolated", found[most] + (FULL_SIZE - most) * a_run_s)


if __name__ == "__main__":
    main()
