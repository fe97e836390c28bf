"""A user's own functions, named as `module:function`."""

import importlib
import inspect
import os
import sys
import traceback
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from etpa_dist.errors import InputError, cause_of
from etpa_dist.scenario.etpa import BUILT_IN_PARTS
from etpa_dist.scenario.scenario import Scenario
from etpa_dist.scenario.search import SearchSettings, is_parameter
from etpa_dist.search.algorithms import algorithm_of
from etpa_dist.wording import suggestion

Function = Callable[..., Any]

_MAIN = "__main__:"
_STEP_ARGUMENTS = 4
_UNNAMED: dict[str, Function] = {}
"""Lambdas, partials and objects, by the name that `name_of` gave them. Only this process knows them."""


class Plugin:
    """Making one imports the function, or raises `InputError`."""

    def __init__(self, key: str, name: str) -> None:
        self.setting = f'{key} = "{name}"'
        module, _, function = name.partition(":")
        try:
            self.module = _imported(module)
            self.function: Function = _UNNAMED[name] if name in _UNNAMED else getattr(self.module, function)
        except (Exception, SystemExit) as error:
            if name.startswith(_MAIN):
                raise InputError(
                    f"{self.setting} is known only to the script or notebook that defines it. Run it there, with no "
                    "address, or move the function to a module."
                ) from error
            raise InputError(
                f"{self.setting} cannot be imported ({cause_of(error)}). Check the name, and have the module "
                "installed, in the working folder or on PYTHONPATH, on every machine that searches."
            ) from error
        if not callable(self.function):
            raise InputError(f"{self.setting} is not a function.")

    def source(self) -> bytes:
        """The module's file. A notebook has none, so there it is the function's own text."""
        file = Path(getattr(self.module, "__file__", None) or "")
        if file.is_file():
            return file.read_bytes()
        with suppress(OSError, TypeError):
            return inspect.getsource(self.function).encode()
        return b""

    def failure(self, error: BaseException) -> str:
        return f"{self.setting} failed{self.place_in(traceback.extract_tb(error.__traceback__))}: {cause_of(error)}"

    def place_in(self, stack: traceback.StackSummary) -> str:
        """The innermost line that is in the function's own file."""
        function = self.function.func if isinstance(self.function, partial) else self.function
        code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
        own = [frame for frame in stack if code and frame.filename == code.co_filename]
        own = own or [frame for frame in stack if frame.filename == getattr(self.module, "__file__", None)]
        return f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""


def plugins_of(scenario: Scenario) -> list[Plugin]:
    """All that a run would call. This loads no kernel."""
    return [Plugin(key, name) for key, name in _names(scenario.search, scenario.objective.function).items()]


def search_plugins(settings: SearchSettings) -> list[Plugin]:
    return [Plugin(key, name) for key, name in _names(settings).items()]


def names_in(scenario: Scenario) -> list[str]:
    """Of all that a run would call. Nothing is imported."""
    return list(_names(scenario.search, scenario.objective.function).values())


def is_tied_here(scenario: Scenario) -> bool:
    """No other process can import a function of the running script or notebook."""
    return any(name.startswith(_MAIN) for name in names_in(scenario))


def _names(settings: SearchSettings, objective: str | None = None) -> dict[str, str]:
    parts = () if algorithm_of(settings).is_compiled else BUILT_IN_PARTS
    names = {f"search.etpa.{part}": getattr(settings.etpa, part) for part in parts}
    names |= {"search.algorithm": settings.algorithm, "objective.function": objective}
    return {key: name for key, name in names.items() if name and ":" in name}


def params_taken(settings: SearchSettings) -> dict[str, Any]:
    """Those of `search.params` that the algorithm takes. A built-in one takes none."""
    if not settings.has_own_step:
        return {}
    keywords, takes_any = _keywords(settings)
    return {name: value for name, value in (settings.params or {}).items() if takes_any or name in keywords}


def require_known_params(settings: SearchSettings) -> None:
    """Refuse a parameter that a user's step does not take, and the lack of one that it needs."""
    if not settings.has_own_step:
        return
    given, taken, (keywords, _) = settings.params or {}, params_taken(settings), _keywords(settings)
    for name in given:
        if name not in taken:
            hint = suggestion(name, keywords) or f" It takes {', '.join(keywords) or 'none'}."
            raise InputError(f"search.params.{name} is not a parameter of {settings.algorithm}.{hint}")
    for name, keyword in keywords.items():
        if keyword.default is keyword.empty and name not in given:
            raise InputError(f"{settings.algorithm} needs a value for {name}: set search.params.{name}")


def _keywords(settings: SearchSettings) -> tuple[dict[str, inspect.Parameter], bool]:
    """The step's parameters after its four arguments, and whether it takes any others."""
    plugin = Plugin("search.algorithm", settings.algorithm)
    try:
        signature = inspect.signature(plugin.function, follow_wrapped=False)
        if any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values()):
            signature = inspect.signature(plugin.function)  # a decorator passes them on
        filled = signature.bind_partial(*range(_STEP_ARGUMENTS)).arguments
    except ValueError:  # compiled code may not say
        return {}, True
    except TypeError:
        raise InputError(f"{plugin.setting} must take (scenario, population, rng, evaluate), not {signature}") from None
    rest = [one for one in signature.parameters.values() if one.name not in filled]
    named = {one.name: one for one in rest if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)}
    return named, any(one.kind is one.VAR_KEYWORD for one in rest)


def step_and_params(step: Function) -> tuple[str, dict[str, Any]]:
    """A partial's plain keywords become parameters, so that its run is logged, and can be repeated and resumed."""
    if isinstance(step, partial) and not step.args and all(is_parameter(*each) for each in step.keywords.items()):
        return name_of(step.func), step.keywords
    return name_of(step), {}


def name_of(function: Function) -> str:
    """As a scenario names it. Only the name is stored with a run, and sent to other processes."""
    module, name = getattr(function, "__module__", ""), getattr(function, "__name__", "")
    if getattr(sys.modules.get(module), name, None) is function:
        return f"{module}:{name}"
    if known := [given for given, other in _UNNAMED.items() if other is function]:
        return known[0]
    name = f"{_MAIN}{name if name.isidentifier() else type(function).__name__}_{uuid.uuid4().hex[:6]}"
    _UNNAMED[name] = function
    return name


def _imported(module: str) -> ModuleType:
    """A command, unlike a script, does not look in the working folder by itself."""
    package = module.partition(".")[0]
    if package not in sys.modules and find_spec(package) is None and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    return importlib.import_module(module)
