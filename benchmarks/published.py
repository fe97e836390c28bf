"""Solve the public instances in a folder of downloads, and print each gap to the published solution found with it."""

import argparse
import re
import statistics
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import vrplib
from measure import Measurement, is_sound, parse_arguments, print_table, shared_options, verdict

from etpa_dist import InputError, load_scenario

SETS = {
    "close-enough": "bubbles3 bubbles6 concentricCircles4 rotatingDiamonds4 kroD100_or2 lin318_or10 rd400_or2 "
    "pcb442rdmRad team3_300 team5_499rdmRad d493_or10 dsj1000rdmRad",
    "routing": "X-n101-k25 X-n157-k13 X-n251-k28 X-n331-k15 X-n439-k37 X-n513-k21 X-n749-k98 X-n1001-k43 "
    "pr1002 pcb3038",
    "battery": "Golden_1 Golden_4 Golden_8 Li_22 Li_27",
    "large-routing": "Leuven1 Antwerp2 Brussels1",
}
"""The instances that the manual reports on. NAME_or2 is Mennell's NAME with an overlap ratio of 2%."""
HEADER = ["instance", "seed", "length", "published", "gap", "routes", "wall s", "plan"]


class Instance(NamedTuple):
    name: str
    file: Path
    flags: list[str]
    published: float | None


def instance_named(name: str, files: dict[str, Path]) -> Instance | None:
    """`files` are the downloads, by their names in lower case."""

    def first(*names: str) -> Path | None:
        return next((files[name.lower()] for name in names if name.lower() in files), None)

    stem, percent = re.fullmatch(r"(.*?)(?:_or(\d+))?", name).groups()
    if file := first(f"{stem}.cetsp"):
        flags = ["--set", f"users.overlap_ratio={int(percent) / 100}"] if percent else []
        return Instance(name, file, flags, stated_length(first(f"{name}.txt")))
    if file := first(*(f"{name}.{suffix}" for suffix in ("vrp", "tsp", "tsp.gz"))):
        solution = first(f"{name}.sol")
        return Instance(name, file, [], solution and measured_length(file, solution))
    return None


def stated_length(tour: Path | None) -> float | None:
    """From one of Lei and Hao's files, whose points are rounded too far to be measured again."""
    value = tour and re.search(r"value\s*:\s*([\d.]+)", tour.read_text(errors="replace"))
    return float(value[1]) if value else None


def measured_length(instance: Path, solution: Path) -> float:
    """Of CVRPLIB's routes. The cost that they state is in rounded distances."""
    scenario, routes = load_scenario(instance), vrplib.read_solution(solution)["routes"]
    points = np.vstack([scenario.site.depot_m, scenario.users.xy_m])
    if sorted(user for route in routes for user in route) != list(range(1, len(points))):
        raise InputError(f"{solution} does not visit each customer of {instance} once")
    return float(sum(np.linalg.norm(np.diff(points[[0, *route, 0]], axis=0), axis=1).sum() for route in routes))


def gap(instance: Instance, row: Measurement) -> float | None:
    return row["summary"]["length_m"] / instance.published - 1 if is_sound(row) and instance.published else None


def table(runs: list[tuple[Instance, int, Measurement]]) -> list[list[object]]:
    rows: list[list[object]] = []
    for instance, seed, row in runs:
        summary, off = row["summary"] or {}, gap(instance, row)
        lengths = [f"{length:,.3f}" if length else "" for length in (summary.get("length_m"), instance.published)]
        outcome = ["" if off is None else f"{off:+.2%}", summary.get("uavs", ""), f"{row['wall_s']:.1f}", verdict(row)]
        rows.append([instance.name, seed, *lengths, *outcome])
    gaps = [gap(instance, row) for instance, _, row in runs]
    if None not in gaps:  # a run without one would be averaged away
        totals = {"mean": statistics.fmean(gaps), "worst": max(gaps)}
        rows += [[f"**{name}**", "", "", "", f"{total:+.2%}"] for name, total in totals.items()]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, parents=[shared_options()])
    parser.add_argument("folder", type=Path, help="searched with its subfolders")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these instances, which may be outside our tables")
    parser.add_argument("--islands", type=int, default=2)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    options, bench = parse_arguments(parser)
    files = {path.name.lower(): path for path in sorted(options.folder.rglob("*"))}
    wanted = {"chosen": options.only} if options.only else {title: names.split() for title, names in SETS.items()}
    try:
        found = {title: {name: instance_named(name, files) for name in names} for title, names in wanted.items()}
    except (ValueError, OSError) as error:
        parser.error(str(error))
    if not any(any(instances.values()) for instances in found.values()):
        parser.error(f"{options.folder} holds none of the instances, such as {next(iter(wanted.values()))[0]}")

    flags, are_sound = ["--islands", options.islands, "--time-limit", f"{options.time_limit:g}"], True
    for title, instances in found.items():
        runs = [
            (instance, seed, bench.solve(str(instance.file), *instance.flags, *flags, "--seed", seed))
            for instance in filter(None, instances.values())
            for seed in options.seeds
        ]
        if runs:
            print(f"\n{title}\n")
            print_table(HEADER, table(runs))
            if missing := [name for name, instance in instances.items() if not instance]:
                print(f"\nNot in {options.folder}: {', '.join(missing)}")
        are_sound &= all(is_sound(row) for _, _, row in runs)
    sys.exit(not are_sound)


if __name__ == "__main__":
    main()
