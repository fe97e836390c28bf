"""The commands, and how their errors reach the user."""

import logging
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import etpa_dist
from etpa_dist.cli.check import check
from etpa_dist.cli.copy import copy
from etpa_dist.cli.export import export
from etpa_dist.cli.printing import Notices, tell
from etpa_dist.cli.report import report
from etpa_dist.cli.solve import log, resume, solve
from etpa_dist.cli.study import study
from etpa_dist.errors import EtpaError
from etpa_dist.storage.addresses import remove_copies

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"etpa-dist {etpa_dist.__version__}")
        raise typer.Exit


@app.callback()
def etpa(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Plan multi-UAV data collection and edge computing for the least energy. Try: etpa solve paper"""


def init(preset: Annotated[str, typer.Argument(help="paper, field or flight.")] = "field") -> None:
    """Print a commented scenario to edit."""
    from etpa_dist.inputs.scenario.templates import template

    sys.stdout.write(template(preset))


for command in (solve, resume, check, study, report, export, log, copy, init):
    app.command()(command)


def exit_status(arguments: Sequence[str] | None) -> int:
    logger, notices = logging.getLogger("etpa_dist"), Notices()
    logger.setLevel(logging.INFO)
    logger.addHandler(notices)
    try:
        app(arguments, prog_name="etpa")
    except SystemExit as end:
        return int(end.code or 0)
    except EtpaError as error:
        tell(str(error) if error.exit_status == 130 else f"error: {error}")
        return error.exit_status
    except OSError as error:
        tell(f"error: {error}")
        return 1
    finally:
        logger.removeHandler(notices)
        remove_copies()
    return 0
