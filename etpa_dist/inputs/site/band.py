"""The band of heights that legs stay in. It must hold over the user's raster, and not only over the plan's grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from etpa_dist.errors import InputError
from etpa_dist.inputs.notes import warning
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.tables import Uav
from etpa_dist.scenario.terrain import Terrain

_NARROWEST_BAND_M = 1.0
_LEAST_SHARE_LEFT = 0.25
"""Of the band. One cliff must not make every leg hug the ground."""
_LEAST_ROOM_M = 5.0
"""A finer grid slows the search, so it is not refined to fit less room than this."""


@dataclass(frozen=True, eq=False)
class Resampled(Terrain):
    """The rasters that it was made from lie at most this far above it, and this far below."""

    above_m: float = 0.0
    below_m: float = 0.0


def refuse_bad_band(uav: Uav) -> None:
    least, most = _band(uav)
    if not least <= uav.altitude_m <= most:
        key, limit = ("min_height_m", least) if uav.altitude_m < least else ("max_height_m", most)
        raise InputError(
            f"with site.terrain every hover is uav.altitude_m = {uav.altitude_m:g} above the ground, which "
            f"uav.{key} = {limit:g} does not allow: change one of the two"
        )
    if most - least < _NARROWEST_BAND_M:
        raise InputError(
            f"straight legs cannot follow the ground exactly: put uav.max_height_m at least {_NARROWEST_BAND_M:g} m "
            "above uav.min_height_m"
        )


def with_room(scenario: Scenario) -> Scenario:
    """As it is searched and stored: with the band narrowed by what its grid may be off.

    A loaded scenario keeps the band as it was set, so that plans and studies from before are judged as they were.
    """
    grid = scenario.terrain
    if not (isinstance(grid, Resampled) and (grid.above_m or grid.below_m)):
        return scenario
    least, most = _narrowed(scenario.uav, grid)
    uav = scenario.uav.model_copy(update={"min_height_m": least, "max_height_m": most if most < math.inf else None})
    return replace(scenario, uav=uav, terrain=replace(grid, above_m=0.0, below_m=0.0))


def parts_needed(uav: Uav, grid: Resampled) -> int:
    """How many times finer the grid must be, if the band is to have room for what it is off."""
    least, most = _band(uav)
    rooms = uav.altitude_m - least, most - uav.altitude_m, most - least - _narrowest_m(least, most)
    strays = grid.above_m, grid.below_m, grid.above_m + grid.below_m
    return max(math.ceil(stray / max(room, _LEAST_ROOM_M)) for stray, room in zip(strays, rooms, strict=True))


def band_notes(uav: Uav, grid: Terrain) -> Iterator[str]:
    if uav.min_height_m is None:
        yield warning("uav.min_height_m is not set, so legs may skim the ground. The flight preset has 60.")
    if not (isinstance(grid, Resampled) and (grid.above_m or grid.below_m)):
        return
    (least, most), (floor, roof) = _band(uav), _narrowed(uav, grid)
    span = f"at least {floor:g}" if roof == math.inf else f"{floor:g} to {roof:g}"
    yield (
        f"Heights: the raster is at most {grid.above_m:g} m above the plan's grid and {grid.below_m:g} m below it, "
        f"so legs keep {span} m above the grid."
    )
    lowest, highest = floor - grid.above_m, roof + grid.below_m
    breaches = [f"down to {lowest:.1f} m"] if lowest < least - 1e-6 else []
    breaches += [f"up to {highest:.1f} m"] if highest > most + 1e-6 else []
    if breaches:
        floor, roof = least + grid.above_m, most - grid.below_m
        cure = "Widen the band, or give a raster that lies on the users' own grid"
        if roof - floor >= _narrowest_m(least, most):
            cure = f"Set uav.altitude_m={min(max(uav.altitude_m, floor), roof):g} to keep to the band"
        yield warning(f"where the raster is roughest, a route may come {' or '.join(breaches)} above it. {cure}.")


def _band(uav: Uav) -> tuple[float, float]:
    return uav.min_height_m or 0.0, uav.max_height_m or math.inf


def _narrowest_m(least: float, most: float) -> float:
    return max(_NARROWEST_BAND_M, _LEAST_SHARE_LEFT * (most - least)) if most < math.inf else 0.0


def _narrowed(uav: Uav, grid: Resampled) -> tuple[float, float]:
    """The hovers stay in it. Where there is too little to spare, the ground comes before the ceiling."""
    least, most = _band(uav)
    narrowest_m = _narrowest_m(least, most)
    floor = max(least, min(round(least + grid.above_m, 6), uav.altitude_m, most - narrowest_m))
    return floor, min(most, max(round(most - grid.below_m, 6), uav.altitude_m, floor + narrowest_m + 1e-9))
