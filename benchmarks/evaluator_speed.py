"""Time the evaluator that users' own algorithms call, in CPU time on one core."""

import argparse
import statistics
import time

import numpy as np

import etpa_dist

REPEATS = 15


def per_second(evaluate: etpa_dist.Evaluator, candidates: list, batch: int) -> float:
    rates = []
    for _ in range(REPEATS):
        began = time.process_time()
        for first in range(0, len(candidates), batch):
            evaluate(candidates[first : first + batch])
        rates.append(len(candidates) / (time.process_time() - began))
    return statistics.median(rates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="paper")
    scenario = etpa_dist.load_scenario(parser.parse_args().scenario)
    evaluate, users = etpa_dist.Evaluator(scenario), scenario.users.xy_m
    rng = np.random.default_rng(0)
    print("| candidates | hovers used | batch | a second |\n" + "|---" * 4 + "|")
    for drawn in (len(users) // 3, len(users)):
        positions = list(rng.uniform(users.min(axis=0), users.max(axis=0), (200, drawn, 2)))
        layouts = evaluate(positions).layouts
        hovers = statistics.mean(len(layout.hover_xy) for layout in layouts)
        for batch in (200, 100, 20, 1):
            print(f"| layouts | {hovers:.0f} | {batch} | {per_second(evaluate, layouts, batch):,.0f} |")
        print(f"| positions | {hovers:.0f} | 100 | {per_second(evaluate, positions, 100):,.0f} |")


if __name__ == "__main__":
    main()
