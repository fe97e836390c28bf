"""The `[search]` table."""

from typing import Annotated, Literal

from pydantic import Field

from etpa_dist.model.etpa_settings import EtpaSettings
from etpa_dist.model.tables import Count, Positive, Table

Algorithm = Literal["memetic", "etpa", "etpa-w", "kmeans-etpa", "etpa-greedy", "devips-etpa"]


class SearchSettings(Table):
    algorithm: Algorithm = "memetic"
    islands: Count | None = None
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    evaluations: Count | None = None
    time_limit_s: Positive | None = None
    topology: Literal["ring", "full", "none"] = "ring"
    migrants: Count = 2
    etpa: EtpaSettings = EtpaSettings()
