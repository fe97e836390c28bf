"""The compiled moves, set up for one problem or one region of it."""

import math

import numpy as np

from etpa_dist.model.arrays import Floats, Ints
from etpa_dist.model.flight.sorties import Sorties, whole_sorties
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.service.cpu import ROUNDING, new_tasks
from etpa_dist.search.memetic.annealing import chain
from etpa_dist.search.memetic.annealing.link_table import link_table
from etpa_dist.search.memetic.annealing.neighbours import Neighbours, is_timeless
from etpa_dist.search.memetic.annealing.records import (
    CONTROL,
    FOREIGN,
    HOVER,
    NONE,
    ROUTE,
    TOTALS,
    USER,
    Journal,
    Work,
)
from etpa_dist.search.memetic.building.tree import tree_boxes
from etpa_dist.search.rng import RngState


def move_mix(problem: Problem) -> Floats:
    """How often each of `chain.MOVES` is tried, by what the problem leaves free."""
    weights: tuple[float, ...]
    if problem.physics.nearest:
        weights = (70, 0, 20, 0.3, 6, 6)
    elif problem.physics.max_users == 1 and not problem.reach.any():
        weights = (0, 0, 0, 10, 45, 45)
    elif is_timeless(problem):
        weights = (40, 5, 5, 1, 25, 25)
    else:
        weights = (12, 55, 0.9, 1.5, 10, 10)
    return np.cumsum(weights) / sum(weights)


