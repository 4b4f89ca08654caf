"""Running searches within limits, and what comes of them."""

from railops.errors import Violation
from railops.solving.contest import Contest
from railops.solving.events import Event, Listener
from railops.solving.judge import Judge, PlanRefused, Score, usable_start
from railops.solving.limits import Limits
from railops.solving.result import Result, Status, StopReason
from railops.solving.running import require_method, run_contest
from railops.solving.search import Search, SearchContext

__all__ = [
    "Contest",
    "Event",
    "Judge",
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
    "require_method",
    "run_contest",
    "usable_start",
]
