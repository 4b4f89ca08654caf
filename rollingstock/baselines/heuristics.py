"""A greedy rule on its own: a planner's first in, first out, or best fit."""

import numpy as np

from railops.solving import SearchContext
from rollingstock.instance import Instance
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.search.choice import has_only_the_papers_rules
from rollingstock.search.greedy import Rule, greedy_formations, offer_greedy
from rollingstock.search.realising import Realiser
from rollingstock.search.shortage import evident_shortage


def search(instance: Instance, context: SearchContext, rule: Rule) -> None:
    day = Day.of(instance)
    fleet = Fleet(instance)
    shortage = evident_shortage(day, fleet)
    if shortage:
        context.prove_infeasible(shortage)
    elif has_only_the_papers_rules(instance):
        offer_greedy(day, fleet, context, rule)
    else:
        Realiser(day, fleet, context, np.random.default_rng(context.limits.seed)).route(
            greedy_formations(day, fleet, rule)
        )
