"""Small scenarios for tests: built by hand, or drawn by Hypothesis with every limit in play."""

import numpy as np
from hypothesis import strategies as st

from etpa_dist.model.problem import ENVIRONMENTS
from etpa_dist.scenario.scenario import Scenario, Users
from etpa_dist.scenario.tables import Fleet, Objective, Radio, Site, Uav

_DEFAULTS = {
    "depot_m": (0.0, 0.0),
    "altitude_m": 100.0,
    "speed_mps": 18.0,
    "flight_power_w": 160.0,
    "hover_power_w": 170.0,
    "fixed_cost_j": 20000.0,
    "cpu_ghz": 10.0,
    "association": "planned",
    "environment": "urban",
    "bandwidth_mhz": 1.0,
    "noise_dbm": -104.0,
    "gain_at_1m": 1e-4,
    "tx_power_w": 0.1,
    "user_energy_weight": 100.0,
}
FLYING = {
    "accel_mps2": 2.0,
    "settle_s": 3.0,
    "climb_mps": 2.2,
    "descent_mps": 1.2,
    "climb_j_per_m": 20.0,
    "drag_area_m2": 0.02,
}
"""The flight preset's take-off, braking and drag."""
LAGGING = FLYING | {"lag_s": 1.8, "leg_climb_mps": 2.5, "leg_descent_mps": 1.5}
"""With its timing of legs."""


def make_scenario(xy, data_mbit=100.0, *, cycles_per_bit=20.0, megacycles=None, **limits):
    """The field setting's UAV and radio with no limit at all, and users named u1, u2, ...

    `limits` takes any key of [site], [uav], [fleet], [radio] or [objective]. `reach_m` may be one value a user.
    """
    xy = np.array(xy, dtype=np.float64).reshape(-1, 2)

    def column(values):
        return None if values is None else np.broadcast_to(np.array(values, dtype=np.float64), len(xy)).copy()

    own_reach = limits.pop("reach_m") if np.ndim(limits.get("reach_m")) else None
    users = Users([f"u{i + 1}" for i in range(len(xy))], xy, column(data_mbit), column(megacycles), column(own_reach))
    values = _DEFAULTS | limits
    *tables, fleet = [
        table(**{key: values.pop(key) for key in table.model_fields if key in values})
        for table in (Site, Uav, Radio, Objective, Fleet)
    ]
    if values:
        raise TypeError(f"unknown keys: {sorted(values)}")
    return Scenario("test", users, cycles_per_bit, *tables, fleet=fleet)


@st.composite
def scenarios(draw, max_users=12, **fixed):
    """Most of these can be served, but not all. `fixed` pins keys, as in `scenarios(association="planned")`."""

    def one_of(*values):
        return draw(st.sampled_from(values))

    count = draw(st.integers(1, max_users))
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    span = one_of(600.0, 60.0, 1500.0)
    xy = rng.uniform(-span, span, (count, 2))
    if draw(st.booleans()):
        # A coarse lattice gives ties, shared spots and users on the depot.
        xy = np.round(xy / span * 2) * span / 2
    data_mbit = rng.uniform(10, 200, count) * (rng.random(count) < one_of(1.0, 1.0, 0.7, 0.0))
    limits = {
        "cycles_per_bit": one_of(20.0, 0.0, 500.0),
        "megacycles": one_of(None, None, rng.uniform(0, 5e4, count) * (rng.random(count) < 0.7)),
        "depot_m": one_of((0.0, 0.0), (-span, -span)),
        "area_m": one_of(None, None, ((-span, -span), (span, span)), ((-0.9 * span, -span), (span, 0.9 * span))),
        "flight_power_w": one_of(160.0, 160.0, 10.0, 0.0),
        "hover_power_w": one_of(170.0, 170.0, 10.0, 0.0),
        "fixed_cost_j": one_of(20000.0, 0.0),
        "max_users_per_hover": one_of(None, 1, 2, 5),
        "max_hover_s": one_of(None, None, 30.5, 120.0),
        "hold_step_s": one_of(None, 1.0, 2.5),
        "max_leg_m": one_of(None, 400.0),
        "battery_wh": one_of(None, 80.0, 4 + span / 60),
        "storage_mbit": one_of(None, 250.0, 800.0),
        "max_count": one_of(None, None, count, 3),
        "association": one_of("planned", "nearest"),
        "environment": one_of(*ENVIRONMENTS),
        "power_control": draw(st.booleans()),
        "reach_m": one_of(None, 250.0, 0.0, rng.uniform(0, 300, count)),
        "user_energy_weight": one_of(100.0, 0.0, 1e4),
    }
    if flying := one_of({}, LAGGING, FLYING | {"wind_mps": 6.0}, {"accel_mps2": 0.3}):
        limits |= flying | {"battery_wh": limits["battery_wh"] and limits["battery_wh"] + 7}
    return make_scenario(xy, data_mbit, **(limits | fixed))
