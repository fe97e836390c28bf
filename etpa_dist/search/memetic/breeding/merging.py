"""Merge two related plans, so that gains in different places add up (partition crossover, after Whitley's GPX).

What the plans do not share falls into *patches* that no user and no hop connects. Each patch can be taken from either
plan, and its cost does not depend on the others. Only the routes that result must be checked.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from etpa_dist.arrays import Flags, Floats, Ints
from etpa_dist.model.flight.hops import flight_j
from etpa_dist.model.flight.sorties import legs_of, opening_j
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import fits, usage
from etpa_dist.model.service.cpu import ROUNDING
from etpa_dist.search.memetic.building.repair import demand_of

_MOST_TRIES = 40


class _Graph(NamedTuple):
    """A plan whose hovers are nodes. A hover that both plans have is one node, and the last node is the depot."""

    nodes: Ints
    """This and the next three are by hover."""
    energy_j: Floats
    stay_s: Floats
    bits: Floats
    hops: Ints
    """Pairs of nodes, the lower first."""
    hop_m: Floats


def merged(problem: Problem, base: Layout, other: Layout) -> Layout | None:
    """The base with those patches of the other that save energy and keep the routes within their limits, if any do."""
    pair = _Pair(problem, base, other)
    taken, best = np.zeros(len(pair.gain_j), bool), None
    # Patches that share routes may fit only together, so such groups are tried first.
    for group in (pair.route_groups(), np.arange(len(taken))):
        gain_j = np.bincount(group, np.where(taken, -pair.gain_j, pair.gain_j))
        for chosen in np.argsort(-gain_j, kind="stable")[:_MOST_TRIES]:
            if gain_j[chosen] <= pair.least_gain_j:
                break
            if layout := pair.layout(taken ^ (group == chosen)):
                taken, best = taken ^ (group == chosen), layout
    return best


class _Pair:
    def __init__(self, problem: Problem, base: Layout, other: Layout) -> None:
        self._p, self._base, self._other = problem.physics, base, other
        self._xy = np.vstack((base.hover_xy, other.hover_xy))
        self._depot = depot = len(self._xy)
        self._ours = ours = _graph(problem, base, np.arange(len(base.hover_xy)), depot)
        self._theirs = theirs = _graph(problem, other, _nodes_of(other, base), depot)
        our_keys, their_keys = _hop_keys(ours.hops, depot), _hop_keys(theirs.hops, depot)
        self._is_only_ours, self._is_only_theirs = ~np.isin(our_keys, their_keys), ~np.isin(their_keys, our_keys)
        by_users = np.column_stack((base.hover_of, theirs.nodes[other.hover_of]))
        self._patch = self._components(ours.hops[self._is_only_ours], theirs.hops[self._is_only_theirs], by_users)
        our_j = self._cost_by_patch(ours)
        self.gain_j, self.least_gain_j = our_j - self._cost_by_patch(theirs), ROUNDING * our_j.sum()

    def route_groups(self) -> Ints:
        """A number for each patch, which is the same for those that a route of either plan connects."""
        by_users = np.column_stack((self._base.hover_of, self._theirs.nodes[self._other.hover_of]))
        group = np.zeros(len(self.gain_j), np.int64)
        group[self._patch] = self._components(self._ours.hops, self._theirs.hops, by_users)
        return group

    def layout(self, taken: Flags) -> Layout | None:
        """The plan with these patches from the other, unless a loop misses the depot or a limit is broken."""
        p, ours, theirs, is_taken = self._p, self._ours, self._theirs, taken[self._patch]
        kept = ~(self._is_only_ours & is_taken[ours.hops[:, 0]])
        added = self._is_only_theirs & is_taken[theirs.hops[:, 0]]
        hops = np.vstack((ours.hops[kept], theirs.hops[added]))
        # From the depot, a depth-first walk follows each route to its end before it begins the next.
        order, came_from = depth_first_order(self._matrix(hops), self._depot, directed=False)
        order = order[1:]
        route_start = np.append(np.flatnonzero(came_from[order] == self._depot), len(order))
        routes = len(route_start) - 1
        if len(order) + routes != len(hops) or routes > p.max_routes:
            return None
        place = np.zeros(self._depot, np.int64)
        place[order] = np.arange(len(order))
        route_of = np.repeat(np.arange(routes), np.diff(route_start))
        used = usage(
            p,
            cruise_m=np.bincount(route_of[place[hops[:, 0]]], np.concatenate((ours.hop_m[kept], theirs.hop_m[added]))),
            stay_s=np.bincount(route_of, np.concatenate((ours.stay_s, theirs.stay_s))[order]),
            bits=np.bincount(route_of, np.concatenate((ours.bits, theirs.bits))[order]),
            hovers=np.diff(route_start),
            sorties=1.0,
        )
        if not fits(p, used).all():
            return None
        node_of = np.where(is_taken[self._base.hover_of], theirs.nodes[self._other.hover_of], self._base.hover_of)
        return Layout(self._xy[order], route_start, place[node_of])

    def _cost_by_patch(self, graph: _Graph) -> Floats:
        """With all that both plans share, which cancels. A route's opening is put on its two hops at the depot."""
        hop_j = flight_j(self._p, graph.hop_m) + opening_j(self._p) / 2 * (graph.hops[:, 1] == self._depot)
        patches = self._patch[np.concatenate((graph.nodes, graph.hops[:, 0]))]
        return np.bincount(patches, np.concatenate((graph.energy_j, hop_j)), self._patch.max() + 1).astype(float)

    def _components(self, *links: Ints) -> Ints:
        """By node. The depot connects nothing."""
        pairs = np.vstack(links)
        return connected_components(self._matrix(pairs[pairs[:, 1] != self._depot]), directed=False)[1]

    def _matrix(self, pairs: Ints) -> csr_array:
        return csr_array((np.ones(len(pairs)), pairs.T.astype(np.int32)), shape=(self._depot + 1, self._depot + 1))


def _nodes_of(other: Layout, base: Layout) -> Ints:
    """For each hover of the other plan, the base's hover with the same place and users, or else a new node."""
    hovers = len(other.hover_xy)
    twin = np.empty(hovers, np.int64)
    twin[other.hover_of] = base.hover_of
    shared_users = np.bincount(other.hover_of, twin[other.hover_of] == base.hover_of)
    same_users = (shared_users == users_per_hover(other)) & (shared_users == users_per_hover(base)[twin])
    is_same = same_users & (other.hover_xy == base.hover_xy[twin]).all(axis=1)
    return np.where(is_same, twin, len(base.hover_xy) + np.arange(hovers))


def _graph(problem: Problem, layout: Layout, nodes: Ints, depot: int) -> _Graph:
    p, demand = problem.physics, demand_of(problem, layout)
    starts, ends = (np.insert(nodes, at, depot) for at in (layout.route_start[:-1], layout.route_start[1:]))
    hops = np.sort(np.column_stack((starts, ends)), axis=1)
    energy_j, hop_m = demand.service_j(p) + p.settle_j, legs_of(problem, layout).cruise_m
    return _Graph(nodes, energy_j, demand.duration_s + p.settle_s, demand.bits, hops, hop_m)


def _hop_keys(hops: Ints, depot: int) -> Ints:
    """A route with one hover has the same hop twice, and the second gets a key of its own."""
    keys = hops[:, 0] * (depot + 1) + hops[:, 1]
    return 2 * keys + np.append(False, keys[1:] == keys[:-1])
