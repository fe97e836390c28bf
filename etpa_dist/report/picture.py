"""`plan.png`. It is drawn with Pillow, on the run's clock: importing Matplotlib alone would take longer."""

import io
import math
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from etpa_dist.arrays import Flags, Floats
from etpa_dist.model.calls import calls_of
from etpa_dist.model.flight.sorties import ends_of
from etpa_dist.model.geometry import users_per_hover
from etpa_dist.model.mission import mission_of
from etpa_dist.model.plan import Plan
from etpa_dist.model.problem import problem_of
from etpa_dist.report.plan_map import user_stride
from etpa_dist.report.profiles import Profile, profiles_of
from etpa_dist.report.scenery import relief, rings_in
from etpa_dist.report.style import FEW_UAVS, GRID, GROUND, INK, MUTED, TRANSIT, ZONE, colour, joules
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.wording import counted

# Pillow does not smooth edges, so all is drawn at twice the size and then shrunk. Lengths are in those fine pixels.
_OVERSAMPLING = 2
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 2400, 190, 60, 220, 190
_MAP_WIDTH = _WIDTH - _LEFT - _RIGHT
_MAX_LINKS = 5000
_MAX_NAMED = 30
_MAX_PROFILES, _PROFILE_HEIGHT = 8, 230


def plan_png(scenario: Scenario, plan: Plan) -> bytes:
    """The users, hovers, routes and depots, to scale."""
    depots = scenario.site.all_depots
    points = np.vstack([scenario.users.xy_m, plan.layout.hover_xy, [depot.xy_m for depot in depots]])
    profiles = profiles_of(mission_of(scenario, plan), _MAX_PROFILES)
    sheet = _Sheet(points, len(profiles))
    serving, skipped = users_per_hover(plan.layout) > 0, plan.is_skipped
    users = counted(len(skipped), "user") + (f", {skipped.sum():,} skipped" if skipped.any() else "")
    users += f", {len(plan.passes.user):,} in flight" if len(plan.passes.user) else ""
    counts = users, counted(serving.sum(), "hover"), counted(plan.layout.routes, "sortie")
    sheet.heading(scenario.name, "  ·  ".join([*counts, joules(plan.energy_j.total)]))
    sheet.scenery(scenario)
    sheet.grid(has_lines=not scenario.has_site)
    _draw_plan(sheet, scenario, plan, serving, skipped)
    for depot in depots:
        x, y = sheet.place(np.array(depot.xy_m)).tolist()
        sheet.depot(x, y, depot.name if len(depots) <= _MAX_NAMED else "")
    sheet.legend(hovers=(~skipped).sum() <= _MAX_LINKS, skipped=bool(skipped.any()), zones=bool(scenario.site.no_fly_m))
    for route, profile in enumerate(profiles):
        sheet.profile(
            route, f"sortie {route + 1} of {plan.layout.routes}", profile, max(p.along_m[-1] for p in profiles)
        )
    return sheet.png()


def _draw_plan(sheet: "_Sheet", scenario: Scenario, plan: Plan, serving: Flags, skipped: Flags) -> None:
    layout, draw, calls = plan.layout, sheet.draw, calls_of(problem_of(scenario), plan)
    users, hovers = sheet.place(scenario.users.xy_m[calls.user]), sheet.place(layout.hover_xy)
    depots = sheet.place(ends_of(problem_of(scenario), layout)[:, 0]).tolist()
    radius = float(np.clip(170 / math.sqrt(len(skipped)), 0.8, 7))
    for x, y in sheet.place(scenario.users.xy_m[skipped]).tolist():
        sheet.cross(x, y, radius * 1.2)
    width = 5 if radius > 4 else 3  # Pillow draws only odd widths evenly in all directions.
    routes = [route.tolist() for route in np.split(hovers, layout.route_start[1:-1])]
    if layout.routes <= FEW_UAVS:
        routes = [[depot, *route, depot] for route, depot in zip(routes, depots, strict=True)]
    else:
        for route, depot in zip(routes, depots, strict=True):
            draw.line([route[-1], depot, route[0]], TRANSIT, width - 2)
    pale = [_tint(colour(index), 0.6) for index in range(layout.routes)]
    if len(users) <= _MAX_LINKS:
        faint = [_tint(colour(index), 0.3) for index in range(layout.routes)]
        for link, uav in zip(np.hstack([users, sheet.place(calls.xy)]).tolist(), calls.route.tolist(), strict=True):
            draw.line(link, faint[uav], width - 2)
    stride = user_stride(len(users))
    for user, uav in zip(users[::stride].tolist(), calls.route[::stride].tolist(), strict=True):
        draw.circle(user, radius, pale[uav])
    for index, route in enumerate(routes):
        draw.line(route, colour(index), width)
    if len(users) <= _MAX_LINKS:
        for hover, uav in zip(hovers[serving].tolist(), layout.route_of[serving].tolist(), strict=True):
            draw.circle(hover, radius * 1.7, "white", colour(uav), width)


