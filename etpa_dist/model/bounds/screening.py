"""Refuse what provably cannot be served. A scenario that passes may still have no feasible plan."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from etpa_dist.errors import InfeasibleError
from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.bounds.energy import least_fleet
from etpa_dist.model.bounds.service import MARGIN, least_hold, outside_area, seconds_per_bit
from etpa_dist.model.flight.hops import hops_of_length_m
from etpa_dist.model.flight.sorties import sortie_j
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.scenario import Scenario

_MOST_NAMED = 5
_WORK = 2_000_000
"""About how many send times may go into the battery's range."""

Fault = tuple[Ints, str]
"""Who cannot be served, worst first, and why the worst cannot."""


def refuse_hopeless(scenario: Scenario, problem: Problem) -> None:
    """Raise `InfeasibleError`, naming the users and the limit, where no plan can exist."""
    if reasons := obstacles(scenario, problem):
        raise InfeasibleError("No feasible plan exists. " + "\n".join(reasons))


def obstacles(scenario: Scenario, problem: Problem) -> list[str]:
    """The proofs, in words, that no plan exists."""
    return unservable_users(scenario, problem) or list(_of_fleet(problem))


def unservable_users(scenario: Scenario, problem: Problem) -> list[str]:
    """Those of the proofs that hold however many UAVs there are."""
    ids = scenario.users.ids
    reasons = [f"{_name(ids, users)} cannot be served: {_worst(ids, users)} {why}" for users, why in _faults(problem)]
    return reasons or list(_of_shared_spots(problem, ids))


def _faults(problem: Problem) -> Iterator[Fault]:
    """The limits that users break even with a UAV to themselves."""
    p = problem.physics
    nearest = outside_area(p, problem.xy)
    least_s = least_hold(p, problem.bits * seconds_per_bit(problem, nearest) + problem.work_s)
    yield from _over(
        nearest,
        problem.reach + TOLERANCE,
        lambda i: (
            f"is {nearest[i]:.6g} m outside site.area_m, with a reach_m of {problem.reach[i]:g}. "
            "Widen the area or the reach."
        ),
    )
    yield from _over(
        problem.bits,
        p.storage_bits,
        lambda i: (
            f"holds {problem.bits[i] / 1e6:g} Mbit, more than uav.storage_mbit = {p.storage_bits / 1e6:g}. "
            "Raise that limit."
        ),
    )
    in_steps = f" in whole steps of uav.hold_step_s = {p.hold_step_s:g}" if p.hold_step_s else ""
    yield from _over(
        least_s,
        p.max_hover_s,
        lambda i: (
            f"needs at least {least_s[i]:.6g} s{in_steps}, more than uav.max_hover_s = {p.max_hover_s:g}. "
            "Raise that limit."
        ),
    )
    trip_j = _least_trips(problem, nearest, least_s)
    yield from _over(
        trip_j,
        p.battery_j,
        lambda i: (
            f"is {math.dist(problem.xy[i], problem.depot):.0f} m from the depot and needs at least "
            f"{trip_j[i] / 3600:.6g} Wh, more than uav.battery_wh = {p.battery_j / 3600:g}. "
            f"{_advice_on_range(p)}"
        ),
    )


def _advice_on_range(p: Physics) -> str:
    if p.launch_j < p.battery_j / 2:
        return "Raise that limit, or move the depot."
    return (
        f"Take-off and landing alone need {p.launch_j / 3600:.6g} Wh. "
        "Raise that limit, or check uav.altitude_m, uav.climb_mps, uav.descent_mps and uav.climb_j_per_m."
    )


def _over(values: Floats, limit: Floats | float, explain: Callable[[int], str]) -> Iterator[Fault]:
    over = np.flatnonzero(values > limit * MARGIN)
    if len(over):
        over = over[np.argsort(-values[over], kind="stable")]
        yield over, explain(int(over[0]))


