"""The Arrow tables of a run."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa

from etpa_dist.errors import InputError
from etpa_dist.model.geometry import users_by_hover
from etpa_dist.model.mission import depot_names
from etpa_dist.model.plan import Layout, Plan
from etpa_dist.results.formats import FORMAT, require_known
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.search.island import Elite


def _schema(**columns: pa.DataType) -> pa.Schema:
    return pa.schema(columns, metadata={"format": str(FORMAT)})


_INT, _FLOAT = pa.int64(), pa.float64()
_HOVER = pa.struct({"x_m": _FLOAT, "y_m": _FLOAT, "users": pa.list_(pa.string())})
_PASS = pa.struct({"id": pa.string(), "from_m": _FLOAT, "to_m": _FLOAT, "cpu_ghz": _FLOAT})
_PASSES = pa.list_(pa.list_(_PASS))
NO_ISLAND = -1

HISTORY = _schema(
    epoch=_INT,
    island=_INT,
    evaluations=_INT,
    total_evaluations=_INT,
    seconds=_FLOAT,
    best_energy_j=_FLOAT,
    overall_energy_j=_FLOAT,
    node=pa.string(),
    coordinator_seconds=_FLOAT,
    bytes=_INT,
    critical_path_s=_FLOAT,
    objective=_FLOAT,
)
MIGRATIONS = _schema(epoch=_INT, source=_INT, target=_INT, energy_j=_FLOAT, accepted=pa.bool_(), seconds=_FLOAT)
SOLUTIONS = _schema(island=_INT, energy_j=_FLOAT, routes=pa.list_(pa.list_(_HOVER)), depots=pa.list_(pa.string()))


def solutions_table(scenario: Scenario, best: Mapping[int, Elite]) -> pa.Table:
    """A row for each island's best plan."""
    names = pa.array(scenario.users.ids, pa.string())
    routes = pa.chunked_array([_routes(names, elite.layout) for elite in best.values()], SOLUTIONS.field("routes").type)
    depots = [depot_names(scenario, elite.layout) if scenario.site.depots else None for elite in best.values()]
    return pa.table([list(best), [elite.energy_j for elite in best.values()], routes, depots], schema=SOLUTIONS)


def with_plan_of_passes(solutions: pa.Table, scenario: Scenario, plan: Plan | None) -> pa.Table:
    """With the column `passes`, and a last row for the run's plan. The islands' own plans only hover."""
    passes = [pa.nulls(solutions.num_rows, _PASSES)]
    if plan:
        solutions = pa.concat_tables(
            [solutions, solutions_table(scenario, {NO_ISLAND: Elite(plan.cost_j, plan.layout)})]
        )
        ids, route, from_m, to_m = pa.array(scenario.users.ids, pa.string()).take(plan.passes.user), *plan.passes[1:]
        rows = pa.StructArray.from_arrays([ids, from_m, to_m, plan.cpu_ghz[plan.passes.user]], fields=list(_PASS))
        start = np.searchsorted(route, np.arange(plan.layout.routes + 1)).astype(np.int32)
        passes.append(pa.ListArray.from_arrays([0, plan.layout.routes], pa.ListArray.from_arrays(start, rows)))
    return solutions.append_column("passes", pa.chunked_array(passes, _PASSES))


def overall_curve(history: pa.Table) -> pa.Table:
    """One row of the history for each epoch that ended with a plan."""
    is_last = np.diff(history["epoch"].to_numpy(), append=-1) != 0
    ends = history.filter(pa.array(is_last, pa.bool_()))
    return ends.filter(ends["overall_energy_j"].is_valid())


def table_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_file(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def read_table(path: Path) -> pa.Table:
    try:
        table = pa.ipc.open_file(path.read_bytes()).read_all()
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    stated = (table.schema.metadata or {}).get(b"format", b"")
    require_known(int(stated) if stated.isdigit() else None, path)
    return table


def _routes(names: pa.Array, layout: Layout) -> pa.Array:
    users, start = users_by_hover(layout)
    served = pa.ListArray.from_arrays(start.astype(np.int32), names.take(users))
    hovers = pa.StructArray.from_arrays([*layout.hover_xy.T.copy(), served], fields=list(_HOVER))
    routes = pa.ListArray.from_arrays(layout.route_start.astype(np.int32), hovers)
    return pa.ListArray.from_arrays([0, len(routes)], routes)
