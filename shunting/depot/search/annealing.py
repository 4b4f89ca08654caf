"""Ruin and recreate: take related units out, put them back greedily, and keep the outcome as annealing would."""

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from railops.kernels import Records, below, kernel, new_dice, records, uniform
from shunting.depot.model.depot import Depot, Ints
from shunting.depot.model.parking import Parking
from shunting.depot.model.standings import Figures
from shunting.depot.search.recreate import Taste, find_spot
from shunting.depot.search.ruin import choose_units
from shunting.depot.search.state import (
    State,
    as_parking,
    as_spots,
    copy_spot,
    new_state,
    price_of_unparked,
    rules_of,
    toggle,
)
from shunting.depot.search.tracks import Rules

_ABOVE_ANY_FIGURE = 2**20
_EARLIEST, _LATEST, _LONGEST, _SHUFFLED = range(4)
_ORDERS = 6
"""The other two shuffle whole trains."""


class Costs(NamedTuple):
    unparked: float
    """For a unit of the mean length. Prices by length lead to tight packings."""
    move: float
    joint: float
    temperature: float
    coupled: float = 0
    snug: float = 0
    nested: float = 0
    """These three are the most that a step's `Taste` has."""


@kernel
def _cost(tally: Records, costs: Costs) -> float:
    return costs.unparked * tally.price + costs.move * tally.moves + costs.joint * tally.joints


@kernel
def _rank(figures: Records) -> int:
    return (figures.unparked * _ABOVE_ANY_FIGURE + figures.moves) * _ABOVE_ANY_FIGURE + figures.joints


@kernel
def _sort_loose(units: Records, loose: Ints, tally: Records, dice: Ints) -> None:
    """Into the order in which they are put back. Most orders keep the units of a train together."""
    count = tally.loose
    order, salt = below(dice, _ORDERS), uniform(dice) * 1000
    for index in range(count):
        unit = loose[index]
        turn = (units[unit].train + 1) * salt % 1
        if order == _EARLIEST:
            turn = float(units[unit].time)
        elif order == _LATEST:
            turn = float(-units[unit].time)
        elif order == _LONGEST:
            turn = -units[unit].length * (0.7 + uniform(dice))
        elif order == _SHUFFLED:
            turn = uniform(dice)
        units[unit].turn = turn
        while index:
            before = loose[index - 1]
            if units[before].turn < turn or (units[before].turn == turn and before < unit):
                break
            loose[index] = before
            index -= 1
        loose[index] = unit


@kernel
def anneal(
    state: State, rules: Rules, costs: Costs, saved: Records, best: Records, record: Records, steps: int
) -> None:
    """`saved` has the spots of the current plan, `best` those of the best so far, and `record[0]` its figures.

    Each step builds a trial, and if that costs too much, builds the saved spots again. One loop does both, as Numba
    would compile a second copy of every kernel for a second call.
    """
    tally, spots, lowest = state.tally[0], state.spots, record[0]
    units, places, loose, dice = state.units, state.places, state.loose, state.dice
    is_trial, limit = not units[0].is_loose, 0.0
    while steps or not is_trial:
        if is_trial:
            steps -= 1
            limit = _cost(tally, costs) - costs.temperature * math.log(uniform(dice))
            choose_units(state)
            _sort_loose(units, loose, tally, dice)
        for index in range(tally.loose):
            if not units[loose[index]].is_loose:
                toggle(state, rules, loose[index])
        for index in range(0 if is_trial else tally.loose):
            unit = loose[index]
            copy_spot(saved[unit], spots[unit])
            places[saved[unit].place].unit = unit
        taste = Taste(costs.coupled, costs.snug * uniform(dice), costs.nested * uniform(dice))
        is_rejected = False
        for index in range(tally.loose):
            unit = loose[index]
            if is_trial:
                find_spot(state, rules, taste, unit)
            toggle(state, rules, unit)
            is_rejected = is_trial and _cost(tally, costs) > limit
            if is_rejected:
                break
        is_trial = not is_rejected
        if is_rejected:
            continue
        for index in range(tally.loose):
            copy_spot(spots[loose[index]], saved[loose[index]])
        if _rank(tally) < _rank(lowest):
            lowest.unparked, lowest.moves, lowest.joints = tally.unparked, tally.moves, tally.joints
            for unit in range(len(spots)):
                copy_spot(spots[unit], best[unit])


class Annealer:
    """A walk from one plan, which remembers the best that it meets."""

    def __init__(self, depot: Depot, start: Parking, rng: np.random.Generator) -> None:
        self.state, self._rules = new_state(depot, start, new_dice(rng)), rules_of(depot)
        self._saved, self._best = as_spots(start), as_spots(start)
        self._record = records(unparked=[len(depot.length) + 1], moves=0, joints=0)

    @property
    def figures(self) -> Figures:
        """Of the best plan so far."""
        return self._record[0].item()

    @property
    def current_figures(self) -> Figures:
        tally = self.state.tally[0]
        return int(tally.unparked), int(tally.moves), int(tally.joints)

    @property
    def current(self) -> Parking:
        return as_parking(self.state.spots)

    @property
    def best(self) -> Parking:
        return as_parking(self._best)

    def excuse(self, units: int) -> None:
        """So many units may be without room at no cost."""
        self.state.tally.excused = units
        self.state.tally.price = price_of_unparked.interpreted(self.state.sizes, units)

    def run(self, costs: Costs, steps: int, *, compiled: bool) -> None:
        """Python gives the same result, about a hundred times as slowly."""
        costs = Costs(*map(float, costs))
        if compiled:
            anneal.compiled(self.state, self._rules, costs, self._saved, self._best, self._record, steps)
            return
        arrays = [*self.state, self._saved, self._best, self._record]
        objects = list(map(_as_objects, arrays))
        *state, saved, best, record = objects
        anneal.in_python(State(*state), self._rules, costs, saved, best, record, steps)
        for array, items in zip(arrays, objects, strict=True):
            if array.dtype.names:
                array[:] = [tuple(vars(item).values()) for item in items]


def _as_objects(array: Any) -> Any:
    """Python reads the fields of plain objects far faster than those of NumPy's records."""
    names = array.dtype.names
    return [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in array.tolist()] if names else array
