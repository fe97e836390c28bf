"""The compiled moves, set up for one problem or one region of it."""

import math
from typing import Any

import numpy as np

from etpa_dist.arrays import Flags, Floats, Ints, record_at
from etpa_dist.model.flight.sorties import opening_j
from etpa_dist.model.plan import UNSERVED, Layout
from etpa_dist.model.problem import Problem
from etpa_dist.model.routes.limits import BATTERY, CAPACITIES, DAY, OF_A_ROUTE, Sorties, allowed, usage, whole_sorties
from etpa_dist.model.routes.vehicles import flown_by, named_aircraft, named_vehicles
from etpa_dist.model.service.cpu import ROUNDING, new_tasks
from etpa_dist.model.site.arrays import blank_arrays
from etpa_dist.search.memetic.building.neighbours import Neighbours
from etpa_dist.search.memetic.building.waits import waits_s
from etpa_dist.search.memetic.control.quotas import Quotas
from etpa_dist.search.memetic.costs.detours import WAYS_KEPT
from etpa_dist.search.memetic.costs.link_table import hill_table, link_table
from etpa_dist.search.memetic.kinds import edition_for, recipe_for, traits_of
from etpa_dist.search.memetic.moves import chain
from etpa_dist.search.memetic.moves.editions import Edition
from etpa_dist.search.memetic.state import records
from etpa_dist.search.memetic.state.records import FOREIGN, NONE, NOW, PRICED, Journal, Mix, Work, Written
from etpa_dist.search.memetic.state.tree import tree_boxes
from etpa_dist.search.rng import RngState


