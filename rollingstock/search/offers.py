"""Handing a roster to the contest."""

from railops.solving import SearchContext
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Roster


def offer_if_available(roster: Roster | None, fleet: Fleet, context: SearchContext) -> None:
    """Models may take more units than there are, at a price. Such a roster is no plan."""
    if roster is None:
        return
    excess = fleet.excess(roster.units())
    if excess:
        context.explain(
            f"the best circulation found takes {roster.units().sum()} units, {excess} of them beyond those available"
        )
    else:
        context.offer(roster.plan())
