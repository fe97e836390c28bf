"""What Windows does differently."""

import re
import shlex
import subprocess
import sys
from typing import Any


def quoted(word: object) -> str:
    """As one argument of a command that the user is to paste into a shell."""
    text = str(word)
    if sys.platform != "win32":
        return shlex.quote(text)
    # Only double quotes work in both cmd and PowerShell.
    return text if re.fullmatch(r"[\w.:/\\=+-]+", text) else '"{}"'.format(text.replace('"', '""'))


def apart_from_ctrl_c() -> dict[str, Any]:
    """Options of `Popen` for a process that the terminal's signals must not reach."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}
