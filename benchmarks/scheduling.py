"""How long it takes to schedule and audit a large plan, and when its day then ends."""

import argparse
import statistics
import time
from dataclasses import replace

from measure import print_table

from etpa_dist import RunFolder, Scenario, load_scenario, solve
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import problem_of
from etpa_dist.model.routes.schedule_audit import schedule_violations
from etpa_dist.scenario.tables import Fleet
from etpa_dist.scheduling.scheduling import scheduled

USERS = {"users.count": 100_000, "users.layout": "clustered", "users.clusters": 100, "users.span_m": 8000}
APART = Fleet(separation_m=50, separation_s=30)
FLEETS = {
    "an aircraft a sortie": APART,
    "2 aircraft, swaps of 300 s": APART.model_copy(update={"aircraft": 2, "swap_s": 300}),
}
HEADER = ["fleet", "sorties", "hovers", "a save during the run", "its last landing", "the last plan", "its landing"]


def measured(scenario: Scenario, plan: Plan, quick: bool) -> list[str]:
    problem, cpu_s = problem_of(scenario), []
    for _ in range(4):
        began = time.process_time()
        day = scheduled(problem, plan, quick=quick)
        if broken := list(schedule_violations(problem, scenario.fleet, day)):
            raise SystemExit(f"a schedule failed its audit: {broken[0]}")
        cpu_s.append(time.process_time() - began)
    # The first run loads the kernels.
    return [f"{statistics.fmean(cpu_s[1:]):.2f} s", f"{day.schedule.completion_s / 3600:.1f} h"]


def planned(run: str | None) -> tuple[Scenario, Plan]:
    if run:
        folder = RunFolder(run)
        scenario = folder.scenario()
        return scenario, folder.plan(scenario)
    scenario = load_scenario("flight", USERS)
    return scenario, solve(scenario, evaluations=1_000_000, islands=1, address="in-process").plan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", help="a run's folder. Without one, it plans for 100,000 drawn users")
    scenario, plan = planned(parser.parse_args().folder)
    rows = []
    for name, fleet in FLEETS.items():
        with_fleet, sizes = replace(scenario, fleet=fleet), [plan.layout.routes, f"{len(plan.duration_s):,}"]
        rows.append([name, *sizes, *measured(with_fleet, plan, quick=True), *measured(with_fleet, plan, quick=False)])
    print_table(HEADER, rows)


if __name__ == "__main__":
    main()
