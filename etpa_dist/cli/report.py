"""`etpa report`."""

from pathlib import Path
from typing import Annotated

import typer

from etpa_dist.errors import InputError
from etpa_dist.storage.addresses import with_addresses


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's or a study's folder.")]) -> None:
    """Redraw a run's or a study's report."""
    from etpa_dist.results.folder import OF_A_RUN, RunFolder
    from etpa_dist.results.study_folder import OF_A_STUDY, StudyFolder, is_study_folder
    from etpa_dist.storage.mirror import edited

    is_study = is_study_folder(folder)
    with edited(folder, OF_A_STUDY if is_study else OF_A_RUN) as path:
        if is_study:
            from etpa_dist.report.study import write_study_report

            write_study_report(StudyFolder(path))
        elif RunFolder(path).is_run():
            from etpa_dist.report.run import redraw_run

            redraw_run(RunFolder(path))
        else:
            raise InputError(f"{path} holds no run and no study: give a folder that `etpa solve` or `etpa study` wrote")
    typer.echo(with_addresses(folder / "report.html"))
