"""What zones and terrain cost: in moves a second, and in the time and memory that national files take to read."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from measure import Bench, is_sound, parse_arguments, print_table, shared_options
from rasterio.transform import from_origin
from rasterio.windows import Window

LAT, LON = 47.0, 8.0
SITE = [f"site.depot_latlon=[{LAT}, {LON}]", "site.depot_m=[0, 0]", "users.span_m=5000", "uav.battery_wh=200"]
IN_PROCESS = ["--islands", 1, "--address", "in-process", "--no-tracking"]
ZONES, CORNERS = 1200, 167
CELLS, CELL_DEGREES = 10_000, 1 / 3600


def write_zones(path: Path) -> None:
    """Ragged zones about 600 m across, as dense as in a small country, and none on the depot."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(-0.3, 0.3, (2 * ZONES, 2))
    centres = centres[np.abs(centres).max(axis=1) > 0.006][:ZONES]
    angles = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
    features = []
    for centre in centres:
        radii = 0.002 * (1 + 0.3 * np.sin(5 * angles + rng.uniform(0, 6)) + rng.uniform(0, 0.03, CORNERS))
        ring = (centre + (LON, LAT) + radii[:, None] * np.column_stack((np.cos(angles), np.sin(angles)))).tolist()
        features.append({"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_terrain(path: Path) -> None:
    """Hills 160 m high and about 3 km apart, on cells of an arcsecond."""
    half = CELLS * CELL_DEGREES / 2
    transform = from_origin(LON - half, LAT + half, CELL_DEGREES, CELL_DEGREES)
    shape = {"width": CELLS, "height": CELLS, "count": 1, "dtype": "float32"}
    waves = np.sin(np.arange(CELLS) / 18)
    with rasterio.open(path, "w", crs="EPSG:4326", transform=transform, **shape) as raster:
        for row in range(0, CELLS, 500):
            raster.write(500 + 80 * np.outer(waves[row : row + 500], waves), 1, window=Window(0, row, CELLS, 500))


def measured(bench: Bench, keys: list[str], evaluations: int, seed: int = 0) -> list[float]:
    flags = ["--evaluations", evaluations, "--seed", seed, *IN_PROCESS]
    row = bench.solve("flight", *(f"--set={key}" for key in SITE + keys), *flags)
    if not is_sound(row):
        raise SystemExit(f"{row['command']} failed")
    search_s = row["summary"]["search_seconds"]
    return [row["wall_s"] - search_s, row["peak_mb"], evaluations / search_s / 1e6]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, parents=[shared_options()])
    parser.add_argument("--evaluations", type=int, default=20_000_000)
    options, bench = parse_arguments(parser)
    with tempfile.TemporaryDirectory() as folder:
        zones, terrain = Path(folder, "zones.geojson"), Path(folder, "terrain.tif")
        write_zones(zones)
        write_terrain(terrain)
        cases = {"neither": [], "zones": [f"site.no_fly={zones}"], "terrain": [f"site.terrain={terrain}"]}
        for keys in cases.values():
            measured(bench, keys, 100)  # compiles
        # The cases take turns, so that a change in the machine's speed falls on all of them.
        rounds = [[measured(bench, keys, options.evaluations, seed) for keys in cases.values()] for seed in range(3)]
    means = zip(cases, np.mean(rounds, axis=0), strict=True)
    rows = [[name, f"{other_s:.1f}", f"{peak_mb:.0f}", f"{speed:.2f}"] for name, (other_s, peak_mb, speed) in means]
    print_table(["with", "seconds besides the search", "peak MB", "million moves a second"], rows)


if __name__ == "__main__":
    main()
