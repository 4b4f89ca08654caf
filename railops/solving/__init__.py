"""Running searches within limits, and what comes of them."""

from railops.solving.contest import Contest, PlanRefused, Score
from railops.solving.events import Event, Listener
from railops.solving.limits import Limits
from railops.solving.result import Result, Status, StopReason, Violation
from railops.solving.search import Search, SearchContext

__all__ = [
    "Contest",
    "Event",
    "Limits",
    "Listener",
    "PlanRefused",
    "Result",
    "Score",
    "Search",
    "SearchContext",
    "Status",
    "StopReason",
    "Violation",
]
