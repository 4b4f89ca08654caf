"""Plans for a station whose platforms are alike and cost nothing."""

from dataclasses import replace

import numpy as np

from platforming.instance import Instance
from platforming.model.colouring import choices_are_apart, colouring_plan, plan_on
from platforming.plan import Placement, Plan
from platforming.search.spacing.assignment import cheapest_assignment
from platforming.search.spacing.choices import Choices, choices_of
from platforming.search.spacing.exchanges import SAME_COST, widen_gaps
from platforming.search.spacing.timelines import NOWHERE
from railops.network import Ints


class AlikePlatforms:
    def __init__(self, instance: Instance, previous: Plan | None, change_cost: float) -> None:
        self._instance = instance
        self._platforms = [platform.id for platform in instance.station.platforms]
        self._choices: Choices = choices_of(instance, previous, change_cost)

    def cheapest(self, until: float) -> tuple[Plan, float]:
        """A plan and a bound."""
        places, bound = cheapest_assignment(self._choices, until, self._coloured)
        return self._plan(places), bound

    def _coloured(self) -> Ints | None:
        """A colouring knows nothing of preferences, but fits all trains in at once wherever that is easy."""
        plan = colouring_plan(self._instance)[0] if choices_are_apart(self._instance) else None
        return None if plan is None else self._places(plan)

    def spaced(self, plan: Plan, until: float) -> Plan:
        choices, places = self._choices, self._places(plan)
        cost = choices.cost[:, :-1]
        if (cost <= choices.cost_of(places)[:, None] + SAME_COST).sum(axis=1).max() <= 1:
            return plan  # as at most stations whose tracks are published
        moved = widen_gaps(choices.timelines(places), cost, until)
        if not moved:
            return plan
        rows = plan_on(self._instance, {train: self._platforms[platform] for train, platform in moved.items()}).trains
        new = {row.id: row for row in rows}
        return replace(plan, trains=tuple(new.get(row.id, row) for row in plan.trains))

    def _places(self, plan: Plan) -> Ints:
        numbers: dict[str | None, int] = {name: number for number, name in enumerate(self._platforms)}
        of_train = {row.id: numbers.get(row.platform, NOWHERE) for row in plan.trains}
        return np.array([of_train[train.id] for train in self._instance.trains])

    def _plan(self, places: Ints) -> Plan:
        chosen = {train: self._platforms[place] for train, place in enumerate(places.tolist()) if place != NOWHERE}
        plan = plan_on(self._instance, chosen)
        if len(chosen) == len(places):
            return plan
        placed = {row.id: row for row in plan.trains}
        rows = (
            placed.get(train.id)
            or Placement(id=train.id, platform=None, arrival=train.arrival, departure=train.departure)
            for train in self._instance.trains
        )
        return replace(plan, trains=tuple(rows))
