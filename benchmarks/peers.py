"""Run PyVRP, or k-means followed by PyVRP, with a given time and cores, and print the gaps to reference.csv.

In a run, each core searches with a seed of its own, and the best plan counts. The peers' clock starts once their
imports are done and the scenario is read, while that of `etpa solve` includes its start-up.
"""

import argparse
import multiprocessing
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gaps import SUMMARY, Reference, percent, references_in, summary_row
from measure import Bench, is_sound, parse_arguments, print_table, shared_options, verdict
from peers_planner import MOST_HOVERS, cheapest, needs_clustering, plan_with_peers

from etpa_dist.inputs.loading import load_scenario
from etpa_dist.model.audit import is_feasible
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem, problem_of

HEADER = ["scenario", "planner", "seed", "energy J", "gap", "variable gap", "UAVs", "wall s", "plan"]


class Found(NamedTuple):
    total_j: float
    variable_j: float
    uavs: float


class Run(NamedTuple):
    found: Found | None
    wall_s: float
    status: str


def timed_plan(problem: Problem, seconds: float, seed: int) -> tuple[Plan | None, float]:
    problem = problem.writable()
    # Load the pricing kernels off the clock.
    one_user = problem.subset(np.array([0]))
    is_feasible(one_user, price(one_user, Layout(one_user.xy, np.array([0, 1]), np.array([0]))))
    began = time.monotonic()
    return plan_with_peers(problem, seconds, seed), time.monotonic() - began


def peers_run(pool: ProcessPoolExecutor, problem: Problem, options: argparse.Namespace, seed: int) -> Run:
    own_seeds = range(seed * options.cores, (seed + 1) * options.cores)
    futures = [pool.submit(timed_plan, problem, options.time_limit, own_seed) for own_seed in own_seeds]
    plans, seconds = zip(*(future.result() for future in futures), strict=True)
    plan = cheapest(list(plans))
    if plan is None:
        too_large = problem.size > MOST_HOVERS * problem.physics.max_users
        return Run(None, max(seconds), f"over {MOST_HOVERS} hovers" if too_large else "none found")
    return Run(Found(plan.energy_j.total, plan.energy_j.variable, plan.layout.routes), max(seconds), "audited")


def our_run(bench: Bench, scenario: Path, algorithm: str, options: argparse.Namespace, seed: int) -> Run:
    flags = ["--islands", options.cores, "--time-limit", f"{options.time_limit:g}", "--seed", seed]
    if algorithm != "memetic":  # without the flag, a run that gaps.py has measured is reused
        flags += ["--algorithm", algorithm]
    measured = bench.solve(str(scenario), *flags)
    summary = measured["summary"]
    found = Found(summary["energy_j"], summary["variable_energy_j"], summary["uavs"]) if is_sound(measured) else None
    return Run(found, measured["wall_s"], verdict(measured))


def mean_of(runs: list[Run]) -> Run:
    """It has no figures if a run has none, which would otherwise be averaged away."""
    plans = [run.found for run in runs if run.found]
    found = Found(*map(statistics.fmean, zip(*plans, strict=True))) if len(plans) == len(runs) else None
    return Run(found, statistics.fmean(run.wall_s for run in runs), "")


def cells(reference: Reference, run: Run) -> list[str]:
    figures = [""] * 4
    if run.found:
        total_j, variable_j, uavs = run.found
        variable_gap = percent(variable_j / reference.variable_j - 1) if reference.variable_j else ""
        figures = [f"{total_j:,.1f}", percent(total_j / reference.value - 1), variable_gap, f"{uavs:g}"]
    return [*figures, f"{run.wall_s:.1f}", run.status]


def mean_gap(reference: Reference, runs: list[Run], is_variable: bool) -> str:
    _, gap, variable_gap, *_ = cells(reference, mean_of(runs))
    return (variable_gap if is_variable else gap) or "no plan"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, parents=[shared_options()])
    parser.add_argument("paths", nargs="+", type=Path, help="folders, or scenario files")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just these scenarios of the folders")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seeds", "--seed", type=int, nargs="+", default=[0])
    parser.add_argument("--beside", nargs="+", default=[], metavar="ALGORITHM", help="also run etpa solve with these")
    parser.add_argument("--variable", action="store_true", help="the table of means gives gaps in variable energy")
    parser.add_argument("--summary", action="store_true", help="end with one row for the scenarios that a peer solved")
    options, bench = parse_arguments(parser)
    references = [reference for path in options.paths for reference in references_in(path, options.only)]
    if not references:
        parser.error("no scenario matches --only")
    rows, means, peer_gaps = [], [], {}
    with ProcessPoolExecutor(options.cores, multiprocessing.get_context("spawn")) as pool:
        for reference in references:
            problem = problem_of(load_scenario(reference.scenario))
            peer = ("k-means + " if needs_clustering(problem) else "") + f"PyVRP {version('pyvrp')}"
            print(f"{peer} on {reference.scenario}", file=sys.stderr, flush=True)
            runs_of = {peer: [peers_run(pool, problem, options, seed) for seed in options.seeds]}
            for algorithm in options.beside:
                runs_of[algorithm] = [our_run(bench, reference.scenario, algorithm, options, s) for s in options.seeds]
            for planner, runs in runs_of.items():
                for seed, run in [*zip(options.seeds, runs, strict=True), ("**mean**", mean_of(runs))]:
                    rows.append([reference.scenario.stem, planner, seed, *cells(reference, run)])
            gaps = [mean_gap(reference, runs, options.variable) for runs in runs_of.values()]
            means.append([reference.scenario.stem, f"{options.time_limit:g} s", peer, *gaps])
            if all(run.found for run in runs_of[peer]):
                peer_gaps[reference.scenario.stem] = [run.found.total_j / reference.value - 1 for run in runs_of[peer]]
    print_table(HEADER, rows)
    print()
    print_table(["scenario", "time limit", "peer", "its gap", *options.beside], means)
    if options.summary and peer_gaps:
        print()
        print_table(["peer", *SUMMARY], [[peer, *summary_row(peer_gaps, options)]])


if __name__ == "__main__":
    main()
