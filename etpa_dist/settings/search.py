"""The `[search]` table."""

from typing import Annotated, Literal

from pydantic import Field

from etpa_dist.settings.etpa import EtpaSettings
from etpa_dist.settings.values import Count, Positive, Table

Algorithm = Literal["memetic", "etpa", "etpa-w", "kmeans-etpa", "etpa-greedy", "devips-etpa"]
Topology = Literal["ring", "full", "none"]
Budget = Annotated[int, Field(ge=1, le=10**18, strict=True)]


class SearchSettings(Table):
    algorithm: Algorithm = "memetic"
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
    etpa: EtpaSettings = EtpaSettings()
