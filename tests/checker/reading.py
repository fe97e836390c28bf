"""A scenario in plain form. Points on the map are complex numbers."""

import csv
import json
import re
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy.interpolate import RegularGridInterpolator

TOLERANCE = 1e-6


def exceeds(value, limit):
    """A limit of None is no limit, and NaN exceeds every other."""
    return limit is not None and not value <= limit + TOLERANCE * max(1, abs(limit))


def differs(stated, true):
    return exceeds(stated, true) or exceeds(-stated, -true)


def read_plan(folder):
    return json.loads(Path(folder, "plan.json").read_text("utf-8"))


def read_scenario(folder):
    tables = {"fleet": {}} | tomllib.loads(Path(folder, "scenario.toml").read_text("utf-8"))
    site = tables["site"]
    depots = site.get("depots") or [{"name": None, "xy_m": site["depot_m"]}]
    ground = _read_ground(Path(folder, site["terrain"])) if "terrain" in site else lambda xy: np.zeros(np.shape(xy))
    with open(Path(folder, tables["users"]["file"]), encoding="utf-8", newline="") as file:
        users = {re.sub(r"^'(?=[-+=@'])", "", row["id"]): _user(row, tables, ground) for row in csv.DictReader(file)}
    found = {"users": users, "ground": ground, "depots": {depot["name"]: depot for depot in depots}}
    return SimpleNamespace(**tables | found)


def _user(row, tables, ground):
    def own(column, otherwise):
        return float(row[column]) if row.get(column) else otherwise

    xy, data_mbit = complex(float(row["x_m"]), float(row["y_m"])), float(row["data_mbit"])
    return SimpleNamespace(
        xy=xy,
        z=float(ground(xy)),
        data_mbit=data_mbit,
        gigacycles=own("megacycles", data_mbit * tables["users"].get("cycles_per_bit", 0)) / 1000,
        reach_m=own("reach_m", tables["radio"].get("reach_m")),
        skip_cost_j=own("skip_cost_j", tables["objective"].get("skip_cost_j")),
    )


def _read_ground(path):
    """The height under points, bilinear between the centres of an ESRI ASCII grid. It is NaN where it is unknown."""
    lines = path.read_text("ascii").splitlines()
    head = {line.split()[0].lower(): float(line.split()[1]) for line in lines if line[0].isalpha()}
    heights = np.loadtxt(lines[len(head) :])[::-1]
    heights[heights == head.get("nodata_value")] = np.nan
    x = head["xllcorner"] + head["cellsize"] * (np.arange(head["ncols"]) + 0.5)
    y = head["yllcorner"] + head["cellsize"] * (np.arange(head["nrows"]) + 0.5)
    grid = RegularGridInterpolator((y, x), heights, bounds_error=False)
    return lambda xy: grid((np.imag(xy), np.real(xy)))
