"""A roster in which units can exchange their futures. A *turn* leads all units of one trip, its giver, to its taker."""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from rollingstock.model.rotations import Assignments, Roster
from rollingstock.plan import Plan


@dataclass
class Turn:
    giver: int
    taker: int
    laps: int
    """The ends of the period that it crosses."""
    coming: list[int]
    going: list[int]
    """The steps of its units on the giver and on the taker, by type and position."""


Exchange = list[Turn]
"""New turns, with the givers and the takers of as many old ones."""


class Steps:
    """Everything that a unit does is a step, which leads to another."""

    def __init__(self, roster: Roster) -> None:
        self._day = roster.day
        self.assignments: Assignments = []
        self.unit_type: list[int] = []
        self.following: list[int] = []
        self.laps: list[int] = []
        for unit_type, rotations in roster.rotations.items():
            for rotation in filter(any, rotations):
                duty_numbers = [number for number, duty in enumerate(rotation) for _ in duty]
                first = len(self.assignments)
                self.assignments += chain.from_iterable(rotation)
                self.unit_type += [unit_type] * len(duty_numbers)
                self.following += [*range(first + 1, len(self.assignments)), first]
                self.laps += np.diff(duty_numbers, append=duty_numbers[0] + len(rotation)).tolist()

    def copy(self) -> "Steps":
        twin = copy(self)
        twin.assignments, twin.following, twin.laps = list(self.assignments), list(self.following), list(self.laps)
        return twin

    def turns(self) -> list[Turn]:
        """Units that part or come together are left as they are."""
        on_trip = defaultdict(list)
        for step, assignment in enumerate(self.assignments):
            if assignment.is_trip:
                on_trip[assignment.trip].append(step)
        for units in on_trip.values():
            units.sort(key=lambda step: (self.unit_type[step], self.assignments[step].position or 0))
        turns = []
        for giver, coming in on_trip.items():
            taker = self.assignments[self.following[coming[0]]].trip
            going = on_trip.get(taker, [])
            laps = {self.laps[step] for step in coming}
            if len(laps) == 1 and {self.following[step] for step in coming} == set(going):
                turns.append(Turn(giver, taker, laps.pop(), coming, going))
        return turns

    def make(self, exchange: Exchange) -> None:
        for turn in exchange:
            for step, following in zip(turn.coming, turn.going, strict=True):
                self.assignments[step] = replace(self.assignments[step], leaves=None)
                self.following[step] = following
                self.laps[step] = turn.laps

    def plan(self) -> Plan:
        roster = Roster(self._day)
        seen = [False] * len(self.following)
        for first in sorted(self.following[step] for step, laps in enumerate(self.laps) if laps):
            duties: list[Assignments] = [[]]
            step = first
            while not seen[step]:
                seen[step] = True
                duties[-1].append(self.assignments[step])
                duties += [[] for _ in range(self.laps[step])]
                step = self.following[step]
            duties.pop()  # It is the first one again.
            for rotation in [[duty] for duty in duties] if self._day.instance.is_dated else filter(None, [duties]):
                roster.add_rotation(self.unit_type[first], rotation)
        return roster.plan()
