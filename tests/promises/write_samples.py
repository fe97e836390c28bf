"""Write samples of all that a release stores. Do it once for each format, with that release on PYTHONPATH:

    PYTHONPATH=RELEASE python tests/promises/write_samples.py tests/promises/samples/format-N

Samples stand for files on users' disks, so one that exists is never written again. Those of format 1 are from commit
e6f7949, but for `runs/*-interrupted` and `studies/paper`, which are older and not from this script. Those of format 2
are from commit a26ac46.
"""

import argparse
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import etpa_dist

ETPA = [sys.executable, "-m", "etpa_dist.cli"]

SURVEY = """\
preset = "field"

[users]
file = "sensors.csv"

[uav]
battery_wh = 18
"""

STUDY = """\
scenarios = ["survey.toml"]
seeds = {seeds}
compare = "search.algorithm"

[set]
"search.evaluations" = 200
{settings}
[vary]
"search.algorithm" = ["etpa", "memetic"]
"""

# Missions can only be exported from positions that are tied to the Earth.
ON_EARTH = {"site.depot_m": [0, 0], "site.depot_latlon": [51.77, -1.33]}

IN_FLIGHT = {"preset": "flight", "uav.battery_wh": 30}
A_DAY = {"fleet.aircraft": 2, "fleet.swap_s": 120}

# Migrants show an island's population from outside. They travel after even epochs, and runs are killed after odd
# ones, so a resumed island works for an epoch on nothing but its own plans.
TELLTALE_MIGRANTS = {"search.migrants": 3, "search.migration_interval": 2}


class Run(NamedTuple):
    source: str
    overrides: dict[str, object]
    killed_after_epoch: int | None = None
    deals_regions: bool = False


def search(algorithm: str, epochs: int, epoch_evaluations: int) -> dict[str, object]:
    """For two islands."""
    return {
        "search.algorithm": algorithm,
        "search.evaluations": 2 * epochs * epoch_evaluations,
        "search.epoch_evaluations": epoch_evaluations,
    }


# Runs are killed late, so that what is left of their budget could not find their plans again.
RUNS = {
    "etpa-finished": Run(
        "paper", {"users.count": 12, **ON_EARTH, **search("etpa", 4, 25), "search.etpa.population": 4}
    ),
    "etpa-killed": Run(
        "survey.toml",
        {**search("etpa", 24, 6), **TELLTALE_MIGRANTS, "search.etpa.population": 4},
        killed_after_epoch=21,
    ),
    "memetic-finished": Run("survey.toml", {**search("memetic", 4, 1000), "radio.power_control": True}),
    "memetic-killed-founding": Run(
        "survey.toml",
        {**search("memetic", 40, 500), **TELLTALE_MIGRANTS},
        killed_after_epoch=37,
    ),
    "memetic-killed-breeding": Run(
        "survey.toml",
        {**search("memetic", 80, 10_000), **TELLTALE_MIGRANTS},
        killed_after_epoch=77,
    ),
    "memetic-killed-timed": Run(
        "paper",
        {"users.count": 30, **ON_EARTH, "search.time_limit_s": 3.4, "search.epoch_s": 0.1},
        killed_after_epoch=7,
    ),
    "flight-killed": Run(
        "survey.toml",
        {
            **IN_FLIGHT,
            **A_DAY,
            "site.wind_mps": 4,
            "site.no_fly_m": [[[-60, 200], [60, 200], [60, 260], [-60, 260]]],
            "fleet.deadline_s": 7200,
            **search("memetic", 20, 2000),
        },
        killed_after_epoch=17,
    ),
    # Its waypoints are priced otherwise with `uav.lag_s`, which `flight` has since format 3.
    "flight-finished": Run(
        "sensors.csv", {"preset": "flight", "uav.max_leg_m": 150, "uav.battery_wh": 50, **search("memetic", 4, 2000)}
    ),
    "flight-killed-hills": Run(
        "flight",
        {
            **IN_FLIGHT,
            **A_DAY,
            **ON_EARTH,
            "users.count": 24,
            "users.span_m": 1400,
            "site.terrain": "hills.asc",
            "objective.minimise": "time",
            **search("memetic", 20, 2000),
        },
        killed_after_epoch=17,
    ),
    "flight-killed-optional": Run(
        "survey.toml",
        {
            **IN_FLIGHT,
            **A_DAY,
            "site.depots": [{"name": "west", "latlon": [51.77, -1.338]}, {"name": "east", "latlon": [51.77, -1.322]}],
            "fleet.deadline_s": 500,
            "objective.skip_cost_j": 20_000,
            **search("memetic", 40, 10_000),
        },
        killed_after_epoch=37,
    ),
    "flight-killed-regions": Run(
        "flight",
        {
            **A_DAY,
            **ON_EARTH,
            "users.count": 124,
            "uav.max_users_per_hover": 1,
            "fleet.deadline_s": 20_000,
            **search("memetic", 50, 4000),
        },
        killed_after_epoch=48,
        deals_regions=True,
    ),
    # A hover for each user gives enough hovers for two regions.
    "regions-killed": Run(
        "field",
        {"users.count": 124, **ON_EARTH, "uav.max_users_per_hover": 1, **search("memetic", 50, 10_000)},
        killed_after_epoch=48,
        deals_regions=True,
    ),
}


