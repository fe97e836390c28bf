"""Public benchmark instances: CVRPLIB, TSPLIB, and Mennell's close-enough files.

Each becomes a scenario in which a metre of flight costs a joule and nothing else costs anything.
"""

import gzip
import io
import math
import os
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_FILE_BYTES, MAX_MAGNITUDE, MAX_USERS, refuse_beyond
from etpa_dist.inputs.scenario.drawing import numbered
from etpa_dist.inputs.scenario.keys import document_of
from etpa_dist.inputs.schema import Document
from etpa_dist.inputs.text import decode, read_bytes
from etpa_dist.scenario.scenario import Users
from etpa_dist.scenario.values import dotted

_OVERLAP_KEY = "users.overlap_ratio"
_ENERGY_IS_LENGTH = {
    "uav.altitude_m": 100,
    "uav.speed_mps": 1,
    "uav.flight_power_w": 1,
    "uav.hover_power_w": 0,
    "uav.fixed_cost_j": 0,
    "uav.cpu_ghz": 10,
    "radio.association": "planned",
    "radio.environment": "free-space",
    "radio.bandwidth_mhz": 1,
    "radio.noise_dbm": -104,
    "radio.gain_at_1m": 1e-4,
    "radio.tx_power_w": 0.1,
    "radio.power_control": False,
    "objective.user_energy_weight": 0,
}
_SUFFIXES = (".vrp", ".tsp", ".atsp", ".cetsp", ".vrp.gz", ".tsp.gz", ".atsp.gz")
_SNIFFED_BYTES = 2_000
_DIMENSION = re.compile(r"^\s*DIMENSION\s*:", re.MULTILINE)
_DEPOT = re.compile(r"^\s*//\s*Depot(?: is|:)(.*)", re.MULTILINE | re.IGNORECASE)
_PLANAR = ("EUC_2D", "CEIL_2D", "FLOOR_2D", "EXACT_2D")
_HONOURED = {"dimension", "capacity", "distance", "vehicles", "node_coord", "demand", "depot", "service_time"}
_DESCRIPTIVE = {"name", "comment", "type", "edge_weight_type", "edge_weight_format", "node_coord_type"}
_FOR_DISPLAY = {"display_data", "display_data_type"}


class _Instance(NamedTuple):
    users: Users
    keys: dict[str, Any]
    notes: list[str]


def is_instance(path: Path) -> bool:
    """By its name, or by its first and last lines, since some sets come as .txt."""
    if path.name.lower().endswith(_SUFFIXES):
        return True
    with suppress(OSError, ValueError):
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                head = file.read(_SNIFFED_BYTES).decode("latin-1")
                file.seek(max(0, file.seek(0, os.SEEK_END) - _SNIFFED_BYTES))
                tail = file.read().decode("latin-1")
            is_tsplib = _DIMENSION.search(head) and re.search(r"^\s*[A-Z_]+_SECTION", head, re.MULTILINE)
            return bool(is_tsplib or (re.match(r"\s*[-\d]", head) and _DEPOT.search(tail)))
    return False


def read_instance(path: Path, overrides: Mapping[str, Any]) -> tuple[Document, Users, list[str]]:
    """Its keys under the overrides, its users, and what is to be said of them."""
    keys = dotted(overrides)
    ratio = keys.pop(_OVERLAP_KEY, None)
    for key, value in keys.items():
        if key.startswith("users.") or (key == "preset" and str(value).lower() != "none"):
            raise InputError(f"{key} does not apply to a benchmark instance, which has its own users and setting")
    text = _text(path)
    if not (_DIMENSION.search(text) or "_SECTION" in text):
        instance = _close_enough(text, ratio)
    elif ratio is None:
        instance = _routing(text)
    else:
        raise InputError(f"{_OVERLAP_KEY} applies only to Mennell's close-enough files")
    refuse_beyond(len(instance.users), MAX_USERS, "users")
    name = Path(path.name.removesuffix(".gz")).stem
    document = document_of({"name": name, **_ENERGY_IS_LENGTH, **instance.keys}, keys)
    setting = (
        "Setting: a benchmark instance, so no preset applies. Energy equals length, and distances are not rounded."
    )
    return document, instance.users, [setting, *instance.notes]