class _Sheet:
    """A page whose map holds the given points, with one scale on both axes."""

    def __init__(self, points: Floats, profiles: int) -> None:
        low, high = points.min(axis=0), points.max(axis=0)
        span = np.maximum(high - low, 1.0) * 1.06
        self.map_height = round(_MAP_WIDTH * float(np.clip(span[1] / span[0], 0.35, 1.0)))
        size = np.array([_MAP_WIDTH, self.map_height])
        self.pixels_per_m = float((size / span).min())
        self.low, self.high = ((low + high + side * size / self.pixels_per_m) / 2 for side in (-1, 1))
        self.foot = _TOP + self.map_height + _BOTTOM
        self.image = Image.new("RGB", (_WIDTH, self.foot + profiles * _PROFILE_HEIGHT), "white")
        self.draw = ImageDraw.Draw(self.image)
        self.font = _font(34)

    def place(self, xy_m: Floats) -> Floats:
        return (xy_m - self.low) * [self.pixels_per_m, -self.pixels_per_m] + [_LEFT, _TOP + self.map_height]

    def heading(self, title: str, facts: str) -> None:
        title = " ".join(title.split())
        self.draw.text((_LEFT, 100), title if len(title) <= 56 else f"{title[:55]}…", INK, _font(60), "ls")
        self.draw.text((_LEFT, 172), facts, MUTED, _font(42), "ls")

    def scenery(self, scenario: Scenario) -> None:
        """Relief and zones, on a page of their own, which cuts them off at the map's edge."""
        if not scenario.has_site:
            return
        size, view = (_MAP_WIDTH, self.map_height), np.array([self.low, self.high])
        page = (
            relief(scenario.terrain, view).resize(size, Image.Resampling.BILINEAR)
            if scenario.terrain
            else Image.new("RGB", size, "white")
        )
        draw = ImageDraw.Draw(page, "RGBA")
        for ring, keeps_in in rings_in(scenario.site, view, 1 / self.pixels_per_m):
            corners = (self.place(ring) - (_LEFT, _TOP)).ravel().tolist()
            if not keeps_in:
                draw.polygon(corners, (*ImageColor.getrgb(ZONE), 60))
            draw.line(corners, INK if keeps_in else ZONE, 3)
        self.image.paste(page, (_LEFT, _TOP))

    def profile(self, row: int, name: str, profile: Profile, longest_m: float) -> None:
        top, height = self.foot + row * _PROFILE_HEIGHT + 40, _PROFILE_HEIGHT - 75
        low, high = profile.ground_m.min(), profile.z_m.max()

        def placed(along_m: Floats, z_m: Floats) -> list[float]:
            x, y = along_m / max(longest_m, 1.0), (high - z_m) / (high - low) * 0.92
            return np.column_stack((_LEFT + _MAP_WIDTH * x, top + height * y)).ravel().tolist()

        ground = placed(profile.ground_along_m, profile.ground_m)
        self.draw.polygon([*ground, ground[-2], top + height, _LEFT, top + height], GROUND)
        self.draw.line(placed(profile.along_m, profile.z_m), colour(row), 5)
        self.draw.text(
            (_LEFT, top - 12), f"{name}: {profile.along_m[-1] / 1000:.1f} km over the ground", INK, self.font, "ls"
        )
        for z_m, y in ((high, top), (low, top + 0.92 * height)):
            self.draw.text((_LEFT - 16, y), f"{z_m:,.0f} m", MUTED, self.font, "rm")

    def grid(self, has_lines: bool) -> None:
        rough = (self.high[0] - self.low[0]) / 9
        step = min(s for s in np.array([1, 2, 5, 10]) * 10.0 ** math.floor(math.log10(rough)) if s >= rough)
        metres, unit = (1000, "km") if step >= 500 or np.abs(self.high).max() >= 1e5 else (1, "m")
        right, bottom = _LEFT + _MAP_WIDTH, _TOP + self.map_height
        for axis in (0, 1):
            for tick in range(math.ceil(self.low[axis] / step), math.floor(self.high[axis] / step) + 1):
                at = float(self.place(np.full(2, tick * step))[axis])
                label = f"{tick * step / metres:.8g}"
                end = (right, _TOP) if has_lines else (_LEFT + 16, bottom - 16)
                line = (_LEFT, at, end[0], at) if axis else (at, end[1], at, bottom)
                self.draw.line(line, GRID if has_lines else MUTED, 2)
                self.draw.text(
                    (_LEFT - 16, at) if axis else (at, bottom + 16), label, MUTED, self.font, "rm" if axis else "ma"
                )
        self.draw.rectangle((_LEFT, _TOP, right, bottom), outline=TRANSIT, width=2)
        self.draw.text((right, self.foot - 70), f"x and y in {unit}", MUTED, self.font, "rm")

    def depot(self, x: float, y: float, name: str = "") -> None:
        self.draw.rectangle((x - 19, y - 19, x + 19, y + 19), INK, "white", 4)
        offset, anchor = (28, "lm") if x < _WIDTH * 0.75 else (-28, "rm")
        self.draw.text((x + offset, y), name[:24], INK, self.font, anchor, stroke_width=5, stroke_fill="white")

    def cross(self, x: float, y: float, size: float) -> None:
        for rise in (size, -size):
            self.draw.line((x - size, y - rise, x + size, y + rise), MUTED, 3 if size > 4 else 1)

    def legend(self, hovers: bool, skipped: bool, zones: bool) -> None:
        x, y, blue = _LEFT + 20, self.foot - 70, colour(0)
        self.depot(x, y)
        self.draw.circle((x + 240, y), 7, _tint(blue, 0.6))
        self.draw.line((x + 440, y, x + 500, y), blue, 5)
        labels = {36: "depot", 266: "user", 520: "route, coloured by sortie"}
        if hovers:
            self.draw.circle((x + 1020, y), 12, "white", blue, 5)
            labels[1050] = "hover"
        if skipped:
            self.cross(x + 1260, y, 9)
            labels[1290] = "skipped user"
        if zones:
            offset = 1570 if skipped else 1250
            self.draw.rectangle((x + offset - 16, y - 16, x + offset + 16, y + 16), _tint(ZONE, 0.24), ZONE, 3)
            labels[offset + 34] = "no-fly zone"
        for offset, label in labels.items():
            self.draw.text((x + offset, y), label, INK, self.font, "lm")

    def png(self) -> bytes:
        file = io.BytesIO()
        self.image.reduce(_OVERSAMPLING).save(file, "PNG", compress_level=3)
        return file.getvalue()


def _tint(name: str, strength: float) -> tuple[int, ...]:
    return tuple(round(255 - (255 - channel) * strength) for channel in ImageColor.getrgb(name))


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """The font that Matplotlib ships, for it has far more letters than Pillow's own."""
    matplotlib = find_spec("matplotlib")
    try:
        folder = Path(matplotlib.origin or "").parent if matplotlib else Path()
        return ImageFont.truetype(folder / "mpl-data/fonts/ttf/DejaVuSans.ttf", size)
    except OSError:
        return ImageFont.load_default(size)
