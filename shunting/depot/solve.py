"""The one entry to every method."""

from dataclasses import replace

from railops.errors import NoPlan
from railops.solving import (
    Contest,
    Judge,
    Limits,
    Listener,
    Result,
    Score,
    Search,
    require_method,
    run_contest,
    usable_start,
)
from shunting.depot.causes import with_causes
from shunting.depot.check import check
from shunting.depot.instance import Instance
from shunting.depot.plan import Plan
from shunting.depot.replay import figures, itineraries

METHODS = {
    "auto": "ruin and recreate, with bounds, and the exact model where it is small",
    "same-type": "each unit behind one of its own type",
}


def solve(
    instance: Instance,
    *,
    time_limit: float = 60,
    seed: int = 0,
    threads: int | None = None,
    method: str = "auto",
    start: Plan | None = None,
    listener: Listener | None = None,
) -> Result[Plan]:
    """The fewest unparked units, then the fewest moves, then the fewest splits and couplings."""
    from shunting.depot.baselines.same_type import same_type_together
    from shunting.depot.model.depot import as_arrays
    from shunting.depot.model.matching import first_matching
    from shunting.depot.model.parking import as_plan

    def opening(contest: Contest[Plan]) -> list[Search]:
        depot = as_arrays(instance)
        try:
            matching = first_matching(instance, depot)
        except NoPlan as shortage:
            contest.prove_infeasible(str(shortage))
            return []
        contest.offer(as_plan(instance, depot, same_type_together(depot, matching)), "the rule of thumb")
        contest.raise_bound(0, "counting")
        return []

    require_method(method, METHODS)
    limits = Limits.from_now(time_limit, seed, threads)
    judge = Judge(instance, check, _score, step=1, breaks_ties=True)
    result = run_contest(judge, opening, limits, listener, usable_start(instance, start, check))
    return replace(result, plan=with_causes(instance, result.plan)) if result.plan else result


def _score(instance: Instance, plan: Plan) -> Score:
    counts = figures(itineraries(instance, plan))
    return counts["unparked"], counts["moves"], counts["splits"] + counts["couplings"]
