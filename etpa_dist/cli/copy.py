"""`etpa copy`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from etpa_dist.cli.printing import tell
from etpa_dist.wording import counted


def copy(
    source: Annotated[Path, Argument(metavar="FROM", help="A file or a folder, here or at s3://BUCKET/NAME.")],
    folder: Annotated[Path, Argument(metavar="TO", help="The folder that gets the file, or what FROM holds.")],
    force: Annotated[bool, Option("--force", help="Overwrite what is there.")] = False,
) -> None:
    """Copy files to an object store, or from one."""
    from etpa_dist.results.copying import copy_files

    tell(f"Copied {counted(copy_files(source, folder, force), 'file')} to {folder}", sys.stdout)
