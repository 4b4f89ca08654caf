"""The best plan of a solve, and the bounds on its tie-breaks, which travel between the searches in its header."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from railops.solving import SearchContext
from shunting.depot.instance import Instance
from shunting.depot.model.depot import Depot
from shunting.depot.model.parking import Parking, as_plan, from_plan
from shunting.depot.plan import Plan

UNPARKED, MOVES, JOINTS = range(3)
"""The goals, by their places in a score. A joint is a split or a coupling."""
Figures = tuple[int, ...]


class Floor(NamedTuple):
    """No plan whose higher goals are within these limits has less than `value` of this goal."""

    goal: int
    value: int
    limits: Figures = ()


def floor_under(floors: Iterable[Floor], goal: int, figures: Figures) -> int:
    applying = (floor for floor in floors if all(map(int.__le__, figures, floor.limits)))
    return max((floor.value for floor in applying if floor.goal == goal), default=0)


def with_floors(plan: Plan, floors: Iterable[Floor]) -> Plan:
    figures = sum(row.track is None for row in plan.units), sum(row.move is not None for row in plan.units)
    moves, joints = (floor_under(floors, goal, figures) for goal in (MOVES, JOINTS))
    return replace(plan, moves_bound=moves, splits_and_couplings_bound=joints)


class Standings:
    """A search's view of them."""

    def __init__(self, instance: Instance, depot: Depot, context: SearchContext, floors: Iterable[Floor]) -> None:
        self.instance, self.depot, self.context = instance, depot, context
        self._floors = set(floors)

    @property
    def figures(self) -> Figures:
        """There must be a plan."""
        return tuple(map(int, self.context.best_score[: JOINTS + 1]))

    @property
    def best(self) -> Parking:
        return from_plan(self.instance, self.depot, self.context.best_plan)

    def floor(self, goal: int) -> int:
        """For plans that are as good as the best in the higher goals."""
        if goal == UNPARKED:
            return int(max(self.context.best_bound, 0))
        # A better score may arrive on another thread, so it is read only once.
        *figures, moves_bound, joints_bound = map(int, self.context.best_score)
        self._floors.add(Floor(MOVES, -moves_bound, tuple(figures[:MOVES])))
        self._floors.add(Floor(JOINTS, -joints_bound, tuple(figures[:JOINTS])))
        return floor_under(self._floors, goal, tuple(figures))

    def is_proven(self, goal: int) -> bool:
        return self.figures[goal] <= self.floor(goal)

    @property
    def is_settled(self) -> bool:
        return all(map(self.is_proven, (UNPARKED, MOVES, JOINTS)))

    def offer(self, parking: Parking) -> None:
        self.context.offer(with_floors(as_plan(self.instance, self.depot, parking), self._floors))

    def raise_floor(self, floor: Floor) -> None:
        if floor.goal == UNPARKED:
            self.context.raise_bound(floor.value)
            return
        self._floors.add(floor)
        self.context.offer(with_floors(self.context.best_plan, self._floors))
