"""Time the published algorithms on one island in this process, and print what they reach."""

import argparse
import statistics
import time

from measure import print_table

from etpa_dist.inputs.loading import load_scenario
from etpa_dist.model.pricing import price
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.scenario.search import SearchSettings
from etpa_dist.search.etpa.island import EtpaIsland, warm_up
from etpa_dist.search.island import Span

ALGORITHMS = ["etpa", "etpa-w", "kmeans-etpa", "etpa-greedy", "devips-etpa"]


class _OrderingEveryChild(EtpaIsland):
    def _survival_ceiling(self) -> float:
        return float("inf")


def one_run(island: EtpaIsland, problem: Problem, evaluations: int) -> tuple[float, float, float, int]:
    """Seconds, total and variable energy, and UAVs."""
    began = time.perf_counter()
    island.evolve(Span(evaluations))
    seconds = time.perf_counter() - began
    if not island.elites(1):
        raise SystemExit("a run found no feasible plan")
    layout = island.elites(1)[0].layout
    energy = price(problem, layout).energy_j
    return seconds, energy.total, energy.variable, layout.routes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=["paper"])
    parser.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=["etpa"])
    parser.add_argument("--evaluations", type=int, default=5000)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--order-every-child", action="store_true", help="even one that cannot survive")
    options = parser.parse_args()
    make = _OrderingEveryChild if options.order_every_child else EtpaIsland

    orders, rows = "every child" if options.order_every_child else "children that can survive", []
    for source in options.scenarios:
        scenario = load_scenario(source)
        problem = problem_of(scenario)
        for algorithm in options.algorithms:
            seeded = [SearchSettings(algorithm=algorithm, seed=seed) for seed in range(options.seeds)]
            warm_up(seeded[0])
            runs = [one_run(make(problem, settings, 0), problem, options.evaluations) for settings in seeded]
            seconds, total, variable, uavs = map(statistics.mean, zip(*runs, strict=True))
            speed = [f"{seconds:.2f}", f"{options.evaluations / seconds:.0f}"]
            rows.append([scenario.name, algorithm, orders, *speed, f"{total:.4g}", f"{variable:.4g}", f"{uavs:.1f}"])
    header = ["scenario", "algorithm", "orders", "seconds", "evaluations a second", "energy J", "variable J", "UAVs"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
