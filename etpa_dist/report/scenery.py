"""Shaded relief and zones, behind a plan's map. A view is its lower left and its upper right corner."""

import base64
import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from PIL import Image

from etpa_dist.arrays import Floats
from etpa_dist.model.site.extent import box_around
from etpa_dist.report.style import INK, ZONE
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.tables import Site
from etpa_dist.scenario.terrain import Terrain

_PIXELS = 540
_TINTS = np.array([(226, 238, 218), (246, 242, 219), (232, 212, 188)])
"""From the lowest ground to the highest. They are pale, so that routes stand out."""
_SHADE = 0.17
_CONTOURS = 12


def relief(terrain: Terrain, view: Floats) -> Image.Image:
    """Lit from the north-west, tinted by height and with contours. Unknown ground is white."""
    size = view[1] - view[0]
    columns, rows = np.maximum(np.round(_PIXELS * size / size.max()), 2).astype(int)
    x, y = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows)[::-1] + 0.5) / rows)
    heights = terrain.heights_at(view[0] + size * np.column_stack((x.ravel(), y.ravel()))).reshape(rows, columns)
    known = np.isfinite(heights)
    if not known.any():
        return Image.new("RGB", (columns, rows), "white")
    share = np.nan_to_num(heights - heights[known].min()) / max(np.ptp(heights[known]), 1.0)
    colours = np.stack([np.interp(share, (0, 0.5, 1), channel) for channel in _TINTS.T], axis=-1)
    to_south, to_east = np.nan_to_num(np.gradient(heights))
    light = (to_south + to_east) / (np.percentile(np.abs(to_south + to_east), 98) + 1e-9)
    level = np.floor(share * _CONTOURS)
    is_contour = (level != np.roll(level, 1, axis=0)) | (level != np.roll(level, 1, axis=1))
    colours *= (0.97 + _SHADE * np.clip(light, -1, 0.4) - 0.05 * is_contour)[..., None]
    return Image.fromarray(np.where(known[..., None], colours.clip(0, 255), 255).astype(np.uint8))


def rings_in(site: Site, view: Floats, grain_m: float) -> Iterator[tuple[Floats, bool]]:
    """Those that reach into the view, closed and without finer detail, and for each whether it is the boundary."""
    for corners, keeps_in in [*((ring, False) for ring in site.no_fly_m or ()), (site.boundary_m, True)]:
        ring = np.array(corners or np.full((1, 2), np.inf))
        if (ring.min(axis=0) <= view[1]).all() and (ring.max(axis=0) >= view[0]).all():
            is_new = np.diff(np.floor(ring / grain_m), axis=0, prepend=np.inf).any(axis=1)
            yield np.vstack((ring[is_new], ring[:1])), keeps_in


def map_scenery(scenario: Scenario, points: Floats) -> dict[str, Any]:
    """For the layout of a Plotly map that shows these points and the users."""
    if not scenario.has_site:
        return {}
    view = box_around(np.vstack((points, scenario.users.xy_m)))
    view = box_around(view, max(np.ptp(view, axis=0).max() / 2, 500.0))
    shapes = [_shape(*ring) for ring in rings_in(scenario.site, view, 0.5)]
    for shape in {shape["name"]: shape for shape in shapes}.values():
        shape["showlegend"] = True
    return {"shapes": shapes, "images": [_image(scenario.terrain, view)] if scenario.terrain else []}


def _shape(ring: Floats, keeps_in: bool) -> dict[str, Any]:
    name = "boundary" if keeps_in else "no-fly zones"
    path = "M" + "L".join(f"{x:.1f},{y:.1f}" for x, y in ring.tolist()) + "Z"
    line = {"color": INK, "width": 1.5, "dash": "dash"} if keeps_in else {"color": ZONE, "width": 1}
    fill = "rgba(0,0,0,0)" if keeps_in else "rgba(209,53,43,0.22)"
    return {
        "type": "path",
        "path": path,
        "line": line,
        "fillcolor": fill,
        "layer": "between",
        "name": name,
        "legendgroup": name,
    }


def _image(terrain: Terrain, view: Floats) -> dict[str, Any]:
    view, file = np.clip(view, *terrain.known_box), io.BytesIO()
    relief(terrain, view).save(file, "JPEG", quality=88)
    (west, south), (east, north) = view.tolist()
    place = {"xref": "x", "yref": "y", "x": west, "y": north, "sizex": east - west, "sizey": north - south}
    source = "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()
    return {"source": source, "sizing": "stretch", "layer": "below", **place}