class Annealer:
    """Holds one plan as linked records. Under nearest association the users must be in `tree_order`."""

    work: Work
    quotas: Quotas
    totals: np.record

    def __init__(self, problem: Problem, neighbours: Neighbours, rng: RngState, edition: Edition | None = None) -> None:
        self.problem, self._edition = problem, edition or edition_for(problem)
        self.traits, self.dials, self.meter = _record(records.TRAITS), _record(records.DIALS), _record(records.METER)
        self._neighbours, self._rng = neighbours, rng
        self._link_table, self.traits.table_per_m = link_table(problem)
        self._full_power = problem.at_full_power()
        self._full_power_table = link_table(self._full_power)[0] if problem.physics.power_control else self._link_table
        self._hill_table = self._full_power_hill_table = hill_table(problem, self.traits)
        if problem.physics.power_control:
            self._full_power_hill_table = hill_table(self._full_power, self.traits)
        self._site = _site_fields(problem)
        self._boxes = tree_boxes(problem.xy if problem.physics.nearest else problem.xy[:1])
        self.recipe = recipe_for(problem)
        self.dials.presses = True
        self.draw_moves_by(self.recipe.mix)
        for name, value in traits_of(problem).items():
            self.traits[name] = value
        self._depots = problem.depots.copy()
        self._depots["aircraft"] = named_aircraft(problem)

    def draw_moves_by(self, weights: Mix) -> None:
        """From the next `load` on."""
        self._mix = Mix._make((np.cumsum(weights) / np.cumsum(weights)[-1]).tolist())

    def load(
        self,
        layout: Layout,
        focus: Ints | None = None,
        sorties: Sorties | None = None,
        fences: Floats | None = None,
        at_full_power: bool = False,
        quota_limits: Floats | None = None,
    ) -> None:
        """Take up a layout. The next `run` inserts or skips its unserved users, at the prices then set."""
        problem = self.problem
        missing = np.count_nonzero(np.isinf(problem.skip_j[layout.hover_of == UNSERVED]))
        spares = 4 + layout.routes // 8 + int(missing) // 8
        given = sorties or whole_sorties(problem, named_vehicles(problem, layout))
        spare = whole_sorties(problem, np.zeros(spares, np.int64))
        sorties = Sorties._make(map(np.concatenate, zip(given, spare, strict=True)))
        routes = len(sorties.whole)
        slots = max(problem.size, len(layout.hover_xy)) + 2 * routes + 2
        totals, status = _records(2, records.TOTALS), _record(records.STATUS)
        totals["free_hover"], totals["skipped_j"] = 2 * routes, problem.physics.forgone_j
        status.best_energy = status.best_completion_s = math.inf
        status.x = math.nan
        status.cursor = int(self._rng[0] >> np.uint64(32))
        self.quotas = Quotas(problem, routes, quota_limits)
        self.dials.stretched = False
        self.work = Work(
            p=(self._full_power if at_full_power else problem).physics,
            traits=self.traits,
            dials=self.dials,
            meter=self.meter,
            status=status,
            totals=totals,
            users=self._users(layout, fences),
            hovers=_hovers(sorties, slots),
            routes=self._routes(sorties),
            quotas=self.quotas.records.view(np.recarray),
            journal=_journal(problem.size, slots, routes, len(self.quotas.records)),
            depots=self._depots,
            home=self._neighbours.home,
            own_xy=self._neighbours.own_xy,
            skip_j=problem.skip_j,
            near=self._neighbours.near,
            alike=self._neighbours.alike,
            boxes=self._boxes,
            link_table=self._full_power_table if at_full_power else self._link_table,
            hill_table=self._full_power_hill_table if at_full_power else self._hill_table,
            **self._site,
            mix=self._mix,
            focus=np.flatnonzero(layout.hover_of != FOREIGN) if focus is None else np.array(focus),
            rng=self._rng,
            tasks=new_tasks(problem.size + 1),
            pool=np.zeros(slots, np.int64),
            keys=np.zeros(slots),
            candidates=np.zeros(slots, np.int64),
            urgent=np.zeros(slots, np.int64),
            gaps=np.zeros(slots, np.int64),
            seen=np.zeros(slots, np.int64),
            best=_padded(layout, slots, routes),
        )
        self.totals = record_at(totals, NOW)
        self._most_j = self.work.routes.most[:, BATTERY].copy()
        self._own_users = max(1, int(np.count_nonzero(layout.hover_of != FOREIGN)))

    def run(self, moves: int, effort: int) -> None:
        """Try moves until either count is reached. `meter` then says what was done."""
        for name in records.METER.names or ():
            self.meter[name] = 0
        self._edition.anneal(self.work, moves, effort)

    def stretch_batteries(self, joules_a_hover: float) -> None:
        """Let each route draw this much more than it may. No plan counts as feasible meanwhile."""
        routes = self.work.routes.view(np.ndarray)
        stretches = joules_a_hover > 0 and self.problem.physics.battery_j < math.inf
        if stretches or self.dials.stretched:
            routes["most"][:, BATTERY] = self._most_j + joules_a_hover * routes["hovers"]
            self.work.totals["broken"][:, BATTERY] = np.count_nonzero(self._route_excess()[:, BATTERY] > 0)
            self.dials.stretched = stretches

    def aim_at(self, horizon_s: float) -> None:
        """Days should end by then."""
        self.dials.horizon_s, self.work.totals["broken"][:, DAY] = horizon_s, self.quotas.aim_at(horizon_s)

    def measure_waits(self, loaded: Layout) -> None:
        """On the plan as it stands, which is `loaded` until the first `run`."""
        routes = self.work.routes.view(np.ndarray)
        if not self.work.status.linked:
            routes["wait_s"] = waits_s(self.problem, loaded._replace(route_start=self.work.best.route_start))
            return
        # Waits jump as the plan changes. Under a deadline it is safer to overrate them.
        measured_s = waits_s(self.problem, self.current())
        longer_s = (measured_s - routes["wait_s"]) / 2
        if not self.dials.minimises_time:
            longer_s = np.maximum(longer_s, 2 * longer_s)
        routes["wait_s"] += longer_s
        np.add.at(self.quotas.records["used"], routes["day"], longer_s * (routes["hovers"] > 0))

    def completion_s(self) -> float:
        return self.quotas.completion_s(self._flying()["day"])

    @property
    def best_energy(self) -> float:
        """With the cost of the skipped users."""
        return float(self.work.status.best_energy)

    def forget_best(self) -> None:
        self.work.status.best_energy = self.work.status.best_completion_s = math.inf

    @property
    def focus_share(self) -> float:
        return len(self.work.focus) / self._own_users

    def focus_on_broken(self, rows: slice) -> Ints:
        """Add to the focus the users of all that breaks these limits, since no move from elsewhere would mend it."""
        work, quotas = self.work, self.quotas.records
        if self.totals.broken[rows].any() and len(work.focus) < len(work.users):
            is_late = (quotas["used"] > quotas["limit"])[work.routes["day"]] & (not self.dials.minimises_time)
            by_route = np.column_stack((self._route_excess() > 0, is_late))
            by_hover = np.column_stack((by_route[work.hovers["route"]], work.hovers["violation"] > 0))
            is_broken = by_hover[work.users["hover"], rows].any(axis=1) & (work.users["hover"] >= 0)
            self.work = work._replace(focus=np.union1d(work.focus, np.flatnonzero(is_broken)))
        return self.work.focus

    def usage(self) -> Floats:
        """Of the routes that fly. Their days include their waits."""
        flying = self._flying()
        flying["used"][:, DAY] += flying["wait_s"]
        return flying["used"]

    def excess(self) -> Floats:
        """How far each limit that has a price is broken, in all."""
        quotas = self.quotas.records
        late_s = np.maximum(quotas["used"] - quotas["limit"], 0) @ quotas["is_day"]
        return np.append(np.maximum(self._route_excess(), 0).sum(axis=0), (late_s, self.totals.violation))

    def shortages(self) -> Flags:
        """For each limit that has a price, whether it would be broken even if the fleet shared its work evenly."""
        is_short = self._route_excess()[self.work.routes["hovers"] > 0, :CAPACITIES].sum(axis=0) > 0
        shortages = np.zeros(PRICED, bool)
        shortages[:CAPACITIES] = is_short & (self.totals.flying >= self.dials.max_flying)
        shortages[DAY] = self.totals.broken[DAY] and self.quotas.are_short_of_time()
        return shortages

    def _route_excess(self) -> Floats:
        routes = self.work.routes.view(np.ndarray)
        return routes["used"][:, :OF_A_ROUTE] - routes["most"]

    def current(self) -> Layout:
        """The plan as it stands. Every route keeps its place, so some are empty."""
        out = Written._make(array.copy() for array in self.work.best)
        chain.write_current(self.work, out)
        return self._layout(out)

    def best(self) -> Layout | None:
        """The best feasible plan since `load`, in the form of `current`."""
        return None if self.best_energy == math.inf else self._layout(self.work.best)

    def _layout(self, written: Written) -> Layout:
        layout = Layout(written.hover_xy[: written.route_start[-1]], written.route_start, written.hover_of).writable()
        return flown_by(layout, written.vehicle) if self.traits.has_vehicles else layout

    def _flying(self) -> np.ndarray:
        routes = self.work.routes.view(np.ndarray)
        return routes[routes["hovers"] > 0]

    def _users(self, layout: Layout, fences: Floats | None) -> np.recarray:
        problem, users = self.problem, np.zeros(self.problem.size, records.USER)
        users["x"], users["y"] = problem.xy.T
        users["reach"], users["bits"], users["work_s"] = problem.reach, problem.bits, problem.work_s
        users["hover"] = np.where(layout.hover_of == FOREIGN, FOREIGN, NONE)
        users["fence"] = math.inf if fences is None else fences
        # Sparse users freeze at a higher temperature than dense ones. This lets all parts of a plan freeze together.
        varies = not (problem.physics.nearest or self.traits.free_serving)
        users["heat"] = np.clip(self._neighbours.sparseness**0.8, 0.25, 4.0) if varies else 1.0
        if problem.physics.nearest:
            offset = problem.xy - layout.hover_xy[np.maximum(layout.hover_of, 0)]
            users["ground"] = np.where(layout.hover_of == FOREIGN, users["fence"], np.sqrt((offset**2).sum(axis=1)))
        return users.view(np.recarray)

    def _routes(self, sorties: Sorties) -> np.recarray:
        p, routes = self.problem.physics, np.zeros(len(sorties.whole), records.ROUTE)
        routes["most"] = sorties.most + ROUNDING * allowed(p)[:OF_A_ROUTE]
        routes["vehicle"], routes["pressure"] = sorties.vehicle, 1.0
        routes["whole"], routes["opening_j"] = sorties.whole, sorties.whole * opening_j(p)
        routes["used"] = usage(p, sorties=sorties.whole)
        return routes.view(np.recarray)


