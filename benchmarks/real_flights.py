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
from etpa_dist.model.arrays import Floats
from etpa_dist.model.flight.sorties import flights_of
from etpa_dist.model.plan import Layout
from etpa_dist.model.problem import problem_of

# R1 is a triangle of about 458 m. It is taken as equilateral, with a stop at each corner.
CORNERS = 458 / 3 * np.array([[1.0, 0.0], [0.5, 0.75**0.5]])
# Energies cannot tell the keys of take-off and landing apart, so the rates are the preset's and climb_j_per_m is 0.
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
    return flights


def priced_wh(keys: dict[str, float], speed_mps: float, altitude_m: float) -> float:
    uav = keys | {"speed_mps": speed_mps, "altitude_m": altitude_m, "climb_j_per_m": 0}
    scenario = scenario_from_arrays(CORNERS, preset="flight", overrides={"uav": uav, "site.depot_m": [0, 0]})
    return float(flights_of(problem_of(scenario), Layout(CORNERS, np.array([0, 2]), np.arange(2))).joules[0]) / 3600


def errors(keys: dict[str, float], flights: list[Flight]) -> Floats:
    """Priced energy over measured, less one."""
    priced = {setting: priced_wh(keys, *setting) for setting in {flight[:2] for flight in flights}}
    return np.array([priced[flight[:2]] / flight.energy_wh - 1 for flight in flights])


def fitted(flights: list[Flight]) -> dict[str, float]:
    def keys(values: Floats) -> dict[str, float]:
        return dict(zip(FIRST_GUESS, values.tolist(), strict=True))

    guess = np.array([*FIRST_GUESS.values()])
    return keys(least_squares(lambda v: errors(keys(v), flights), guess, bounds=(0.01, np.inf), x_scale=guess).x)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("csv", type=Path)
    columns = ["payload g", "fitted", "tested", *FIRST_GUESS, "mean error", "bias", "most too low", "most too high"]
    payloads = flights_by_payload(parser.parse_args().csv)
    print(f"| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|")
    for payload_g, flights in sorted(payloads.items()):
        if len(flights) < FEWEST_FLIGHTS:
            continue
        fitting, testing = flights[::2], flights[1::2]
        keys = fitted(fitting)
        error = errors(keys, testing)
        cells = [payload_g, len(fitting), len(testing), *(f"{value:.3g}" for value in keys.values())]
        cells += [
            f"{np.abs(error).mean():.1%}",
            *(f"{share:+.1%}" for share in (error.mean(), error.min(), error.max())),
        ]
        print(f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