def write_scenarios() -> None:
    rng = np.random.default_rng(0)
    rows = ["id,lat,lon,data_mbit"]
    for number in range(36):
        lat, lon, mbit = rng.uniform((51.76, -1.345, 10), (51.78, -1.315, 200))
        rows.append(f"box-{number},{lat:.5f},{lon:.5f},{mbit:.0f}")
    texts = {
        "sensors.csv": "\n".join(rows) + "\n",
        "survey.toml": SURVEY,
        "hills.asc": _hills(),
        "finished-study.toml": STUDY.format(seeds=1, settings=""),
        "killed-study.toml": STUDY.format(seeds=2, settings=""),
        "flight-study.toml": STUDY.format(seeds=2, settings='preset = "flight"\n"uav.battery_wh" = 30\n'),
    }
    for preset in ("paper", "field"):
        texts[f"init-{preset}.toml"] = subprocess.check_output([*ETPA, "init", preset], text=True)
    for name, text in texts.items():
        if not Path(name).exists():
            Path(name).write_text(text)


def _hills() -> str:
    """An ESRI grid of 4 km by 4 km, steep enough for hops to need waypoints."""
    x, y = np.meshgrid(np.arange(20), np.arange(20))
    rows = [" ".join(f"{height:.0f}" for height in row) for row in 300 + 60 * np.sin(1.3 * x) * np.cos(1.1 * y)]
    return "\n".join(["ncols 20", "nrows 20", "xllcorner -2000", "yllcorner -2000", "cellsize 200", *rows, ""])


def write_run(run: Run, out: Path) -> None:
    process = multiprocessing.get_context("spawn").Process(target=_solve, args=(run, out))
    process.start()
    process.join()
    if process.exitcode != (-signal.SIGKILL if run.killed_after_epoch else 0):
        sys.exit(f"{out.name} ended with status {process.exitcode}")
    *older, _newest = sorted(out.glob("checkpoints/*.npz"))
    for checkpoint in older:  # they take room, and a resume could fall back on one
        checkpoint.unlink()


def _solve(run: Run, out: Path) -> None:
    epochs = 0

    def kill_when_due(progress: etpa_dist.Progress) -> None:
        nonlocal epochs
        if not progress.evaluations:  # the first plan of regions, which comes before any epoch
            return
        epochs += 1
        if epochs + 1 == run.killed_after_epoch:
            time.sleep(2)  # saves are spaced in time, and this makes the next epoch's due
        if epochs == run.killed_after_epoch:
            _wait_for(out, f"checkpoints/epoch-{epochs:09d}.npz")
            os.kill(os.getpid(), signal.SIGKILL)

    if run.deals_regions:
        _deal_regions_at_any_size()
    scenario = etpa_dist.load_scenario(run.source, run.overrides)
    etpa_dist.solve(scenario, evaluations=100, address="in-process")  # loads the kernels off a timed run's clock
    etpa_dist.solve(scenario, out=out, islands=2, address="in-process", report=False, progress=kill_when_due)


def _deal_regions_at_any_size() -> None:
    """It takes thousands of users otherwise, which are too many to keep. A resumed run goes on as it began."""
    from etpa_dist.search import registry

    make_dealer = registry.make_dealer
    registry.make_dealer = lambda problem, settings, islands, _: make_dealer(problem, settings, islands, dealt=True)


def write_studies(studies: Path) -> None:
    def command(name: str) -> list[str]:
        flags = ["--out", str(studies / name), "--address", "in-process", "--no-tracking"]
        return [*ETPA, "study", f"{name}-study.toml", *flags]

    if not (studies / "finished").exists():
        subprocess.run(command("finished"), check=True)
        # These are large, and `etpa report` draws them again.
        (studies / "finished" / "report.html").unlink()
        shutil.rmtree(studies / "finished" / "figures")

    for name in ("killed", "flight"):
        if (studies / name).exists():
            continue
        with subprocess.Popen(command(name)) as process:
            try:
                _wait_for(studies / name, "runs/*/outcome.json", count=2)
            finally:
                process.kill()


def _wait_for(folder: Path, pattern: str, count: int = 1) -> None:
    deadline = time.monotonic() + 120
    while len(list(folder.glob(pattern))) < count:
        if time.monotonic() > deadline:
            raise TimeoutError(f"{folder} never held {pattern}")
        time.sleep(0.002)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="it gets the samples that it lacks")
    folder = parser.parse_args().folder.absolute()
    print(f"Sampling {Path(etpa_dist.__file__).parent}")
    (folder / "scenarios").mkdir(parents=True, exist_ok=True)
    os.chdir(folder / "scenarios")  # relative names keep this machine's paths out of the samples
    write_scenarios()
    for name, run in RUNS.items():
        if not (folder / "runs" / name).exists():
            write_run(run, folder / "runs" / name)
    write_studies(folder / "studies")


if __name__ == "__main__":
    main()
