"""Simulated annealing by ruin and recreate, for stations so large that an exact window holds only a few trains.

A move takes out a train and a few that it could meet, and puts them back in a random order, each at its cheapest place.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from platforming.model.options import ARRIVAL, DEPARTURE, NO_PATH, Options
from platforming.model.schedule import Schedule
from platforming.model.spans import Mask, overlap
from railops.network import Floats, Ints
from railops.solving.cooling import cooling

_MOST_RUINED = 6
"""Trains in one move. Larger moves are seldom accepted."""
_COOLING = 30
"""From the first temperature to the last."""
_SHARE_FOR_HOMELESS = 0.3
"""Of the moves, while a train has no real platform. It costs more than all else."""
_TOLLED_PLATFORMS = 2
_TOLLS_UNTIL = 0.7
"""A share of the time. The rest is for the true costs."""


@dataclass(frozen=True, eq=False)
class _Choices:
    """One train's options on real platforms, grouped into cells of (slot, berth, time) that differ only in the path."""

    train: int
    options: Ints
    cell: Ints
    """By option, as a flat index."""
    shape: tuple[int, int, int]
    hold_starts: Ints
    """By arrival time."""
    hold_ends: Ints
    """By departure time."""
    stay_costs: Floats
    """By berth, arrival time and departure time: 0, or infinite where the train may not stay so."""
    near_trains: Ints
    near_movements: Ints


def _choices_of(options: Options, train: int, usable: Mask) -> _Choices | None:
    """None for a train that stays where it is: one with portions, or one that no real platform suits."""
    own = options.of_train(train)
    own = own[usable[own] & options.real[options.berth[own]]]
    if not len(own) or options.instance.trains[train].portions:
        return None
    arrives = options.slot[own] == ARRIVAL
    arrivals = own[arrives]
    arrival_times, arrival_index = np.unique(options.time[arrivals], return_inverse=True)
    departure_times, departure_index = np.unique(options.time[own[~arrives]], return_inverse=True)
    shape = (2, len(options.berths), max(len(arrival_times), len(departure_times)))
    time_index = np.concatenate([arrival_index, departure_index])

    late_enough = options.earliest_departure[arrivals, None] <= departure_times
    early_enough = departure_times <= options.latest_departure[arrivals, None]
    stay_costs = np.full((len(options.berths), len(arrival_times), len(departure_times)), np.inf)
    stay_costs[options.berth[arrivals], arrival_index] = np.where(late_enough & early_enough, 0, np.inf)

    near = options.close_trains[train]
    return _Choices(
        train=train,
        options=own,
        cell=np.ravel_multi_index((options.slot[own], options.berth[own], time_index), shape),
        shape=shape,
        hold_starts=arrival_times - options.headway,
        hold_ends=departure_times + options.headway,
        stay_costs=stay_costs,
        near_trains=near,
        near_movements=np.array([m for other in near.tolist() for m in options.movements_of(other)], dtype=np.int64),
    )