def _least_trips(problem: Problem, nearest: Floats, least_s: Floats) -> Floats:
    """A lower bound on the joules of a trip to each user alone. It is 0 where the battery is not in question."""
    p = problem.physics
    from_depot, to_area = np.hypot(*(problem.xy - problem.depot).T), outside_area(p, problem.depot)

    def joules(out_m: Floats, hover_s: Floats) -> Floats:
        return sortie_j(p, 2 * hops_of_length_m(p, np.maximum(out_m, to_area)), 1, 1) + p.hover_w * hover_s

    trips = np.zeros(problem.size)
    users = np.flatnonzero((joules(from_depot - nearest, least_s) > p.battery_j) & (least_s <= p.max_hover_s))
    if len(users):
        # Stopping short saves flight and slows the link. Each band of distances pays its least for both.
        farthest = np.maximum(nearest, np.minimum(problem.reach + TOLERANCE, from_depot))[users]
        ground_m = np.linspace(nearest[users], farthest, int(np.clip(_WORK // len(users), 4, 4096)))
        bit_s = seconds_per_bit(problem, ground_m[:-1].ravel()).reshape(-1, len(users))
        hover_s = least_hold(p, problem.bits[users] * bit_s + problem.work_s[users])
        in_time = hover_s <= p.max_hover_s * MARGIN
        trips[users] = joules(from_depot[users] - ground_m[1:], hover_s).min(axis=0, where=in_time, initial=math.inf)
    return trips


def _of_shared_spots(problem: Problem, ids: Sequence[str]) -> Iterator[str]:
    """Under nearest association the users on one spot share a hover."""
    p = problem.physics
    if not p.nearest:
        return
    _, first, spot_of, count = np.unique(
        problem.xy[:, 0] + 1j * problem.xy[:, 1], return_index=True, return_inverse=True, return_counts=True
    )
    if count.max() == 1:
        return
    bits, work_s = (np.bincount(spot_of, values).astype(np.float64) for values in (problem.bits, problem.work_s))
    reach = np.full(len(count), math.inf)
    np.minimum.at(reach, spot_of, problem.reach)
    # A hover lasts at least as long as one user with all the work, and the work-weighted mean of the data.
    mean_bits = np.bincount(spot_of, problem.bits * problem.work_s) / np.where(work_s > 0, work_s, 1.0)
    for spots, why in (
        *_over(
            count.astype(np.float64),
            p.max_users,
            lambda s: f"has {count[s]} users, more than uav.max_users_per_hover = {p.max_users}. Raise that limit.",
        ),
        *_over(
            bits,
            p.storage_bits,
            lambda s: (
                f"holds {bits[s] / 1e6:g} Mbit, more than uav.storage_mbit = {p.storage_bits / 1e6:g}. "
                "Raise that limit."
            ),
        ),
        *_faults(problem.subset(first)._replace(bits=mean_bits, work_s=work_s, reach=reach)),
    ):
        others = f" {len(spots)} spots have this fault." if len(spots) > 1 else ""
        yield (
            f"{_name(ids, np.flatnonzero(spot_of == spots[0]))} are on one spot, so nearest association gives them "
            f'one hover. That spot {why} Or set radio.association = "planned".{others}'
        )
        return


def _of_fleet(problem: Problem) -> Iterator[str]:
    p = problem.physics
    if p.max_routes >= problem.size or p.battery_j == p.storage_bits == math.inf:
        return
    fleet = least_fleet(problem)
    # Users that each fill more than half of the storage cannot share a route.
    for_storage = max(fleet.routes_for_storage, np.count_nonzero(2 * problem.bits > p.storage_bits * MARGIN))
    for routes, limit in (
        (for_storage, f"uav.storage_mbit = {p.storage_bits / 1e6:g} for their {problem.bits.sum() / 1e6:g} Mbit"),
        (fleet.routes_for_battery, f"uav.battery_wh = {p.battery_j / 3600:g}"),
    ):
        if routes > p.max_routes:
            yield (
                f"The {problem.size} users need at least {routes} UAVs with {limit}, "
                f"more than uav.max_count = {p.max_routes}. Raise one of the two limits."
            )


def _name(ids: Sequence[str], users: Ints) -> str:
    named = ", ".join(ids[i] for i in users[:_MOST_NAMED])
    more = f" and {len(users) - _MOST_NAMED} more" if len(users) > _MOST_NAMED else ""
    return f"User{'s' if len(users) > 1 else ''} {named}{more}"


def _worst(ids: Sequence[str], users: Ints) -> str:
    return "it" if len(users) == 1 else f"user {ids[users[0]]}"
