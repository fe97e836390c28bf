"""Who is served where and when, at a hover or in a pass."""

from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.flight.pieces import pieces_of
from etpa_dist.model.flight.sorties import arrivals_s, stays_s
from etpa_dist.model.geometry import served_part, summed_by_hover, users_by_hover
from etpa_dist.model.passes import tracks_of
from etpa_dist.model.plan import UNSERVED, Plan
from etpa_dist.model.pricing import sending_s
from etpa_dist.model.problem import Problem, problem_of
from etpa_dist.scenario.scenario import Scenario


class Calls(NamedTuple):
    """A row for each user who is served, in flying order."""

    user: Ints
    route: Ints
    hover: Ints
    """`UNSERVED` for a pass."""
    from_m: Floats
    to_m: Floats
    """Along the track. At a hover they are the same."""
    begin_s: Floats
    end_s: Floats
    """From take-off. At a hover they are its arrival and its departure."""
    xy: Floats
    """The hover, or the middle of the pass."""


def calls_of(problem: Problem, plan: Plan) -> Calls:
    layout, passes, tracks = plan.layout, plan.passes, tracks_of(problem, plan.layout)
    users, _ = users_by_hover(layout)
    hover, arrival_s = layout.hover_of[users], arrivals_s(problem, layout, plan.duration_s)
    along_m, departure_s = tracks.hovers_m(layout), arrival_s + stays_s(problem.physics, layout, plan.duration_s)
    by_hover = (along_m, along_m, arrival_s, departure_s, layout.hover_xy)
    at_hovers = Calls(users, layout.route_of[hover], hover, *(column[hover] for column in by_hover))
    if not len(passes.user):
        return at_hovers
    middles = tracks.at(passes.route, (passes.from_m + passes.to_m) / 2)[:, :2]
    no_hover = np.full(len(passes.user), UNSERVED)
    in_passes = Calls(*passes[:2], no_hover, passes.from_m, passes.to_m, *_pass_times_s(problem, plan), middles)
    calls = Calls._make(map(np.concatenate, zip(at_hovers, in_passes, strict=True)))
    order = np.lexsort((calls.from_m, calls.route))
    return Calls._make(column[order] for column in calls)


def _pass_times_s(problem: Problem, plan: Plan) -> tuple[Floats, Floats]:
    pieces, passes = pieces_of(problem, plan), plan.passes
    length_m = np.hypot(*(pieces.segment[:, 2:] - pieces.segment[:, :2]).T)
    edges_m = np.append(0.0, np.cumsum(length_m))
    origin_m = edges_m[np.searchsorted(pieces.route, passes.route)]
    metres, seconds = np.repeat(edges_m, 2)[1:-1], np.column_stack((pieces.begin_s, pieces.end_s)).ravel()
    # A hair inside, since the time jumps at a hover.
    inside_m = (origin_m + passes.from_m + 1e-6, origin_m + passes.to_m - 1e-6)
    return np.interp(inside_m[0], metres, seconds), np.interp(inside_m[1], metres, seconds)


def shared_channel_factor(scenario: Scenario, plan: Plan) -> float | None:
    """How many times as long the holds would be in turns. `None` if `radio.sharing` is set, or nobody has data."""
    if scenario.radio.sharing or not scenario.users.data_mbit.any():
        return None
    if not plan.duration_s.any():
        return 1.0
    problem, layout, served = served_part(problem_of(scenario), plan.layout)
    turns_s = problem.physics.connect_s + sending_s(problem, layout, plan.tx_power_w[served]) + problem.work_s
    holds_s, step_s = summed_by_hover(layout, turns_s), problem.physics.hold_step_s
    return float((np.ceil(holds_s / step_s) * step_s if step_s else holds_s).sum() / plan.duration_s.sum())
