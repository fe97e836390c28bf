"""Under nearest association, what keeps regions from drawing each other's users away."""

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.sorties import legs_of
from etpa_dist.model.geometry import ground_distances
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import MIN_HOVER_SPACING_M, Problem
from etpa_dist.search.memetic.regions.cutting import FIXED, Cut


def fences_of(problem: Problem, layout: Layout, cut: Cut, count: int) -> Floats:
    """A circle around each user: its own region's hovers stay in, all others stay out."""
    ground, region = ground_distances(problem, layout), cut.hover_region[layout.hover_of]
    gap = np.full(problem.size, 4 * ground.mean() + np.median(legs_of(problem, layout).length_m))
    for own in range(count):
        users, others = np.flatnonzero(region == own), layout.hover_xy[cut.hover_region != own]
        if len(users) and len(others):
            bound = float((ground + gap)[users].max())
            nearest = KDTree(others, balanced_tree=False).query(problem.xy[users], distance_upper_bound=bound)[0]
            gap[users] = np.minimum(gap[users], nearest - ground[users])
    return np.where(region == FIXED, ground, ground + np.maximum(gap / 2 - MIN_HOVER_SPACING_M, 0)) * (1 + 1e-12)


def with_those_in_range(problem: Problem, own: Ints, fences: Floats) -> Ints:
    """A region's users, and the others whom its hovers could draw away."""
    widest = fences[own].max() + 2 * MIN_HOVER_SPACING_M
    own_xy, farthest = problem.xy[own], widest + fences.max()
    low, high = own_xy.min(axis=0) - farthest, own_xy.max(axis=0) + farthest
    is_near = ((problem.xy >= low) & (problem.xy <= high)).all(axis=1)
    is_near[own] = False
    others = np.flatnonzero(is_near)
    distance = KDTree(own_xy, balanced_tree=False).query(problem.xy[others], distance_upper_bound=farthest)[0]
    return np.concatenate((own, others[distance <= widest + fences[others]]))
