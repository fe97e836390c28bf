"""The radio link over ground distance, as a table for the moves."""

import numpy as np
from scipy.ndimage import maximum_filter

from etpa_dist.arrays import Floats
from etpa_dist.jit import kernel
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.costs.service import exact_link_cost

_TABLE_SIZE = 2048
_HILL_ROWS, _HILL_COLUMNS = 200, 160
_LOWEST_ROW, _HIGHEST_ROW = 0.1, 3.0
"""In altitudes. A hover that is lower or higher over its user is priced without the table."""


def link_table(problem: Problem) -> tuple[Floats, float]:
    """The table and its entries a metre. It errs upwards only, so that a plan never passes a limit unseen."""
    span, ones = _span_m(problem), np.ones(2 * _TABLE_SIZE + 1)
    exact = _link_costs(problem.scalars, np.linspace(0, span, len(ones)), problem.physics.altitude_m * ones)
    table = exact[::2].copy()
    dip = np.maximum(exact[1::2] - (table[1:] + table[:-1]) / 2, 0)
    table[1:] += 4 * np.maximum(dip, np.append(dip[1:], 0)) + 1e-7 * table[1:]
    return table, _TABLE_SIZE / span


def hill_table(problem: Problem, traits: np.record) -> Floats:
    """The same over height and ground distance, if there is terrain. Its scales are written to `traits`."""
    if problem.terrain is None:
        return np.empty((0, 0))
    span, altitude_m = _span_m(problem), problem.physics.altitude_m
    lowest, highest = _LOWEST_ROW * altitude_m, _HIGHEST_ROW * altitude_m
    traits.hill_columns_per_m, traits.hill_rows_per_m = _HILL_COLUMNS / span, _HILL_ROWS / (highest - lowest)
    traits.lowest_row_m = lowest
    height, ground = np.meshgrid(
        np.linspace(lowest, highest, 2 * _HILL_ROWS + 1), np.linspace(0, span, 2 * _HILL_COLUMNS + 1), indexing="ij"
    )
    exact = _link_costs(problem.scalars, ground.ravel(), height.ravel()).reshape(ground.shape)
    table, dips = exact[::2, ::2], np.zeros((2, *exact.shape))
    dips[0, 1::2, ::2] = exact[1::2, ::2] - (table[1:] + table[:-1]) / 2
    dips[1, ::2, 1::2] = exact[::2, 1::2] - (table[:, 1:] + table[:, :-1]) / 2
    return table * (1 + 1e-7) + 2 * maximum_filter(dips, size=(1, 5, 5)).sum(axis=0)[::2, ::2]


def _span_m(problem: Problem) -> float:
    extent = float(np.hypot(*np.ptp(np.vstack((problem.xy, problem.depot)), axis=0)))
    return max(min(problem.reach.max(), extent, 6 * problem.physics.altitude_m), 1.0) * 1.06


@kernel
def _link_costs(scalars: np.recarray, ground_m: Floats, height_m: Floats) -> Floats:
    costs = np.empty(len(ground_m))
    for i in range(len(ground_m)):
        costs[i] = exact_link_cost(scalars[0], ground_m[i], height_m[i])
    return costs
