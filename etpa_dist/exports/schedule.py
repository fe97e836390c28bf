"""Which user is served on which sortie, and when."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from etpa_dist.exports.dji_route import dji_numbers
from etpa_dist.exports.earlier import PLAN_COLUMN
from etpa_dist.exports.itineraries import Itinerary, on_earth
from etpa_dist.exports.mavlink import item_numbers
from etpa_dist.exports.names import mission_names
from etpa_dist.inputs.scenario.plain import OWN_PREFIX, csv_bytes, guarded, guarded_unless_numbers
from etpa_dist.model.calls import Calls, calls_of
from etpa_dist.model.mission import Mission
from etpa_dist.model.problem import problem_of


def schedule_csv(mission: Mission, itineraries: Sequence[Itinerary], plan_id: str) -> bytes:
    """A row a user in flying order. Times count from the sortie's take-off. A plan in plain metres has no missions."""
    scenario, plan, hovers, _ = mission
    calls = calls_of(problem_of(scenario), plan)
    users = calls.user
    columns: dict[str, Any] = {
        "id": guarded([scenario.users.ids[user] for user in users.tolist()]),
        "uav": calls.route + 1,
        "hover": at_hovers(hovers.stop, calls),
        "arrival_s": calls.begin_s.round(1),
        "departure_s": calls.end_s.round(1),
        "data_mbit": scenario.users.data_mbit[users],
        "distance_m": np.hypot(*(scenario.users.xy_m[users] - calls.xy).T).round(1),
        "tx_power_w": plan.tx_power_w[users],
        "cpu_ghz": plan.cpu_ghz[users],
    }
    if itineraries:
        names = mission_names(plan.layout.routes)
        columns["hover_lat"], columns["hover_lon"] = np.array(on_earth(scenario, calls.xy)).T
        columns["mission"] = [names[route] for route in calls.route.tolist()]
        columns |= item_columns(itineraries, calls)
    else:
        columns["hover_x_m"], columns["hover_y_m"] = calls.xy.round(2).T
    if scenario.radio.in_flight:
        columns["from_m"], columns["to_m"] = calls.from_m.round(1), calls.to_m.round(1)
    columns[PLAN_COLUMN] = [plan_id] * len(users)
    for name, cells in scenario.users.own_columns.items():
        (heading,) = guarded([OWN_PREFIX + name if name in columns else name])
        columns[heading] = guarded_unless_numbers([cells[user] for user in users.tolist()])
    return csv_bytes(columns)


def at_hovers(by_hover: np.ndarray, calls: Calls) -> list[Any]:
    """By call. It is `None` for a pass."""
    values = [*by_hover.tolist(), None]
    return [values[hover] for hover in calls.hover.tolist()]


def item_columns(itineraries: Sequence[Itinerary], calls: Calls) -> dict[str, list[Any]]:
    """The number of each call's hover in the missions, if there are any."""
    numberings = {"mission_item": item_numbers, "dji_waypoint": dji_numbers} if itineraries else {}
    return {
        name: at_hovers(np.concatenate([numbers_of(itinerary)[1:-1] for itinerary in itineraries]), calls)
        for name, numbers_of in numberings.items()
    }
