"""Summaries for standard output, and notices for standard error."""

import logging
import math
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from etpa_dist.system import quoted
from etpa_dist.wording import (
    counted,
    day_in_brief,
    most_saved,
    rounded_down,
    skipped_in_brief,
    spelled,
    unpriced_flight,
)

_LOOSE_SHARE = 0.1
_STOPPED = {"time_limit": "at the time limit", "evaluations": "at the evaluation budget", "interrupted": "on request"}


def tell(text: str, stream: TextIO | None = None) -> None:
    """Control characters in users' text are not passed on, and a terminal that has gone is no error."""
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


def aligned(lines: Mapping[str, str]) -> str:
    return "\n".join(f"{label:<12} {text}".replace("\n", "\n" + " " * 13) for label, text in lines.items())


def run_summary(summary: Mapping[str, Any], folder: Path) -> str:
    from etpa_dist.results.tracker import viewing_hint

    s = summary
    lines = {
        "Plan": f"{counted(s['uavs'], 'sortie')}, {counted(s['hovers'], 'hover')}, {counted(s['users'], 'user')}",
        "Schedule": _schedule_line(s),
        **_skipped_lines(s, folder),
        **energy_lines(s["energy_parts_j"]),
        **_flight_lines(s["flight_parts_j"], s["wind_covered_mps"]),
    }
    if s.get("length_m") and math.isclose(s["length_m"], s["energy_j"]):  # as in a benchmark instance
        for label in ("Energy", "Variable", "Flight"):
            del lines[label]
        lines["Length"] = f"{s['length_m']:,.3f}, unrounded, which is also the energy in J"
    if s["gap"] is not None:
        saving = most_saved(s["lower_bound_j"] * (1 + s["gap"]), s["lower_bound_j"])
        if s.get("skipped_j"):
            saving += " of the energy and skip costs together"
        lines["Lower bound"] = f"{s['lower_bound_j']:,.0f} J: no plan can save more than {saving}"
        if min(s["gap"], s["energy_parts_j"]["flight"] / s["energy_j"]) > _LOOSE_SHARE:
            lines["Lower bound"] += "\nThe bound is loose where flight matters, so the true saving may be far smaller."
    where = "in this process" if s["nodes"] in ([], ["in-process"]) else "on Ray"
    if (nodes := len(set(s["nodes"]) - {"in-process"})) > 1:
        where = f"on {nodes} Ray nodes"
    lines["Search"] = (
        f"{s['algorithm']}, seed {s['seed']}, {counted(s['islands'], 'island')} {where}\n"
        f"{counted(s['evaluations'], 'evaluation')} in {s['search_seconds']:.1f} s, stopped {_STOPPED[s['stopped']]}"
    )
    lines["Files"] = f"{folder}: plan.json, plan.png, report.html and more"
    if s["tracking_uri"]:
        lines["MLflow"] = viewing_hint(s["tracking_uri"])
    if s["status"] == "interrupted":
        lines["To go on"] = f"etpa resume {quoted(folder)}"
    return aligned(lines)
