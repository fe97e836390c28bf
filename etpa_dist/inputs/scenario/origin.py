"""The depots, and the tie to the Earth that they may give."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from etpa_dist.arrays import Floats
from etpa_dist.errors import InputError
from etpa_dist.inputs.geo.placing import STRAY_M, strays
from etpa_dist.inputs.scenario.depots import placed_depots
from etpa_dist.inputs.schema import DepotKeys, SiteKeys
from etpa_dist.inputs.tables.sheet import listed
from etpa_dist.scenario.scenario import Users
from etpa_dist.scenario.tables import Depot, Site

_FAR_DEPOT_M = 100_000


class Located(NamedTuple):
    users: Users
    site: Site
    projection: str | None


def locate(
    keys: SiteKeys, tables: Sequence[DepotKeys], users: Users, projection: str | None, notes: list[str]
) -> Located:
    """Settle the depot, or those of `tables`. `projection` is that of the users' metres, where they have one."""
    stray, _ = strays(users.xy_m, STRAY_M)
    if len(stray):
        names = listed([users.ids[i] for i in stray[:6]], 5)
        notes.append(f"Users over {STRAY_M // 1000} km from most others: {names}. Check their positions.")
    depot = np.array(keys.depot_m or np.delete(users.xy_m, stray, axis=0).mean(axis=0).round(2))
    depots, tied = placed_depots(tables, projection)
    if tied != projection:
        notes.append("The metres are tied to the Earth at a depot, with x to the east and y to true north.")
    if (projection := tied) or keys.depot_latlon:
        from etpa_dist.inputs.geo.projection import local_projection, to_latlon, to_metres

        if keys.depot_latlon and projection:
            depot = to_metres(projection, np.array(keys.depot_latlon))[0]
        elif keys.depot_latlon:
            projection = local_projection(keys.depot_latlon, (depot[0], depot[1]))
            notes.append("The metres are tied to the Earth at the depot, with x to the east and y to true north.")
        assert projection
        _refuse_far_depot(keys, users.xy_m, depot)
        _refuse_far_depots(depots, users.xy_m)
        if users.latlon is None:
            users = replace(users, latlon=to_latlon(projection, users.xy_m))
    if not (keys.depot_m or keys.depot_latlon or depots):
        notes.append(_depot_note(depot, projection))
    depot_m = None if depots else depot.tolist()
    site = Site(
        depot_m=depot_m, depots=depots or None, area_m=keys.area_m, wind_mps=keys.wind_mps, margin_m=keys.margin_m
    )
    return Located(users, site, projection)


def _depot_note(depot: Floats, projection: str | None) -> str:
    setting = f"site.depot_m=[{depot[0]:.2f},{depot[1]:.2f}]"
    if projection:
        from etpa_dist.inputs.geo.projection import to_latlon

        setting = "site.depot_latlon=[{:.6f},{:.6f}]".format(*to_latlon(projection, depot)[0])
    return f'Depot: none was given, so it is the middle of the users. To move it, change --set "{setting}".'


def _refuse_far_depots(depots: Sequence[Depot], xy_m: Floats) -> None:
    sample = xy_m[:: 1 + len(xy_m) // 100]
    for depot in depots:
        if all(np.hypot(*(users - depot.xy_m).T).min() > _FAR_DEPOT_M for users in (sample, xy_m)):
            raise InputError(
                f"site.depots: {depot.name!r} is over {_FAR_DEPOT_M // 1000} km from the nearest user. Check its "
                "signs, that its coordinates are not swapped, and that eastings and northings are those of users.crs"
            )


def _refuse_far_depot(keys: SiteKeys, xy_m: Floats, depot: Floats) -> None:
    gap_m = np.hypot(*(xy_m - depot).T).min()
    if gap_m <= _FAR_DEPOT_M or not (keys.depot_latlon or keys.depot_m):
        return
    far = f"{gap_m / 1000:,.0f} km" if gap_m < 1e6 else "over 1,000 km"
    if keys.depot_latlon:
        raise InputError(
            f"site.depot_latlon is {far} from the nearest user. Check its signs, and that latitude and longitude are "
            "not swapped, there or in the file"
        )
    raise InputError(
        f"site.depot_m is {far} from the nearest user, in the plan's metres: set site.depot_latlon instead"
    )
