"""Collecting in flight: where the passes of a plan lie, and what their users spend."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.sorties import leg_heights, legs_into, legs_of
from etpa_dist.model.geometry import renumbered
from etpa_dist.model.plan import UNSERVED, Layout, Passes, Plan
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import flown_by, route_vehicles
from etpa_dist.model.service.cost import sending_j


class Tracks(NamedTuple):
    """The points of all routes, each from over its depot and back, on one scale of metres with gaps between routes."""

    along_m: Floats
    xyz: Floats
    start: Ints
    """Route r has the points `start[r]:start[r + 1]`."""
    hovers: Ints
    """The point of each hover and waypoint."""

    @property
    def origin_m(self) -> Floats:
        return self.along_m[self.start[:-1]]

    @property
    def length_m(self) -> Floats:
        return self.along_m[self.start[1:] - 1] - self.origin_m

    def hovers_m(self, layout: Layout) -> Floats:
        """How far along its own route each hover and waypoint lies."""
        return self.along_m[self.hovers] - self.origin_m[layout.route_of]

    def at(self, route: Ints, along_m: Floats) -> Floats:
        """The x, y and z, so many metres from the depot."""
        metres = self.origin_m[route] + np.clip(along_m, 0.0, self.length_m[route])
        return np.column_stack([np.interp(metres, self.along_m, values) for values in self.xyz.T])

    def between(self, route: Ints, from_m: Floats, to_m: Floats) -> tuple[Ints, Ints]:
        """For each point that lies inside one of these stretches, the stretch and the point."""
        first = np.searchsorted(self.along_m, self.origin_m[route] + from_m, side="right")
        counts = np.maximum(np.searchsorted(self.along_m, self.origin_m[route] + to_m) - first, 0)
        stretch, rank = counted_out(counts)
        return stretch, first[stretch] + rank

    def paths(self, passes: Passes) -> tuple[Floats, Ints]:
        """`points, start`: pass i runs through `points[start[i]:start[i + 1]]`."""
        every, (crossing, corners) = np.arange(len(passes.user)), self.between(*passes[1:])
        owner = np.concatenate((every, crossing, every))
        points = np.vstack(
            (self.at(passes.route, passes.from_m), self.xyz[corners], self.at(passes.route, passes.to_m))
        )
        return points[np.argsort(owner, kind="stable")], np.append(0, np.cumsum(np.bincount(owner)))


def counted_out(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes, the group of each member and its rank in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def tracks_of(problem: Problem, layout: Layout) -> Tracks:
    """Of a layout that has its waypoints."""
    legs, routes = legs_of(problem, layout), np.arange(layout.routes + 1)
    level = np.full(len(legs.route), problem.physics.altitude_m)
    from_z, to_z = leg_heights(problem, layout) if problem.terrain else (level, level)
    first_legs = (layout.route_start + routes)[:-1]
    homes = np.column_stack((legs.from_xy, from_z))[first_legs]
    xyz = np.insert(np.column_stack((legs.to_xy, to_z)), first_legs, homes, axis=0)
    along_m = np.cumsum(np.insert(legs.length_m, first_legs, 1.0))
    return Tracks(along_m, xyz, layout.route_start + 2 * routes, legs_into(layout) + layout.route_of + 1)


def sending_stretches(problem: Problem, passes: Passes, cpu_ghz: Floats) -> tuple[Floats, Floats]:
    """The metres between which each pass carries data: after it has connected, and before it computes."""
    p, work_s = problem.physics, problem.work_s[passes.user]
    with np.errstate(divide="ignore", invalid="ignore"):
        computing_s = np.where(work_s > 0, work_s * p.cpu_hz / (np.maximum(cpu_ghz[passes.user], 0.0) * 1e9), 0.0)
    return passes.from_m + p.speed_mps * p.connect_s, passes.to_m - p.speed_mps * computing_s


def bits_by_route(problem: Problem, plan: Plan) -> Floats:
    """Of hovers and passes together."""
    return np.bincount(plan.route_of_users - UNSERVED, problem.bits, plan.layout.routes + 1)[1:].astype(np.float64)


def pass_sending_s(problem: Problem, plan: Plan) -> Floats:
    """By pass. A metre counts as the time that it takes at full speed."""
    first_m, last_m = sending_stretches(problem, plan.passes, plan.cpu_ghz)
    return np.maximum(last_m - first_m, 0.0) / problem.physics.speed_mps


def with_passes(problem: Problem, plan: Plan, passes: Passes, cpu_ghz: Floats) -> Plan:
    """A plan whose hovers are priced, with passes for some of its other users. `cpu_ghz` is by pass."""
    if not len(passes.user):
        return plan
    p, power_w, shares_ghz = problem.physics, plan.tx_power_w.copy(), plan.cpu_ghz.copy()
    power_w[passes.user], shares_ghz[passes.user] = p.max_power_w, cpu_ghz
    plan = replace(plan, passes=passes.in_order(), tx_power_w=power_w, cpu_ghz=shares_ghz)
    users_j = plan.energy_j.users + float(sending_j(p, pass_sending_s(problem, plan).sum()))
    skipped_j = float(p.forgone_j + problem.skip_j[plan.is_skipped].sum())
    return replace(plan, energy_j=plan.energy_j._replace(users=users_j), skipped_j=skipped_j)


def as_hovers(problem: Problem, layout: Layout, passes: Passes) -> Layout:
    """The layout with a hover in the middle of each pass, for that user alone."""
    if not len(passes.user):
        return layout
    tracks, middle_m = tracks_of(problem, layout), (passes.from_m + passes.to_m) / 2
    route = np.concatenate((layout.route_of, passes.route))
    order = np.lexsort((np.concatenate((tracks.hovers_m(layout), middle_m)), route))
    hover_of = layout.hover_of.copy()
    hover_of[passes.user] = len(layout.hover_xy) + np.arange(len(middle_m))
    xy = np.vstack((layout.hover_xy, tracks.at(passes.route, middle_m)[:, :2]))[order]
    longer = Layout(
        xy, np.searchsorted(route[order], np.arange(layout.routes + 1)), renumbered(hover_of, order.argsort())
    )
    return longer if layout.crew is None else flown_by(longer, route_vehicles(layout))
