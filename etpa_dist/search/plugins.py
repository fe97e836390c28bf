"""A user's own functions, named as `module:function`."""

import importlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from etpa_dist.errors import InputError, cause_of
from etpa_dist.scenario.etpa import BUILT_IN_PARTS
from etpa_dist.scenario.search import SearchSettings


class Plugin:
    """Making one imports the function, or raises `InputError`."""

    def __init__(self, key: str, name: str) -> None:
        self.setting = f'{key} = "{name}"'
        module, _, function = name.partition(":")
        try:
            self._module = _imported(module)
            self.function: Callable[..., Any] = getattr(self._module, function)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{self.setting} cannot be imported ({cause_of(error)}). Check the name, and have the module "
                "installed, in the working folder or on PYTHONPATH, on every machine that searches."
            ) from error
        if not callable(self.function):
            raise InputError(f"{self.setting} is not a function.")

    def source(self) -> bytes:
        """The module's file. A notebook has none, so there it is the function's own text."""
        file = Path(getattr(self._module, "__file__", None) or "")
        if file.is_file():
            return file.read_bytes()
        with suppress(OSError, TypeError):
            return inspect.getsource(self.function).encode()
        return b""

    def failure(self, error: BaseException) -> str:
        return f"{self.setting} failed{self.place_in(traceback.extract_tb(error.__traceback__))}: {cause_of(error)}"

    def place_in(self, stack: traceback.StackSummary) -> str:
        """The innermost line that is in the function's own file."""
        code = getattr(self.function, "__code__", None)
        files = (getattr(self._module, "__file__", None), code and code.co_filename)
        own = [frame for frame in stack if frame.filename in files]
        return f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""


def plugins_of(settings: SearchSettings) -> list[Plugin]:
    """All that the search would call. This loads no kernel."""
    if settings.algorithm == "memetic":
        return []
    names = {f"search.etpa.{part}": getattr(settings.etpa, part) for part in BUILT_IN_PARTS}
    names["search.algorithm"] = settings.algorithm
    return [Plugin(key, name) for key, name in names.items() if name and ":" in name]


def name_of(function: Callable[..., Any]) -> str:
    """As a scenario names it. Only the name is stored with a run, and sent to other processes."""
    module, name = getattr(function, "__module__", ""), getattr(function, "__name__", "")
    if getattr(sys.modules.get(module), name, None) is not function:
        raise InputError(f"{function!r:.80} cannot be found by its name: define it with def, at the top of a module")
    return f"{module}:{name}"


def _imported(module: str) -> ModuleType:
    """A command, unlike a script, does not look in the working folder by itself."""
    package = module.partition(".")[0]
    if package not in sys.modules and find_spec(package) is None and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    return importlib.import_module(module)
