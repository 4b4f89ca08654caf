"""Whether a valid plan survives every disruption of one kind.

    moved-car   one car comes at any other place in the hump order
    new-car     one more car comes at any place, for any place in an outbound train, no longer than the longest

    none        every code stays
    one-code    the new car gets a code; or some cars that share a code get one that their train does not use
    all-codes   any codes may change

The pulls stay. What a step pulls does not depend on the hump order, and a train is formed by code and then by
arrival, so only the worst few disruptions of each train need a look. The verdict is exact, except for `all-codes` on
short tracks. That is NP-hard, and passes only where one code's change, and the new car's code, is always enough.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

from railops.errors import Violation
from shunting.claims.counting import Codes, arrivals_by_group, codes_needed, codes_needed_if_one_moves, codes_offered
from shunting.instance import Car, Instance
from shunting.plan import Disruption, Plan, Recovery

_ROUNDING_M = 1e-9


class _Part(NamedTuple):
    """The cars of one train with the same group and the same code."""

    group: int
    code: int
    cars: list[Car]
    first_arrival: int
    last_arrival: int

    @property
    def metres(self) -> float:
        return sum(car.length_m for car in self.cars)


def unsurvived(humped: Instance, plan: Plan, against: Disruption, recovery: Recovery) -> Iterator[Violation]:
    """One disruption for each outbound train that has any. `humped` lists the inbound trains in the plan's order."""
    cars = humped.humped_cars()
    codes = {row.id: int(row.code or "0", 2) for row in plan.cars}
    room = _Room(humped, plan, codes)
    offered = codes_offered(plan.pulls)
    arrivals = arrivals_by_group(cars)
    longest = max((car.length_m for car in cars), default=0)
    most_metres = sum(car.length_m for car in cars) + (longest if against == "new-car" else 0)
    has_long_tracks = all(humped.yard.length_of(track) >= most_metres for track in plan.pulls)

    for name, parts in _parts_by_train(cars, codes).items():
        train = _FormedTrain(parts, room)
        if recovery == "all-codes":
            # A new car for the very front that comes last of all always needs a code of its own.
            groups = arrivals[name]
            needed = codes_needed(groups) + 1 if against == "new-car" else codes_needed_if_one_moves(groups)
            if needed > offered:
                message = (
                    f"one {against.replace('-', ' ')} can make {name} need {needed} codes; the pulls offer {offered}"
                )
                yield Violation("robustness", message, trains=(name,))
            if needed > offered or has_long_tracks:
                continue
        failures = train.new_cars(recovery, longest) if against == "new-car" else train.moved_cars(recovery)
        failure = next(failures, None)
        if failure:
            verdict = "no recovery was found" if recovery == "all-codes" else f"recovery '{recovery}' is not enough"
            yield Violation("robustness", f"in {name}, {verdict} if {failure}", trains=(name,))


def _parts_by_train(cars: list[Car], codes: dict[str, int]) -> dict[str, list[_Part]]:
    """From the front of each train. As the plan is valid, neither groups nor codes ever fall."""
    places: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    for place, car in enumerate(cars):
        places[car.train, car.rank, codes[car.id]].append(place)
    trains = defaultdict(list)
    for (name, group, code), members in sorted(places.items()):
        trains[name].append(_Part(group, code, [cars[place] for place in members], members[0], members[-1]))
    return trains


class _Room:
    """What the steps' tracks have to spare."""

    def __init__(self, instance: Instance, plan: Plan, codes: dict[str, int]) -> None:
        self._pulls = plan.pulls
        self._spare = [instance.yard.length_of(track) for track in plan.pulls]
        self._codes_with: dict[int, Codes] = {}
        metres: dict[int, float] = defaultdict(float)
        for car in instance.humped_cars():
            metres[codes[car.id]] += car.length_m
        for code, load in metres.items():
            for bit in range(code.bit_length()):
                if code >> bit & 1:
                    self._spare[bit] -= load

    def _steps_with(self, metres: float) -> int:
        return sum(1 << bit for bit, spare in enumerate(self._spare) if metres <= spare + _ROUNDING_M)

    def takes(self, code: int, metres: float) -> bool:
        return code & ~self._steps_with(metres) == 0

    def has_code(self, above: int, below: float, taken: set[int], metres: float, old: int = 0) -> bool:
        """Whether a code that is not taken lies between these two, with room for cars that leave the code `old`."""
        usable = self._steps_with(metres) | old
        if usable not in self._codes_with:
            self._codes_with[usable] = Codes(self._pulls, usable)
        code = self._codes_with[usable].above(above)
        while code is not None and code in taken:
            code = self._codes_with[usable].above(code)
        return code is not None and code < below


