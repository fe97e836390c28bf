"""The `[search]` table."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from etpa_dist.scenario.etpa import EtpaSettings
from etpa_dist.scenario.values import Count, Positive, Table, names_a_function

_ALGORITHMS = ("memetic", "etpa", "etpa-w", "kmeans-etpa", "etpa-greedy", "devips-etpa")
Topology = Literal["ring", "full", "none"]
Budget = Annotated[int, Field(ge=1, le=10**18, strict=True)]


class SearchSettings(Table):
    algorithm: str = "memetic"
    islands: Annotated[int, Field(ge=1, le=4096, strict=True)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 0
    evaluations: Budget | None = None
    time_limit_s: Annotated[float, Field(gt=0, le=1e9, strict=True)] | None = None
    topology: Topology = "ring"
    migrants: Count = 2
    migration_interval: Count = 1
    """Epochs from one migration to the next."""
    epoch_evaluations: Budget | None = None
    """Per island, under an evaluation budget."""
    epoch_s: Positive | None = None
    """Under a time limit."""
    step_timeout_s: Positive | None = None
    """How long a user's own step may go without an evaluation."""
    etpa: EtpaSettings = EtpaSettings()
    params: dict[str, Any] | None = None
    """Keyword arguments for a user's own step."""

    @field_validator("algorithm")
    @classmethod
    def _names_an_algorithm(cls, name: str) -> str:
        if name in _ALGORITHMS or names_a_function(name):
            return name
        raise ValueError(f'give one of {", ".join(_ALGORITHMS)}, or your own step as "module:function"')

    @field_validator("params")
    @classmethod
    def _can_be_stored(cls, params: dict[str, Any] | None) -> dict[str, Any] | None:
        for name, value in (params or {}).items():
            if not is_parameter(name, value):
                raise ValueError(f"{name} should be a Python name with a finite number, true, false, text or a list")
        return dict(sorted(params.items())) if params else None

    @property
    def has_own_step(self) -> bool:
        return ":" in self.algorithm


def is_parameter(name: str, value: Any) -> bool:
    """Whether TOML and JSON both give it back as it is."""
    if type(value) is list:
        return name.isidentifier() and all(is_parameter(name, item) for item in value)
    return name.isidentifier() and (type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value)))