class Annealer:
    def __init__(self, options: Options, usable: Mask, rng: np.random.Generator) -> None:
        self._options = options
        self._rng = rng
        listed = (_choices_of(options, train, usable) for train in range(options.train_count))
        self._choices = {choices.train: choices for choices in listed if choices}
        """For the trains that can be moved."""

    def run(self, schedule: Schedule, seconds: float, go_on: Callable[[Schedule], bool]) -> Schedule:
        """`go_on` sees the schedule about once a second. Platforms open only for trains that have none."""
        options, rng = self._options, self._rng
        current = schedule.copy()
        movable = list(self._choices)
        if not movable:
            return current
        first_temperature = float(np.median(current.train_costs())) / 2 + options.step
        for moment in cooling(first_temperature, _COOLING, seconds, lambda: go_on(current)):
            if moment.after_pause:
                has_platform = options.real[current.berths]
                homeless = [train for train in movable if not has_platform[train]]
                in_use = (current.opened() > 0) & options.real
                opening_costs = np.where(in_use, 0, options.berth_cost if homeless else np.inf)
                tolls = np.zeros(len(options.berths))
                if moment.progress < _TOLLS_UNTIL and not homeless:
                    tolls = self._tolls(current)
            candidates = homeless if homeless and rng.random() < _SHARE_FOR_HOMELESS else movable
            ruined = self._ruined_around(current.choice, candidates[rng.integers(len(candidates))])
            current.choice = self._move(current.choice, ruined, moment.temperature, opening_costs, tolls)
        return current

    def _tolls(self, schedule: Schedule) -> Floats:
        """The least used platforms charge their cost to their trains, which empties those that are not worth it."""
        options = self._options
        trains_on = np.bincount(schedule.berths, minlength=len(options.berths))
        in_use = np.flatnonzero((trains_on > 0) & options.real)
        quietest = in_use[np.argsort(trains_on[in_use], kind="stable")[:_TOLLED_PLATFORMS]]
        tolls = np.zeros(len(options.berths))
        tolls[quietest] = options.berth_cost[quietest] / trains_on[quietest]
        return tolls

    def _berth_of(self, choice: Ints, train: int) -> int:
        return self._options.berth[choice[self._options.first_movement[train]]]

    def _ruined_around(self, choice: Ints, centre: int) -> list[_Choices]:
        """A neighbour without a real platform is left alone, as it would make nearly every move fail."""
        options, rng = self._options, self._rng
        neighbours = rng.permutation(options.close_trains[centre])[: rng.integers(_MOST_RUINED)].tolist()
        placed = [train for train in neighbours if options.real[self._berth_of(choice, train)]]
        return [self._choices[train] for train in (centre, *placed) if train in self._choices]

    def _move(
        self, choice: Ints, ruined: list[_Choices], temperature: float, opening_costs: Floats, tolls: Floats
    ) -> Ints:
        """The choice after the move; the same as before if the move is refused."""
        options, rng = self._options, self._rng
        trial = choice.copy()
        # Drawing the tolerated loss first lets a hopeless move stop early.
        budget = temperature * rng.exponential()
        for choices in ruined:
            budget += self._cost_of(trial, choices) + tolls[self._berth_of(trial, choices.train)]
            movements = slice(options.first_movement[choices.train], options.first_movement[choices.train + 1])
            trial[movements] = options.unplaced[movements]
        for index in rng.permutation(len(ruined)):
            choices = ruined[index]
            noise = temperature * rng.random(len(tolls))
            budget -= self._insert(trial, choices, opening_costs + tolls + noise)
            budget -= tolls[self._berth_of(trial, choices.train)]
            if budget < 0:
                return choice
        return trial

    def _cost_of(self, choice: Ints, choices: _Choices) -> float:
        """Of one train, with its crossings in full."""
        options = self._options
        first = options.first_movement[choices.train]
        own = choice[first : first + 2]
        return options.cost[own].sum() + options.crossing_costs(own[:, None], choice[choices.near_movements]).sum()

    def _insert(self, choice: Ints, choices: _Choices, berth_prices: Floats) -> float:
        """Returns what the train adds to the cost, without the prices; infinite when no platform is free."""
        options, own = self._options, choices.options
        others = choice[choices.near_movements]
        others = others[options.path[others] != NO_PATH]
        cost = options.cost[own] + options.crossing_costs(own[:, None], others).sum(axis=1)
        cheapest = np.full(math.prod(choices.shape), np.inf)
        np.minimum.at(cheapest, choices.cell, cost)
        inward, outward = cheapest.reshape(choices.shape)
        _, arrival_count, departure_count = choices.stay_costs.shape
        total = inward[:, :arrival_count, None] + outward[:, None, :departure_count] + choices.stay_costs
        total[self._taken(choice, choices)] = np.inf

        priced = total + berth_prices[:, None, None]
        berth, arrival, departure = np.unravel_index(priced.argmin(), total.shape)
        if math.isinf(priced[berth, arrival, departure]):
            return math.inf
        _, berth_count, time_count = choices.shape
        for slot, time_index in ((ARRIVAL, arrival), (DEPARTURE, departure)):
            in_cell = choices.cell == (slot * berth_count + berth) * time_count + time_index
            choice[options.first_movement[choices.train] + slot] = own[np.where(in_cell, cost, np.inf).argmin()]
        return float(total[berth, arrival, departure])

    def _taken(self, choice: Ints, choices: _Choices) -> tuple[Ints, Ints, Ints]:
        """The berths, arrival times and departure times of the stays that another train is in the way of."""
        options = self._options
        firsts = options.first_movement[choices.near_trains]
        arrivals, departures = choice[firsts + ARRIVAL], choice[firsts + DEPARTURE]
        start = options.time[arrivals][:, None, None] - options.headway
        end = options.time[departures][:, None, None] + options.headway
        shared = overlap(start, end, choices.hold_starts[:, None], choices.hold_ends, options.period)
        other, arrival, departure = np.nonzero(shared)
        return options.berth[arrivals[other]], arrival, departure
