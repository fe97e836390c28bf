"""The least that optional users cost, served or skipped. docs/bound.md has the proofs."""

import math

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Flags, Floats
from etpa_dist.bounds.service import MARGIN, least_hold, outside_area, seconds_per_bit, usable_reach
from etpa_dist.bounds.sharing import Duals
from etpa_dist.bounds.walk import from_depots_m
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.flight.hops import flight_j, flight_s, hops_of_length_m
from etpa_dist.model.flight.sorties import sortie_j, sortie_s
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cost import hovering_j

_MOST_SEARCHED = 100_000
"""Among more users, the gaps to their neighbours take too long to find."""


def always_skipped(problem: Problem) -> Flags:
    """The optional users whom not even a sortie of their own could serve."""
    p, reach = problem.physics, usable_reach(problem)
    nearest = outside_area(p, problem.xy)
    hover_s = least_hold(p, problem.bits * seconds_per_bit(problem, nearest) + problem.work_s)
    trip_m = 2 * hops_of_length_m(p, np.maximum(from_depots_m(problem, problem.xy) - reach, 0.0))
    needs_and_limits = (
        (nearest, reach),
        (from_depots_m(problem, problem.xy) - reach, p.max_range_m + TOLERANCE),
        (problem.bits, p.storage_bits),
        (hover_s, p.max_hover_s),
        (sortie_j(p, trip_m, 1, 1) + hovering_j(p, hover_s), p.battery_j),
        (sortie_s(p, trip_m, 1) + hover_s, p.deadline_s),
    )
    return np.any([need > limit * MARGIN for need, limit in needs_and_limits], axis=0) & (problem.skip_j < math.inf)


def rationed_j(problem: Problem, duals: Duals) -> float:
    """Each user pays for its hover and its hops, or is skipped. Those for whom the fleet has no room are skipped."""
    p, reach = problem.physics, usable_reach(problem)
    hops_m = _own_hops_m(problem, reach)
    # The halves of a sortie's first and last hops that no user pays for.
    ends_m = float(hops_of_length_m(p, np.maximum(from_depots_m(problem, problem.xy) - reach, 0.0)).min())
    empty_j, empty_s = sortie_j(p, ends_m, 0, 1), sortie_s(p, ends_m, 0)
    served_j = np.minimum(duals.joules + flight_j(p, hops_m), problem.skip_j)
    aircraft = min(np.minimum(problem.depots["aircraft"], problem.depots["max_routes"]).sum(), p.max_routes)
    needs_and_room = (
        (problem.bits, p.max_routes * p.storage_bits * MARGIN),
        (hovering_j(p, duals.seconds) + flight_j(p, hops_m), p.max_routes * (p.battery_j * MARGIN - empty_j)),
        (duals.seconds + flight_s(p, hops_m), aircraft * (p.deadline_s * MARGIN - empty_s)),
    )
    crowded_out_j = max(_crowded_out_j(problem.skip_j - served_j, need, room) for need, room in needs_and_room)
    return float(p.fixed_j + empty_j + served_j.sum() + crowded_out_j)


def _own_hops_m(problem: Problem, reach: Floats) -> Floats:
    """Half the cruise metres to each user's two nearest neighbours. A depot can be both."""
    if problem.size > _MOST_SEARCHED or reach.max() == math.inf:
        return np.zeros(problem.size)
    to_users = KDTree(problem.xy).query(problem.xy, k=[2, 3])[0] - reach.max()
    gaps = np.minimum(to_users, from_depots_m(problem, problem.xy)[:, None]) - reach[:, None]
    return hops_of_length_m(problem.physics, np.maximum(gaps, 0.0)).mean(axis=1)


def _crowded_out_j(regret_j: Floats, need: Floats, room: float) -> float:
    """The fractional knapsack: skip those who are regretted least for what they need, until the others fit."""
    excess = need.sum() - room
    if excess <= 0:
        return 0.0
    users = np.flatnonzero((need > 0) & (regret_j < math.inf))
    users = users[np.argsort(regret_j[users] / need[users])]
    freed, lost_j = (np.append(0.0, np.cumsum(values[users])) for values in (need, regret_j))
    return float(np.interp(excess, freed, lost_j))
