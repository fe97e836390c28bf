"""Write samples of all that a release stores. Do it once for each format, with that release on PYTHONPATH:

    PYTHONPATH=RELEASE python tests/promises/write_samples.py tests/promises/samples/format-N

Samples stand for files on users' disks, so they are never written again. Those of format 1 are from commit e6f7949,
but for `runs/*-interrupted` and `studies/paper`, which are older and not from this script.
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

[vary]
"search.algorithm" = ["etpa", "memetic"]
"""

# Missions can only be exported from positions that are tied to the Earth.
ON_EARTH = {"site.depot_m": [0, 0], "site.depot_latlon": [51.77, -1.33]}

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
            "preset": "flight",
            "uav.battery_wh": 30,
            "site.wind_mps": 4,
            "site.no_fly_m": [[[-60, 200], [60, 200], [60, 260], [-60, 260]]],
            "fleet.aircraft": 2,
            "fleet.swap_s": 120,
            "fleet.deadline_s": 7200,
            **search("memetic", 20, 2000),
        },
        killed_after_epoch=17,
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
    Path("sensors.csv").write_text("\n".join(rows) + "\n")
    Path("survey.toml").write_text(SURVEY)
    Path("finished-study.toml").write_text(STUDY.format(seeds=1))
    Path("killed-study.toml").write_text(STUDY.format(seeds=2))
    for preset in ("paper", "field"):
        Path(f"init-{preset}.toml").write_bytes(subprocess.check_output([*ETPA, "init", preset]))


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

    subprocess.run(command("finished"), check=True)
    # These are large, and `etpa report` draws them again.
    (studies / "finished" / "report.html").unlink()
    shutil.rmtree(studies / "finished" / "figures")

    with subprocess.Popen(command("killed")) as process:
        try:
            _wait_for(studies / "killed", "runs/*/outcome.json", count=2)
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
    parser.add_argument("folder", type=Path, help="must not exist yet")
    folder = parser.parse_args().folder.absolute()
    if folder.exists():
        parser.error(f"{folder} exists, and samples are never written again")
    print(f"Sampling {Path(etpa_dist.__file__).parent}")
    (folder / "scenarios").mkdir(parents=True)
    os.chdir(folder / "scenarios")  # relative names keep this machine's paths out of the samples
    write_scenarios()
    for name, run in RUNS.items():
        write_run(run, folder / "runs" / name)
    write_studies(folder / "studies")


if __name__ == "__main__":
    main()
