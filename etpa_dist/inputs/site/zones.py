"""Which of the given zones count for this site, and why the others do not."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.limits import MAX_ZONE_CORNERS, refuse_beyond
from etpa_dist.inputs.notes import ZoneCount, warning
from etpa_dist.inputs.schema import SiteKeys
from etpa_dist.inputs.site.areas import Area, Zone, ZoneFile
from etpa_dist.inputs.site.levels import Datum, Level
from etpa_dist.inputs.site.rings import Placer, common_part, mended_inwards, mended_outwards
from etpa_dist.inputs.site.zone_doubts import doubts_on
from etpa_dist.inputs.site.zone_files import read_zone_file
from etpa_dist.inputs.tables.sheet import WGS84, listed
from etpa_dist.model.site.extent import FARTHEST_DETOUR_M, box_around
from etpa_dist.model.site.obstacles import ARC_ALLOWANCE
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.terrain import Terrain
from etpa_dist.storage.fetching import fetched
from etpa_dist.wording import counted

_UNRESTRICTED, _NO_AREA, _FAR = "with no restriction", "with no area", "that no route can come near"
_ABOVE, _BELOW = "above the heights flown", "below the heights flown"
_WEATHER_M = 500.0
"""A flight level rises and falls with the air's pressure and temperature, by less than this."""
_USUAL_GROUND_M = 500.0


class Ring(NamedTuple):
    zone: int
    xy: Floats
    keeps_in: bool = False
    lower: Level | None = None
    upper: Level | None = None

    def heights_read(self) -> str:
        if not (self.lower or self.upper):
            return "It gives no heights that could be read, so it counts at every height"
        return f"It was read as reaching from {self.lower or 'the ground'} up to {self.upper or 'any height'}"


