"""The whole problem as one CP-SAT model, solved for one goal after the other.

takes[u, p]     unit u takes place p; each place is taken once, and a unit that takes none stays
for each stay   its track or none, its ticks of entry and exit, and its two ends; a moved unit has a second stay
each track      a cumulative constraint on the lengths of its stays
each two stays  are on different tracks, or do not overlap, or the earlier leaves first by the side that the later
                is not on, or the later leaves first by the end at which it entered
coupled         two neighbours of an arrival that go the same way, to neighbouring places or to stay
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from railops.solving import stopwatch
from railops.solving.engines import cp_sum, new_cp_model, solve_cp
from shunting.depot.model.depot import END_B, MOVES_OFF, MOVES_ON, NOWHERE, Depot
from shunting.depot.model.parking import Parking
from shunting.depot.model.standings import JOINTS, MOVES, UNPARKED, Floor, Standings


class _Stay(NamedTuple):
    unit: int
    is_used: Any
    track: Any
    is_on: list[Any]
    since: Any
    until: Any
    enters: Any
    leaves: Any


class ExactModel:
    def __init__(self, depot: Depot) -> None:
        self.depot, self.model = depot, new_cp_model()
        self._units = range(len(depot.tick))
        self._real_places = int((depot.place_train != NOWHERE).sum())
        self._first_tick = int(depot.tick.min())
        self._last_tick = (depot.last_time + 1) * depot.ticks_per_second
        """Stands for never."""
        self._add_matching()
        self._first: list[_Stay] = []
        self._second: list[_Stay] = []
        self._slots: list[Any] = []
        for unit in self._units:
            self._add_unit(unit)
        self._add_lengths()
        self._add_order()
        self.goals = (
            len(self._units) - cp_sum([stay.is_used for stay in self._first]),
            cp_sum([stay.is_used for stay in self._second]),
            self._joints(),
        )

    def _add_matching(self) -> None:
        model, suits = self.model, self.depot.suits[:, : self._real_places]
        self._takes = [{place: model.new_bool_var("") for place in np.flatnonzero(row).tolist()} for row in suits]
        self._stays_here = [model.new_bool_var("") for _ in self._units]
        for unit in self._units:
            model.add_exactly_one([*self._takes[unit].values(), self._stays_here[unit]])
        for place in range(self._real_places):
            model.add_exactly_one(takes[place] for takes in self._takes if place in takes)

    def _new_stay(self, unit: int, since: Any, stands_on: int = NOWHERE) -> _Stay:
        model, depot = self.model, self.depot
        is_used, enters, leaves = (model.new_bool_var("") for _ in range(3))
        is_on = [model.new_bool_var("") for _ in depot.room]
        track = model.new_int_var(NOWHERE, len(is_on), "")
        model.add_exactly_one([*is_on, ~is_used])
        model.add(track == NOWHERE).only_enforce_if(~is_used)
        for number, chosen in enumerate(is_on):
            model.add(track == number).only_enforce_if(chosen)
            if depot.length[unit] > depot.room[number] or stands_on not in (NOWHERE, number):
                model.add(chosen == 0)
            if depot.first_end[number] == depot.last_end[number]:
                for end in (enters, leaves) if stands_on == NOWHERE else (leaves,):
                    model.add(end == int(depot.first_end[number])).only_enforce_if(chosen)
        if stands_on != NOWHERE:
            model.add(enters == END_B)
        until = model.new_int_var(self._first_tick, self._last_tick, "")
        model.add(since < until).only_enforce_if(is_used)
        return _Stay(unit, is_used, track, is_on, since, until, enters, leaves)

    def _add_unit(self, unit: int) -> None:
        model, depot, takes = self.model, self.depot, self._takes[unit]
        arrives, needs = int(depot.time[unit]), int(depot.needs[unit])
        ticks = [*depot.place_tick[list(takes)].tolist(), self._last_tick]
        departs = cp_sum([*takes.values(), self._stays_here[unit]], ticks)
        first = self._new_stay(unit, int(depot.tick[unit]), int(depot.stands_on[unit]))
        self._first.append(first)
        is_early = {bit: model.new_bool_var("") for bit in _bits(needs)}
        """Whether that service is done on the first track."""
        parked_once = [first.is_used]
        if depot.move_seconds:
            parked_once.append(~self._add_move(first, departs, is_early).is_used)
        model.add(first.until == departs).only_enforce_if(parked_once)
        model.add_bool_and(is_early.values()).only_enforce_if(parked_once)
        for place, taken in takes.items():
            if arrives + depot.work[needs] > depot.place_time[place]:
                model.add_bool_or([~taken, ~first.is_used])
        for (bit, early), track in product(is_early.items(), range(len(depot.room))):
            if not depot.offers[track] & bit:
                model.add_bool_or([~early, ~first.is_on[track]])
                if depot.move_seconds:
                    model.add_bool_or([early, ~self._second[unit].is_on[track]])

    def _add_move(self, first: _Stay, departs: Any, is_early: dict[int, Any]) -> _Stay:
        model, depot, unit = self.model, self.depot, first.unit
        arrives, every = int(depot.time[unit]), depot.move_every
        slot = model.new_int_var(arrives // every, depot.last_time // every, "")
        tick = slot * every * depot.ticks_per_second
        second = self._new_stay(unit, tick + MOVES_ON * depot.ticks_per_kind + unit)
        self._second.append(second)
        self._slots.append(slot)
        work_before = cp_sum(list(is_early.values()), depot.work[list(is_early)].tolist())
        done = slot * every + depot.move_seconds + int(depot.work[depot.needs[unit]]) - work_before
        model.add_implication(second.is_used, first.is_used)
        for rule in (
            first.track != second.track,
            first.until == tick + MOVES_OFF * depot.ticks_per_kind,
            second.until == departs,
            slot * every > arrives,
            slot * every >= arrives + work_before,
        ):
            model.add(rule).only_enforce_if(second.is_used)
        for place, taken in self._takes[unit].items():
            model.add(done <= int(depot.place_time[place])).only_enforce_if([second.is_used, taken])
        return second

    def _add_lengths(self) -> None:
        model, depot = self.model, self.depot
        step = int(np.gcd.reduce(depot.length))
        stays = self._first + self._second
        sizes = [model.new_int_var(0, self._last_tick - self._first_tick, "") for _ in stays]
        copies = list(product(zip(stays, sizes, strict=True), range(depot.reach + 1)))
        lengths = [int(depot.length[stay.unit]) // step for (stay, _), _ in copies]
        for track, room in enumerate(depot.room.tolist()):
            intervals = []
            for (stay, size), periods in copies:
                since, until = stay.since + periods * depot.period, stay.until + periods * depot.period
                intervals.append(model.new_optional_interval_var(since, size, until, stay.is_on[track], ""))
            model.add_cumulative(intervals, lengths, room // step)

    def _add_order(self) -> None:
        depot, stays = self.depot, self._first + self._second
        latest = np.where(depot.suits, depot.place_tick, 0).max(axis=1).tolist()
        for earlier, later, periods in product(stays, stays, range(-depot.reach, depot.reach + 1)):
            shift = periods * depot.period
            if (earlier.unit == later.unit and not shift) or latest[earlier.unit] < depot.tick[later.unit] + shift:
                continue
            is_earlier = earlier.since < later.since + shift
            if is_earlier is False:
                continue
            ways_out = [
                ~earlier.is_used,
                self._when(earlier.track != later.track),
                self._when(earlier.until < later.since + shift),
                self._when(earlier.until <= later.until + shift, earlier.leaves != later.enters),
                self._when(earlier.until >= later.until + shift, later.leaves == later.enters),
            ]
            if is_earlier is not True:
                ways_out.append(self._when(earlier.since > later.since + shift))
            self.model.add_bool_or(ways_out)

    def _when(self, *rules: Any) -> Any:
        """A literal that enforces the rules."""
        literal = self.model.new_bool_var("")
        for rule in rules:
            self.model.add(rule).only_enforce_if(literal)
        return literal

    def _joints(self) -> Any:
        model, depot = self.model, self.depot
        arriving = np.flatnonzero(np.diff(depot.train) == 0).tolist()
        departing = np.flatnonzero(np.diff(depot.place_train[: self._real_places]) == 0).tolist()
        neighbours = [pair for place in departing for pair in ((place, place + 1), (place + 1, place))]
        saved = []
        for unit in arriving:
            takes, next_takes = self._takes[unit : unit + 2]
            options = [(takes[a], next_takes[b], 2) for a, b in neighbours if a in takes and b in next_takes]
            options.append((self._stays_here[unit], self._stays_here[unit + 1], 1))
            coupled = [model.new_bool_var("") for _ in options]
            for literal, (one, other, saving) in zip(coupled, options, strict=True):
                model.add_bool_and([one, other]).only_enforce_if(literal)
                saved.append(saving * literal)
            model.add(cp_sum(coupled) <= self._when(*self._same_way(unit)))
        return len(arriving) + len(departing) - cp_sum(saved)

    def _same_way(self, unit: int) -> Iterator[Any]:
        for stays in filter(None, (self._first, self._second)):
            one, other = stays[unit : unit + 2]
            yield from (one.track == other.track, one.enters == other.enters, one.leaves == other.leaves)
        if self._slots:
            yield self._slots[unit] == self._slots[unit + 1]

    def parking(self, solution: Any) -> Parking:
        value = solution.value
        staying = iter(range(self._real_places, len(self._units)))
        parking = Parking.of_nobody(np.zeros(len(self._units), dtype=np.int64))
        for unit, first in enumerate(self._first):
            taken = [place for place, literal in self._takes[unit].items() if value(literal)]
            parking.place[unit] = taken[0] if taken else next(staying)
            parking.track[unit], parking.enters[unit] = value(first.track), value(first.enters)
            parking.leaves[unit] = value(first.leaves)
            if self._second and value(self._second[unit].is_used):
                second = self._second[unit]
                parking.second_track[unit] = value(second.track)
                parking.move_time[unit] = value(self._slots[unit]) * self.depot.move_every
                parking.moves_off[unit], parking.moves_on[unit] = value(first.leaves), value(second.enters)
                parking.leaves[unit] = value(second.leaves)
        return parking


def _bits(number: int) -> list[int]:
    return [1 << place for place in range(number.bit_length()) if number >> place & 1]


def solve_exactly(standings: Standings, seconds: float, threads: int = 1, last_goal: int = JOINTS) -> None:
    """Improves on the best plan, or proves it, goal by goal. It gives up at the first goal that it cannot finish."""
    deadline = stopwatch.now() + seconds
    exact = ExactModel(standings.depot)

    def offer(solution: Any) -> None:
        standings.offer(exact.parking(solution))

    for goal in (UNPARKED, MOVES, JOINTS)[: last_goal + 1]:
        if standings.is_proven(goal):
            continue
        figures, model = standings.figures, exact.model.clone()
        for higher in range(goal):
            model.add(exact.goals[higher] <= figures[higher])
        model.add_linear_constraint(exact.goals[goal], min(standings.floor(goal), figures[goal] - 1), figures[goal] - 1)
        model.minimize(exact.goals[goal])
        outcome = solve_cp(model, deadline - stopwatch.now(), standings.context.limits.seed, threads, on_solution=offer)
        standings.raise_floor(Floor(goal, math.ceil(min(max(outcome.bound, 0), figures[goal]) - 1e-6), figures[:goal]))
        if not outcome.finished:
            return
