"""From a plan that the user brings to one that the moves can work on."""

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.geometry import ground_distances, inside_area, without_waypoints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.building.construction import construct
from etpa_dist.search.memetic.building.repair import associated, repaired, with_more_hovers

START_COOLED = 0.5
"""The share of the cooling that such a plan skips, so that it keeps its shape."""


def adapted(problem: Problem, start: Layout) -> Layout:
    """Keep what still holds of a plan whose users or limits may have changed, and serve the rest anew."""
    start = without_waypoints(start._replace(hover_xy=inside_area(problem, start.hover_xy)))
    if not len(start.hover_xy):
        return construct(problem)
    out_of_reach = ground_distances(problem, start) > problem.reach * (1 + TOLERANCE) + TOLERANCE
    missing = np.flatnonzero((start.hover_of == UNSERVED) | out_of_reach)
    if len(missing):
        added = construct(problem.subset(missing))
        behind = KDTree(start.hover_xy).query(added.hover_xy)[1]
        start = with_more_hovers(start, added.hover_xy, behind, missing, added.hover_of)
    return repaired(problem, associated(problem, start))
