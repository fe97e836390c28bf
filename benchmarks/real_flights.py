"""Fit the flight keys to half of a DJI Matrice 100's recorded flights, and print the error on the other half.

The flights are those of route R1 in Rodrigues et al. (2021), doi 10.1184/R1/12683453. The CSV has a row a flight, with
the columns flight, route, payload_g, set_speed_ms, altitude_m and energy_wh.
"""

import argparse
import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from etpa_dist import scenario_from_arrays
from etpa_dist.arrays import Floats
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import problem_of

Keys = dict[str, float]

# R1 is a triangle of about 458 m. It is taken as equilateral, with a stop at each corner.
CORNERS = 458 / 3 * np.array([[1.0, 0.0], [0.5, 0.75**0.5]])
# Energies cannot tell the keys of take-off and landing apart, so the rates are the flight preset's.
FIXED = {"climb_mps": 2.2, "descent_mps": 1.2}
FIRST_GUESS = {"flight_power_w": 400.0, "hover_power_w": 400.0, "accel_mps2": 2.0, "settle_s": 3.0}
FEWEST_FLIGHTS = 4 * len(FIRST_GUESS)


class Flight(NamedTuple):
    speed_mps: float
    altitude_m: float
    energy_wh: float


def flights_by_payload(path: Path) -> dict[int, list[Flight]]:
    """In the order of their numbers."""
    with path.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["route"] == "R1"]
    flights: dict[int, list[Flight]] = {}
    for row in sorted(rows, key=lambda row: int(row["flight"])):
        flight = Flight(float(row["set_speed_ms"]), float(row["altitude_m"]), float(row["energy_wh"]))
        flights.setdefault(int(row["payload_g"]), []).append(flight)
    return dict(sorted(flights.items()))


def priced_wh(keys: Keys, speed_mps: float, altitude_m: float) -> float:
    uav = keys | {"speed_mps": speed_mps, "altitude_m": altitude_m}
    scenario = scenario_from_arrays(CORNERS, preset="field", overrides={"uav": uav, "site.depot_m": [0, 0]})
    return float(flights_of(problem_of(scenario), Layout(CORNERS, np.array([0, 2]), np.arange(2))).joules[0]) / 3600


def errors(keys: Keys, flights: list[Flight]) -> Floats:
    """Priced energy over measured, less one."""
    priced = {setting: priced_wh(keys, *setting) for setting in {flight[:2] for flight in flights}}
    return np.array([priced[flight[:2]] / flight.energy_wh - 1 for flight in flights])


def fitted(flights: list[Flight], first_guess: Keys, fixed: Keys) -> Keys:
    def keys(values: Floats) -> Keys:
        return fixed | dict(zip(first_guess, values.tolist(), strict=True))

    guess = np.array([*first_guess.values()])
    return keys(least_squares(lambda v: errors(keys(v), flights), guess, bounds=(0.01, np.inf), x_scale=guess).x)


def row_of(flights: list[Flight]) -> dict[str, object]:
    """Every other flight is fitted, and the rest are tested."""
    fitting, testing = flights[::2], flights[1::2]
    keys = fitted(fitting, FIRST_GUESS, FIXED)
    error = errors(keys, testing)
    level_error = errors(fitted(fitting, {"flight_power_w": FIRST_GUESS["flight_power_w"]}, {}), testing)
    return {
        "fitted": len(fitting),
        "tested": len(testing),
        **{name: f"{keys[name]:.3g}" for name in FIRST_GUESS},
        "mean error": f"{np.abs(error).mean():.1%}",
        "bias": f"{error.mean():+.1%}",
        "most too low": f"{error.min():+.1%}",
        "most too high": f"{error.max():+.1%}",
        "mean error of level flight alone": f"{np.abs(level_error).mean():.1%}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path)
    path = parser.parse_args().csv
    try:
        payloads = flights_by_payload(path)
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"cannot read the flights in {path}: {error!r}. --help names the columns")
    rows = [{"payload g": g, **row_of(flights)} for g, flights in payloads.items() if len(flights) >= FEWEST_FLIGHTS]
    if not rows:
        parser.error(f"no payload in {path} has {FEWEST_FLIGHTS} flights of route R1")
    for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print(f"| {' | '.join(map(str, cells))} |")
    if too_few := [str(g) for g, flights in payloads.items() if len(flights) < FEWEST_FLIGHTS]:
        print(f"\nLeft out, with under {FEWEST_FLIGHTS} flights: {', '.join(too_few)} g")


if __name__ == "__main__":
    main()
