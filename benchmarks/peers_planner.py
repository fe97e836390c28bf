"""What a user would assemble without this project: k-means places the hovers, and PyVRP routes them."""

import math
import time
import warnings

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from threadpoolctl import threadpool_limits

from etpa_dist.arrays import Floats, Ints
from etpa_dist.model.audit import is_feasible
from etpa_dist.model.flight.waypoints import with_waypoints
from etpa_dist.model.geometry import ground_distances, users_per_hover, without_waypoints
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.model.pricing import price, serve
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.vehicles import flown_by

MOST_HOVERS = 8000
"""PyVRP keeps dense matrices, and each core has its own."""

# PyVRP counts in integers. These sizes keep rounding small and its penalties inside their default range.
_EXTENT_UNITS = 20_000
_LIMIT_UNITS = 50_000


def needs_clustering(problem: Problem) -> bool:
    return problem.physics.max_users > 1 and bool(problem.reach.any())


def plan_with_peers(problem: Problem, seconds: float, seed: int) -> Plan | None:
    """The best feasible plan that one core finds in this time."""
    deadline = time.monotonic() + seconds
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        if not needs_clustering(problem):
            return _route(problem, _unrouted(problem.xy, np.arange(problem.size)), deadline, seed)
        best = _choose_hovers(problem, seconds, seed)
        if best is None:
            return None
        return cheapest([best, _route(problem, without_waypoints(best.layout), deadline, seed, routed=True)])


def cheapest(plans: list[Plan | None]) -> Plan | None:
    return min(filter(None, plans), key=lambda plan: plan.energy_j.total, default=None)


def _choose_hovers(problem: Problem, seconds: float, seed: int) -> Plan | None:
    """Spend up to a third of the time on trying more and more clusters, each with a short routing."""
    began, best, setbacks = time.monotonic(), None, 0
    fewest = math.ceil(problem.size / problem.physics.max_users)
    for count in np.unique(np.geomspace(fewest, problem.size, 12).round().astype(int)):
        if count > MOST_HOVERS or setbacks == 3 or time.monotonic() > began + seconds / (3 if best else 1):
            break
        plan = _route(problem, _cluster(problem, count, seed), time.monotonic() + seconds / 40, seed)
        best = cheapest([best, plan])
        setbacks = 0 if best is plan or best is None else setbacks + 1
    return best


