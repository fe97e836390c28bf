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
from etpa_dist.model.geometry import ground_distances, users_by_hover
from etpa_dist.model.mission import Mission
from etpa_dist.model.problem import problem_of


def schedule_csv(mission: Mission, itineraries: Sequence[Itinerary], plan_id: str) -> bytes:
    """A row a user in flying order. Times count from the sortie's take-off. A plan in plain metres has no missions."""
    scenario, plan, hovers, _ = mission
    layout = plan.layout
    users, _ = users_by_hover(layout)
    hover = layout.hover_of[users]
    columns: dict[str, Any] = {
        "id": guarded([scenario.users.ids[user] for user in users.tolist()]),
        "uav": hovers.uav[hover],
        "hover": hovers.stop[hover],
        "arrival_s": hovers.arrival_s[hover].round(1),
        "departure_s": hovers.departure_s[hover].round(1),
        "data_mbit": scenario.users.data_mbit[users],
        "distance_m": ground_distances(problem_of(scenario), layout)[users].round(1),
        "tx_power_w": plan.tx_power_w[users],
        "cpu_ghz": plan.cpu_ghz[users],
    }
    if itineraries:
        names = mission_names(layout.routes)
        columns["hover_lat"], columns["hover_lon"] = np.array(on_earth(scenario, layout.hover_xy))[hover].T
        columns["mission"] = [names[route] for route in layout.route_of[hover].tolist()]
        for name, numbers_of in (("mission_item", item_numbers), ("dji_waypoint", dji_numbers)):
            columns[name] = np.concatenate([numbers_of(itinerary)[1:-1] for itinerary in itineraries])[hover]
    else:
        columns["hover_x_m"], columns["hover_y_m"] = layout.hover_xy[hover].round(2).T
    columns[PLAN_COLUMN] = [plan_id] * len(users)
    for name, cells in scenario.users.own_columns.items():
        (heading,) = guarded([OWN_PREFIX + name if name in columns else name])
        columns[heading] = guarded_unless_numbers([cells[user] for user in users.tolist()])
    return csv_bytes(columns)
