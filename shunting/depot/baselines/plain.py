"""The exact model by itself, from a plan that parks nothing."""

from railops.solving import SearchContext
from shunting.depot.instance import Instance
from shunting.depot.model.depot import Depot
from shunting.depot.model.exact import solve_exactly
from shunting.depot.model.standings import Standings

_SECONDS_TO_REPORT = 0.3


def search(instance: Instance, context: SearchContext, depot: Depot) -> None:
    standings = Standings(instance, depot, context, ())
    solve_exactly(standings, context.remaining - _SECONDS_TO_REPORT, context.limits.threads)
