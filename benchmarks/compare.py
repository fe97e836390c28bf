"""Compare the working tree with a commit, side by side on one core each. A positive difference is the tree's loss."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from measure import print_table

from etpa_dist.inputs.scenario.overrides import parse_override

REPOSITORY = Path(__file__).resolve().parents[1]
SIDE_SCRIPT = Path(__file__).resolve().with_name("compare_side.py")
DEFAULT_TIME_LIMIT_S = 15.0

Summary = dict[str, Any]


class Side(NamedTuple):
    name: str
    tree: Path
    overrides: dict[str, Any]


def unpacked(commit: str) -> Path:
    """A folder with that commit's package. It is kept, so that its kernels are compiled only once."""
    digest = _git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    tree = REPOSITORY / "runs" / "commits" / digest
    if not tree.is_dir():
        tree.parent.mkdir(parents=True, exist_ok=True)
        archive = _git("archive", digest, "etpa_dist")
        partial = Path(tempfile.mkdtemp(dir=tree.parent))
        subprocess.run(["tar", "-x", "-C", partial], input=archive, check=True)
        partial.rename(tree)
    return tree


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", REPOSITORY, *arguments], stdout=subprocess.PIPE)
    if done.returncode:
        sys.exit(f"git {' '.join(arguments)} failed")
    return done.stdout


def solve_together(placed: Sequence[tuple[Side, list[int]]], scenario: str, seed: int) -> dict[str, Summary]:
    """Run each side on its cores. None starts before all are compiled."""
    with ExitStack() as stack:
        processes = {}
        for side, cores in placed:
            processes[side.name] = stack.enter_context(_launch(side, cores, scenario, seed))
            stack.callback(processes[side.name].kill)  # in case the other side fails
        for name, process in processes.items():
            _next_line(name, process)
        for process in processes.values():
            print("start", file=process.stdin, flush=True)
        return {name: json.loads(_next_line(name, process)) for name, process in processes.items()}


def _launch(side: Side, cores: list[int], scenario: str, seed: int) -> subprocess.Popen[str]:
    overrides = side.overrides | {"search.seed": seed}
    job = {"tree": str(side.tree), "cores": cores, "scenario": scenario, "overrides": overrides}
    # As in the etpa command: the idle threads of OpenBLAS would spin on the islands' cores.
    environment = os.environ | {"PYTHONPATH": str(side.tree), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, SIDE_SCRIPT, json.dumps(job)]
    return subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def _next_line(name: str, process: subprocess.Popen[str]) -> str:
    line = process.stdout.readline()
    if not line:
        sys.exit(f"the run of {name} failed")
    return line


def solve_both(sides: Sequence[Side], scenario: str, seed: int, islands: int) -> dict[str, Summary]:
    """Side by side where each needs one core and there are two, and else one after the other on the same cores."""
    can_pin = hasattr(os, "sched_getaffinity")
    cores = sorted(os.sched_getaffinity(0)) if can_pin else []
    core_count = len(cores) or os.cpu_count() or 1
    first, second = sides
    if islands == 1 and core_count > 1:
        # The ends of the list are rarely hyperthreads of one core.
        return solve_together([(first, cores[:1]), (second, cores[-1:])], scenario, seed)
    summaries = {}
    for side in sides:
        summaries |= solve_together([(side, cores[:islands])], scenario, seed)
    return summaries


def solve_seeds(sides: Sequence[Side], scenario: str, seeds: Sequence[int], islands: int) -> list[list[Summary]]:
    """Each side's summaries, seed by seed."""
    runs: dict[str, list[Summary]] = {side.name: [] for side in sides}
    for turn, seed in enumerate(seeds):
        # The sides swap cores, or turns, so that a slow one does not always hit the same side.
        summaries = solve_both(sides[::-1] if turn % 2 else sides, scenario, seed, islands)
        for name in runs:
            runs[name].append(summaries[name])
        energies = ", ".join(f"{name} {summaries[name]['energy_j']:,.1f} J" for name in runs)
        print(f"{Path(scenario).stem}, seed {seed}: {energies}", file=sys.stderr, flush=True)
    return list(runs.values())


def print_comparison(commit: str, results: dict[str, list[list[Summary]]]) -> None:
    rows, differences = [], []
    for scenario, sides in results.items():
        commit_j, tree_j = (mean(run["energy_j"] for run in runs) for runs in sides)
        differences.append(tree_j / commit_j - 1)
        rates = [f"{_evaluations_a_second(runs):,.0f}" for runs in sides]
        rows.append([Path(scenario).stem, f"{commit_j:,.1f}", f"{tree_j:,.1f}", f"{differences[-1]:+.3%}", *rates])
    rows.append(["**mean**", "", "", f"{mean(differences):+.3%}"])
    header = ["scenario", f"{commit} J", "tree J", "difference", f"{commit} evaluations/s", "tree evaluations/s"]
    print_table(header, rows)


def _evaluations_a_second(runs: Sequence[Summary]) -> float:
    return sum(run["evaluations"] for run in runs) / sum(run["search_seconds"] for run in runs)


def sides_of(options: argparse.Namespace) -> list[Side]:
    """The commit, then the working tree."""
    time_limit_s = options.time_limit or (None if options.evaluations else DEFAULT_TIME_LIMIT_S)
    # "none" lifts a limit that the scenario sets for itself.
    overrides = dict(map(parse_override, options.set)) | {
        "search.islands": options.islands,
        "search.evaluations": options.evaluations or "none",
        "search.time_limit_s": time_limit_s or "none",
    }
    own_limit = {"search.time_limit_s": options.commit_time_limit} if options.commit_time_limit else {}
    return [
        Side(f"commit {options.commit}", unpacked(options.commit), overrides | own_limit),
        Side("tree", REPOSITORY, overrides),
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="a hash, a branch or a tag")
    parser.add_argument("scenarios", nargs="+", help="files or built-in names")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="default: 0 1 2")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="default: 15, without --evaluations")
    parser.add_argument("--commit-time-limit", type=float, metavar="SECONDS", help="if the commit's is to differ")
    parser.add_argument("--evaluations", type=int, metavar="N", help="a budget for each run")
    parser.add_argument("--islands", type=int, default=1, metavar="K", help="with more than one, the sides take turns")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="override a key on both sides")
    options = parser.parse_args(arguments)
    sides = sides_of(options)
    results = {name: solve_seeds(sides, name, options.seeds, options.islands) for name in options.scenarios}
    print_comparison(options.commit, results)


if __name__ == "__main__":
    main()
