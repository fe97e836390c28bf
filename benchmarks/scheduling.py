"""How long it takes to schedule a run's plan, and when the day then ends.

python benchmarks/scheduling.py RUN_FOLDER
"""

import argparse
import time
from dataclasses import replace

from etpa_dist import RunFolder
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.scenario.tables import Fleet
from etpa_dist.scheduling.scheduling import scheduled

APART = Fleet(separation_m=50, separation_s=30)
FLEETS = {"one each": APART, "2": APART.model_copy(update={"aircraft": 2, "swap_s": 300})}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    folder = RunFolder(parser.parse_args().folder)
    scenario = folder.scenario()
    plan = folder.plan(scenario)
    print(f"{plan.layout.routes} sorties, {len(plan.duration_s)} hovers")
    for aircraft, fleet in FLEETS.items():
        problem = problem_of(replace(scenario, fleet=fleet))
        list(schedule_violations(problem, fleet, scheduled(problem, plan, quick=True)))  # loads the kernels
        for kind in ("quick", "last"):
            began = time.process_time()
            day = scheduled(problem, plan, quick=kind == "quick")
            broken = len(list(schedule_violations(problem, fleet, day)))
            cpu_s, hours = time.process_time() - began, day.schedule.completion_s / 3600
            print(f"aircraft {aircraft}, {kind}: {cpu_s:.2f} s of CPU, ends after {hours:.2f} h, {broken} violations")


if __name__ == "__main__":
    main()
