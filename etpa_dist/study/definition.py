"""A study file, read and checked."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, field_validator, model_validator

from etpa_dist.errors import InputError
from etpa_dist.results.measures import MEASURES
from etpa_dist.scenario.values import Table, dotted
from etpa_dist.storage.fetching import fetched
from etpa_dist.wording import suggestion

MAX_RUNS = 100_000


class Definition(Table):
    scenarios: list[str] = Field(min_length=1)
    seeds: list[int] = Field(default=[0], min_length=1)
    compare: str | None = None
    measure: str | None = None
    front: tuple[str, str] | None = None
    pool: list[str] = Field(default_factory=list)
    reference: str | None = None
    labels: dict[str, str] = Field(default_factory=dict)
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)

    @field_validator("seeds", mode="before")
    @classmethod
    def _count_or_list(cls, seeds: Any) -> list[int]:
        if type(seeds) is int and 1 <= seeds <= MAX_RUNS:
            return list(range(seeds))
        is_list = isinstance(seeds, list) and all(type(seed) is int and 0 <= seed < 2**63 for seed in seeds)
        if not is_list or len({*seeds}) < len(seeds):
            raise ValueError(f"give a count from 1 to {MAX_RUNS}, or a list of different whole numbers from 0 up")
        return seeds

    @field_validator("pool", mode="before")
    @classmethod
    def _one_or_list(cls, pool: Any) -> Any:
        return [pool] if isinstance(pool, str) else pool

    @field_validator("front", mode="before")
    @classmethod
    def _two_columns(cls, front: Any) -> Any:
        if front is not None and not (isinstance(front, list | tuple) and len({*map(str, front)}) == len(front) == 2):
            raise ValueError('give two columns of runs.arrow, such as ["completion_s", "energy_j"]')
        return front

    @field_validator("set", "vary")
    @classmethod
    def _dotted_keys(cls, table: dict[str, Any]) -> dict[str, Any]:
        flat = dotted(table)  # TOML reads an unquoted `search.islands` as a table within a table
        if "search.seed" in flat:
            raise ValueError("search.seed is chosen by `seeds`, which takes a count or a list")
        return flat

    @field_validator("vary")
    @classmethod
    def _lists_of_values(cls, vary: dict[str, Any]) -> dict[str, Any]:
        for key, values in vary.items():
            if not isinstance(values, list) or not values or any(isinstance(value, dict) for value in values):
                raise ValueError(f"{key} needs a list of one or more plain values")
            if len({*map(as_text, values)}) < len(values):
                raise ValueError(f"{key} lists a value twice")
        return vary

    @model_validator(mode="after")
    def _keys_agree(self) -> "Definition":
        if both := sorted(self.set.keys() & self.vary.keys()):
            raise ValueError(f"{both[0]} is both set and varied: keep one")
        if self.compare is not None and self.compare not in self.vary:
            nearest = suggestion(self.compare, self.vary)
            raise ValueError(f"compare names {self.compare}, which is not in [vary].{nearest}")
        poolable = [key for key in ("scenario", *self.vary) if key != self.compare]
        for key in self.pool:
            if key not in poolable:
                raise ValueError(f"pool names {key}, and can name only {', '.join(poolable)}")
        return self

    @model_validator(mode="after")
    def _columns_exist(self) -> "Definition":
        for column in self.columns_asked_for:
            if column not in MEASURES:
                hint = suggestion(column, MEASURES) or f" Give one of {', '.join(MEASURES)}."
                raise ValueError(f"runs cannot be compared by {column}.{hint}")
        if "reference_gap" in self.columns_asked_for and not self.reference:
            raise ValueError("reference_gap needs a file of references: name it as `reference`")
        return self

    @model_validator(mode="after")
    def _labels_tell_apart(self) -> "Definition":
        values = self.values_with_labels
        for value in self.labels:
            if value not in values:
                hint = suggestion(value, values) or " Only algorithms and the values of `compare` have labels."
                raise ValueError(f"labels names {value}, which the study does not vary.{hint}")
        shown = [self.label_of(value).strip() for value in values]
        if self.labels and ("" in shown or len({*shown}) < len(shown)):
            raise ValueError("labels must be different from each other and from the other values, and not empty")
        return self

    @property
    def columns_asked_for(self) -> list[str]:
        return [column for column in (self.measure, *(self.front or ())) if column is not None]

    @property
    def values_with_labels(self) -> list[str]:
        return [as_text(value) for key in {self.compare, "search.algorithm"} for value in self.vary.get(key or "", [])]

    @property
    def baseline(self) -> str | None:
        return self.label_of(self.vary[self.compare][0]) if self.compare else None

    def label_of(self, value: Any) -> str:
        return self.labels.get(as_text(value), as_text(value))


def read_definition(path: Path, overrides: Mapping[str, Any] | None = None) -> Definition:
    """`overrides` join `[set]`, and take the place of a varied key of the same name."""
    try:
        content = tomllib.loads(fetched(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read the study file {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    if not content.keys() & Definition.model_fields.keys():
        raise InputError(f'{path} is not a study. A study lists what to solve, as in scenarios = ["paper"].')
    definition = _checked(path, content)
    if not overrides:
        return definition
    changes: dict[str, Any] = {
        "set": {**definition.set, **overrides},
        "vary": {key: values for key, values in definition.vary.items() if key not in overrides},
        "compare": None if definition.compare in overrides else definition.compare,
        "pool": [key for key in definition.pool if key not in overrides],
    }
    still_varied = definition.model_copy(update=changes).values_with_labels
    changes["labels"] = {value: label for value, label in definition.labels.items() if value in still_varied}
    return _checked(path, {**definition.model_dump(), **changes})


def as_text(value: Any) -> str:
    """A value of a study file, as labels show it."""
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _checked(path: Path, content: dict[str, Any]) -> Definition:
    try:
        return Definition.model_validate(content)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {_explain(fault)}" for fault in error.errors())) from error


def _explain(fault: Mapping[str, Any]) -> str:
    key = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}.{suggestion(key, Definition.model_fields)}"
    message = fault["msg"].removeprefix("Value error, ")
    return f"{key}: {message}" if key else message
