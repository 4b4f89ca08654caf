"""How many units an instance needs, where nothing else of its plan is wanted."""

from typing import Any

from railops.solving import Contest, Limits, Search, SearchContext
from rollingstock.check import check
from rollingstock.instance import Instance
from rollingstock.search.flow import is_one_flow_per_type, plan_with_fewest_units


def is_countable(instance: Instance) -> bool:
    """Whether flows give the answer. With a price on kilometres, the best plan may take more than the fewest units."""
    has_prices_by_km = any(unit.cost_per_km for unit in instance.unit_types)
    return not has_prices_by_km and is_one_flow_per_type(instance)


def fewest_units(instance: Instance, limits: Limits) -> int | None:
    """Of a countable instance. None if it has no plan, or if the time runs out."""
    contest: Contest[Any] = Contest(lambda plan: (plan.units,), limits)
    contest.run(instance, [Search("flow", _count)])
    bound = contest.result().bound
    return None if bound is None else round(bound)


def _count(instance: Instance, context: SearchContext) -> None:
    """The plan is checked here and only its size is sent, as the command's own process is busy with the stations."""
    plan = plan_with_fewest_units(instance, context)
    if plan and not check(instance, plan):
        context.raise_bound(plan.units)
