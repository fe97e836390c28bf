"""The radio link over ground distance, as a table for the moves."""

import numpy as np

from etpa_dist.jit import kernel
from etpa_dist.model.arrays import Floats
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.annealing.quotes import exact_link_cost

_TABLE_SIZE = 2048


def link_table(problem: Problem) -> tuple[Floats, float]:
    """The table and its entries a metre. It errs upwards only, so that a plan never passes a limit unseen."""
    extent = float(np.hypot(*np.ptp(np.vstack((problem.xy, problem.depot)), axis=0)))
    span = max(min(problem.reach.max(), extent, 6 * problem.physics.altitude_m), 1.0) * 1.06
    exact = _link_costs(problem.scalars, np.linspace(0, span, 2 * _TABLE_SIZE + 1))
    table = exact[::2].copy()
    dip = np.maximum(exact[1::2] - (table[1:] + table[:-1]) / 2, 0)
    table[1:] += 4 * np.maximum(dip, np.append(dip[1:], 0)) + 1e-7 * table[1:]
    return table, _TABLE_SIZE / span


@kernel
def _link_costs(scalars: np.recarray, ground_m: Floats) -> Floats:
    costs = np.empty(len(ground_m))
    for i in range(len(ground_m)):
        costs[i] = exact_link_cost(scalars[0], ground_m[i])
    return costs