def _text(path: Path) -> str:
    data = read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(b"\x1f\x8b"):  # as TSPLIB is published
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("this gzip archive is damaged or cut short: download it again") from None
        refuse_beyond(len(data), MAX_FILE_BYTES, "bytes when unpacked")
    return decode(data, None, [])


def _routing(text: str) -> _Instance:
    given = _parsed(text)
    if unknown := sorted(given.keys() - _HONOURED - _DESCRIPTIVE - _FOR_DISPLAY):
        raise InputError(f"its {unknown[0].upper()!s:.60} cannot be honoured: only capacity, length and fleet can")
    if "distance" in given and np.any(_numbers(given, "service_time", 0)):
        raise InputError("its SERVICE_TIME counts against DISTANCE but is no length, so that limit cannot be honoured")
    xy = _section(text, given, "node_coord", (2,))
    depots = _numbers(given, "depot", [0])
    if depots.shape != (1,) or depots[0] not in range(len(xy)):
        raise InputError("its DEPOT_SECTION should name exactly one of the nodes, and end with -1")
    is_user = np.arange(len(xy)) != depots[0]
    if not is_user.any():
        raise InputError("there are no users: it has only a depot")
    keys = {"site.depot_m": xy[~is_user][0], "uav.max_users_per_hover": 1, "radio.reach_m": 0}
    demands, is_tour = np.zeros(len(xy)), _kind(text) == "TSP"
    if not is_tour or given.keys() & {"capacity", "demand"}:
        demands = _section(text, given, "demand", ())
        if (demands < 0).any():
            raise InputError(f"node {np.argmax(demands < 0) + 1} has a negative demand")
        keys["uav.storage_mbit"] = _limit(given, "capacity")
    if "distance" in given:
        # So wide a band that serving takes no time, and a sortie's seconds are its length too.
        keys |= {"uav.battery_wh": _limit(given, "distance") / 3600, "radio.bandwidth_mhz": 1e9}
    # Without limits, joining two routes never lengthens them.
    if "vehicles" in given and keys.keys() & {"uav.storage_mbit", "uav.battery_wh"}:
        keys["uav.max_count"] = _limit(given, "vehicles")
    note = f"Users: every node but the depot, which is node {int(depots[0]) + 1}, numbered from 1 in the file's order."
    return _Instance(Users(numbered(len(xy) - 1), xy[is_user], demands[is_user]), keys, [note])


def _parsed(text: str) -> dict[str, Any]:
    from vrplib.parse import parse_vrplib

    if (kind := _kind(text)) not in ("TSP", "CVRP", "DCVRP"):
        raise InputError(f"its TYPE is {kind!s:.60}, and only TSP and CVRP can be solved")
    # Looked at first, since the library would go on to build a matrix of them.
    if (distances := _specification(text, "EDGE_WEIGHT_TYPE")) not in _PLANAR:
        raise InputError(
            f"its EDGE_WEIGHT_TYPE is {distances or 'missing'!s:.60}, but a UAV flies straight lines on a plane: "
            "choose an instance with EUC_2D"
        )
    if "EDGE_WEIGHT_SECTION" in text:
        raise InputError("it has explicit distances, but a UAV flies straight lines: choose an instance without them")
    try:
        # A comment may hold words that the library takes for the start of a section.
        return parse_vrplib(re.sub(r"(?m)^\s*(COMMENT|NAME)\b.*", "", text), compute_edge_weights=False)
    except (ValueError, RuntimeError, TypeError, IndexError) as error:
        raise InputError(f"this is not a TSPLIB or CVRPLIB file as published ({error!s:.200})") from None


