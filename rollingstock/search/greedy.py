"""Two quick rules that take the trips in time order. Either takes a new unit only when it must.

First in, first out prefers the units that have stood longest at the station, then those that must run empty to it.
Best fit wastes the fewest seats, then the least time; it gives the default method its first plan.
"""

from typing import Literal

import numpy as np

from railops.network import Ints
from railops.solving import SearchContext
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.rotations import Assignments, Roster
from rollingstock.search.offers import offer_if_available

Rule = Literal["fifo", "best-fit"]
_RANK_FROM_ELSEWHERE = 10**6
"""Behind every unit at the station."""
_RANK_OF_A_NEW_UNIT = 10**7
_DISLIKE_OF_EMPTY_RUNNING = 2
"""To best fit, a second of it weighs this many of waiting."""


class _OnePass:
    """Duties for one day on its own. They may need more units than there are."""

    def __init__(self, day: Day, fleet: Fleet, rule: Rule) -> None:
        self.day = day
        self.fleet = fleet
        self.rule = rule
        self.roster = Roster(day)
        self.ready_after = day.ready
        self.duties: list[Assignments] = []
        # Of each unit that is out, by its number:
        self.unit_type = np.zeros(day.most.sum(), dtype=np.int64)
        self.station = np.zeros_like(self.unit_type)
        self.ready = np.zeros_like(self.unit_type)

    def run(self) -> Roster:
        for trip in np.argsort(self.day.departure, kind="stable").tolist():
            queues, rank = self.queues(trip)
            formation = self.best_formation(trip, queues, rank)
            for unit_type in np.flatnonzero(formation).tolist():
                queue = queues[unit_type]
                for position in range(formation[unit_type]):
                    self.assign(queue[position] if position < len(queue) else self.new_unit(unit_type), trip)
        for unit, duty in enumerate(self.duties):
            self.roster.add_rotation(int(self.unit_type[unit]), [duty])
        return self.roster

    def queues(self, trip: int) -> tuple[list[Ints], Ints]:
        """By type, the units that can be there in time, the rule's favourite first; and every unit's rank."""
        out = len(self.duties)
        empty = self.day.empty[self.station[:out], self.day.origin[trip]]
        wait = self.day.departure[trip] - self.ready[:out] - empty
        if self.rule == "fifo":
            rank = np.where(empty > 0, _RANK_FROM_ELSEWHERE + empty, -wait)
        else:
            rank = wait + _DISLIKE_OF_EMPTY_RUNNING * empty
        free = np.flatnonzero(wait >= 0)
        free = free[np.argsort(rank[free], kind="stable")]
        most = self.day.most[trip]
        return [free[self.unit_type[free] == unit_type][:most] for unit_type in range(self.fleet.type_count)], rank

    def best_formation(self, trip: int, queues: list[Ints], rank: Ints) -> Ints:
        fleet = self.fleet
        formations = fleet.covers[trip].formations
        new_units = np.maximum(formations - [len(queue) for queue in queues], 0)
        out = np.bincount(self.unit_type[: len(self.duties)], minlength=fleet.type_count)
        in_stock = np.maximum(fleet.available - out, 0)
        excess = np.maximum(new_units - in_stock, 0).sum(axis=1)
        first_in_queue = np.array([rank[queue[0]] if len(queue) else _RANK_OF_A_NEW_UNIT for queue in queues])
        worst_rank = np.where(formations > 0, first_in_queue, -_RANK_OF_A_NEW_UNIT).max(axis=1)
        seats = formations @ fleet.size
        goals = [excess, new_units @ fleet.cost, formations.sum(axis=1)]
        goals += [worst_rank, seats] if self.rule == "fifo" else [seats, worst_rank]
        return formations[np.lexsort(goals[::-1])[0]]

    def new_unit(self, unit_type: int) -> int:
        unit = len(self.duties)
        self.duties.append([])
        self.unit_type[unit] = unit_type
        return unit

    def assign(self, unit: int, trip: int) -> None:
        self.duties[unit].append(self.roster.assignment(trip))
        self.station[unit] = self.day.destination[trip]
        self.ready[unit] = self.ready_after[trip]


def greedy_formations(day: Day, fleet: Fleet, rule: Rule = "best-fit") -> Ints:
    """Units by trip and type."""
    return _OnePass(day, fleet, rule).run().formations()


def offer_greedy(day: Day, fleet: Fleet, context: SearchContext, rule: Rule) -> None:
    """The rules know nothing of nights, maintenance or coupling; for those, their formations are routed anew."""
    one_day = _OnePass(day, fleet, rule).run()
    if not (day.cyclic or day.instance.maintenance or day.has_side_rules):
        offer_if_available(one_day, fleet, context)
        return
    from rollingstock.search.routing import routed  # It loads a linear solver, which a plain day does without.

    roster = routed(one_day, fleet, context, context.remaining / 4)
    if roster is None:
        context.explain("the rule's formations cannot be joined into rotations")
    offer_if_available(roster, fleet, context)
