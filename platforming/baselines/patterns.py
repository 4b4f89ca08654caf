"""The paper's general form (section 1.2): each train has a list of patterns, and pairs of patterns interact."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from platforming.model.options import ARRIVAL, DEPARTURE, Options
from platforming.model.spans import Mask
from railops.errors import InputError
from railops.network import Floats, Ints

MAX_PATTERNS = 5_000_000
NO_PLATFORM = -1
_INTERACTIONS_KEPT = 600
"""Each is a dense matrix, so those of a whole day would not fit in memory."""


@dataclass(frozen=True, eq=False)
class Interaction:
    """What two trains' patterns cost together. Patterns that the other train cannot tell apart share a class."""

    classes: tuple[Ints, Ints]
    """For each train, by pattern."""
    costs: Floats
    """By class and class; infinite where they are incompatible."""


@dataclass(frozen=True, eq=False)
class PatternTable:
    """Patterns are sorted by train. Each train's last holds no platform and interacts with nothing."""

    first: Ints
    """Where each train's patterns start, and then their number."""
    cost: Floats
    platform: Ints
    start: Ints
    """Of the hold on the platform."""
    end: Ints
    period: int
    platform_cost: Floats
    capacity: Ints
    pairs: Ints
    """A row for each two trains that may interact other than on a platform."""
    interaction: Callable[[int, int], Interaction]
    ceiling: float
    """No valid plan costs more."""
    step: float

    def of_train(self, train: int) -> slice:
        return slice(self.first[train], self.first[train + 1])


def station_patterns(options: Options, usable: Mask) -> tuple[PatternTable, Ints]:
    """The table, and for each pattern its options: a row each, padded by repeating the last."""
    if options.sharing.has_shared:
        raise InputError("the paper's method gives a platform to one train at a time, and this station has shared ones")
    usable = usable | (options.berth == options.nowhere)
    by_train, costs = [], []
    count = 0
    for train in range(options.train_count):
        patterns = _patterns_of(options, train, usable)
        count += len(patterns)
        if count > MAX_PATTERNS:
            raise InputError(f"the paper's method lists every pattern, and there are over {MAX_PATTERNS:,}")
        cost = _own_costs(options, patterns)
        by_train.append(patterns[np.isfinite(cost)])
        costs.append(cost[np.isfinite(cost)])
    width = max(patterns.shape[1] for patterns in by_train)
    members = np.concatenate([np.pad(own, ((0, 0), (0, width - own.shape[1])), "edge") for own in by_train])
    berth = options.berth[members[:, ARRIVAL]]
    close_trains = options.train_of_movement[options.close_movements]
    table = PatternTable(
        first=np.cumsum([0, *map(len, by_train)]),
        cost=np.concatenate(costs),
        platform=np.where(berth == options.nowhere, NO_PLATFORM, berth),
        start=options.time[members[:, ARRIVAL]] - options.headway,
        end=options.time[members[:, DEPARTURE]] + options.headway,
        period=options.period,
        platform_cost=options.berth_cost[: options.nowhere],
        capacity=options.capacity[: options.nowhere],
        pairs=np.unique(close_trains[:, close_trains[0] != close_trains[1]].T, axis=0),
        interaction=lru_cache(maxsize=_INTERACTIONS_KEPT)(_Interactions(options, by_train).between),
        ceiling=options.ceiling,
        step=options.step,
    )
    return table, members


def _patterns_of(options: Options, train: int, usable: Mask) -> Ints:
    """A row for each pattern, with its options by slot."""
    slots = map(options.of_movement, options.movements_of(train))
    arrivals, departures, *portions = (own[usable[own]] for own in slots)
    rows, columns = np.nonzero(options.stay_fits(arrivals, departures))
    patterns = np.column_stack([arrivals[rows], departures[columns]])
    for portion in portions:
        rows, columns = np.nonzero(options.berth[patterns[:, ARRIVAL], None] == options.berth[portion])
        patterns = np.column_stack([patterns[rows], portion[columns]])
    return patterns


def _own_costs(options: Options, patterns: Ints) -> Floats:
    """With the crossings of the train's own portions; infinite where one of those is forbidden."""
    costs = options.cost[patterns].sum(axis=1)
    for portion in range(DEPARTURE + 1, patterns.shape[1]):
        costs += options.crossing_costs(patterns[:, [portion]], patterns[:, :portion]).sum(axis=1)
    return costs


class _Interactions:
    def __init__(self, options: Options, patterns: list[Ints]) -> None:
        self._options = options
        self._patterns = patterns
        self._close = set(map(tuple, options.close_movements.T.tolist()))

    def between(self, one: int, other: int) -> Interaction:
        options = self._options
        meeting = [
            (my_slot, their_slot)
            for my_slot, mine in enumerate(options.movements_of(one))
            for their_slot, theirs in enumerate(options.movements_of(other))
            if (mine, theirs) in self._close
        ]
        my_examples, my_classes = self._classes(one, {slot for slot, _ in meeting})
        their_examples, their_classes = self._classes(other, {slot for _, slot in meeting})
        costs = np.zeros((len(my_examples), len(their_examples)))
        for my_slot, their_slot in meeting:
            my_options, rows = np.unique(my_examples[:, my_slot], return_inverse=True)
            their_options, columns = np.unique(their_examples[:, their_slot], return_inverse=True)
            costs += options.crossing_costs(my_options[:, None], their_options)[np.ix_(rows, columns)]
        return Interaction((my_classes, their_classes), costs)

    def _classes(self, train: int, slots: set[int]) -> tuple[Ints, Ints]:
        """Patterns that agree in these slots share a class. Returns one pattern of each class, and each one's class."""
        patterns = self._patterns[train]
        _, examples, classes = np.unique(patterns[:, sorted(slots)], axis=0, return_index=True, return_inverse=True)
        return patterns[examples], classes.ravel()
