"""Solve drawn cases with the features mixed, and count how often the search is right where they meet."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from measure import print_table
from mixed_cases import Keys, draw_case

import etpa_dist
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.limits import BATTERY, STORAGE, route_usage

Row = dict[str, Any]

CHECKS = ("seeds", "time", "limit", "power")
_LOOSER = 1.05
_LIMITS = ("deadline", "battery", "deadline", "storage")


class Case:
    """Solves each variant of one case once."""

    def __init__(self, number: int, folder: Path, options: argparse.Namespace) -> None:
        self._folder, self._options = folder, options
        self._keys = draw_case(number, folder)
        self._results: dict[str, etpa_dist.Result | None] = {}
        self.rejected = 0

    def solve(self, changes: Keys, seed: int = 0, serves_all: bool = True) -> etpa_dist.Result | None:
        keys = {key: value for key, value in self._keys.items() if not (serves_all and "skip_cost" in key)} | changes
        name = json.dumps([keys, seed], sort_keys=True)
        if name not in self._results:
            self._results[name] = self._solved(etpa_dist.load_scenario("flight", keys), seed)
        return self._results[name]

    def _solved(self, scenario: etpa_dist.Scenario, seed: int) -> etpa_dist.Result | None:
        checker, out = self._options.checker, self._folder / "run"
        search = {"seed": seed, "islands": 2, "evaluations": self._options.evaluations, "address": "in-process"}
        try:
            result = etpa_dist.solve(scenario, out=out if checker else None, force=True, report=False, **search)
        except etpa_dist.InfeasibleError:
            return None
        if checker:
            command = [sys.executable, checker, out / "scenario.toml", out / "plan.json"]
            self.rejected += subprocess.run(command, capture_output=True).returncode != 0
        return result


def measured(number: int, options: argparse.Namespace) -> Row:
    began, row = time.process_time(), dict[str, Any](case=number)
    with tempfile.TemporaryDirectory() as folder:
        case, fastest = Case(number, Path(folder), options), {"objective.minimise": "time"}
        if "seeds" in options.checks:
            row["seeds_j"] = [_cost_j(case.solve({}, seed, serves_all=False)) for seed in range(options.seeds)]
        if "time" in options.checks:
            # A deadline that never binds gives every plan a schedule.
            cheapest = case.solve({}) if _has_schedule(case.solve({})) else case.solve({"fleet.deadline_s": 1e6})
            row |= {"energy_s": _completion_s(cheapest), "time_s": _completion_s(case.solve(fastest))}
            row["aircraft"] = len(result.plan.schedule.days()) if (result := case.solve(fastest)) else 0
        if {"limit", "power"} & set(options.checks):
            kind = row["limit"] = _LIMITS[number % len(_LIMITS)]
            if known := case.solve(fastest if kind == "deadline" else {}):
                limit = _looser_limit(kind, known)
                row["limited_j"] = _cost_j(case.solve(limit, seed=1))
                if "power" in options.checks:
                    row["controlled_j"] = _cost_j(case.solve(limit | {"radio.power_control": True}, seed=1))
    return row | {"rejected": case.rejected, "cpu_s": round(time.process_time() - began, 1)}


def _looser_limit(kind: str, known: etpa_dist.Result) -> Keys:
    plan = known.plan
    if kind == "deadline":
        return {"fleet.deadline_s": _LOOSER * plan.schedule.completion_s}
    most = _LOOSER * route_usage(problem_of(known.scenario), plan.layout, plan.duration_s).max(axis=0)
    limit = {"uav.battery_wh": most[BATTERY] / 3600} if kind == "battery" else {"uav.storage_mbit": most[STORAGE] / 1e6}
    return {key: float(value) for key, value in limit.items()} | {"uav.max_count": plan.layout.routes}


def _has_schedule(result: etpa_dist.Result | None) -> bool:
    return result is None or result.plan.schedule is not None


def _cost_j(result: etpa_dist.Result | None) -> float:
    return result.plan.cost_j if result else np.inf


def _completion_s(result: etpa_dist.Result | None) -> float:
    return result.plan.schedule.completion_s if result else np.inf


def print_counts(rows: list[Row]) -> None:
    def count(claim: str, holds: dict[int, bool]) -> list[object]:
        misses = [str(number) for number, is_true in holds.items() if not is_true]
        return [claim, f"{len(holds) - len(misses)} of {len(holds)}", " ".join(misses[:20])]

    def having(key: str) -> dict[int, Row]:
        return {row["case"]: row for row in rows if key in row}

    seeds, timed, limited, controlled = map(having, ("seeds_j", "time_s", "limited_j", "controlled_j"))
    counts = [
        count("seeds agree within 1.5%", {k: max(r["seeds_j"]) < 1.015 * min(r["seeds_j"]) for k, r in seeds.items()}),
        count("time lands no later than energy", {k: r["time_s"] <= r["energy_s"] + 1e-3 for k, r in timed.items()}),
        count(
            "with several aircraft, 1% sooner",
            {k: r["time_s"] <= 0.99 * r["energy_s"] for k, r in timed.items() if r["aircraft"] > 1},
        ),
        count("a limit 5% looser gives a plan", {k: r["limited_j"] < np.inf for k, r in limited.items()}),
        count(
            "power control loses no plan, and costs at most 0.5% more",
            {k: r["controlled_j"] <= 1.005 * r["limited_j"] for k, r in controlled.items()},
        ),
    ]
    print_table(["claim", "holds in", "first misses"], counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, nargs="+", default=range(200), help="default: 0 to 199")
    parser.add_argument("--checks", nargs="+", choices=CHECKS, default=CHECKS)
    parser.add_argument("--evaluations", type=int, default=1_000_000)
    parser.add_argument("--seeds", type=int, default=5, help="how many are to agree")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--checker", type=Path, help="a script that takes SCENARIO PLAN, and exits 0 for a valid plan")
    options, rows = parser.parse_args(), []
    with ProcessPoolExecutor(options.processes) as pool:
        for row in pool.map(partial(measured, options=options), options.cases):
            print(json.dumps(row), file=sys.stderr, flush=True)
            rows.append(row)
    print_counts(rows)
    if options.checker:
        rejected = sum(row["rejected"] for row in rows)
        print(f"\nThe checker rejected {rejected} plans.")
        sys.exit(rejected > 0)


if __name__ == "__main__":
    main()
