"""What a solve tells its listener while it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Event:
    kind: Literal["plan", "bound", "note"]
    text: str
    """The search that found the plan or the bound, or the note itself."""
    elapsed: float = 0.0
    objective: float | None = None
    bound: float | None = None


Listener = Callable[[Event], None]
