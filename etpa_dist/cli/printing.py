"""Summaries for standard output, and notices for standard error."""

import logging
import math
import re
import sys
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from etpa_dist.storage.addresses import with_addresses
from etpa_dist.system import quoted
from etpa_dist.wording import (
    counted,
    day_in_brief,
    most_saved,
    own_channels,
    rounded_down,
    skipped_in_brief,
    spelled,
    unpriced_flight,
)

_LOOSE_SHARE = 0.1
_WIDTH = 100
_LISTED_SORTIES = 11
_STOPPED = {"time_limit": "at the time limit", "evaluations": "at the evaluation budget", "interrupted": "on request"}


def tell(text: str, stream: TextIO | None = None) -> None:
    """Control characters in users' text are not passed on, and a terminal that has gone is no error."""
    text = with_addresses(text)
    with suppress(OSError):
        print(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text), file=stream or sys.stderr, flush=True)


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def energy_lines(parts: Mapping[str, float]) -> dict[str, str]:
    by_part = ", ".join(f"{part} {parts[part]:,.0f}" for part in ("flight", "hover", "users"))
    return {
        "Energy": f"{parts['total']:,.0f} J, of which {parts['fixed']:,.0f} fixed",
        "Variable": f"{parts['total'] - parts['fixed']:,.0f} J: {by_part}",
    }


def _flight_lines(parts: Mapping[str, float], wind_mps: float | None) -> dict[str, str]:
    lines = {"Flight": ", ".join(f"{spelled(part)} {joules:,.0f}" for part, joules in parts.items())}
    if caution := unpriced_flight(parts):
        lines["Flight"] += f"\n{caution}"
    if wind_mps is not None:
        lines["Wind"] = f"every battery covers a steady wind of up to {rounded_down(wind_mps)} m/s (see site.wind_mps)"
    return lines


def _schedule_line(summary: Mapping[str, Any]) -> str:
    if summary.get("completion_s") is None:
        return "none: each sortie has its own aircraft, and all take off at once (see fleet.aircraft)"
    return day_in_brief(summary["aircraft"], summary["completion_s"])


def _queue_lines(summary: Mapping[str, Any], folder: Path) -> dict[str, str]:
    if not summary.get("queues_at_depot"):
        return {}
    lines = {
        "Queue": "The shared take-off point holds up the day: under fleet.separation_m, aircraft take off and land\n"
        "there one at a time. With a pad each, further apart than that, they can go together."
    }
    if summary["pads"]:
        command = ["etpa", "solve", str(folder / "scenario.toml"), "--set", summary["pads"]]
        lines["With pads"] = " ".join(map(quoted, command))
    return lines


def _sortie_lines(summary: Mapping[str, Any]) -> str:
    farthest_m, left = summary["farthest_m"], summary["battery_left_percent"]

    def facts(sorties: slice) -> str:
        battery = f"{rounded_down(min(left[sorties]))}% of battery_wh left, " if left else ""
        return f"{battery}up to {max(farthest_m[sorties]):,.0f} m from the pilot"

    listed = len(farthest_m) if len(farthest_m) <= _LISTED_SORTIES + 1 else _LISTED_SORTIES
    lines = [f"{route + 1}: {facts(slice(route, route + 1))}" for route in range(listed)]
    if listed < len(farthest_m):
        lines.append(f"{listed + 1} to {len(farthest_m)}, at worst: {facts(slice(listed, None))}")
    return "\n".join(lines)


def _skipped_lines(summary: Mapping[str, Any], folder: Path) -> dict[str, str]:
    if not summary.get("skipped"):
        return {"Skipped": "nobody"} if "skipped" in summary else {}
    text = skipped_in_brief(summary["skipped"], summary["users"], summary["skipped_j"])
    if summary["out_of_range"]:
        text += f"\n{summary['out_of_range']:,} cannot be served within the limits: {folder / 'skipped.csv'} says why"
    if summary["skipped"] == summary["out_of_range"]:
        return {"Skipped": text}
    command = ["etpa", "solve", str(folder / "scenario.toml"), "--set", f"users.file={folder / 'skipped.csv'}"]
    return {"Skipped": text, "For the rest": " ".join(map(quoted, command))}


