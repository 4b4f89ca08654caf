"""Trains with explicit patterns (Caprara, Galli and Toth 2007, section 1.2)."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from railops.errors import InputError

Choice = tuple[str, int]
"""A train, and the position of a pattern in its list."""
Assignment = dict[str, int]
"""By train: the position of its pattern."""


@dataclass(frozen=True)
class Pattern:
    """It holds the platform from `start` until `end`, in any whole unit of time."""

    platform: str
    start: int
    end: int
    cost: float = 0


@dataclass(frozen=True)
class PatternProblem:
    """Costs are not negative. Each pair is listed once, in either order."""

    patterns: Mapping[str, Sequence[Pattern]]
    platform_costs: Mapping[str, float] = field(default_factory=dict)
    incompatible: Collection[tuple[Choice, Choice]] = ()
    pair_costs: Mapping[tuple[Choice, Choice], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.patterns:
            raise InputError("there are no trains")
        for train, patterns in self.patterns.items():
            if any(pattern.end < pattern.start for pattern in patterns):
                raise InputError(f"a pattern of train {train} ends before it starts")
            if any(pattern.start % 1 or pattern.end % 1 for pattern in patterns):
                raise InputError(f"a pattern of train {train} has a time that is not a whole number")
        for one, other in (*self.incompatible, *self.pair_costs):
            if one[0] == other[0] or not (self._exists(one) and self._exists(other)):
                raise InputError(f"{(one, other)} must name two patterns of two trains")
        if not all(0 <= cost < math.inf for cost in self.costs()):
            raise InputError("no cost may be negative or infinite")

    def _exists(self, choice: Choice) -> bool:
        train, position = choice
        return 0 <= position < len(self.patterns.get(train, ()))

    def costs(self) -> list[float]:
        own = (pattern.cost for patterns in self.patterns.values() for pattern in patterns)
        return [*own, *self.platform_costs.values(), *self.pair_costs.values()]
