"""Which constraints a plan breaks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import ends_of, legs_of
from etpa_dist.model.flight.trespass import trespasses
from etpa_dist.model.geometry import ground_distances, hover_z, served_part, summed_by_hover, users_per_hover
from etpa_dist.model.pass_audit import pass_violations
from etpa_dist.model.passes import bits_by_route
from etpa_dist.model.plan import UNSERVED, Plan, Schedule
from etpa_dist.model.pricing import battery_use, sending_s
from etpa_dist.model.problem import MIN_HOVER_SPACING_M, Problem
from etpa_dist.model.routes.vehicles import route_depots
from etpa_dist.model.service.sight import clearances_m
from etpa_dist.wording import battery_limit

TOLERANCE = 1e-6


def is_feasible(problem: Problem, plan: Plan) -> bool:
    return next(violations(problem, plan), None) is None


def is_late(problem: Problem, schedule: Schedule) -> bool:
    return bool(_beyond(schedule.completion_s, problem.physics.deadline_s))


def violations(problem: Problem, plan: Plan, ids: Sequence[str] | None = None) -> Iterator[str]:
    """A sentence for each broken constraint. Users are named by `ids`, or else counted from 1."""

    def user(index: int) -> str:
        return f"user {index + 1 if ids is None else ids[index]}"

    def served_user(index: int) -> str:
        return user(int(served[index]))

    def hover(index: int) -> str:
        route = int(np.searchsorted(plan.layout.route_start, index, side="right"))
        return f"hover {index - plan.layout.route_start[route - 1] + 1} of route {route}"

    unserved = np.flatnonzero(plan.is_skipped & np.isinf(problem.skip_j))
    if len(unserved):
        yield from (f"{user(i)} is not served" for i in unserved.tolist())
        return
    if plan.is_skipped.all():
        yield "the plan serves nobody"
        return
    unreal = np.flatnonzero(~np.isfinite(np.column_stack((plan.layout.hover_xy, plan.duration_s))).all(axis=1))
    if len(unreal):
        yield from (f"{hover(h)} has a position or a duration that is not finite" for h in unreal.tolist())
        return
    yield from trespasses(problem, plan, hover, TOLERANCE)
    yield from _of_routes(problem, plan)
    yield from pass_violations(problem, plan, user, TOLERANCE)
    problem, layout, served = served_part(problem, plan.layout)
    plan = replace(plan, layout=layout, tx_power_w=plan.tx_power_w[served], cpu_ghz=plan.cpu_ghz[served])
    yield from _of_hovers(problem, plan, hover)
    yield from _of_users(problem, plan, served_user, hover)
    if problem.physics.nearest:
        yield from _of_association(problem, plan, served_user, hover)


def _beyond(value: Floats | float, limit: Floats | float) -> list[int]:
    """Where the value passes its limit or is NaN."""
    return np.flatnonzero(~np.asarray(value <= limit + TOLERANCE * np.maximum(1.0, np.abs(limit)))).tolist()


def _of_routes(problem: Problem, plan: Plan) -> Iterator[str]:
    p, layout = problem.physics, plan.layout
    if layout.routes > p.max_routes:
        yield f"the plan needs {layout.routes} UAVs, more than max_count = {p.max_routes}"
    allowed = problem.depots["max_routes"]
    flying = np.bincount(route_depots(problem, layout), minlength=len(allowed))
    for depot in np.flatnonzero(flying > allowed):
        yield f"depot {depot + 1} has {flying[depot]} sorties, more than its max_count = {allowed[depot]}"
    for r in np.flatnonzero(np.bincount(plan.route_of_users - UNSERVED, minlength=layout.routes + 1)[1:] == 0):
        yield f"route {r + 1} serves nobody"
    longest_leg = np.zeros(layout.routes)
    legs = legs_of(problem, layout)
    np.maximum.at(longest_leg, legs.route, legs.length_m)
    farthest = np.zeros(layout.routes)
    np.maximum.at(farthest, legs.route, np.hypot(*(legs.to_xy - ends_of(problem, layout)[legs.route, 0]).T))
    drain_wh, battery = battery_use(problem, layout, plan.duration_s) / 3600, battery_limit(p.battery_j, p.reserve, "")
    storage_mbit = p.storage_bits / 1e6
    for what, values, limit, named in (
        ("a range of {:.3f} m", farthest, p.max_range_m, f"max_range_m = {p.max_range_m:g}"),
        ("a leg of {:.3f} m", longest_leg, p.max_leg_m, f"max_leg_m = {p.max_leg_m:g}"),
        ("{:.3f} Wh", drain_wh, p.battery_j / 3600, battery),
        ("{:.3f} Mbit", bits_by_route(problem, plan) / 1e6, storage_mbit, f"storage_mbit = {storage_mbit:g}"),
    ):
        for over in _beyond(values, limit):
            yield f"route {over + 1} needs {what.format(values[over])}, more than {named}"


def _of_hovers(problem: Problem, plan: Plan, hover: Callable[[int], str]) -> Iterator[str]:
    p, layout, duration = problem.physics, plan.layout, plan.duration_s
    served = users_per_hover(layout)
    x, y = layout.hover_xy.T
    for h in sorted({*_beyond(x, p.max_x), *_beyond(-x, -p.min_x), *_beyond(y, p.max_y), *_beyond(-y, -p.min_y)}):
        if served[h]:
            yield f"{hover(h)} is outside area_m"
    for h in np.flatnonzero(served > p.max_users).tolist():
        yield f"{hover(h)} serves {served[h]} users, more than max_users_per_hover = {p.max_users}"
    for h in _beyond(-duration, 0.0):
        yield f"{hover(h)} lasts {duration[h]} s"
    for h in _beyond(duration, p.max_hover_s):
        yield f"{hover(h)} lasts {duration[h]:.3f} s, longer than max_hover_s = {p.max_hover_s:g}"
    if step := p.hold_step_s:
        for h in _beyond(np.abs(duration - np.round(duration / step) * step), 0.0):
            yield f"{hover(h)} lasts {duration[h]} s, not a multiple of hold_step_s = {step:g}"
    cpu_ghz = summed_by_hover(layout, plan.cpu_ghz)
    for h in [] if p.turns else _beyond(cpu_ghz, p.cpu_hz / 1e9):
        yield f"{hover(h)} hands out {cpu_ghz[h]:.3f} GHz, more than cpu_ghz = {p.cpu_hz / 1e9:g}"


def _of_users(problem: Problem, plan: Plan, user: Callable[[int], str], hover: Callable[[int], str]) -> Iterator[str]:
    p, power = problem.physics, np.array(plan.tx_power_w)
    ground = ground_distances(problem, plan.layout)
    for i in _beyond(ground, problem.reach):
        yield f"{user(i)} is {ground[i]:.3f} m from its hover, beyond its reach of {problem.reach[i]:g} m"
    share = power / p.max_power_w
    for i in sorted({*_beyond(share, 1.0), *_beyond(-share, -p.min_power_w / p.max_power_w)}):
        yield f"{user(i)} sends at {power[i]:g} W, outside {p.min_power_w:g} to {p.max_power_w:g} W"
    for i in np.flatnonzero(plan.cpu_ghz < 0).tolist():
        yield f"{user(i)} gets a negative CPU share"
    with np.errstate(divide="ignore", invalid="ignore"):
        computing = np.where(problem.work_s > 0, problem.work_s * p.cpu_hz / (plan.cpu_ghz * 1e9), 0.0)
    needed = p.connect_s + sending_s(problem, plan.layout, power) + (problem.work_s if p.turns else computing)
    if p.turns:
        turns_s = summed_by_hover(plan.layout, needed)
        for h in _beyond(turns_s, plan.duration_s):
            yield f"{hover(h)} lasts {plan.duration_s[h]:.6f} s, but its users' turns take {turns_s[h]:.6f} s"
    else:
        held = plan.duration_s[plan.layout.hover_of]
        for i in _beyond(needed, held):
            yield f"{user(i)} needs {needed[i]:.6f} s, but its hover lasts {held[i]:.6f} s"
    if p.line_of_sight:
        xy = plan.layout.hover_xy[plan.layout.hover_of]
        for i in _beyond(-clearances_m(problem, problem.xy, xy, hover_z(problem, xy)), 0.0):
            yield f"the ground hides {user(i)} from its hover, against radio.line_of_sight"


def _of_association(
    problem: Problem, plan: Plan, user: Callable[[int], str], hover: Callable[[int], str]
) -> Iterator[str]:
    layout = plan.layout
    serving = np.flatnonzero(users_per_hover(layout))
    tree = KDTree(layout.hover_xy[serving])
    spacing = tree.query(tree.data, k=[2])[0][:, 0]
    for h in serving[spacing < MIN_HOVER_SPACING_M].tolist():
        yield f"{hover(h)} is less than 1 mm from another, so neither is the nearest"
    for i in np.flatnonzero(ground_distances(problem, layout) > tree.query(problem.xy)[0] + TOLERANCE).tolist():
        yield f"{user(i)} is not served from its nearest hover"
    order = np.lexsort(problem.xy.T)
    same_spot = (np.diff(problem.xy[order], axis=0) == 0).all(axis=1)
    for k in np.flatnonzero(same_spot & (np.diff(layout.hover_of[order]) != 0)):
        yield f"{user(order[k])} and {user(order[k + 1])} are on one spot, but at different hovers"
