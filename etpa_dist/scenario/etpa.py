"""The `[search.etpa]` table: what the paper leaves open, and which parts to swap."""

from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from etpa_dist.scenario.values import Count, NonNegative, Positive, Table, names_a_function

Share = Annotated[float, Field(ge=0, le=1, strict=True)]

BUILT_IN_PARTS = {"deploy": ("vlga", "devips"), "cluster": ("dec", "kmeans"), "order": ("ga", "greedy")}


class EtpaSettings(Table):
    population: Count = 20
    tournament: Count = 2
    crossover_rate: Share = 0.5
    crossover_index: NonNegative = 20.0
    mutation_index: NonNegative = 20.0
    mutations: NonNegative = 1.0
    redraws: Count = 50

    dec_population: Annotated[int, Field(ge=4, strict=True)] = 10
    dec_iterations: Count = 50
    dec_max_centres: Annotated[int, Field(ge=2, strict=True)] = 10
    dec_crossover_rate: Share = 0.2
    dec_min_scale: Positive = 0.2
    dec_max_scale: Positive = 0.8

    ga_tours: Annotated[int, Field(ge=8, multiple_of=8, strict=True)] = 32
    ga_iterations: Count = 200

    kmeans_k: Count = 4
    devips_scale: Positive = 0.6
    devips_crossover_rate: Share = 0.5

    # Each is a built-in part or `module:function`. Left out, it is the algorithm's own.
    deploy: str | None = None
    cluster: str | None = None
    order: str | None = None

    @field_validator(*BUILT_IN_PARTS)
    @classmethod
    def _names_a_part(cls, name: str | None, info: ValidationInfo) -> str | None:
        built_in = BUILT_IN_PARTS[str(info.field_name)]
        if name is None or name in built_in or names_a_function(name):
            return name
        raise ValueError(f'give "{built_in[0]}", "{built_in[1]}" or your own function as "module:function"')
