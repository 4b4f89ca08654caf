"""Trains inserted one by one, the most valuable first."""

from railops.solving import SearchContext
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.search.insertion import by_priority, offer


def search(instance: Instance, context: SearchContext) -> None:
    space = PathSpace(instance)
    offer(context, space, by_priority(space).chosen)