def _site_lines(summary: Mapping[str, Any]) -> dict[str, str]:
    lines = {}
    if zones := summary.get("zones"):
        lines["Zones"] = f"{zones['read']:,} read, {zones['used']:,} used, {zones['read'] - zones['used']:,} ignored"
        if reasons := [f"{count:,} {why}" for why, count in zones["ignored"].items()]:
            lines["Zones"] += f": {', '.join(reasons)}"
    if ground_m := summary.get("ground_m"):
        lines["Ground"] = "lowest {:,.0f} m, highest {:,.0f} m".format(*ground_m)
    return lines


def _plan_line(summary: Mapping[str, Any]) -> str:
    users = counted(summary["users"], "user")
    if skipped := summary.get("skipped"):
        users = f"{summary['users'] - skipped:,} of {users}"
    if passes := summary.get("passes"):
        users += f", {passes:,} of them in flight"
    return f"{counted(summary['uavs'], 'sortie')}, {counted(summary['hovers'], 'hover')}, {users}"


def _bound_line(summary: Mapping[str, Any]) -> str:
    bound_j, skipped_j = summary["lower_bound_j"], summary.get("skipped_j") or 0.0
    cost_j = summary["energy_j"] + skipped_j
    text = f"{bound_j:,.0f} J: no plan can save more than {most_saved(cost_j, bound_j)}"
    if skipped_j:
        text += " of the energy and skip costs together"
    if summary["gap"] <= _LOOSE_SHARE:
        return text
    if skipped_j > _LOOSE_SHARE * cost_j:
        return f"{text}\nThe bound is loose on how many users fit, so the true saving may be far smaller."
    if summary["energy_parts_j"]["flight"] > _LOOSE_SHARE * summary["energy_j"]:
        return f"{text}\nThe bound is loose where flight matters, so the true saving may be far smaller."
    return text


def aligned(lines: Mapping[str, str]) -> str:
    return "\n".join(f"{label:<12} {text}".replace("\n", "\n" + " " * 13) for label, text in lines.items())


def run_summary(summary: Mapping[str, Any], folder: Path) -> str:
    from etpa_dist.results.tracker import viewing_hint

    s = summary
    lines = {
        "Plan": _plan_line(s),
        "Schedule": _schedule_line(s),
        **_queue_lines(s, folder),
        "Sorties": _sortie_lines(s),
        **_skipped_lines(s, folder),
        **_site_lines(s),
        **energy_lines(s["energy_parts_j"]),
        **_flight_lines(s["flight_parts_j"], s["wind_covered_mps"]),
    }
    if caution := own_channels(s.get("shared_channel_factor"), s.get("passes") or 0):
        lines["Radio"] = textwrap.fill(caution, _WIDTH)
    if s.get("length_m") and math.isclose(s["length_m"], s["energy_j"]):  # as in a benchmark instance
        for label in ("Energy", "Variable", "Flight", "Sorties", "Radio"):
            lines.pop(label, None)
        lines["Length"] = f"{s['length_m']:,.3f}, unrounded, which is also the energy in J"
    if s.get("objective") is not None:
        lines["Objective"] = f"{s['objective']:,.6g}, by {s['objective_function']}"
    if s["gap"] is not None:
        lines["Lower bound"] = _bound_line(s)
    where = "in this process" if s["nodes"] in ([], ["in-process"]) else "on Ray"
    if (nodes := len(set(s["nodes"]) - {"in-process"})) > 1:
        where = f"on {nodes} Ray nodes"
    lines["Search"] = (
        f"{s['algorithm']}, seed {s['seed']}, {counted(s['islands'], 'island')} {where}\n"
        f"{counted(s['evaluations'], 'evaluation')} in {s['search_seconds']:.1f} s, stopped {_STOPPED[s['stopped']]}"
    )
    lines["Plan id"] = s["plan_id"]
    lines["Files"] = f"{folder}: plan.json, plan.png, report.html and more"
    if s["tracking_uri"]:
        lines["MLflow"] = viewing_hint(s["tracking_uri"])
    if s["status"] == "interrupted":
        lines["To go on"] = f"etpa resume {quoted(folder)}"
    return aligned(lines)
