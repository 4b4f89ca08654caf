"""A greedy rule on its own: a planner's first in, first out, or best fit."""

from railops.solving import SearchContext
from rollingstock.instance import Instance
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.search.greedy import Rule, offer_greedy
from rollingstock.search.shortage import evident_shortage


def search(instance: Instance, context: SearchContext, rule: Rule) -> None:
    day = Day.of(instance)
    fleet = Fleet(instance)
    shortage = evident_shortage(day, fleet)
    if shortage:
        context.prove_infeasible(shortage)
    else:
        offer_greedy(day, fleet, context, rule)
