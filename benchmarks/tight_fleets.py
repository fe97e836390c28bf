"""How often the search finds the best fleet where its batteries must be over 98% full.

Each scenario is drawn, and solved with a given fleet and ever smaller batteries. The last plan is the witness that this
fleet suffices. The search then starts afresh with those batteries, another seed and no hint of the fleet.
"""

import argparse
import itertools
import sys
from typing import NamedTuple

import numpy as np
from measure import print_table

from etpa_dist import InfeasibleError, Result, scenario_from_arrays, solve
from etpa_dist.model.pricing import battery_use
from etpa_dist.model.problem import problem_of
from etpa_dist.scenario.scenario import Scenario

FULL, AIMED_AT = 0.98, 0.99
WITNESS_EVALUATIONS_A_USER, SHRINKINGS = 10_000, 7


class Case(NamedTuple):
    seed: int
    users: int

    @property
    def uavs(self) -> int:
        """About so many fly."""
        return 2 + self.seed % 5

    @property
    def preset(self) -> str:
        return ("field", "flight")[self.seed % 2]

    def scenario(self, battery_wh: float, max_count: int | None = None) -> Scenario:
        rng = np.random.default_rng(self.seed)
        xy, data = rng.uniform(-1500, 1500, (self.users, 2)), rng.uniform(10, 200, self.users)
        limits = {"uav.battery_wh": battery_wh} | ({"uav.max_count": max_count} if max_count else {})
        return scenario_from_arrays(xy, data, preset=self.preset, overrides=limits)


def drains_wh(result: Result) -> np.ndarray:
    return battery_use(problem_of(result.scenario), result.plan.layout, result.plan.duration_s) / 3600


def witness_of(case: Case) -> Result | None:
    def solved(scenario: Scenario, start: Result | None = None) -> Result:
        evaluations = WITNESS_EVALUATIONS_A_USER * case.users
        return solve(scenario, islands=1, evaluations=evaluations, start_from=start, address="in-process")

    alone_wh = float(drains_wh(solved(case.scenario(1e6))).sum())
    witness = solved(case.scenario(1.2 * alone_wh / case.uavs + 15))
    uavs, too_small_wh = witness.plan.layout.routes, 0.0
    for _ in range(SHRINKINGS):
        drains = drains_wh(witness)
        battery_wh = float(max(drains.mean() / AIMED_AT, (too_small_wh + drains.max()) / 2))
        try:
            witness = solved(case.scenario(battery_wh, uavs), witness)
        except InfeasibleError:
            too_small_wh = battery_wh
    return witness if fill(witness) > FULL else None


def fill(result: Result) -> float:
    return drains_wh(result).mean() / result.scenario.uav.battery_wh


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=10)
    parser.add_argument("--users", type=int, default=300)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--islands", type=int, default=2)
    options = parser.parse_args()
    cases = (Case(seed, options.users) for seed in itertools.count())
    witnessed = ((case, witness) for case in cases if (witness := witness_of(case)))
    rows, found = [], 0
    for case, witness in itertools.islice(witnessed, options.scenarios):
        scenario = case.scenario(witness.scenario.uav.battery_wh)
        result = solve(scenario, islands=options.islands, seed=1, time_limit_s=options.time_limit, address="in-process")
        uavs = [run.plan.layout.routes for run in (witness, result)]
        found += uavs[1] <= uavs[0] or result.energy_j <= witness.energy_j
        difference = f"{result.energy_j / witness.energy_j - 1:+.2%}"
        rows.append(
            [case.seed, case.preset, uavs[0], f"{fill(witness):.1%}", uavs[1], f"{fill(result):.1%}", difference]
        )
        print(*rows[-1], file=sys.stderr, flush=True)
    print_table(["seed", "preset", "witness UAVs", "full", "found UAVs", "full", "energy"], rows)
    print()
    total = [options.users, f"{options.time_limit:g} s", f"{found} of {len(rows)}"]
    print_table(["users", "time limit", "that fleet or a better plan is found in"], [total])


if __name__ == "__main__":
    main()
