"""How the search scales: with a second island, with users, and with the islands that one coordinator serves."""

import argparse
import itertools
import math
import statistics
import subprocess
import sys
import tempfile
import tomllib
import tracemalloc
from pathlib import Path

import tomli_w
from measure import ETPA, Bench, Measurement, is_sound, parse_arguments, print_table, shared_options, verdict

from etpa_dist import StudyFolder, load_scenario
from etpa_dist.model.problem import problem_of
from etpa_dist.search import registry
from etpa_dist.search.island import Span


def speed_up(bench: Bench, options: argparse.Namespace) -> None:
    """How much longer one island must search to reach what two reach."""
    two = _solve(bench, options.scenario, "--islands", 2, "--time-limit", options.time_limit)
    searched = two["summary"]["search_seconds"]
    # Whole runs are compared: a search paces itself to its budget, so a long run's curve undersells a short one.
    limits = [round(options.time_limit + (factor - 1) * searched, 1) for factor in sorted(options.factors)]
    ones = [_solve(bench, options.scenario, "--islands", 1, "--time-limit", limit) for limit in limits]
    points = [(row["summary"]["search_seconds"] / searched, row["summary"]["energy_j"]) for row in (two, *ones)]
    rows = [
        [row["summary"]["islands"], f"{factor * searched:.1f}", f"{factor:.2f}", f"{energy_j:,.0f}", verdict(row)]
        for row, (factor, energy_j) in zip((two, *ones), points, strict=True)
    ]
    print_table(["islands", "search s", "times as long", "energy J", "plan"], rows)
    print()
    total = [Path(options.scenario).stem, f"{searched:.0f} s", factor_to_reach(points[0][1], points[1:])]
    print_table(["scenario", "two islands search for", "times as long for one island"], [total])


def factor_to_reach(target_j: float, points: list[tuple[float, float]]) -> str:
    """Where (factor, energy) points first fall to the target, by interpolation in the logarithm of time."""
    if points[0][1] <= target_j:
        return f"at most {points[0][0]:.2f}"
    for (short, above_j), (long, below_j) in itertools.pairwise(points):
        if below_j <= target_j:
            return f"about {short * math.pow(long / short, (above_j - target_j) / (above_j - below_j)):.2f}"
    return f"more than {points[-1][0]:.2f}"


def split(bench: Bench, options: argparse.Namespace) -> None:
    """The same evaluations on one island and on many, in the mean of three seeds."""
    rows, flags = [], ("--evaluations", options.evaluations, "--address", "in-process", "--no-tracking")
    for scenario in options.scenarios:
        one_j, many_j = (_mean(_of_seeds(bench, scenario, "--islands", k, *flags)) for k in (1, options.islands))
        rows.append([Path(scenario).stem, f"{options.evaluations:,}", f"{many_j / one_j - 1:+.2%}"])
    print_table(["scenario", "moves", f"{options.islands} islands against 1"], rows)


def start(bench: Bench, options: argparse.Namespace) -> None:
    """When a run of 5 s has its first plan, and how far it ends above one of 60 s, in the mean of three seeds."""
    short = _of_seeds(bench, options.scenario, "--islands", 2, "--time-limit", 5, "--no-tracking")
    long = _of_seeds(bench, options.scenario, "--islands", 2, "--time-limit", 60)
    first_plan_s = statistics.fmean(row["first_plan_s"] for row in short)
    found = [f"{first_plan_s:.1f} s", f"{_mean(short) / _mean(long) - 1:+.2%}"]
    print_table(["scenario", "first plan.json", "5 s against 60 s"], [[Path(options.scenario).stem, *found]])


def _of_seeds(bench: Bench, scenario: str, *flags: object) -> list[Measurement]:
    return [_solve(bench, scenario, *flags, "--seed", seed) for seed in range(3)]


def _mean(rows: list[Measurement]) -> float:
    return statistics.fmean(row["summary"]["energy_j"] for row in rows)


def growth(bench: Bench, options: argparse.Namespace) -> None:
    """Time and memory against users, at equal evaluations per user."""
    rows, before = [], None
    for scenario in options.scenarios:
        users = int(scenario) if scenario.isdigit() else len(load_scenario(scenario).users)
        flags = "--islands", options.islands, "--evaluations", options.per_user * users
        row = _solve(bench, scenario, *flags, preset=options.preset)
        now = (users, row["summary"]["search_seconds"], row["wall_s"], row["peak_mb"])
        cells = [format(value, form) for value, form in zip(now, (",", ".2f", ".1f", ".0f"), strict=True)]
        if before:
            cells = [f"{cell} ({new / old:.1f}x)" for cell, new, old in zip(cells, now, before, strict=True)]
        rows.append([options.preset, *cells, verdict(row)])
        before = now
    print_table(["preset", "users", "search s", "wall s", "peak MB", "plan"], rows)


def coordinator(bench: Bench, options: argparse.Namespace) -> None:
    """The coordinator's own time and traffic in the median epoch."""
    rows = []
    for islands in options.islands:
        row = _solve(bench, options.scenario, "--islands", islands, "--time-limit", options.time_limit)
        epoch = row["median_epoch"]
        costs = [f"{epoch['seconds']:.2f}", f"{1e3 * epoch['coordinator_seconds']:.1f}", f"{epoch['bytes'] / 1e3:,.0f}"]
        rows.append([islands, row["summary"]["epochs"], *costs, verdict(row)])
    print_table(["islands", "epochs", "epoch s", "coordinator ms", "kB", "plan"], rows)


