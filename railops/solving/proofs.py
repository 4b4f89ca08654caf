"""What the searches of one solve have proven, and who proved it."""

import math
from collections import defaultdict


class Proofs:
    """A search whose plan the checker refused has another problem in mind. Nothing that it says is kept."""

    def __init__(self) -> None:
        self._bounds: dict[int, dict[str, float]] = defaultdict(dict)
        self._impossible: dict[str, str] = {}
        self._distrusted: set[str] = set()

    def add_bound(self, goal: int, bound: float, source: str) -> None:
        if source not in self._distrusted:
            self._bounds[goal][source] = max(bound, self._bounds[goal].get(source, -math.inf))

    def add_infeasibility(self, cause: str, source: str) -> None:
        if source not in self._distrusted:
            self._impossible[source] = cause

    def distrust(self, source: str) -> None:
        self._distrusted.add(source)
        self._impossible.pop(source, None)
        for bounds in self._bounds.values():
            bounds.pop(source, None)

    def bound(self, goal: int) -> float:
        """By the goal's place in a score."""
        return max(self._bounds[goal].values(), default=-math.inf)

    @property
    def infeasibility(self) -> str | None:
        """Why there is no plan, once that is proven."""
        return next(iter(self._impossible.values()), None)