def _kind(text: str) -> str:
    return _specification(text, "TYPE") or ("CVRP" if "DEMAND_SECTION" in text else "TSP")


def _specification(text: str, name: str) -> str | None:
    found = re.search(rf"(?m)^\s*{name}\s*:[ \t]*(\S+)", text)
    return found[1].upper() if found else None


def _numbers(given: Mapping[str, Any], name: str, default: Any = None) -> Floats:
    with suppress(ValueError, OverflowError):
        values = np.array(given.get(name, default), dtype=np.float64)
        if (np.abs(values) < MAX_MAGNITUDE).all():
            return values
    raise InputError(f"its {name.upper()} is missing, or holds something other than ordinary numbers")


def _limit(given: Mapping[str, Any], name: str) -> float:
    if (value := _numbers(given, name)).ndim or value <= 0:
        raise InputError(f"its {name.upper()} should be one positive number for all vehicles")
    return float(value)


def _section(text: str, given: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> Floats:
    """A row for each node. The library drops the nodes' numbers, so they are checked here."""
    title, count = f"{name.upper()}_SECTION", _limit(given, "dimension")
    if name not in given or title not in text:
        raise InputError(f"it has no {title}")
    lines = re.split(r"\w*_SECTION|EOF", text.partition(title)[2])[0].split("\n")[1:]
    rows = [cells for line in lines if (cells := line.split()) and not cells[0].startswith("#")]
    for node, cells in enumerate(rows, 1):
        if cells[0].lstrip("0") != str(node) or len(cells) != 1 + math.prod(shape) or not all(map(_is_number, cells)):
            due = "its x and y" if shape else "its demand"
            raise InputError(f"in {title}, {' '.join(cells)!r:.60} should be the node {node} and {due}")
    if len(rows) != count:
        raise InputError(f"its DIMENSION is {count:g}, but {title} has {len(rows):,} rows. Is the file cut short?")
    return _numbers(given, name)


def _close_enough(text: str, ratio: Any) -> _Instance:
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if cells := line.partition("//")[0].split():
            if len(cells) not in (4, 5) or not all(map(_is_number, cells)) or float(cells[3]) < 0:
                raise InputError(f"line {number}: {line!r:.60} should be x, y, z, a radius and perhaps a demand")
            rows.append([float(cell) for cell in cells[:4]])
    if not rows:
        raise InputError("there are no users: the file is empty")
    stated = _DEPOT.search(text)
    cells = stated[1].replace(",", " ").split()[:2] if stated else []
    if len(cells) < 2 or not all(map(_is_number, cells)):
        raise InputError("it names no depot: end the file with a line such as //Depot is 100, 100, 0")
    discs, depot = np.array(rows), [float(cell) for cell in cells]
    xy, radii = discs[:, :2].copy(), discs[:, 3].copy()
    notes = [f"Radii: the file's. To derive one from the instance's size, set {_OVERLAP_KEY}, as in 0.02."]
    if ratio is not None:
        if isinstance(ratio, bool) or not isinstance(ratio, int | float) or not 0 <= ratio <= 1:
            raise InputError(f"{_OVERLAP_KEY} = {ratio!r:.60}: give a number from 0 to 1, such as 0.02")
        radii[:] = ratio * np.ptp(np.vstack([xy, depot]), axis=0).max()
        notes = [f"Radii: {radii[0]:.8g}, which is {ratio:g} of the longer side of the box around all points."]
    if discs[:, 2].any():
        notes.append("The file's heights were left out, so this is its two-dimensional form.")
    users = Users(numbered(len(xy)), xy, np.zeros(len(xy)), reach_m=radii)
    return _Instance(users, {"site.depot_m": depot}, notes)


def _is_number(text: str) -> bool:
    try:
        return abs(float(text)) < MAX_MAGNITUDE
    except ValueError:
        return False