def large(bench: Bench, options: argparse.Namespace) -> None:
    """One timed run on many users, in a square of 10 km."""
    flags = "--set", "users.span_m=10000", "--islands", 2, "--time-limit", f"{options.time_limit:g}"
    row = _solve(bench, str(options.users), *flags)
    seconds = [f"{value:.0f} s" for value in (options.time_limit, row["first_plan_s"], row["wall_s"])]
    found = [f"{row['summary']['energy_j'] / options.users:.1f}", f"{row['peak_mb'] / 1e3:.2f}"]
    header = ["users", "time limit", "first plan.json", "ended", "J a user", "peak GB"]
    print_table(header, [[f"{options.users:,}", *seconds, *found]])


def islands(_: Bench, options: argparse.Namespace) -> None:
    """Run a study that varies the islands, with some changes, and print its critical paths."""
    study = tomllib.loads(options.study.read_text(encoding="utf-8"))
    if options.scenario:
        study["scenarios"] = [str(options.scenario.absolute())]
        study["set"] = {key: value for key, value in study["set"].items() if not key.startswith("users.")}
    changes = {"users.count": options.users, "search.evaluations": options.evaluations}
    study["set"] |= {key: value for key, value in changes.items() if value}
    study["vary"]["search.islands"] = options.islands or study["vary"]["search.islands"]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
        command = [ETPA, "study", "study.toml", "--out", "out", "--address", "in-process", "--no-tracking"]
        subprocess.run(command, cwd=scratch, stdout=sys.stderr, check=True)
        folder = StudyFolder(Path(scratch, "out"))
        speed_ups = {cell["islands"]: cell["simulated_speed_up"] for cell in folder.statistics().to_pylist()}
        runs = sorted(folder.runs().to_pylist(), key=lambda run: run["islands"])
    rows = [
        [
            *(f"{run[name]:,}" for name in ("users", "evaluations", "islands")),
            f"{run['energy_j'] / 1e6:.2f} MJ",
            f"{run['critical_path_s']:.1f} s",
            f"{speed_ups[run['islands']]:.1f}",
        ]
        for run in runs
    ]
    print_table(["users", "moves", "islands", "energy", "critical path", "simulated speed-up"], rows)


def island_memory(_: Bench, options: argparse.Namespace) -> None:
    """The most that one island allocates for a region of a million users, beside the scenario that its node shares."""
    scenario = load_scenario("field", {"users.count": 1_000_000, "users.span_m": 10_000})
    problem, settings = problem_of(scenario), scenario.search
    registry.warm_up(settings, problem)
    dealer = registry.make_dealer(problem, settings, options.islands)
    assert dealer
    dealer.found(None)
    region = dealer.deal(options.islands)[0]
    tracemalloc.start()
    registry.make_island(problem, settings, 0).improve(region, Span(100_000))
    peak_mb, shared_mb = tracemalloc.get_traced_memory()[1] / 1e6, sum(array.nbytes for array in problem) / 1e6
    row = [f"{problem.size:,}", options.islands, f"{peak_mb:.0f}", f"{shared_mb:.0f}"]
    print_table(["users", "islands", "MB an island", "MB a node"], [row])


def _solve(bench: Bench, scenario: str, *flags: object, preset: str = "field") -> Measurement:
    source = [preset, "--set", f"users.count={scenario}"] if scenario.isdigit() else [scenario]
    row = bench.solve(*source, *flags)
    if not is_sound(row):
        sys.exit(f"{row['command']}: {verdict(row)}")
    return row


def main() -> None:
    scenario_help = "a scenario file, or a number of users to draw in the field setting"
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)

    def add(name: str, function: object) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=function.__doc__, parents=[shared_options()])
        command.set_defaults(function=function)
        return command

    command = add("speed-up", speed_up)
    command.add_argument("scenario", nargs="?", default="100000", help=scenario_help)
    command.add_argument("--time-limit", type=float, default=30, help="of the two-island run")
    command.add_argument("--factors", type=float, nargs="+", default=[1.5, 2.1], help="search times of one island")
    command = add("split", split)
    command.add_argument("scenarios", nargs="+", help=scenario_help)
    command.add_argument("--evaluations", type=int, default=32_000_000)
    command.add_argument("--islands", type=int, default=16)
    add("start", start).add_argument("scenario", nargs="?", default="1000", help=scenario_help)
    command = add("growth", growth)
    command.add_argument("scenarios", nargs="*", default=["1000", "10000", "100000"], help=scenario_help)
    command.add_argument("--per-user", type=int, default=100, help="evaluations")
    command.add_argument("--islands", type=int, default=2)
    command.add_argument("--preset", default="field", help="for drawn users")
    command = add("large", large)
    command.add_argument("users", type=int)
    command.add_argument("--time-limit", type=float, default=60)
    command = add("islands", islands)
    command.add_argument("study", type=Path)
    command.add_argument("--scenario", type=Path, help="in place of the study's drawn users")
    command.add_argument("--users", type=int)
    command.add_argument("--evaluations", type=int)
    command.add_argument("--islands", type=int, nargs="+")
    add("island-memory", island_memory).add_argument("--islands", type=int, default=16)
    command = add("coordinator", coordinator)
    command.add_argument("scenario", nargs="?", default="100000", help=scenario_help)
    command.add_argument("--islands", type=int, nargs="+", default=[2, 8, 32])
    command.add_argument("--time-limit", type=float, default=30)
    options, bench = parse_arguments(parser)
    options.function(bench, options)


if __name__ == "__main__":
    main()