def _cluster(problem: Problem, count: int, seed: int) -> Layout:
    """k-means, after which each cluster that breaks a limit is halved until none does."""
    p = problem.physics
    labels = KMeans(count, n_init=1, random_state=seed).fit_predict(problem.xy)
    for _ in range(50):
        labels = np.unique(labels, return_inverse=True)[1]
        centres = np.column_stack([np.bincount(labels, axis) / np.bincount(labels) for axis in problem.xy.T])
        centres = np.clip(centres, (p.min_x, p.min_y), (p.max_x, p.max_y))
        layout = _unrouted(centres, KDTree(centres).query(problem.xy)[1] if p.nearest else labels)
        broken, labels = _broken_hovers(problem, layout), 2 * layout.hover_of
        if not len(broken):
            break
        for hover in broken:
            users = np.flatnonzero(layout.hover_of == hover)
            offsets = problem.xy[users] - problem.xy[users].mean(axis=0)
            along = offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
            labels[users[np.argsort(along)[len(users) // 2 :]]] += 1
    return layout


def _unrouted(hover_xy: Floats, hover_of: Ints) -> Layout:
    return without_waypoints(Layout(hover_xy, np.array([0, len(hover_xy)]), hover_of).writable())


def _broken_hovers(problem: Problem, layout: Layout) -> Ints:
    p, hover_s = problem.physics, _shortest_holds(problem, layout)
    trip_j = 2 * p.flight_j_per_m * np.linalg.norm(layout.hover_xy - problem.depot, axis=1) + p.hover_w * hover_s
    return np.flatnonzero(
        (users_per_hover(layout) > p.max_users)
        | (np.bincount(layout.hover_of, ground_distances(problem, layout) > problem.reach) > 0)
        | (np.bincount(layout.hover_of, problem.bits) > p.storage_bits)
        | (hover_s > p.max_hover_s)
        | (trip_j > p.battery_j)
    )


def _shortest_holds(problem: Problem, layout: Layout) -> Floats:
    return serve(problem, layout, np.full(len(layout.hover_xy), math.inf)).duration_s


def _route(problem: Problem, layout: Layout, deadline: float, seed: int, routed: bool = False) -> Plan | None:
    """Route the hovers with PyVRP at its default settings, from the layout's own routes if it is `routed`."""
    hovers = np.arange(len(layout.hover_xy))
    if len(hovers) > MOST_HOVERS:
        return None
    data = _routing_data(problem, layout)
    start = pyvrp.Solution(data, [r.tolist() for r in np.split(hovers, layout.route_start[1:-1])]) if routed else None
    stop = MaxRuntime(max(deadline - time.monotonic(), 0.0))
    best = pyvrp.solve(data, stop, seed, collect_stats=False, initial_solution=start).best
    routes = [[visit.idx for visit in route if visit.is_client()] for route in best.routes()]
    order, route_start = np.concatenate(routes), np.cumsum([0, *map(len, routes)])
    found = Layout(layout.hover_xy[order], route_start, np.argsort(order)[layout.hover_of])
    found = flown_by(found, np.array([route.start_depot() for route in best.routes()]))
    plan = price(problem, with_waypoints(problem, found))
    return plan if is_feasible(problem, plan) else None


def _routing_data(problem: Problem, layout: Layout) -> pyvrp.ProblemData:
    """Storage is the load, and battery use is the duration of a shift. Both are rounded to the safe side."""
    p, points = problem.physics, np.vstack((problem.depot_xy, layout.hover_xy))
    metres = cdist(points, points)
    per_m, per_j = _EXTENT_UNITS / (metres.max() or 1.0), _LIMIT_UNITS / p.battery_j
    mbit, storage = np.bincount(layout.hover_of, problem.bits) / 1e6, p.storage_bits / 1e6
    # Whole loads stay whole, so that a route can be filled exactly.
    per_mbit = 10 if storage < _LIMIT_UNITS and (mbit % 1 == 0).all() else _LIMIT_UNITS / storage
    loads = _up(mbit * per_mbit)
    holds = _up(_shortest_holds(problem, layout) * p.hover_w * per_j)
    fleets = [
        pyvrp.VehicleType(
            # Spare vehicles help PyVRP even where one is best: it untangles a tour by exchanges between routes.
            num_available=int(min(p.max_routes, max_routes, len(loads))),
            capacity=[int(storage * per_mbit + 1e-6)] if per_mbit else [],
            start_depot=depot,
            end_depot=depot,
            fixed_cost=int(min(p.fixed_j * per_m / max(p.flight_j_per_m, 1e-9), 100 * _EXTENT_UNITS)),
            **({"shift_duration": _LIMIT_UNITS} if per_j else {}),
        )
        for depot, max_routes in enumerate(problem.depots["max_routes"].tolist())
    ]
    clients = [
        pyvrp.Client(stop, delivery=[load] if per_mbit else [], service_duration=hold)
        for stop, (load, hold) in enumerate(zip(loads.tolist(), holds.tolist(), strict=True), len(fleets))
    ]
    distances, durations = np.rint(metres * per_m).astype(np.int64), _up(metres * p.flight_j_per_m * per_j)
    locations = [pyvrp.Location(x, y) for x, y in points]
    depots = [pyvrp.Depot(depot) for depot in range(len(fleets))]
    return pyvrp.ProblemData(locations, clients, depots, fleets, [distances], [durations])


def _up(values: Floats) -> Ints:
    return np.ceil(values).astype(np.int64)
