"""Refuse what provably cannot be served. A scenario that passes may still have no feasible plan."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats, Ints
from etpa_dist.bounds.energy import least_fleet
from etpa_dist.bounds.passing import with_free_stops
from etpa_dist.bounds.service import MARGIN, least_hold, least_service, outside_area, seconds_per_bit
from etpa_dist.bounds.walk import from_depots_m
from etpa_dist.errors import InfeasibleError
from etpa_dist.model.audit import TOLERANCE
from etpa_dist.model.flight.hops import hops_of_length_m
from etpa_dist.model.flight.sorties import sortie_j, sortie_s
from etpa_dist.model.geometry import hover_gaps_m
from etpa_dist.model.problem import Physics, Problem
from etpa_dist.model.routes.vehicles import nearest_depots
from etpa_dist.model.service.cost import hovering_j
from etpa_dist.model.service.sight import viewpoints
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.wording import battery_limit, counted

_MOST_NAMED = 5
_WORK = 2_000_000
"""About how many send times may go into the battery's range."""
_NOT_TRIED = (
    "Gaps with under 1% of the margin to spare were not tried, nor detours of over 20 km, or of 3 km over terrain."
)


class _Fault(NamedTuple):
    users: Ints
    """Who cannot be served, worst first."""
    why: Callable[[int], str]


def refuse_hopeless(scenario: Scenario, problem: Problem) -> None:
    """Raise `InfeasibleError`, naming the users and the limit, where no plan can exist or can be found."""
    if reasons := obstacles(scenario, problem):
        raise InfeasibleError("No feasible plan exists. " + "\n".join(reasons))
    if problem.airspace and (reasons := _of_users(scenario, problem, _without_a_way, "could not be reached")):
        raise InfeasibleError("No feasible plan was found. " + "\n".join(reasons))


def obstacles(scenario: Scenario, problem: Problem) -> list[str]:
    """The proofs, in words, that no plan exists."""
    problem = with_free_stops(problem)
    reasons = _of_users(scenario, problem, _faults_of_the_day) or list(_of_shared_spots(problem, scenario.users.ids))
    return reasons or list(_of_fleet(scenario, required_part(problem)))


def unservable_users(scenario: Scenario, problem: Problem) -> list[str]:
    """Those of the proofs that hold however many UAVs there are, and however long the day."""
    problem = with_free_stops(problem)
    return _of_users(scenario, problem, _faults) or list(_of_shared_spots(problem, scenario.users.ids))


def out_of_range(problem: Problem) -> dict[int, str]:
    """The users whom no plan can serve, each with the reason."""
    reasons: dict[int, str] = {}
    for users, why in _faults_of_the_day(with_free_stops(problem)):
        reasons |= {user: f"It {why(user)}" for user in users.tolist() if user not in reasons}
    return reasons


def required_part(problem: Problem) -> Problem:
    """Without the optional users."""
    return problem.subset(np.flatnonzero(np.isinf(problem.skip_j))) if problem.has_optional_users else problem


def _of_users(
    scenario: Scenario,
    problem: Problem,
    faults_of: Callable[[Problem], Iterator[_Fault]],
    verdict: str = "cannot be served",
) -> list[str]:
    """An optional user is no obstacle, unless all are optional and none can be served."""
    users = np.flatnonzero(np.isinf(problem.skip_j))
    if len(users):
        faults = list(faults_of(required_part(problem)))
    else:
        users = np.arange(problem.size)
        faults = list(faults_of(problem))
        if len({user for fault in faults for user in fault.users.tolist()}) < problem.size:
            return []
    ids, reasons = scenario.users.ids, []
    for worst_first, why in faults:
        named = users[worst_first]
        reasons.append(f"{_name(ids, named)} {verdict}: {_worst(ids, named)} {why(int(worst_first[0]))}")
    if reasons and np.isfinite(problem.skip_j).all():
        reasons.append("Every user may be skipped, but a plan must serve somebody.")
    return reasons


