"""Time one `etpa solve` from outside, and keep such measurements in a file that later calls add to."""

import argparse
import json
import shlex
import subprocess
import sys
import sysconfig
import tempfile
import time
import tomllib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from etpa_dist.results.folder import RunFolder

Measurement = dict[str, Any]

ETPA = Path(sysconfig.get_path("scripts")) / "etpa"


class Bench:
    """Measures each command once. One that the results file already holds is read from there."""

    def __init__(self, options: argparse.Namespace, extra_flags: Sequence[str]) -> None:
        self._results: Path = options.results
        self._checker: Path | None = options.checker
        self._keep: Path | None = options.keep
        self._extra_flags = list(extra_flags)
        lines = self._results.read_text().splitlines() if self._results.exists() else []
        self._known = {row["command"]: row for row in map(json.loads, lines)}

    def solve(self, scenario: str, *flags: object) -> Measurement:
        arguments = [scenario, *map(str, flags), *self._extra_flags]
        command = shlex.join(["etpa", "solve", *arguments])
        known = self._known.get(command)
        if known and known["exit_status"] == 0 and (known["accepted"] is not None or not self._checker):
            return known
        print(command, file=sys.stderr, flush=True)
        if self._keep:
            self._keep.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(tempfile.mkdtemp(prefix=f"{Path(scenario).stem}-", dir=self._keep or scratch))
            row = {"command": command, **self._measure(arguments, out)}
        self._results.parent.mkdir(parents=True, exist_ok=True)
        with self._results.open("a") as results:
            results.write(json.dumps(row) + "\n")
        self._known[command] = row
        return row

    def _measure(self, arguments: list[str], out: Path) -> Measurement:
        began = time.monotonic()
        status, peak_bytes, planned_at, messages = _watch([str(ETPA), "solve", *arguments, "--out", str(out)], out)
        row = {"exit_status": status, "wall_s": time.monotonic() - began, "peak_mb": peak_bytes / 1e6}
        row["first_plan_s"] = planned_at - began
        if status:
            print(messages[-2000:], file=sys.stderr)
            return {**row, "accepted": None, "summary": None}
        summary = RunFolder(out).summary()
        print(f"  {summary['energy_j']:.8g} J in {row['wall_s']:.1f} s", file=sys.stderr, flush=True)
        return {
            **row,
            "accepted": self._accepts(arguments, out),
            "summary": summary,
            "median_epoch": _median_epoch(out),
        }

    def _accepts(self, arguments: list[str], out: Path) -> bool | None:
        if not self._checker:
            return None
        # The original file is the better witness, unless a preset or the command supplies a part of the scenario.
        is_whole = arguments[0].endswith(".toml") and "preset" not in tomllib.loads(Path(arguments[0]).read_text())
        is_changed = any(word.startswith("--set") for word in arguments)
        scenario = arguments[0] if is_whole and not is_changed else out / "scenario.toml"
        interpreter = [sys.executable] if self._checker.suffix == ".py" else []
        command = [*interpreter, self._checker.absolute(), scenario, out / "plan.json"]
        verdict = subprocess.run(list(map(str, command)), capture_output=True, text=True)
        if verdict.returncode:
            print(f"  REJECTED: {verdict.stdout}{verdict.stderr}", file=sys.stderr)
        return verdict.returncode == 0


def shared_options() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument(
        "--results", type=Path, default=Path("runs/benchmarks.jsonl"), help="delete it to measure afresh"
    )
    parser.add_argument("--checker", type=Path, help="called with SCENARIO PLAN; must exit 0 for a valid plan")
    parser.add_argument("--keep", type=Path, help="keep the run folders here")
    return parser


def parse_arguments(parser: argparse.ArgumentParser) -> tuple[argparse.Namespace, Bench]:
    parser.epilog = "Flags after -- are passed to etpa solve."
    words = sys.argv[1:]
    cut = words.index("--") if "--" in words else len(words)
    options = parser.parse_args(words[:cut])
    if options.checker and not options.checker.is_file():
        parser.error(f"no checker at {options.checker}")
    return options, Bench(options, words[cut + 1 :])


def verdict(row: Measurement) -> str:
    if row["exit_status"]:
        return f"FAILED (exit {row['exit_status']})"
    return {True: "accepted", False: "REJECTED", None: "not checked"}[row["accepted"]]


def is_sound(row: Measurement) -> bool:
    return row["exit_status"] == 0 and row["accepted"] is not False


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        cells = [*row, *[""] * (len(header) - len(row))]
        print("| " + " | ".join(map(str, cells)) + " |")


def _median_epoch(out: Path) -> dict[str, float]:
    epochs = {row["epoch"]: row for row in RunFolder(out).history().to_pylist()}.values()
    columns = {name: [row[name] for row in epochs] for name in ("seconds", "coordinator_seconds", "bytes")}
    columns["seconds"] = np.diff(columns["seconds"], prepend=0).tolist()
    return {name: float(np.median(values)) for name, values in columns.items()}


def _watch(command: list[str], out: Path) -> tuple[int, int, float, str]:
    """Run a command. Return its exit status, its largest process's peak, when it had a plan, and what it printed."""
    peak, planned_at = 0, None
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        while process.poll() is None:
            with suppress(psutil.Error):
                root = psutil.Process(process.pid)
                peak = max(peak, *map(_peak_bytes, [root, *root.children(recursive=True)]))
            with suppress(subprocess.TimeoutExpired):
                process.wait(timeout=0.5 if planned_at else 0.1)
            if planned_at is None and (out / "plan.json").exists():
                planned_at = time.monotonic()
        output.seek(0)
        return process.returncode, peak, planned_at or time.monotonic(), output.read()


def _peak_bytes(process: psutil.Process) -> int:
    # Linux keeps a high-water mark, so a peak between two looks is not missed.
    with suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
    with suppress(psutil.Error):
        return int(process.memory_info().rss)
    return 0
