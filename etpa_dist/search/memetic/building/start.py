"""From a plan that the user brings to one that the moves can work on."""

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.geometry import ground_distances, inside_area, without_waypoints
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.search.memetic.building.first_plan import first_plan
from etpa_dist.search.memetic.building.repair import associated, repaired, with_more_hovers
from etpa_dist.search.memetic.building.trimming import trimmed

START_COOLED = 0.5
"""The share of the cooling that such a plan skips, so that it keeps its shape."""


def adapted(problem: Problem, start: Layout) -> Layout:
    """Keep what still holds of a plan whose users or limits may have changed, and serve the rest anew."""
    start = without_waypoints(start._replace(hover_xy=inside_area(problem, start.hover_xy)))
    if not len(start.hover_xy):
        return first_plan(problem)
    out_of_reach = ground_distances(problem, start) > problem.reach * (1 + TOLERANCE) + TOLERANCE
    missing = np.flatnonzero(np.where(start.hover_of == UNSERVED, np.isinf(problem.skip_j), out_of_reach))
    if len(missing):
        added = first_plan(problem.subset(missing)._replace(skip_j=np.full(len(missing), np.inf)))
        behind = KDTree(start.hover_xy).query(added.hover_xy)[1]
        start = with_more_hovers(start, added.hover_xy, behind, missing, added.hover_of)
    start = repaired(problem, associated(problem, start))
    return trimmed(problem, start) if problem.has_optional_users else start
