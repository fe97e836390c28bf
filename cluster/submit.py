"""Run an `etpa` command on the cluster's head, with the islands on all its nodes.

    ray submit cluster/ssh.yaml cluster/submit.py -- solve paper --algorithm etpa --out runs/first

Results land in the home folder on the head. This is one file, since `ray submit` copies only one.
"""

import os
import sys
from pathlib import Path

COMMANDS_WITH_ISLANDS = ("solve", "resume", "study")


def anchored(argument: str, previous: str) -> str:
    """The argument, with the name of an existing input made absolute."""
    option, equals, value = ("", "", argument) if os.path.exists(argument) else argument.rpartition("=")
    is_input = os.path.isfile(value) or ("--start-from" in (option, previous) and os.path.isdir(value))
    return f"{option}{equals}{os.path.abspath(value)}" if is_input else argument


def etpa_arguments(arguments: list[str]) -> list[str]:
    command, *rest = arguments or ["--help"]
    # An --address of the user's comes later, and so wins.
    address = ["--address", "auto"] if command in COMMANDS_WITH_ISLANDS else []
    return [command, *address, *map(anchored, rest, [command, *rest])]


def main() -> None:
    try:
        from etpa_dist.cli import main as etpa
    except ImportError as error:
        sys.exit(f"etpa-dist is not installed for {sys.executable} ({error}). `ray up` installs it on every node.")

    arguments = etpa_arguments(sys.argv[1:])
    # `ray job submit` starts in a temporary copy of the inputs, where results would be lost.
    os.chdir(Path.home())
    # Ray reports every failure as status 1.
    etpa(arguments, tell_status=True)


if __name__ == "__main__":
    main()