def _faults(problem: Problem) -> Iterator[_Fault]:
    """The limits that users break even with a UAV to themselves."""
    p = problem.physics
    nearest = outside_area(p, problem.xy)
    least_s = _least_holds(problem, nearest)
    yield from _over(
        nearest,
        problem.reach + TOLERANCE,
        lambda i: (
            f"is {nearest[i]:.6g} m outside site.area_m, with a reach_m of {problem.reach[i]:g}. "
            "Widen the area or the reach."
        ),
    )
    is_excluded = nearest > problem.reach + TOLERANCE
    if problem.has_range:
        out_m = np.maximum(from_depots_m(problem, problem.xy) - problem.reach, 0.0)
        is_excluded |= out_m > (p.max_range_m + TOLERANCE) * MARGIN
        yield from _over(
            out_m,
            p.max_range_m + TOLERANCE,
            lambda i: (
                f"{_whereabouts(problem, i)}, and with a reach_m of {problem.reach[i]:g} a UAV must fly "
                f"{out_m[i]:.6g} m out, more than uav.max_range_m = {p.max_range_m:g}. "
                "Raise that limit, or add a depot near it."
            ),
        )
    if problem.airspace:
        gap_m = np.where(is_excluded, 0.0, hover_gaps_m(problem))
        if len(suspects := np.flatnonzero(gap_m > problem.reach)):
            gap_m[suspects[~problem.airspace.are_shut_out(problem.xy[suspects], problem.reach[suspects])]] = 0.0
        yield from _over(gap_m, problem.reach + TOLERANCE, lambda i: _cut_off(problem, i, gap_m[i]))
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
    trip_j = _least_trips(
        problem, p.battery_j, lambda cruise_m, hover_s: sortie_j(p, cruise_m, 1, 1) + hovering_j(p, hover_s)
    )
    yield from _over(
        trip_j,
        p.battery_j,
        lambda i: (
            f"{_whereabouts(problem, i)} and needs at least "
            f"{trip_j[i] / 3600:.6g} Wh, more than {battery_limit(p.battery_j, p.reserve)}. "
            f"{_advice_on_range(p)}"
        ),
    )


def _faults_of_the_day(problem: Problem) -> Iterator[_Fault]:
    """Those faults, and the users from whom a UAV cannot be back by the deadline."""
    yield from _faults(problem)
    p = problem.physics
    trip_s = _least_trips(problem, p.deadline_s, lambda cruise_m, hover_s: sortie_s(p, cruise_m, 1) + hover_s)
    yield from _over(
        trip_s,
        p.deadline_s + TOLERANCE,
        lambda i: (
            f"{_whereabouts(problem, i)} and needs a sortie of at least {trip_s[i]:.6g} s, "
            f"more than fleet.deadline_s = {p.deadline_s:g}."
        ),
    )


def _without_a_way(problem: Problem) -> Iterator[_Fault]:
    """No proof: the open space leaves out the narrowest gaps and the longest detours."""
    gap_m, finite_reach_m = hover_gaps_m(problem), np.minimum(problem.reach, 1e300)
    yield from _over(gap_m, finite_reach_m + TOLERANCE, lambda i: f"{_cut_off(problem, i, gap_m[i])} {_NOT_TRIED}")
    if problem.physics.line_of_sight:
        unseen = np.flatnonzero(viewpoints(problem)[1] & (gap_m <= problem.reach))
        yield from [_Fault(unseen, lambda i: _hidden(problem.reach[i]))] if len(unseen) else []


def _hidden(reach_m: float) -> str:
    return (
        f"is hidden by the ground from every point at which a UAV may hover within its reach_m of {reach_m:g}, and "
        "radio.line_of_sight is set. Raise uav.altitude_m, widen the reach, or give the user a skip_cost_j."
    )


def _cut_off(problem: Problem, user: int, gap_m: float) -> str:
    if gap_m == math.inf:
        return "has no point to be served from: zones, site.area_m or the terrain's edge leave no room."
    in_range = " within uav.max_range_m" if problem.has_range else ""
    return (
        f"is {gap_m:.0f} m from the nearest point that the zones, the boundary and the terrain let a UAV fly to"
        f"{in_range}, with a reach_m of {problem.reach[user]:g}. "
        "Widen the reach, lower site.margin_m, or give the user a skip_cost_j."
    )


def _whereabouts(problem: Problem, user: int) -> str:
    away_m = np.hypot(problem.depots["x"] - problem.xy[user, 0], problem.depots["y"] - problem.xy[user, 1])
    return f"is {away_m.min():.0f} m from the {'nearest ' if len(away_m) > 1 else ''}depot"


def _advice_on_range(p: Physics) -> str:
    more = "Raise uav.battery_wh, lower uav.reserve" if p.reserve else "Raise that limit"
    if p.launch_j < p.battery_j / 2:
        return f"{more}, or move the depot."
    return (
        f"Take-off and landing alone need {p.launch_j / 3600:.6g} Wh. "
        f"{more}, or check uav.altitude_m, uav.climb_mps, uav.descent_mps and uav.climb_j_per_m."
    )


def _over(values: Floats, limit: Floats | float, explain: Callable[[int], str]) -> Iterator[_Fault]:
    over = np.flatnonzero(values > limit * MARGIN)
    if len(over):
        yield _Fault(over[np.argsort(-values[over], kind="stable")], explain)


def _least_holds(problem: Problem, ground_m: Floats) -> Floats:
    return least_hold(problem.physics, problem.bits * seconds_per_bit(problem, ground_m) + problem.work_s)


