"""The frame of every `solve`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from railops.errors import InputError, suggestion
from railops.solving.contest import Contest
from railops.solving.events import Listener
from railops.solving.judge import Judge
from railops.solving.limits import Limits
from railops.solving.result import PlanT, Result
from railops.solving.search import Search


def require_method(method: str, methods: Mapping[str, str]) -> None:
    if method not in methods:
        raise InputError(f"there is no method '{method}'; there are {', '.join(methods)}.{suggestion(method, methods)}")


def run_contest(
    judge: Judge[PlanT],
    opening: Callable[[Contest[PlanT]], Iterable[Search]],
    limits: Limits,
    listener: Listener | None = None,
    start: Any = None,
) -> Result[PlanT]:
    """The best checked plan, with what is proven of it written into its header.

    `opening` runs here, after `start` has been offered. It gives the contest whatever is quick to find, and returns
    the searches that workers are to run.
    """
    contest = Contest(
        judge, limits, listener, step=judge.step, breaks_ties=judge.breaks_ties, objective_at=judge.objective_at
    )
    with contest:
        if start is not None:
            contest.offer(start, "the starting plan")
        contest.run(judge.instance, list(opening(contest)))
    return contest.stamped_result()