def _site_fields(problem: Problem) -> dict[str, Any]:
    """Those of `Work`. They are nearly empty where there are no zones and no terrain."""
    airspace, terrain = problem.airspace, problem.terrain
    return {
        "site": airspace.arrays.for_one_thread() if airspace else blank_arrays(),
        "ways": np.full(WAYS_KEPT if airspace else 0, np.nan, records.WAY).view(np.recarray),
        "ground_z": terrain.heights_at(problem.xy) if terrain else np.empty(0),
    }


def _records(count: int, dtype: np.dtype) -> np.recarray:
    return np.zeros(count, dtype).view(np.recarray)


def _record(dtype: np.dtype) -> np.record:
    return record_at(np.zeros(1, dtype), 0)


def _journal(users: int, hovers: int, routes: int, quotas: int) -> Journal:
    edits = _record(records.EDITS)
    edits.stamp = 1  # new records have 0, and so count as not edited
    counts, kinds = (users, hovers, routes, quotas), (records.USER, records.HOVER, records.ROUTE, records.QUOTA)
    copies: list[Any] = list(map(_records, counts, kinds))
    return Journal(edits, *copies, *(np.zeros(count, np.int64) for count in counts))


def _hovers(sorties: Sorties, slots: int) -> np.recarray:
    """The routes' ends, linked in pairs, and then the list of free hovers."""
    hovers, ends = np.zeros(slots, records.HOVER), 2 * len(sorties.whole)
    hovers["first"] = hovers["route"] = hovers["prev"] = NONE
    hovers["next"] = np.arange(1, slots + 1)
    hovers["x"][:ends], hovers["y"][:ends] = sorties.ends.reshape(-1, 2).T
    hovers["route"][:ends] = np.arange(ends) // 2
    hovers["next"][1:ends:2], hovers["prev"][1:ends:2] = NONE, np.arange(0, ends, 2)
    return hovers.view(np.recarray)


def _padded(layout: Layout, slots: int, routes: int) -> Written:
    """A copy with room for this many hovers and routes."""
    hover_xy = np.pad(layout.hover_xy, ((0, slots - len(layout.hover_xy)), (0, 0)))
    route_start = np.pad(layout.route_start, (0, routes - layout.routes), "edge")
    return Written(*Layout(hover_xy, route_start, layout.hover_of).writable(), np.zeros(routes, np.int64))
