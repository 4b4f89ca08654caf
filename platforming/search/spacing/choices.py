"""Trains at platforms that are all alike, as a table of what each would cost at each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from platforming.instance import Closure, Instance
from platforming.model.colouring import holds_of
from platforming.model.spans import overlap
from platforming.plan import Plan
from platforming.search.spacing.timelines import Timelines
from railops.clock import seconds
from railops.network import Floats, Ints
from railops.solving.result import cost_step


@dataclass(frozen=True, eq=False)
class Choices:
    start: Ints
    end: Ints
    """Of each train's hold."""
    period: int
    cost: Floats
    """By train and platform; infinite where it may not stand. A last column, which is `NOWHERE`, is for no platform."""
    step: float | None
    """Every true cost is a multiple of this. `cost` adds less than half a step in all, to favour priorities."""

    @property
    def platform_count(self) -> int:
        return self.cost.shape[1] - 1

    def timelines(self, places: Ints) -> Timelines:
        timelines = Timelines(self.start, self.end, self.period, self.platform_count)
        timelines.load(enumerate(places.tolist()))
        return timelines

    def cost_of(self, places: Ints) -> Floats:
        """By train."""
        return self.cost[np.arange(len(places)), places]

    def true_cost(self, total: float) -> float:
        return np.floor(total / self.step + 0.25) * self.step if self.step else total

    def close(self, platforms: Sequence[str], closures: Iterable[Closure]) -> None:
        end = np.maximum(self.end, self.start + 1)  # A hold of no time cannot use what is closed either.
        for closure in closures:
            if closure.platform in platforms:
                closed = np.array([closure.start]), np.array([closure.end])
                meets = overlap(self.start, end, *closed, self.period) > 0
                self.cost[meets, platforms.index(closure.platform)] = np.inf


def outside(lists: Sequence[tuple[str, ...]], platforms: Sequence[str]) -> np.ndarray:
    """By list and platform, with a last column for none: whether the list leaves it out. An empty list names all."""
    numbers = {listed: number for number, listed in enumerate(set(lists))}
    table = np.array([[bool(listed) and name not in listed for name in (*platforms, None)] for listed in numbers])
    return table[[numbers[listed] for listed in lists]]


def favour(priority: Floats, step: float | None) -> Floats:
    """By train, as a column: what it costs beyond the true price to deny the train its preference."""
    return (priority / max(priority.max(), 1) * (step or 0) / (2 * len(priority) + 1))[:, None]


def choices_of(instance: Instance, previous: Plan | None, change_cost: float) -> Choices:
    station, trains, costs = instance.station, instance.trains, instance.costs
    platforms = [platform.id for platform in station.platforms]
    by_way: dict[tuple[str | None, str | None], tuple[str, ...]]
    by_way = {(row.origin, row.destination): row.platforms for row in station.preferences}
    wishes = [train.preferred_platforms or by_way.get((train.origin, train.destination), ()) for train in trains]
    unplaced = instance.unplaced_cost()
    step = cost_step([costs.non_preferred, change_cost, unplaced])
    priority = np.array([train.priority for train in trains], dtype=float)

    cost = outside(wishes, platforms) * (costs.non_preferred + favour(priority, step))
    cost[outside([train.allowed_platforms for train in trains], platforms)] = np.inf
    cost[:, -1] = unplaced
    if previous and change_cost:
        cost += change_cost * _changes(instance, previous, platforms)
    choices = Choices(*holds_of(instance), seconds(station.period_min or 0), cost, step)
    choices.close(platforms, station.closures)
    return choices


def _changes(instance: Instance, previous: Plan, platforms: list[str]) -> Ints:
    """By train and platform. Another path to the same platform is not counted, so there may be more."""
    before = {placement.id: placement for placement in previous.trains}
    changes = np.zeros((len(instance.trains), len(platforms) + 1), dtype=np.int64)
    for row, train in zip(changes, instance.trains, strict=True):
        old = before.get(train.id)
        if old:
            row += [platform != old.platform for platform in (*platforms, None)]
            row[:-1] += [old.arrival != train.arrival, old.departure != train.departure].count(True)
    return changes