class Annealer:
    """Holds one plan as linked records. Under nearest association the users must be in `tree_order`."""

    work: Work

    def __init__(self, problem: Problem, neighbours: Neighbours, rng: RngState) -> None:
        self.problem = problem
        self._neighbours, self._rng = neighbours, rng
        self._link_table, table_per_m = link_table(problem)
        self._full_power = problem.at_full_power()
        self._full_power_table = link_table(self._full_power)[0] if problem.physics.power_control else self._link_table
        self._boxes = tree_boxes(problem.xy if problem.physics.nearest else problem.xy[:1])
        self.control = control = _records(1, CONTROL)[0]
        control.table_per_m, control.timeless = table_per_m, is_timeless(problem)
        control.movable = not problem.physics.nearest and problem.reach.any()
        control.sharing = problem.physics.max_users > 1

    def load(
        self,
        layout: Layout,
        focus: Ints | None = None,
        fragments: Sorties | None = None,
        fences: Floats | None = None,
        at_full_power: bool = False,
    ) -> None:
        """Take up a layout. Its unserved users are inserted, at the prices then set, when `run` is next called."""
        problem, control = self.problem, self.control
        spares = 4 + layout.routes // 8 + int((layout.hover_of == UNSERVED).sum()) // 8
        given = fragments or whole_sorties(problem, layout.routes)
        fragments = Sorties._make(map(np.concatenate, zip(given, whole_sorties(problem, spares), strict=True)))
        routes = len(fragments.whole)
        slots = max(problem.size, len(layout.hover_xy)) + 2 * routes + 2
        totals = _records(2, TOTALS)
        totals["free"] = 2 * routes
        control.fresh, control.stamp, control.mark, control.best_energy = 1, 1, 0, math.inf
        control.moves = control.effort = control.saved_at = control.slots_used = control.stretched = 0
        control.cursor = int(self._rng[0] >> np.uint64(32))
        sizes = (problem.size, slots, routes)
        self.work = Work(
            p=(self._full_power if at_full_power else problem).physics,
            control=control,
            totals=totals,
            users=self._users(layout, fences),
            hovers=_hovers(fragments, slots),
            routes=self._routes(fragments),
            journal=Journal(*map(_records, sizes, (USER, HOVER, ROUTE)), *(np.zeros(n, np.int64) for n in sizes)),
            near=self._neighbours.near,
            alike=self._neighbours.alike,
            boxes=self._boxes,
            link_table=self._full_power_table if at_full_power else self._link_table,
            mix=move_mix(problem),
            focus=np.flatnonzero(layout.hover_of != FOREIGN) if focus is None else np.array(focus),
            rng=self._rng,
            tasks=new_tasks(problem.size + 1),
            pool=np.zeros(slots, np.int64),
            keys=np.zeros(slots),
            candidates=np.zeros(slots, np.int64),
            seen=np.zeros(slots, np.int64),
            best=_padded(layout, slots, routes),
        )
        self._max_drain = self.work.routes.max_drain.copy()
        self._own_users = max(1, int(np.count_nonzero(layout.hover_of != FOREIGN)))

    def run(self, moves: int, effort: int) -> None:
        chain.anneal(self.work, moves, effort)

    def stretch_batteries(self, joules_a_hover: float) -> None:
        """Let each route draw this much more than it may. No plan counts as feasible meanwhile."""
        routes, control = self.work.routes.view(np.ndarray), self.control
        stretches = joules_a_hover > 0 and self.problem.physics.battery_j < math.inf
        if stretches or control.stretched:
            routes["max_drain"] = self._max_drain + joules_a_hover * routes["hovers"]
            overloaded = (routes["drain"] > routes["max_drain"]) | (routes["bits"] > routes["max_bits"])
            self.work.totals["overloaded"], control.stretched = overloaded.sum(), stretches

    @property
    def focus_share(self) -> float:
        return len(self.work.focus) / self._own_users

    @property
    def totals(self) -> np.record:
        return self.work.totals[0]

    def focus_on_faults(self) -> Ints:
        """Add the users of faulty hovers to the focus, since no move from elsewhere would mend those. Returns it."""
        work = self.work
        if self.totals.faulty and len(work.focus) < len(work.users):
            faulty = np.flatnonzero(work.hovers["fault"][work.users["hover"]] > 0)
            self.work = work._replace(focus=np.union1d(work.focus, faulty))
        return self.work.focus

    def route_loads(self) -> tuple[Floats, Floats]:
        """The drain and the bits of each route that flies."""
        flying = self._flying()
        return flying["drain"], flying["bits"]

    def spare_drain(self) -> float:
        """What the batteries of all routes that fly have left, together."""
        flying = self._flying()
        return float((flying["max_drain"] - flying["drain"]).sum())

    def breach(self) -> tuple[float, float]:
        """How far limits are broken: in batteries and storages, and in faults of hovers."""
        p, routes = self.problem.physics, self.work.routes.view(np.ndarray)
        drain, bits = (np.maximum(routes[load] - routes[f"max_{load}"], 0).sum() for load in ("drain", "bits"))
        return float(drain / p.battery_j + bits / p.storage_bits), float(self.totals.fault)

    def current(self) -> Layout:
        """The plan as it stands. Every route keeps its place, so some are empty."""
        out = self.work.best.writable()
        chain.write_current(self.work, out)
        return _trimmed(out)

    def best(self) -> Layout | None:
        """The best feasible plan since `load`, in the form of `current`."""
        return None if self.control.best_energy == math.inf else _trimmed(self.work.best)

    def _flying(self) -> np.ndarray:
        routes = self.work.routes.view(np.ndarray)
        return routes[routes["hovers"] > 0]

    def _users(self, layout: Layout, fences: Floats | None) -> np.recarray:
        problem, users = self.problem, np.zeros(self.problem.size, USER)
        users["x"], users["y"] = problem.xy.T
        users["reach"], users["bits"], users["work_s"] = problem.reach, problem.bits, problem.work_s
        users["hover"], users["fence"] = np.minimum(layout.hover_of, NONE), math.inf if fences is None else fences
        # Sparse users freeze at a higher temperature than dense ones. This lets all parts of a plan freeze together.
        varies = not (problem.physics.nearest or self.control.timeless)
        users["heat"] = np.clip(self._neighbours.sparseness**0.8, 0.25, 4.0) if varies else 1.0
        if problem.physics.nearest:
            offset = problem.xy - layout.hover_xy[np.maximum(layout.hover_of, 0)]
            users["ground"] = np.where(layout.hover_of == FOREIGN, users["fence"], np.sqrt((offset**2).sum(axis=1)))
        return users.view(np.recarray)

    def _routes(self, fragments: Sorties) -> np.recarray:
        routes = np.zeros(len(fragments.whole), ROUTE)
        routes["max_drain"] = fragments.max_drain_j + ROUNDING * self.problem.physics.battery_j
        routes["max_bits"] = fragments.max_bits + ROUNDING * self.problem.physics.storage_bits
        routes["whole"], routes["fixed_j"] = fragments.whole, fragments.whole * self.problem.physics.fixed_j
        return routes.view(np.recarray)


def _records(count: int, dtype: np.dtype) -> np.recarray:
    return np.zeros(count, dtype).view(np.recarray)


def _hovers(fragments: Sorties, slots: int) -> np.recarray:
    """The routes' ends, linked in pairs, and then the list of free hovers."""
    hovers, ends = np.zeros(slots, HOVER), 2 * len(fragments.whole)
    hovers["first"] = hovers["route"] = hovers["prev"] = NONE
    hovers["next"] = np.arange(1, slots + 1)
    hovers["x"][:ends], hovers["y"][:ends] = fragments.ends.reshape(-1, 2).T
    hovers["route"][:ends] = np.arange(ends) // 2
    hovers["next"][1:ends:2], hovers["prev"][1:ends:2] = NONE, np.arange(0, ends, 2)
    return hovers.view(np.recarray)


def _padded(layout: Layout, slots: int, routes: int) -> Layout:
    """A copy with room for this many hovers and routes."""
    hover_xy = np.pad(layout.hover_xy, ((0, slots - len(layout.hover_xy)), (0, 0)))
    return Layout(hover_xy, np.pad(layout.route_start, (0, routes - layout.routes), "edge"), layout.hover_of).writable()


def _trimmed(layout: Layout) -> Layout:
    return Layout(layout.hover_xy[: layout.route_start[-1]].copy(), layout.route_start.copy(), layout.hover_of.copy())
