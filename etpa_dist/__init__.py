"""Least-energy plans for multi-UAV data collection and edge computing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from etpa_dist.errors import EtpaError, InfeasibleError, InputError

if TYPE_CHECKING:
    from etpa_dist.inputs.loading import load_scenario, scenario_from_arrays
    from etpa_dist.results.folder import RunFolder
    from etpa_dist.solver.api import resume, solve
    from etpa_dist.solver.checking import Verdict, check
    from etpa_dist.solver.result import Progress, Result

__version__ = "0.1.0"
__all__ = [
    "EtpaError",
    "InfeasibleError",
    "InputError",
    "Progress",
    "Result",
    "RunFolder",
    "Verdict",
    "check",
    "load_scenario",
    "resume",
    "scenario_from_arrays",
    "solve",
]

# Imported on first use, so that the command line starts at once.
_MODULE_OF = {
    "Progress": "solver.result",
    "Result": "solver.result",
    "RunFolder": "results.folder",
    "Verdict": "solver.checking",
    "check": "solver.checking",
    "load_scenario": "inputs.loading",
    "resume": "solver.api",
    "scenario_from_arrays": "inputs.loading",
    "solve": "solver.api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
