"""`etpa export`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from etpa_dist.exports.writing import Export

_LISTED = 12


class Format(StrEnum):
    qgc = "qgc"
    wpl = "wpl"
    geojson = "geojson"
    kml = "kml"
    csv = "csv"


class Autopilot(StrEnum):
    px4 = "px4"
    ardupilot = "ardupilot"


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    formats: Annotated[
        list[Format],
        typer.Option(
            "--format",
            case_sensitive=False,
            help="qgc or wpl: a mission for each UAV. geojson or kml: a map. csv: only the schedule. May be repeated.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", show_default="DIR/export", help="Where to write.")
    ] = None,
    autopilot: Annotated[
        Autopilot | None,
        typer.Option(case_sensitive=False, show_default="px4 for qgc, ardupilot for wpl", help="Whose missions."),
    ] = None,
) -> None:
    """Write a run's plan as missions to fly or as a map, with a schedule of who is served when."""
    from etpa_dist.exports.writing import export_of, write_export
    from etpa_dist.results.folder import RunFolder

    run, out = RunFolder(folder), out or folder / "export"
    scenario = run.scenario()
    made = export_of(scenario, run.plan(scenario), formats, autopilot.value if autopilot else None)
    removed = write_export(made, out)
    _print_summary(made, out)
    if removed:
        typer.echo(f"Removed the missions of an earlier export: {_some(removed)}")
    for warning in made.warnings:
        typer.echo(f"Warning: {warning}", err=True)


def _print_summary(made: "Export", out: Path) -> None:
    for flight in made.flights[:_LISTED]:
        typer.echo(
            f"UAV {flight.uav}: {sum(stop.users for stop in flight.stops):,} users, {len(flight.stops):,} waypoints, "
            f"{flight.length_m / 1000:.1f} km, {flight.duration_s / 60:.1f} min, {flight.battery_wh:.1f} Wh"
        )
    if len(made.flights) > _LISTED:
        typer.echo(f"... and {len(made.flights) - _LISTED:,} more UAVs")
    typer.echo(f"Wrote to {out}: {_some(list(made.files))}")
    if made.flights:
        pilots = ", ".join(f"{name} for {pilot}" for name, pilot in made.autopilots.items())
        lat, lon = made.flights[0].depot
        typer.echo(f"Missions: {pilots} (see --autopilot), from the depot at {lat:.6f}, {lon:.6f}.")
        typer.echo("Not modelled: wind, climb, terrain, obstacles, separation between UAVs. Check before you fly.")


def _some(names: list[str]) -> str:
    return ", ".join(names if len(names) <= _LISTED else [*names[:2], "...", *names[-4:]])
