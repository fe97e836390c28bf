"""Which user is served by which UAV, and when."""

import numpy as np

from etpa_dist.exports.itineraries import on_earth
from etpa_dist.inputs.scenario.plain import csv_bytes, guarded
from etpa_dist.model.geometry import ground_distances, users_by_hover
from etpa_dist.model.mission import Mission
from etpa_dist.model.problem import problem_of


def schedule_csv(mission: Mission) -> bytes:
    """A row a user in flying order. Times count from the UAV's take-off."""
    scenario, plan, hovers, _ = mission
    layout = plan.layout
    users, _ = users_by_hover(layout)
    hover = layout.hover_of[users]
    numbers = {
        "uav": hovers.uav[hover],
        "hover": hovers.stop[hover],
        "arrival_s": hovers.arrival_s[hover].round(1),
        "departure_s": hovers.departure_s[hover].round(1),
        "data_mbit": scenario.users.data_mbit[users],
        "distance_m": ground_distances(problem_of(scenario), layout)[users].round(1),
        "tx_power_w": plan.tx_power_w[users],
        "cpu_ghz": plan.cpu_ghz[users],
    }
    if scenario.projection:
        numbers["hover_lat"], numbers["hover_lon"] = np.array(on_earth(scenario, layout.hover_xy))[hover].T
    else:
        numbers["hover_x_m"], numbers["hover_y_m"] = layout.hover_xy[hover].round(2).T
    return csv_bytes({"id": guarded([scenario.users.ids[user] for user in users.tolist()]), **numbers})
