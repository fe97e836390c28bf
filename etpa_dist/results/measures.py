"""The columns of a study's runs by which they can be compared. Lower is better in each."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from etpa_dist.results.study_folder import Row, cost_j


class Measure(NamedTuple):
    name: str
    unit: str = ""

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]


COST = "cost_j"
MEASURES = {
    COST: Measure("total energy", "J"),
    "energy_j": Measure("total energy", "J"),
    "variable_energy_j": Measure("energy without fixed costs", "J"),
    "uav_energy_j": Measure("energy of the UAVs", "J"),
    "user_energy_j": Measure("energy of the users", "J"),
    "flight_j": Measure("energy of flight", "J"),
    "hover_j": Measure("energy of hovering", "J"),
    "fixed_j": Measure("fixed costs", "J"),
    "users_j": Measure("weighted energy of the users", "J"),
    "skipped_j": Measure("cost of skipped users", "J"),
    "skipped": Measure("skipped users"),
    "objective": Measure("objective"),
    "completion_s": Measure("completion time", "s"),
    "length_m": Measure("distance flown", "m"),
    "uavs": Measure("UAVs"),
    "hovers": Measure("hovers"),
    "lower_bound_j": Measure("lower bound", "J"),
    "bound_gap": Measure("gap to the bound"),
    "reference_gap": Measure("gap to the reference"),
    "evaluations": Measure("evaluations"),
    "seconds": Measure("search time", "s"),
    "wall_seconds": Measure("wall time", "s"),
    "critical_path_s": Measure("critical path", "s"),
}
TRADE_OFFS = {
    "fleet.deadline_s": ("completion_s", "energy_j"),
    "objective.minimise": ("completion_s", "energy_j"),
    "objective.user_energy_weight": ("user_energy_j", "uav_energy_j"),
    "objective.skip_cost_j": ("skipped", "energy_j"),
    "fleet.aircraft": ("completion_s", "energy_j"),
}
"""The measures that each of these keys trades against each other."""


def measured(run: Row, measure: str) -> float | None:
    """`None` for a run without a plan."""
    if run["status"] != "feasible":
        return None
    return cost_j(run) if measure == COST else run.get(measure)


def usual_measure(runs: Sequence[Row]) -> str:
    """What they all minimise, or else their cost."""
    functions = {run.get("objective_function") for run in runs}
    if len(functions) == 1 and None not in functions:
        return "objective"
    return "completion_s" if {run.get("minimise") for run in runs} == {"time"} else COST


def front_of(asked: Sequence[str] | None, varied: Collection[str]) -> Sequence[str]:
    """The two measures that a study trades against each other, or none."""
    return asked or next((pair for key, pair in TRADE_OFFS.items() if key in varied), ())
