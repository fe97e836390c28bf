"""Warn of all that a file of zones may mean and the plan does not keep to."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.notes import warning
from etpa_dist.inputs.site.areas import Zone
from etpa_dist.inputs.site.rings import Placer
from etpa_dist.inputs.tables.sheet import listed
from etpa_dist.model.site.extent import FARTHEST_DETOUR_M

_SWAPPED = "its two coordinates were swapped. Write the longitude or easting first, and then the latitude or northing"
_SLIPS: dict[str, Callable[[Floats], Floats]] = {
    _SWAPPED: lambda xy: xy[:, ::-1],
    "its longitude had the other sign. West is negative": lambda xy: xy * (-1, 1),
    "its latitude had the other sign. South is negative": lambda xy: xy * (1, -1),
}
_UNPLACED = "has no shape that is read, so routes may cross it. Links and pictures are not followed"
_NO_AREA = "has a point or an open line that routes may cross. Draw an outline, or give it a radius_m"


def doubts_on(zones: Sequence[Zone], placer: Placer, file: str) -> Iterator[str]:
    """It refuses a file that has nothing near the site as it is written, but has with its coordinates swapped."""
    names, is_any_near = defaultdict[str, list[str]](list), False
    for zone in zones:
        shapes = [*(ring for area in zone.areas for ring in area.rings), *zone.marks]
        is_near = any(map(placer.is_near, shapes)) or any(area.radius_m > FARTHEST_DETOUR_M for area in zone.areas)
        is_any_near |= is_near
        if not shapes:
            doubts = [_UNPLACED]
        elif is_near:
            doubts = zone.doubts + [_NO_AREA] * any(map(placer.is_near, zone.marks))
        else:
            slips = (slip for slip, mended in _SLIPS.items() if any(placer.is_near(mended(xy)) for xy in shapes))
            doubts = [_far(slip) for slip in slips][:1]
        for doubt in dict.fromkeys(doubts if zone.restricts else ()):
            names[doubt].append(zone.name)
    if not is_any_near and _far(_SWAPPED) in names:
        raise InputError(f"{names[_far(_SWAPPED)][0]!r:.60} {_far(_SWAPPED)}")
    for doubt, doubted in names.items():
        which = listed(doubted) if len(doubted) == 1 else f"each of {len(doubted):,} zones ({listed(doubted, 3)})"
        yield warning(f"in {file}, {which} {doubt}.")
    if not (is_any_near or names):
        yield warning(f"nothing in {file} lies within {FARTHEST_DETOUR_M / 1000:.0f} km of the site.")


def _far(slip: str) -> str:
    return f"lies far away, but would be near the site if {slip}"