class GivenZones:
    """All zones and boundaries of a scenario, from its files and its own keys."""

    def __init__(self, keys: SiteKeys, scenario: Scenario, has_own_metres: bool) -> None:
        self._scenario, self._has_own_metres = scenario, has_own_metres
        self._margin_m = scenario.site.clearance_m * ARC_ALLOWANCE
        self._depots = np.array([depot.xy_m for depot in scenario.site.all_depots])
        self._box = box_around(np.vstack((scenario.users.xy_m, self._depots)), FARTHEST_DETOUR_M + 2 * self._margin_m)
        self._names: list[str] = []
        self._sources: list[str] = []
        self._ignored: dict[int, str] = {}
        self.rings: list[Ring] = []
        self.warnings: list[str] = []
        for number, ring in enumerate(keys.no_fly_m or (), 1):
            self.rings.append(Ring(self._new_zone(f"ring {number}", "site.no_fly_m"), mended_outwards(np.array(ring))))
        if keys.boundary_m:
            boundary = mended_inwards(np.array(keys.boundary_m), self._depots)
            self.rings.append(Ring(self._new_zone("the ring", "site.boundary_m"), boundary, keeps_in=True))
        for key, path in [("no_fly", path) for path in keys.no_fly or ()] + [("boundary", keys.boundary)]:
            try:
                self.rings += self._read(fetched(path), key == "boundary") if path else ()
            except InputError as error:
                raise InputError(f"site.{key}: {path}: {error}") from None
        self.drop_those_off_the_heights(None, keys.terrain is not None)
        refuse_beyond(sum(len(ring.xy) for ring in self.rings), MAX_ZONE_CORNERS, "corners of zones near the site")

    def drop_those_off_the_heights(self, terrain: Terrain | None, has_terrain: bool = True) -> None:
        """Levels above the sea are in doubt until there is `terrain`."""
        uav = self._scenario.uav
        ceiling = uav.max_height_m or math.inf
        lowest, highest = (uav.min_height_m or 0.0, ceiling) if has_terrain else [uav.altitude_m] * 2
        valley, peak = (
            (np.nanmin(terrain.heights_m), np.nanmax(terrain.heights_m)) if terrain else (-math.inf, math.inf)
        )
        least_ground = {Datum.GROUND: 0.0, Datum.SEA: valley, Datum.PRESSURE: valley - _WEATHER_M}
        most_ground = {Datum.GROUND: 0.0, Datum.SEA: peak, Datum.PRESSURE: peak + _WEATHER_M}

        def is_above(ring: Ring) -> bool:
            floor = ring.lower.metres - most_ground[ring.lower.datum] if ring.lower else 0.0
            return floor > highest or floor == ceiling >= highest

        def is_below(ring: Ring) -> bool:
            # A top of 0 is how some files say that there is none, and a take-off passes through every height.
            top = ring.upper
            is_low = top and 0 < top.metres < lowest + least_ground[top.datum]
            return bool(is_low and self._gaps_m(ring).min() > self._margin_m)

        self._drop(_ABOVE, is_above)
        self._drop(_BELOW, is_below)
        if not has_terrain:
            self._drop_flight_levels()

    def _drop_flight_levels(self) -> None:
        """Airspace starts at a flight level only well above the ground, so such a zone needs no terrain to settle."""

        def highest_ground_m(ring: Ring) -> float:
            floor = ring.lower.metres if ring.lower and ring.lower.datum is Datum.PRESSURE else 0.0
            return floor - _WEATHER_M - self._scenario.uav.altitude_m

        if aloft := [ring for ring in self.rings if highest_ground_m(ring) > _USUAL_GROUND_M]:
            lowest = min(aloft, key=highest_ground_m)
            self._drop(_ABOVE, lambda ring: highest_ground_m(ring) > _USUAL_GROUND_M)
            self.warnings.append(
                warning(
                    f"zones that start at a flight level, such as {self._names[lowest.zone]!r}, were ignored. That is "
                    f"right if the ground is below {highest_ground_m(lowest):,.0f} m. With site.terrain it is checked."
                )
            )

    def refuse_closed_depots(self) -> None:
        for ring in self.rings:
            gaps_m = self._gaps_m(ring)
            if gaps_m.min() > self._margin_m:
                continue
            name = self._scenario.site.all_depots[gaps_m.argmin()].name
            where = "outside" if ring.keeps_in else "in"
            if gaps_m.min() > 0:
                where = f"{gaps_m.min():.1f} m, not over site.margin_m = {self._scenario.site.clearance_m:g}, from"
            keys = "site.depots" if name else "site.depot_latlon or site.depot_m"
            heights = "" if ring.keeps_in else f" {ring.heights_read()}."
            if heights and ring.lower and ring.lower.metres and ring.lower.datum is not Datum.GROUND:
                heights += " Only site.terrain can show that such a floor is above the heights flown."
            raise InputError(
                f"the depot {f'{name!r} ' if name else ''}is {where} the {'boundary' if ring.keeps_in else 'zone'} "
                f"{self._names[ring.zone]!r} of {self._sources[ring.zone]}. Move it with {keys}, "
                f"or leave out a zone that you may fly in.{heights}"
            )

    @property
    def no_fly(self) -> list[Floats]:
        return [ring.xy for ring in self.rings if not ring.keeps_in]

    @property
    def boundary(self) -> Floats | None:
        rings = [ring.xy for ring in self.rings if ring.keeps_in]
        if len(rings) > 1:
            return common_part(list(map(shapely.Polygon, rings)), self._depots)
        return rings[0] if rings else None

    def _ignored_names(self) -> dict[str, list[str]]:
        """The zones' names, by the reason."""
        ignored = defaultdict(list)
        for zone in sorted(set(range(len(self._names))) - {ring.zone for ring in self.rings}):
            ignored[self._ignored.get(zone, _FAR)].append(self._names[zone])
        return ignored

    def note(self) -> ZoneCount:
        counting, ignored = {ring.zone for ring in self.rings}, self._ignored_names()
        bounding = sorted({ring.zone for ring in self.rings if ring.keeps_in})
        margin_m = self._scenario.site.clearance_m
        note = f"Zones: {len(counting):,} of {len(self._names):,} count, with a margin of {margin_m:g} m."
        if bounding:
            note += f" Routes stay inside {listed([self._names[zone] for zone in bounding], 3)}."
        reasons = [f"{counted(len(names), 'zone')} {why} ({listed(names, 3)})" for why, names in ignored.items()]
        count = ZoneCount(f"{note} Ignored: {'; '.join(reasons)}." if reasons else note)
        count.used, count.ignored = len(counting), {why: len(names) for why, names in ignored.items()}
        return count

    def _new_zone(self, name: str, source: str) -> int:
        self._names.append(name)
        self._sources.append(source)
        return len(self._names) - 1

    def _drop(self, why: str, is_ignored: Callable[[Ring], bool]) -> None:
        verdicts = [(ring, is_ignored(ring)) for ring in self.rings]
        self._ignored |= {ring.zone: why for ring, ignored in verdicts if ignored}
        self.rings = [ring for ring, ignored in verdicts if not ignored]

    def _gaps_m(self, ring: Ring) -> Floats:
        """From each depot to the ring. It is 0 on the wrong side."""
        polygon = shapely.polygons(ring.xy)
        is_legal = shapely.contains_xy(polygon, self._depots) == ring.keeps_in
        return shapely.distance(polygon.exterior, shapely.points(self._depots)) * is_legal

    def _read(self, path: Path, is_boundary: bool) -> Iterator[Ring]:
        found = read_zone_file(path)
        placer = Placer(self._crs_of(found), self._scenario.projection, self._box, self._depots)
        if not is_boundary:
            self.warnings += doubts_on(found.zones, placer, path.name)
        for given in _as_boundary(found.zones) if is_boundary else found.zones:
            zone, areas, restricts = self._new_zone(given.name, path.name), given.areas, given.restricts
            if not (areas and restricts):
                self._ignored[zone] = _UNRESTRICTED if areas else _NO_AREA
            for area in areas if restricts else ():
                no_fly, boundaries = placer.placed(area)
                rings = [Ring(zone, xy, False, area.lower, area.upper) for xy in no_fly]
                yield from (ring for ring in rings if self._gaps_m(ring).min() <= self._range_m + self._margin_m)
                yield from (Ring(zone, xy, True, area.lower, area.upper) for xy in boundaries)

    @property
    def _range_m(self) -> float:
        """No sortie gets further from its depot."""
        uav = self._scenario.uav
        by_battery_s = 3600 * uav.battery_wh / uav.flight_power_w if uav.battery_wh and uav.flight_power_w else math.inf
        return min(uav.speed_mps * by_battery_s / 2, float(np.hypot(*np.ptp(self._box, axis=0))))

    def _crs_of(self, found: ZoneFile) -> str | None:
        rings = (ring for zone in found.zones for area in zone.areas for ring in area.rings)
        extent = np.max([np.abs(ring).max(axis=0) for ring in rings], axis=0)
        if found.crs is None and (extent > (360, 90)).any():
            if self._has_own_metres and self._has_only_metres(found):
                return None
            advice = "they seem to be swapped" if extent.max() <= 180 else "export it in EPSG:4326"
            raise InputError(f"it has coordinates that are no longitude and latitude, in that order: {advice}")
        if self._scenario.projection is None:
            raise InputError(
                "its zones are on the Earth, but nothing ties the users' metres to it. "
                "Name their grid in users.crs, or give the rings in their metres as site.no_fly_m"
            )
        return found.crs or WGS84

    @staticmethod
    def _has_only_metres(found: ZoneFile) -> bool:
        """One slip among degrees must not turn all of them into metres."""
        return all(np.abs(area.rings[0]).max() > 360 for zone in found.zones for area in zone.areas)


def _as_boundary(zones: list[Zone]) -> list[Zone]:
    """A fence says itself what to stay inside."""
    if any(area.keeps_in for zone in zones for area in zone.areas):
        return zones
    areas = [(zone, area) for zone in zones for area in zone.areas]
    if len(areas) > 1:
        raise InputError(f"it holds {len(areas):,} areas, but a boundary is one: join them, or keep the one to fly in")
    ((zone, area),) = areas
    return [Zone(zone.name, [Area(area.rings, area.radius_m, keeps_in=True)])]
