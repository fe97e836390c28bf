"""Each aircraft's day: when it flies which sortie."""

import numpy as np

from etpa_dist.model.plan import Schedule
from etpa_dist.report.figure import Figure, axis, figure, plain, tooltip
from etpa_dist.report.style import TRANSIT, colour
from etpa_dist.scenario.tables import Fleet
from etpa_dist.wording import elapsed

_MOST_LABELS = 30
"""With more aircraft the rows get thinner, and only some are named."""


def day_chart(schedule: Schedule, fleet: Fleet) -> Figure:
    """A row an aircraft. Sorties have the colours of their routes on the map."""
    days, routes = schedule.days(), range(len(schedule.aircraft))
    row_of = {name: row for row, name in enumerate(days)}
    rows = np.array([row_of[name] for name in schedule.aircraft], np.int32)
    unit, unit_s = ("hours", 3600) if schedule.completion_s > 4 * 3600 else ("minutes", 60)
    bars = {"type": "bar", "orientation": "h"}
    sorties = {
        "name": "sortie",
        "y": rows,
        "base": schedule.start_s / unit_s,
        "x": (schedule.end_s - schedule.start_s) / unit_s,
        "width": 0.7,
        "marker": {"color": [colour(route) for route in routes], "line": {"color": "white", "width": 0.5}},
        "text": [str(route + 1) for route in routes],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "hovertext": [_about(schedule, route) for route in routes],
        "hovertemplate": tooltip("%{hovertext}"),
    }
    traces = [bars | sorties]
    followed = [route for day in days.values() for route in day[:-1]]
    if fleet.swap_s and followed:
        swaps = {
            "name": "swap",
            "y": rows[followed],
            "base": schedule.end_s[followed] / unit_s,
            "x": np.full(len(followed), fleet.swap_s / unit_s),
            "width": 0.3,
            "marker": {"color": TRANSIT},
            "hovertemplate": tooltip(f"swap of {fleet.swap_s:g} s"),
        }
        traces.append(bars | swaps)
    named = list(days)[:: 1 + (len(days) - 1) // _MOST_LABELS]
    ticks = {"tickvals": [row_of[name] for name in named], "ticktext": [plain(name) for name in named]}
    # A deadline that is far off would squeeze the sorties.
    deadlines = (
        [fleet.deadline_s / unit_s] if fleet.deadline_s and fleet.deadline_s <= 2 * schedule.completion_s else []
    )
    line = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": colour(7), "width": 2, "dash": "dot"}}
    shapes = [line | {"x0": deadline, "x1": deadline} for deadline in deadlines]
    last = max([schedule.completion_s / unit_s, *deadlines])
    x = axis(f"{unit} from the first take-off", range=[0, last * 1.01 or 1])
    y = axis("aircraft", range=[len(days) - 0.5, -0.5], showgrid=False, **ticks)
    height = 110 + 28 * min(max(len(days), 2), _MOST_LABELS)
    return figure(traces, x, y, barmode="overlay", showlegend=False, shapes=shapes, height=height)


def _about(schedule: Schedule, route: int) -> str:
    times = f"takes off at {elapsed(schedule.start_s[route])}, lands at {elapsed(schedule.end_s[route])}"
    return f"<b>Sortie {route + 1}, aircraft {plain(schedule.aircraft[route])}</b><br>{times}"
