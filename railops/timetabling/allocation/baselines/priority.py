"""Trains inserted one by one, the most valuable first. The other methods start from this plan."""

from railops.solving import Contest
from railops.timetabling.allocation.model.paths import Chosen, PathSpace
from railops.timetabling.allocation.plan import Plan
from railops.timetabling.allocation.search.insertion import by_priority, missing_trains, no_room


def offer_plan(contest: Contest[Plan], space: PathSpace) -> Chosen:
    chosen = by_priority(space, contest.limits.deadline).chosen
    missing = missing_trains(space, chosen)
    if missing:
        contest.cause = no_room(space, missing[0])
    else:
        contest.offer(space.plan(chosen), "priority")
    return chosen
