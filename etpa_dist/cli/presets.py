"""Which preset a command gives a bare file of positions, where the user has named none."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.loading import is_file_of_positions, load_scenario
from etpa_dist.model.bounds.screening import obstacles
from etpa_dist.model.problem import problem_of
from etpa_dist.model.scenario import Scenario, format_of
from etpa_dist.results.plan_file import stored_format


def is_preset_open(source: str, overrides: Mapping[str, Any]) -> bool:
    return "preset" not in overrides and is_file_of_positions(source)


def scenario_to_solve(source: str, overrides: Mapping[str, Any]) -> tuple[Scenario, list[str]]:
    """In `flight`, or with a warning in `field`, so that no file is refused which that preset can serve."""
    if not is_preset_open(source, overrides):
        return load_scenario(source, overrides), []
    flight = load_scenario(source, {**overrides, "preset": "flight"})
    if reasons := obstacles(flight, problem_of(flight)):
        # Whoever sets wind or a key of take-off or braking wants them priced, and gets the refusal.
        with suppress(InputError):
            field = load_scenario(source, {**overrides, "preset": "field"})
            if format_of(field) == 1 and not obstacles(field, problem_of(field)):
                return field, [_fallback_warning(reasons)]
    return flight, []


def scenario_to_check(source: str, overrides: Mapping[str, Any], plan: Path) -> Scenario:
    """In the preset in which `etpa solve` writes a plan of that format."""
    if is_preset_open(source, overrides):
        overrides = {**overrides, "preset": "field" if stored_format(plan) == 1 else "flight"}
    return load_scenario(source, overrides)


def _fallback_warning(reasons: list[str]) -> str:
    return (
        "Solved in the field preset, where take-off and braking are not priced: a battery may not last its mission. "
        f"The flight preset prices them, and has no feasible plan. {' '.join(reasons)}"
    )
