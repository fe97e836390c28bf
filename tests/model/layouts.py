"""Layouts drawn at random, many of them feasible."""

import numpy as np

from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.geometry import without_waypoints
from etpa_dist.model.pricing import price
from tests.model.naive import layout_of


def random_plan(problem, rng):
    p = problem.physics
    seeds = rng.permutation(problem.size)[: rng.choice([problem.size, rng.integers(1, problem.size + 1)])]
    offsets = rng.uniform(-0.7, 0.7, (len(seeds), 2)) * np.minimum(problem.reach[seeds], 100)[:, None]
    hover_xy = np.clip(problem.xy[seeds] + offsets * rng.integers(2), (p.min_x, p.min_y), (p.max_x, p.max_y))
    hover_of = np.linalg.norm(problem.xy[:, None] - hover_xy, axis=2).argmin(axis=1)
    if not p.nearest:
        hover_of[seeds] = np.arange(len(seeds))
    cuts = np.flatnonzero(rng.random(len(seeds)) < rng.choice([0, 0.3, 1]))
    layout = layout_of(hover_xy, hover_of, np.unique([0, *cuts, len(seeds)]))
    return price(problem, with_waypoints(problem, without_waypoints(layout)))