class _FormedTrain:
    """Its methods yield, in words, the disruptions that it does not survive."""

    def __init__(self, parts: list[_Part], room: _Room) -> None:
        self._room = room
        self._taken = {part.code for part in parts}
        self._sharing = {code: list(members) for code, members in groupby(parts, lambda part: part.code)}
        self._groups = [list(members) for _, members in groupby(parts, lambda part: part.group)]
        self._rank = {members[0].group: rank for rank, members in enumerate(self._groups)}

    def _ceiling(self, group: int, code: int) -> float:
        """The lowest code above this one that a higher group has."""
        later = (self._groups[rank] for rank in range(self._rank[group] + 1, len(self._groups)))
        return next((part.code for members in later for part in members if part.code > code), math.inf)

    def _floor(self, group: int, code: int) -> int:
        """The highest code below this one that a lower group has."""
        earlier = (self._groups[rank] for rank in reversed(range(self._rank[group])))
        return next((part.code for members in earlier for part in reversed(members) if part.code < code), -1)

    def _can_rise(self, code: int, lowest_group: int, metres: float) -> bool:
        return self._room.has_code(code, self._ceiling(lowest_group, code), self._taken, metres, old=code)

    def _can_fall(self, code: int, highest_group: int, metres: float) -> bool:
        return self._room.has_code(self._floor(highest_group, code), code, self._taken, metres, old=code)

    def moved_cars(self, recovery: Recovery) -> Iterator[str]:
        """Only groups that share a code can come out of order. Then those behind must rise, or those in front fall."""
        for code, parts in self._sharing.items():
            metres_before = [0, *accumulate(part.metres for part in parts)]
            for index in range(1, len(parts)):
                front, behind = parts[index - 1], parts[index]
                early = max(behind.cars, key=lambda car: car.length_m)
                late = max(front.cars, key=lambda car: car.length_m)
                if recovery == "none":
                    yield f"{early.id} comes before {late.id}"
                    continue
                # The other cars of the moved car's group may keep the code.
                all_in_front = metres_before[index]
                all_behind = metres_before[-1] - all_in_front
                with_early = all_behind - behind.metres + early.length_m
                with_late = all_in_front - front.metres + late.length_m
                if not (
                    self._can_rise(code, behind.group, with_early) or self._can_fall(code, front.group, all_in_front)
                ):
                    yield f"{early.id} comes first"
                if not (self._can_rise(code, behind.group, all_behind) or self._can_fall(code, front.group, with_late)):
                    yield f"{late.id} comes last"

    def new_cars(self, recovery: Recovery, metres: float) -> Iterator[str]:
        """A car between two groups is the hardest: one that joins a group can do whatever it does."""
        if recovery == "none":
            yield "a new car comes, as it needs a code"
            return
        fronts = [None, *(members[-1] for members in self._groups)]
        behinds = [*(members[0] for members in self._groups), None]
        for front, behind in zip(fronts, behinds, strict=True):
            if self._has_place(front, behind, metres):
                continue
            if recovery == "all-codes" and behind and self._can_make_place(behind, metres):
                continue
            yield f"a new car belongs just before {behind.cars[0].id}" if behind else "a new car belongs at the end"

    def _has_place(self, front: _Part | None, behind: _Part | None, metres: float) -> bool:
        """A code of its own; or the code in front whenever it comes late, and the one behind whenever it is early."""
        above = front.code if front else -1
        below = behind.code if behind else math.inf
        if self._room.has_code(above, below, self._taken, metres):
            return True
        if not (front and behind) or front.code == behind.code:
            return False
        has_room = self._room.takes(front.code, metres) and self._room.takes(behind.code, metres)
        return has_room and front.last_arrival < behind.first_arrival

    def _can_make_place(self, behind: _Part, metres: float) -> bool:
        """The cars behind it rise. It goes with them if it comes before them all, and else takes their old code."""
        rising = sum(part.metres for part in self._sharing[behind.code] if part.group >= behind.group)
        next_taken = min((code for code in self._taken if code > behind.code), default=math.inf)
        has_code = self._room.has_code(behind.code, next_taken, self._taken, rising + metres, old=behind.code)
        return has_code and self._room.takes(behind.code, metres)
