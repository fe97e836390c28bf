"""Which preset a command gives a bare file of positions, where the user has named none.

The model is imported late, so that bad input is refused without waiting for Numba.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from etpa_dist.errors import InputError
from etpa_dist.inputs.loading import is_file_of_positions, load_scenario
from etpa_dist.inputs.scenario.selection import with_listed_users
from etpa_dist.scenario.scenario import Scenario, as_in_format, format_of, keys_since_format_1

Overrides = Mapping[str, Any]


def scenario_to_solve(source: str, overrides: Overrides, only: Path | None = None) -> Scenario:
    if _is_preset_open(source, overrides):
        overrides = {**overrides, "preset": "flight"}
    scenario = load_scenario(source, overrides)
    return with_listed_users(scenario, only) if only else scenario


def scenario_to_check(source: str, overrides: Overrides, plan: Path) -> Scenario:
    """In the preset in which `etpa solve` writes a plan of that format."""
    if not _is_preset_open(source, overrides):
        return load_scenario(source, overrides)
    from etpa_dist.results.plan_file import stored_format

    version = stored_format(plan)
    if version == 1:
        return load_scenario(source, {**overrides, "preset": "field"})
    flight = scenario_to_solve(source, overrides)
    # With keys of the fleet, a plan that fell back to `field` has a later format as well.
    fallen_back, warnings = or_in_field(as_in_format(flight, version), source, overrides)
    return fallen_back if warnings and format_of(fallen_back) > 1 else flight


def or_in_field(
    flight: Scenario, source: str, overrides: Overrides, only: Path | None = None
) -> tuple[Scenario, list[str]]:
    """The scenario as it is, or in `field` and with a warning where only that preset reaches every user."""
    from etpa_dist.bounds.screening import unservable_users
    from etpa_dist.model.problem import problem_of

    reasons = unservable_users(flight, problem_of(flight)) if _is_preset_open(source, overrides) else []
    if not (reasons and (field := in_field(source, overrides, only))):
        return flight, []
    warning = (
        "Solved in the field preset, where take-off and braking are not priced: a battery may not last its mission. "
        f"The flight preset prices them, and has no feasible plan. {' '.join(reasons)}"
    )
    # Whoever plans a day with a bare file counts on the aircraft being kept apart.
    return replace(field, fleet=flight.fleet) if field.needs_schedule else field, [warning]


def in_field(source: str, overrides: Overrides, only: Path | None = None) -> Scenario | None:
    """The bare file in `field`, unless the user has asked for something else or it provably has no plan there."""
    from etpa_dist.bounds.screening import obstacles
    from etpa_dist.model.problem import problem_of

    if not _is_preset_open(source, overrides):
        return None
    try:
        field = scenario_to_solve(source, {**overrides, "preset": "field"}, only)
    except InputError:  # such as a wind, which `field` cannot price
        return None
    # Whoever sets a key of take-off or braking wants them priced, and `field` keeps no height over terrain.
    prices_flight = any(key.startswith(("uav.", "site.terrain")) for key in keys_since_format_1(field))
    return None if prices_flight or obstacles(field, problem_of(field)) else field


def _is_preset_open(source: str, overrides: Overrides) -> bool:
    return "preset" not in overrides and is_file_of_positions(source)
