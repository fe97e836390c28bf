"""Seeded small scenarios with the features mixed, for `mixed.py`."""

from pathlib import Path
from typing import Any

import numpy as np

Keys = dict[str, Any]

_CELLS = 41
_MARGIN_M = 20.0


def draw_case(number: int, folder: Path) -> Keys:
    """Write the users and the terrain to `folder`, and return the keys to set in `flight`. Every case has a plan."""
    rng = np.random.default_rng((22, number))
    folder.mkdir(parents=True, exist_ok=True)

    def one_of(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    count, span_m = round(10 ** rng.uniform(1, 2)), one_of(400.0, 800.0, 1500.0)
    xy, data_mbit = _positions(rng, count, span_m), rng.uniform(10, 200, count).round(1)
    depots = rng.uniform(-0.7 * span_m, 0.7 * span_m, (one_of(1, 1, 1, 2, 3), 2)).round()
    farthest_m = np.linalg.norm(xy[:, None] - depots, axis=2).min(axis=1).max()
    lone_sortie_wh = (45_000 + 42 * farthest_m) / 3600
    keys: Keys = {
        "users.file": str(folder / "users.csv"),
        "site.depots": [{"name": f"d{k}", "xy_m": depot} for k, depot in enumerate(depots.tolist())],
        "site.wind_mps": one_of(0.0, 0.0, 6.0),
        "uav.battery_wh": round(lone_sortie_wh * one_of(1.2, 1.6, 2.5), 1),
        "uav.storage_mbit": one_of(None, None, round(max(400, data_mbit.sum() / 2.6))),
        "uav.max_range_m": one_of(None, None, None, round(1.3 * farthest_m)),
        "uav.fixed_cost_j": one_of(0.0, 20_000.0, 20_000.0),
        "uav.max_users_per_hover": one_of(3, 8, 8),
        "radio.reach_m": one_of(80.0, 250.0, 250.0, 500.0),
        "fleet.aircraft": one_of(None, 1, 1, 2, 4),
        "objective.user_energy_weight": one_of(100.0, 100.0, 1000.0),
    }
    if keys["fleet.aircraft"]:
        keys["fleet.swap_s"] = one_of(0.0, 60.0, 180.0)
    if rng.random() < 0.4:
        keys |= {"fleet.separation_m": "none", "fleet.separation_s": "none", "fleet.drift": "none"}
    if rng.random() < 0.3:
        keys["site.no_fly_m"] = _zones(rng, span_m, np.vstack((xy, depots))) or None
    if rng.random() < 0.25:
        keys["site.terrain"] = _write_hills(rng, folder / "terrain.asc", 2 * span_m)
    if rng.random() < 0.2:
        keys["objective.skip_cost_j"] = one_of(4000.0, 15_000.0)
    rows = [f"u{k},{x:.1f},{y:.1f},{data}" for k, ((x, y), data) in enumerate(zip(xy, data_mbit, strict=True))]
    (folder / "users.csv").write_text("\n".join(["id,x_m,y_m,data_mbit", *rows, ""]))
    return {key: value for key, value in keys.items() if value is not None}


def _positions(rng: np.random.Generator, count: int, span_m: float) -> np.ndarray:
    if rng.random() < 0.6:
        return rng.uniform(-span_m, span_m, (count, 2))
    centres = rng.uniform(-0.8 * span_m, 0.8 * span_m, (rng.integers(2, 7), 2))
    return np.clip(rng.choice(centres, count) + rng.normal(0, span_m / 8, (count, 2)), -span_m, span_m)


def _zones(rng: np.random.Generator, span_m: float, kept_clear: np.ndarray) -> list[list[list[float]]]:
    """Polygons in circles that touch neither each other nor a user or a depot."""
    circles: list[tuple[np.ndarray, float]] = []
    for centre in rng.uniform(-span_m, span_m, (12, 2)):
        gaps_m = [np.linalg.norm(centre - other) - radius_m for other, radius_m in circles]
        room_m = min(np.linalg.norm(kept_clear - centre, axis=1).min(), *gaps_m, span_m) - 3 * _MARGIN_M
        if room_m > 30:
            circles.append((centre, min(room_m, 0.2 * span_m)))
    rings = []
    for centre, radius_m in circles:
        angles = (np.arange(6) + rng.uniform(-0.4, 0.4, 6)) * np.pi / 3
        rings.append((centre + radius_m * np.column_stack((np.cos(angles), np.sin(angles)))).round(1).tolist())
    return rings


def _write_hills(rng: np.random.Generator, path: Path, half_m: float) -> str:
    y, x = np.meshgrid(*[np.linspace(-half_m, half_m, _CELLS)] * 2, indexing="ij")
    height_m = np.full(x.shape, 300.0)
    for _ in range(4):
        (east, north), phase = rng.normal(0, 1 / 400, 2), rng.uniform(0, 2 * np.pi)
        height_m += rng.uniform(5, 25) * np.sin(east * x + north * y + phase)
    cell_m = 2 * half_m / (_CELLS - 1)
    corner_m = -half_m - cell_m / 2
    header = f"ncols {_CELLS}\nnrows {_CELLS}\nxllcorner {corner_m}\nyllcorner {corner_m}\ncellsize {cell_m}"
    np.savetxt(path, height_m, fmt="%.1f", header=header, comments="")
    return str(path)
