"""For the aircraft's computer: whom to call from which metre of the track to which, and at which hover."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from etpa_dist.exports.earlier import PLAN_COLUMN
from etpa_dist.exports.itineraries import Itinerary, on_earth
from etpa_dist.exports.names import mission_names
from etpa_dist.exports.schedule import at_hovers, item_columns
from etpa_dist.inputs.scenario.plain import csv_bytes, guarded
from etpa_dist.model.calls import calls_of
from etpa_dist.model.mission import Mission
from etpa_dist.model.passes import tracks_of
from etpa_dist.model.plan import UNSERVED
from etpa_dist.model.problem import problem_of


def calls_csv(mission: Mission, itineraries: Sequence[Itinerary], plan_id: str) -> bytes:
    """A row a user in flying order. It has no times: the computer needs its position, and no clock."""
    scenario, plan, hovers, _ = mission
    problem, names = problem_of(scenario), mission_names(plan.layout.routes)
    calls, tracks = calls_of(problem, plan), tracks_of(problem, plan.layout)
    columns: dict[str, Any] = {
        "mission": [names[route] for route in calls.route.tolist()],
        "id": guarded([scenario.users.ids[user] for user in calls.user.tolist()]),
        "kind": np.where(calls.hover == UNSERVED, "pass", "hover").tolist(),
        "from_m": calls.from_m.round(3),
        "to_m": calls.to_m.round(3),
        "hover": at_hovers(hovers.stop, calls),
        "hold_s": at_hovers(plan.duration_s, calls),
        **item_columns(itineraries, calls),
        "tx_power_w": plan.tx_power_w[calls.user],
        "cpu_ghz": plan.cpu_ghz[calls.user],
    }
    for end, along_m in (("from", calls.from_m), ("to", calls.to_m)):
        xy = tracks.at(calls.route, along_m)[:, :2]
        if itineraries:
            columns[f"{end}_lat"], columns[f"{end}_lon"] = np.array(on_earth(scenario, xy)).T
        else:
            columns[f"{end}_x_m"], columns[f"{end}_y_m"] = xy.round(2).T
    return csv_bytes(columns | {PLAN_COLUMN: [plan_id] * len(calls.user)})
