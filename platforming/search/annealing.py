"""Simulated annealing by ruin and recreate, for stations so large that an exact window holds only a few trains."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from platforming.model.options import ARRIVAL, Mask, Options, overlap
from platforming.model.schedule import Schedule
from railops.network import Floats, Ints
from railops.solving.cooling import cooling

_MOST_RUINED = 6
_COOLING = 30
"""From the first temperature to the last."""


@dataclass(frozen=True, eq=False)
class _Choices:
    """One train's options on real platforms, grouped into cells of (movement, berth, time)."""

    options: Ints
    cell: Ints
    shape: tuple[int, int, int]
    since: Ints
    until: Ints
    unfit: Floats
    """By arrival and departure time: infinite where the dwell is wrong."""
    near: Ints
    near_movements: Ints


class Annealer:
    def __init__(self, options: Options, usable: Mask, rng: np.random.Generator) -> None:
        self.options, self.rng = options, rng
        self.choices = [self._choices(train, usable) for train in range(len(options.priority))]

    def _choices(self, train: int, usable: Mask) -> _Choices | None:
        """None for a train with portions, which stays where it is."""
        options = self.options
        own = np.arange(options.of_train[train], options.of_train[train + 1])
        own = own[usable[own] & options.real[options.berth[own]]]
        if not len(own) or len(options.movements_of(train)) > 2:
            return None
        arriving = options.slot[own] == ARRIVAL
        arrivals, departures = np.unique(options.time[own[arriving]]), np.unique(options.time[own[~arriving]])
        shape = (2, len(options.berths), max(len(arrivals), len(departures)))
        moment = np.where(
            arriving, np.searchsorted(arrivals, options.time[own]), np.searchsorted(departures, options.time[own])
        )
        dwell, near = departures - arrivals[:, None], options.close_trains[train]
        return _Choices(
            options=own,
            cell=np.ravel_multi_index((options.slot[own], options.berth[own], moment), shape),
            shape=shape,
            since=arrivals - options.headway,
            until=departures + options.headway,
            unfit=np.where((dwell < options.least_dwell[train]) | (options.passes[train] & (dwell > 0)), np.inf, 0),
            near=near,
            near_movements=np.array(
                [m for other in near.tolist() for m in options.movements_of(other)], dtype=np.int64
            ),
        )

    def _cost_of(self, choice: Ints, train: int, choices: _Choices) -> float:
        """With its crossings in full."""
        own = choice[self.options.first_movement[train] :][:2]
        return (
            self.options.cost[own].sum()
            + self.options.crossing_costs(own[:, None], choice[choices.near_movements]).sum()
        )

    def _insert(self, choice: Ints, train: int, choices: _Choices, berth_prices: Floats) -> float:
        """Returns what it adds to the cost; infinite when no platform is free."""
        options, own = self.options, choices.options
        others = choice[choices.near_movements]
        cost = options.cost[own] + options.crossing_costs(own[:, None], others[options.path[others] >= 0]).sum(axis=1)
        cheapest = np.full(math.prod(choices.shape), np.inf)
        np.minimum.at(cheapest, choices.cell, cost)
        inward, outward = cheapest.reshape(choices.shape)
        total = inward[:, : len(choices.since), None] + outward[:, None, : len(choices.until)] + choices.unfit
        arrived, left = (choice[options.first_movement[choices.near] + slot] for slot in (0, 1))
        held = (
            options.time[arrived][:, None, None] - options.headway,
            options.time[left][:, None, None] + options.headway,
        )
        taken, arrival, departure = np.nonzero(overlap(*held, choices.since[:, None], choices.until, options.period))
        total[options.berth[arrived[taken]], arrival, departure] = np.inf
        priced = total + berth_prices[:, None, None]
        berth, *moments = np.unravel_index(priced.argmin(), total.shape)
        if np.isinf(priced.min()):
            return math.inf
        for slot, moment in enumerate(moments):
            cell = (slot * choices.shape[1] + berth) * choices.shape[2] + moment
            choice[options.first_movement[train] + slot] = own[np.where(choices.cell == cell, cost, np.inf).argmin()]
        return float(total[berth, moments[0], moments[1]])

    def _tolls(self, schedule: Schedule) -> Floats:
        """The least used platforms charge their cost to their trains, which empties those that are not worth it."""
        options = self.options
        trains_on = np.bincount(schedule.berths, minlength=len(options.berths)) * options.real
        quietest = np.argsort(np.where(trains_on > 0, trains_on, np.inf), kind="stable")[:2]
        tolls = np.zeros(len(options.berths))
        tolls[quietest] = options.berth_cost[quietest] / np.maximum(trains_on[quietest], 1) * options.real[quietest]
        return tolls

    def run(self, schedule: Schedule, seconds: float, go_on: Callable[[Schedule], bool]) -> Schedule:
        """`go_on` sees the schedule about once a second. Platforms open only for trains that have none."""
        options, rng, current = self.options, self.rng, schedule.copy()
        movable = [train for train, choices in enumerate(self.choices) if choices]
        if not movable:
            return current
        nowhere = options.of_movement[1:] - 1
        heat = float(np.median(current.train_costs())) / 2 + options.step
        for moment in cooling(heat, _COOLING, seconds, lambda: go_on(current)):
            if moment.after_pause:
                homeless = [t for t in movable if not options.real[current.berths[t]]]
                shut = np.where((current.opened() > 0) & options.real, 0, options.berth_cost if homeless else np.inf)
                tolls = self._tolls(current) * (moment.progress < 0.7 and not homeless)
            temperature = moment.temperature
            pool = homeless if homeless and rng.random() < 0.3 else movable
            centre = pool[rng.integers(len(pool))]
            around = rng.permutation(options.close_trains[centre])[: rng.integers(_MOST_RUINED)].tolist()
            ruined = [(train, choices) for train in (centre, *around) if (choices := self.choices[train])]
            ruined = [
                pair
                for pair in ruined
                if pair[0] == centre or options.real[options.berth[current.choice[options.first_movement[pair[0]]]]]
            ]
            trial, allowance = current.choice.copy(), temperature * rng.exponential()
            for train, choices in ruined:
                allowance += (
                    self._cost_of(trial, train, choices) + tolls[options.berth[trial[options.first_movement[train]]]]
                )
                own = slice(options.first_movement[train], options.first_movement[train + 1])
                trial[own] = nowhere[own]
            for train, choices in (ruined[index] for index in rng.permutation(len(ruined))):
                allowance -= self._insert(trial, train, choices, shut + tolls + temperature * rng.random(len(shut)))
                if (allowance := allowance - tolls[options.berth[trial[options.first_movement[train]]]]) < 0:
                    break
            else:
                current.choice = trial
        return current
