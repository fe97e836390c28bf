"""`etpa report`."""

from pathlib import Path
from typing import Annotated

import typer

from etpa_dist.errors import InputError


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or a study's folder.")]) -> None:
    """Redraw a run's or a study's report."""
    from etpa_dist.results.folder import RunFolder
    from etpa_dist.results.study_folder import StudyFolder, is_study_folder

    if is_study_folder(folder):
        from etpa_dist.report.study import write_study_report

        write_study_report(StudyFolder(folder))
    elif RunFolder(folder).is_run():
        from etpa_dist.report.run import redraw_run

        redraw_run(RunFolder(folder))
    else:
        raise InputError(f"{folder} holds no run and no study: give a folder that `etpa solve` or `etpa study` wrote")
    typer.echo(folder / "report.html")
