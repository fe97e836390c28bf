"""Where a user's algorithm stands on one island, between two steps."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from etpa_dist.errors import InputError
from etpa_dist.search.island import Arrays
from etpa_dist.search.own.population import Member, frozen_member, member_arrays, members_from

_STATE = "state."


@dataclass
class Standing:
    """Its lists and arrays are replaced, and never changed in place."""

    members: list[Member] = field(default_factory=list)
    state: Arrays = field(default_factory=dict)
    best: list[Member] = field(default_factory=list)
    """The best feasible ones that were ever priced, whatever the step did with them. Best first."""
    evaluations: int = 0
    steps: int = 0
    idle_steps: int = 0
    """How many in a row have evaluated nothing."""
    longest_silence_s: float = 0.0
    """Between two evaluations."""

    def note_best(self, members: list[Member], count: int) -> None:
        ceiling = self.best[-1].rank if len(self.best) >= count else (np.inf, np.inf)
        rivals = [member for member in members if member.rank < ceiling and not any(member.violations)]
        if rivals:
            by_rank = {member.rank: member for member in reversed(self.best + rivals)}
            self.best = [frozen_member(by_rank[rank]) for rank in sorted(by_rank)[:count]]

    def to_arrays(self) -> Arrays:
        return {
            "evaluations": np.array(self.evaluations),
            "steps": np.array(self.steps),
            "idle_steps": np.array(self.idle_steps),
            "longest_silence_s": np.array(self.longest_silence_s),
            **member_arrays("members", self.members),
            **member_arrays("best", self.best),
            **{_STATE + name: array for name, array in self.state.items()},
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Standing":
        return cls(
            members=members_from("members", arrays),
            state={name.removeprefix(_STATE): array for name, array in arrays.items() if name.startswith(_STATE)},
            best=members_from("best", arrays),
            evaluations=int(arrays["evaluations"]),
            steps=int(arrays["steps"]),
            idle_steps=int(arrays["idle_steps"]),
            longest_silence_s=float(arrays["longest_silence_s"]),
        )


def stored_state(state: dict[str, Any]) -> Arrays:
    """Every step's state goes through this, so that a step sees the same types after a resume as before."""
    arrays = {}
    for name, value in state.items():
        try:
            arrays[name] = np.array(value, order="C")
            is_plain = isinstance(name, str) and arrays[name].dtype.kind in "biufcU"
        except ValueError:
            is_plain = False
        if not is_plain:
            raise InputError(
                f"population.state[{name!r}] is a {type(value).__name__} that a checkpoint cannot hold. "
                "Keep only numbers, text and arrays of those, each under a name."
            )
    return arrays


def lent_state(arrays: Arrays) -> dict[str, Any]:
    return {name: array.copy() if array.ndim else array.item() for name, array in arrays.items()}
