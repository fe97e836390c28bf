"""`etpa check`."""

import json
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from etpa_dist.cli.arguments import AsJson, ScenarioName, Settings, overrides_of
from etpa_dist.cli.printing import aligned, energy_lines, tell
from etpa_dist.errors import InfeasibleError
from etpa_dist.wording import counted, day_in_brief, skipped_in_brief

_LISTED = 50
_OLDER_PLAN = (
    "The plan has format 2, so it is priced as it was made: without the preset's uav.lag_s, leg rates and fleet.drift. "
    "`etpa solve --start-from` plans it again with them."
)


def check(
    scenario: ScenarioName,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan.json, or the folder that holds it.")],
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Price any plan and list its violations."""
    from etpa_dist.cli.presets import scenario_to_check

    loaded = scenario_to_check(scenario, overrides_of(settings), plan)
    for note in loaded.notes:
        tell(note)
    from etpa_dist.solver import checking

    if checking.as_planned(loaded, plan) is not loaded:
        tell(_OLDER_PLAN)
    verdict = checking.check(loaded, plan)
    parts, broken = verdict.energy_j and verdict.energy_j.as_dict(), verdict.violations
    completion_s = verdict.completion_s if math.isfinite(verdict.completion_s or 0) else None
    if as_json:
        finite = {part: j if math.isfinite(j) else None for part, j in parts.items()} if parts else None
        counts = {"uavs": verdict.uavs, "hovers": verdict.hovers}
        day = {} if completion_s is None else {"aircraft": verdict.aircraft, "completion_s": completion_s}
        left = {"skipped": verdict.skipped, "skipped_j": verdict.skipped_j} if loaded.has_optional_users else {}
        facts = {"feasible": verdict.feasible, "energy_j": finite, **counts, **day, **left, "violations": broken}
        tell(json.dumps(facts), sys.stdout)
    else:
        lines = {"Plan": f"{counted(verdict.uavs, 'sortie')}, {counted(verdict.hovers, 'hover')}"}
        if verdict.aircraft and completion_s is not None:
            lines["Schedule"] = day_in_brief(verdict.aircraft, completion_s)
        if verdict.skipped:
            lines["Skipped"] = skipped_in_brief(verdict.skipped, len(loaded.users), verdict.skipped_j)
        more = [f"and {len(broken) - _LISTED:,} more, which --json lists"] if len(broken) > _LISTED else []
        lines |= energy_lines(parts) if parts else {}
        lines["Violations"] = "\n".join(broken[:_LISTED] + more) or "none: the plan is feasible"
        tell(aligned(lines), sys.stdout)
    if broken:
        raise typer.Exit(InfeasibleError.exit_status)
