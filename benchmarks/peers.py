"""Run PyVRP, or k-means followed by PyVRP, with a given time and cores, and print the gaps to reference.csv.

Each core runs one seed, and the best plan counts. The peers' clock starts once their imports are done and the
scenario is read, while that of `etpa solve` includes its start-up.
"""

import argparse
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from gaps import Reference, references_in
from measure import is_sound, parse_arguments, print_table, shared_options, verdict
from peers_planner import MOST_HOVERS, cheapest, needs_clustering, plan_with_peers

from etpa_dist.inputs.loading import load_scenario
from etpa_dist.model.audit import is_feasible
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem, problem_of

HEADER = ["scenario", "planner", "energy J", "gap", "variable gap", "UAVs", "wall s", "plan"]


def timed_plan(problem: Problem, seconds: float, seed: int) -> tuple[Plan | None, float]:
    problem = problem.writable()
    # Load the pricing kernels off the clock.
    one_user = problem.subset(np.array([0]))
    is_feasible(one_user, price(one_user, Layout(one_user.xy, np.array([0, 1]), np.array([0]))))
    began = time.monotonic()
    return plan_with_peers(problem, seconds, seed), time.monotonic() - began


def peers_row(pool: ProcessPoolExecutor, reference: Reference, options: argparse.Namespace) -> list[object]:
    problem = problem_of(load_scenario(reference.scenario))
    planner = "k-means + PyVRP" if needs_clustering(problem) else "PyVRP"
    print(f"{planner} on {reference.scenario}", file=sys.stderr, flush=True)
    seeds = range(options.seed, options.seed + options.cores)
    runs = [run.result() for run in [pool.submit(timed_plan, problem, options.time_limit, seed) for seed in seeds]]
    plan, wall_s = cheapest([plan for plan, _ in runs]), max(seconds for _, seconds in runs)
    if plan is None:
        too_large = problem.size > MOST_HOVERS * problem.physics.max_users
        return row(reference, planner, None, wall_s, f"over {MOST_HOVERS} hovers" if too_large else "none found")
    found = plan.energy_j.total, plan.energy_j.variable, plan.layout.routes
    return row(reference, planner, found, wall_s, "audited")


def row(
    reference: Reference, planner: str, found: tuple[float, float, int] | None, wall_s: float, status: str
) -> list[object]:
    cells: list[object] = [""] * 4
    if found:
        total_j, variable_j, uavs = found
        variable_gap = f"{variable_j / reference.variable_j - 1:+.2%}" if reference.variable_j else ""
        cells = [f"{total_j:,.1f}", f"{total_j / reference.value - 1:+.2%}", variable_gap, uavs]
    return [reference.scenario.stem, planner, *cells, f"{wall_s:.1f}", status]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, parents=[shared_options()])
    parser.add_argument("paths", nargs="+", type=Path, help="folders, or scenario files")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just these scenarios of the folders")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--beside", nargs="+", default=[], metavar="ALGORITHM", help="also run etpa solve with these")
    options, bench = parse_arguments(parser)
    flags = ["--islands", options.cores, "--time-limit", f"{options.time_limit:g}", "--seed", options.seed]
    references = [reference for path in options.paths for reference in references_in(path, options.only)]
    if not references:
        parser.error("no scenario matches --only")
    rows = []
    with ProcessPoolExecutor(options.cores, multiprocessing.get_context("spawn")) as pool:
        for reference in references:
            rows.append(peers_row(pool, reference, options))
            for algorithm in options.beside:
                # Without the flag, a run of the default that gaps.py has measured is reused.
                choice = [] if algorithm == "memetic" else ["--algorithm", algorithm]
                run = bench.solve(str(reference.scenario), *flags, *choice)
                summary = run["summary"]
                found = (summary["energy_j"], summary["variable_energy_j"], summary["uavs"]) if is_sound(run) else None
                rows.append(row(reference, algorithm, found, run["wall_s"], verdict(run)))
    print_table(HEADER, rows)


if __name__ == "__main__":
    main()
