"""`etpa export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from etpa_dist.exports.choices import Autopilot, Format, LostLink
from etpa_dist.exports.dji_models import MODELS, USUAL_MODEL
from etpa_dist.storage.addresses import with_addresses

if TYPE_CHECKING:
    from etpa_dist.exports.writing import Export

_LISTED = 12


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    formats: Annotated[
        list[Format],
        typer.Option(
            "--format",
            case_sensitive=False,
            help="qgc, wpl or dji: a mission a sortie. geojson or kml: a map. csv: only the schedule. Repeatable.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", show_default="DIR/export", help="Where to write.")
    ] = None,
    autopilot: Annotated[
        Autopilot | None,
        typer.Option(case_sensitive=False, show_default="px4 for qgc, ardupilot for wpl", help="Whose missions."),
    ] = None,
    aircraft: Annotated[
        str | None,
        typer.Option(metavar="MODEL", show_default=USUAL_MODEL, help=f"For dji: {', '.join(MODELS)}."),
    ] = None,
    lost_link: Annotated[
        LostLink | None,
        typer.Option(case_sensitive=False, show_default="return", help="For dji: what to do without the control link."),
    ] = None,
) -> None:
    """Write a run's plan as missions to fly or as a map, with a schedule of who is served when."""
    from etpa_dist.exports.writing import export_of, write_export
    from etpa_dist.results.folder import RunFolder

    run, out = RunFolder(folder), out or folder / "export"
    scenario = run.scenario()
    plan, reaction = run.plan(scenario), lost_link or LostLink.go_home
    made = export_of(scenario, plan, formats, autopilot.value if autopilot else None, aircraft, reaction)
    removed = write_export(made, out)
    _print_summary(made, out)
    if removed:
        typer.echo(f"Removed from an earlier export: {_some(removed)}")
    for flag, value in (("--aircraft", aircraft), ("--lost-link", lost_link)):
        if value is not None and Format.dji not in formats:
            typer.echo(f"Warning: {flag} has no effect without --format dji.", err=True)
    for warning in made.warnings:
        typer.echo(f"Warning: {warning}", err=True)


def _print_summary(made: "Export", out: Path) -> None:
    from etpa_dist.exports.notes import CHECK_FIRST, sortie_lines, wind_line

    sorties = sortie_lines(made.mission)
    lines = sorties[:_LISTED]
    if len(sorties) > _LISTED:
        lines.append(f"... and {len(sorties) - _LISTED:,} more")
    lines += [wind_line(made.mission), f"Wrote to {out}: {_some(list(made.files))}"]
    if made.headings:
        lines += [*made.headings, CHECK_FIRST]
    typer.echo(with_addresses("\n".join(lines)))


def _some(names: list[str]) -> str:
    return ", ".join(names if len(names) <= _LISTED else [*names[:2], "...", *names[-4:]])
