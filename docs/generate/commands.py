"""The reference of commands: what each prints for --help."""

import io
from contextlib import redirect_stdout

from typer.main import get_command

from etpa_dist.cli.app import app, exit_status


def page() -> str:
    sections = ["# All commands", "This is what `etpa COMMAND --help` prints. [Running](running.md) explains more."]
    for name in get_command(app).commands:
        with redirect_stdout(io.StringIO()) as printed:
            exit_status([name, "--help"])
        sections += [f"## `etpa {name}`", f"```text\n{printed.getvalue()}```"]
    return "\n\n".join(sections)
