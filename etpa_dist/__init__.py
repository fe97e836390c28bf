"""Least-energy plans for multi-UAV data collection and edge computing."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from etpa_dist.errors import EtpaError, InfeasibleError, InputError

if TYPE_CHECKING:
    from etpa_dist.inputs.loading import load_scenario, scenario_from_arrays
    from etpa_dist.model.detailed_plan import DetailedPlan
    from etpa_dist.model.plan import Energy, Layout, Plan, Schedule
    from etpa_dist.results.folder import RunFolder
    from etpa_dist.results.study_folder import StudyFolder
    from etpa_dist.scenario.scenario import Scenario
    from etpa_dist.search.own.evaluator import Evaluator
    from etpa_dist.search.own.population import Population
    from etpa_dist.solver.api import resume, solve
    from etpa_dist.solver.checking import Verdict, check
    from etpa_dist.solver.result import Progress, Result
    from etpa_dist.study.api import run_study

__version__ = "0.1.0"
__all__ = [
    "DetailedPlan",
    "Energy",
    "EtpaError",
    "Evaluator",
    "InfeasibleError",
    "InputError",
    "Layout",
    "Plan",
    "Population",
    "Progress",
    "Result",
    "RunFolder",
    "Scenario",
    "Schedule",
    "StudyFolder",
    "Verdict",
    "check",
    "load_scenario",
    "resume",
    "run_study",
    "scenario_from_arrays",
    "solve",
]

# Imported on first use, so that the command line starts at once.
_MODULE_OF = {
    "DetailedPlan": "model.detailed_plan",
    "Energy": "model.plan",
    "Evaluator": "search.own.evaluator",
    "Layout": "model.plan",
    "Plan": "model.plan",
    "Population": "search.own.population",
    "Progress": "solver.result",
    "Result": "solver.result",
    "RunFolder": "results.folder",
    "Scenario": "scenario.scenario",
    "Schedule": "model.plan",
    "StudyFolder": "results.study_folder",
    "Verdict": "solver.checking",
    "check": "solver.checking",
    "load_scenario": "inputs.loading",
    "resume": "solver.api",
    "run_study": "study.api",
    "scenario_from_arrays": "inputs.loading",
    "solve": "solver.api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
