"""A search, and its view of the contest that it runs in."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from railops.solving import stopwatch
from railops.solving.limits import Limits
from railops.solving.sharing import Packed, Shelf

if TYPE_CHECKING:
    from railops.kernels import Rehearsal


@dataclass(frozen=True)
class Search:
    """A function `(instance, context, **options)` to run in a worker process."""

    name: str
    target: Callable[..., None] | str
    """A function at the top of a module that the worker can import, or its name as `module:function`."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Workers share the large arrays in these, such as a model that was built once for all."""
    helper: bool = False
    """The contest does not wait for a helper once the other searches have ended."""

    def call(self, shelf: Shelf) -> Packed:
        """Packed, so that the worker imports the function where it can report a failure."""
        return shelf.pack((self.target, self.options))


def meets(objective: float, bound: float) -> bool:
    return objective <= bound + 1e-6 + 1e-12 * abs(bound)


class SearchContext:
    """Takes a search's plans and bounds, and shows it the best that any search has found."""

    def __init__(self, limits: Limits, send: Callable[[str, Any], None]) -> None:
        self.limits = limits
        self.best_plan: Any = None
        self.best_score: tuple[float, ...] = (math.inf,)
        self.best_objective = math.inf
        self.best_bound = -math.inf
        self.higher_goals_proved = True
        self._send = send

    @property
    def remaining(self) -> float:
        return self.limits.remaining

    @property
    def proved(self) -> bool:
        is_met = math.isfinite(self.best_bound) and meets(self.best_objective, self.best_bound)
        return is_met and self.higher_goals_proved

    @property
    def running(self) -> bool:
        """Whether there is time left and a better objective is possible."""
        return stopwatch.now() < self.limits.deadline and not self.proved

    def offer(self, plan: Any) -> None:
        """Hand a plan to the checker. Returns once `best_plan` takes account of it."""
        self._send("plan", plan)

    def raise_bound(self, bound: float) -> None:
        """Report a lower bound that holds for the whole problem."""
        if math.isfinite(bound) and bound > self.best_bound:
            self._send("bound", (float(bound), None))

    def raise_higher_bound(self, goal: int, bound: float) -> None:
        """The same for a goal that ranks above the objective, by its place in a score."""
        self._send("bound", (float(bound), goal))

    def prove_infeasible(self, cause: str) -> None:
        self._send("infeasible", cause)

    def is_compiled(self, rehearsal: "Rehearsal") -> bool:
        """If not, another process compiles these kernels, and the search can do something else meanwhile.

        Under a work limit nothing may depend on what the disk holds, so the search compiles them itself.
        """
        if stopwatch.work_done() is not None or rehearsal.is_stored:
            return True
        self._send("compile", f"{rehearsal.run.__module__}:{rehearsal.run.__name__}")
        return False

    def explain(self, cause: str) -> None:
        """Say why this search has no plan, without claiming that none exists."""
        self._send("cause", cause)

    def note(self, text: str) -> None:
        self._send("note", text)