def _least_trips(problem: Problem, limit: float, cost: Callable[[Floats, Floats], Floats]) -> Floats:
    """A lower bound on the cost of a trip to each user alone. It is 0 where the limit is not in question.

    `cost` takes the trip's cruise metres and its seconds of serving.
    """
    p, trips = problem.physics, np.zeros(problem.size)
    if limit == math.inf:
        return trips
    nearest, to_area = outside_area(p, problem.xy), outside_area(p, problem.depot_xy).min()
    from_depot = np.hypot(*(problem.xy - problem.depot_xy[nearest_depots(problem, problem.xy)]).T)
    least_s = _least_holds(problem, nearest)

    def trip(out_m: Floats, hover_s: Floats) -> Floats:
        return cost(2 * hops_of_length_m(p, np.maximum(out_m, to_area)), hover_s)

    users = np.flatnonzero((trip(from_depot - nearest, least_s) > limit) & (least_s <= p.max_hover_s))
    if len(users):
        # Stopping short saves flight and slows the link. Each band of distances pays its least for both.
        farthest = np.maximum(nearest, np.minimum(problem.reach + TOLERANCE, from_depot))[users]
        ground_m = np.linspace(nearest[users], farthest, int(np.clip(_WORK // len(users), 4, 4096)))
        bit_s = seconds_per_bit(problem, ground_m[:-1].ravel()).reshape(-1, len(users))
        hover_s = least_hold(p, problem.bits[users] * bit_s + problem.work_s[users])
        in_time = hover_s <= p.max_hover_s * MARGIN
        trips[users] = trip(from_depot[users] - ground_m[1:], hover_s).min(axis=0, where=in_time, initial=math.inf)
    return trips


def _of_shared_spots(problem: Problem, ids: Sequence[str]) -> Iterator[str]:
    """Under nearest association the users on one spot share a hover."""
    p = problem.physics
    if not p.nearest or problem.has_optional_users:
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
            f'one hover. That spot {why(int(spots[0]))} Or set radio.association = "planned".{others}'
        )
        return


def _of_fleet(scenario: Scenario, problem: Problem) -> Iterator[str]:
    """`problem` has only the users who must be served."""
    p = problem.physics
    may_lack_sorties = p.max_routes < problem.size and min(p.battery_j, p.storage_bits) < math.inf
    may_lack_time = p.deadline_s < math.inf and _most_aircraft(problem) < problem.size
    if not (may_lack_sorties or may_lack_time):
        return
    fleet = least_fleet(problem)
    users = f"The {counted(problem.size, 'user')}{' who must be served' if problem.size < len(scenario.users) else ''}"
    allowed = "uav.max_count" if p.max_routes == scenario.uav.max_count else "the sum of the depots' max_count"
    # Users that each fill more than half of the storage cannot share a route.
    for_storage = max(fleet.routes_for_storage, int(np.count_nonzero(2 * problem.bits > p.storage_bits * MARGIN)))
    for routes, limit in (
        (for_storage, f"uav.storage_mbit = {p.storage_bits / 1e6:g} for their {problem.bits.sum() / 1e6:g} Mbit"),
        (fleet.routes_for_battery, battery_limit(p.battery_j, p.reserve)),
    ):
        if routes > p.max_routes:
            yield (
                f"{users} need at least {routes} UAVs with {limit}, "
                f"more than {allowed} = {p.max_routes}. Loosen one of these limits."
            )
    if may_lack_time and (routes := max(for_storage, fleet.routes_for_battery)) <= p.max_routes:
        yield from _of_day(problem, users, routes, fleet.length_m)


def _most_aircraft(problem: Problem) -> int:
    """How many can take part. Each flies at least one sortie."""
    at_depots = np.minimum(problem.depots["aircraft"], problem.depots["max_routes"]).sum()
    return int(min(at_depots, problem.physics.max_routes))


def _of_day(problem: Problem, users: str, routes: int, length_m: float) -> Iterator[str]:
    """At best the aircraft share all flying and all swaps evenly, and never wait for each other."""
    p, aircraft = problem.physics, _most_aircraft(problem)
    stops = max(math.ceil(problem.size / p.max_users), routes)
    hover_s = least_service(problem, outside_area(p, problem.xy)).hover_s
    aloft_s = sortie_s(p, length_m, stops) + (routes - 1) * sortie_s(p, 0.0, 0) + hover_s
    day_s = (aloft_s + p.swap_s * max(routes - aircraft, 0)) / aircraft
    if day_s > (p.deadline_s + TOLERANCE * routes) * MARGIN**2:
        yield (
            f"{users} need at least {counted(routes, 'sortie')} and {aloft_s:,.0f} s in the air, which take "
            f"{aircraft:,} aircraft at least {day_s:,.0f} s, more than fleet.deadline_s = {p.deadline_s:g}."
        )


def _name(ids: Sequence[str], users: Ints) -> str:
    named = ", ".join(ids[i] for i in users[:_MOST_NAMED])
    more = f" and {len(users) - _MOST_NAMED} more" if len(users) > _MOST_NAMED else ""
    return f"User{'s' if len(users) > 1 else ''} {named}{more}"


def _worst(ids: Sequence[str], users: Ints) -> str:
    return "it" if len(users) == 1 else f"user {ids[users[0]]}"
