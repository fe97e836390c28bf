"""A scenario's zones and terrain, and what is worked out from them when it is first needed.

Shapely and the kernels are imported late, since most scenarios have no use for them.
"""

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from etpa_dist.arrays import Flags, Floats
from etpa_dist.model.site.arrays import SiteArrays, blank_arrays
from etpa_dist.model.site.extent import FARTHEST_DETOUR_M, flying_box
from etpa_dist.scenario.scenario import Scenario, Users
from etpa_dist.scenario.tables import Site
from etpa_dist.scenario.terrain import Terrain

if TYPE_CHECKING:
    from etpa_dist.model.site.obstacles import Obstacles, Space
    from etpa_dist.model.site.zones import Zones


@dataclass(frozen=True, eq=False)
class Airspace:
    no_fly: tuple[Floats, ...]
    boundary: Floats | None
    margin_m: float
    terrain: Terrain | None
    depots: Floats
    users: Floats
    reach_m: Floats
    area: Floats
    range_m: float

    def __reduce__(self) -> tuple[Any, ...]:
        """What has been worked out is larger than what it came from, so each process does that for itself."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def zones(self) -> "Zones | None":
        from etpa_dist.model.site.zones import Zones

        return Zones(self.no_fly, self.boundary) if self.no_fly or self.boundary is not None else None

    @cached_property
    def arrays(self) -> SiteArrays:
        from etpa_dist.model.site.tabulating import arrays_of

        return arrays_of(self._open_space, self.terrain)

    @cached_property
    def ground_arrays(self) -> SiteArrays:
        """With the terrain alone, which is enough for an audit."""
        return blank_arrays(self.terrain)

    def nearest_hovers(self, xy: Floats) -> Floats:
        """The nearest points that a UAV can get to and may hover at. NaN if there are none."""
        from etpa_dist.model.site.open_space import nearest_in

        return nearest_in(self._hover_space, xy)

    @cached_property
    def _hover_space(self) -> "Space":
        from etpa_dist.model.site.open_space import hover_space

        return hover_space(self._open_space, self.area)

    def are_shut_out(self, xy: Floats, reach_m: Floats) -> Flags:
        """For each point, whether it is proven that no route gets within reach of it."""
        from etpa_dist.model.site.open_space import Places, are_shut_out

        return are_shut_out(self._obstacles, self._box, Places(xy, reach_m, self.area))

    @cached_property
    def _open_space(self) -> "Space":
        from etpa_dist.model.site.open_space import Places, open_space

        return open_space(self._obstacles, self._box, Places(self.users, self.reach_m, self.area))

    @cached_property
    def _obstacles(self) -> "Obstacles":
        from etpa_dist.model.site.obstacles import Obstacles

        return Obstacles(self.no_fly, self.boundary, self.margin_m, self.terrain, self.depots, self.range_m)

    @cached_property
    def _box(self) -> Floats:
        rings = self.no_fly if self.boundary is None else (*self.no_fly, self.boundary)
        if self.terrain and self.terrain.has_voids:  # the way around one may need all the ground that is known
            rings = (*rings, self.terrain.known_box)
        places = np.vstack((self.users, np.clip(self.users, *self.area), self.depots))
        return flying_box(places, rings, self.margin_m, FARTHEST_DETOUR_M)


def airspace_of(scenario: Scenario) -> Airspace | None:
    """`None` where every hop is straight and level."""
    if not scenario.has_site:
        return None
    return _airspace(scenario.users, scenario.site, scenario.radio.reach_m, scenario.uav.max_range_m, scenario.terrain)


@lru_cache(maxsize=1)
def _airspace(
    users: Users, site: Site, reach_m: float | None, range_m: float | None, terrain: Terrain | None
) -> Airspace:
    usual_m = np.inf if reach_m is None else reach_m
    own_m = np.full(len(users), np.nan) if users.reach_m is None else users.reach_m
    return Airspace(
        no_fly=tuple(map(np.array, site.no_fly_m or ())),
        boundary=np.array(site.boundary_m) if site.boundary_m else None,
        margin_m=site.clearance_m,
        terrain=terrain,
        depots=np.array([depot.xy_m for depot in site.all_depots]),
        users=users.xy_m,
        reach_m=np.where(np.isnan(own_m), usual_m, own_m),
        area=np.array(site.area_m or ((-np.inf, -np.inf), (np.inf, np.inf))),
        range_m=range_m or np.inf,
    )
