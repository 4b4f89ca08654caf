"""The paper's general form (section 1.2): each train has a list of patterns, and pairs of patterns interact."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product

import numpy as np

from platforming.model.options import ARRIVAL, DEPARTURE, Mask, Options
from railops.errors import InputError
from railops.network import Floats, Ints

MAX_PATTERNS = 5_000_000


@dataclass(frozen=True, eq=False)
class Interaction:
    """What two trains' patterns cost together. Patterns that the other train cannot tell apart share a class."""

    classes: tuple[Ints, Ints]
    costs: Floats
    """By class and class; infinite where they are incompatible."""


@dataclass(frozen=True, eq=False)
class PatternTable:
    """Patterns are sorted by train. Each train's last holds no platform (-1) and interacts with nothing."""

    first: Ints
    """Where each train's patterns start."""
    cost: Floats
    platform: Ints
    start: Ints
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


def station_patterns(options: Options, usable: Mask) -> tuple[PatternTable, Ints]:
    """The table, and for each pattern its options: a row each, padded by repeating the last."""
    width, rows, count = int(np.diff(options.first_movement).max()), [], 0
    for train in range(len(options.priority)):
        rows.append(_train_patterns(options, train, usable | (options.berth == options.nowhere)))
        if (count := count + len(rows[-1])) > MAX_PATTERNS:
            raise InputError(f"the paper's method lists every pattern, and there are over {MAX_PATTERNS:,}")
    costs = [
        options.cost[own].sum(axis=1)
        + sum(options.crossing_costs(own[:, i], own[:, k]) for k in range(2, own.shape[1]) for i in range(k))
        for own in rows
    ]
    rows, costs = (
        [part[np.isfinite(cost)] for part, cost in zip(parts, costs, strict=True)] for parts in (rows, costs)
    )
    members = np.concatenate([np.pad(own, ((0, 0), (0, width - own.shape[1])), "edge") for own in rows])
    trains = options.train[options.of_movement[options.close_movements]]
    berth = options.berth[members[:, ARRIVAL]]
    table = PatternTable(
        first=np.cumsum([0, *map(len, rows)]),
        cost=np.concatenate(costs),
        platform=np.where(berth == options.nowhere, -1, berth),
        start=options.time[members[:, ARRIVAL]] - options.headway,
        end=options.time[members[:, DEPARTURE]] + options.headway,
        period=options.period,
        platform_cost=options.berth_cost[:-1],
        capacity=options.capacity[:-1],
        pairs=np.unique(trains[:, trains[0] != trains[1]].T, axis=0),
        interaction=lru_cache(maxsize=600)(
            partial(_interaction, options, rows, set(map(tuple, options.close_movements.T.tolist())))
        ),
        ceiling=options.ceiling,
        step=options.step,
    )
    return table, members


def _train_patterns(options: Options, train: int, usable: Mask) -> Ints:
    own = options.of_train[train] + np.flatnonzero(usable[options.of_train[train] : options.of_train[train + 1]])
    arrivals, departures, *portions = (own[options.movement[own] == m] for m in options.movements_of(train))
    i, k = np.nonzero(options.dwell_fits(arrivals, departures))
    patterns = np.column_stack([arrivals[i], departures[k]])
    for portion in portions:
        i, k = np.nonzero(options.berth[patterns[:, :1]] == options.berth[portion])
        patterns = np.column_stack([patterns[i], portion[k]])
    return patterns


def _interaction(
    options: Options, patterns: list[Ints], close: set[tuple[int, int]], one: int, other: int
) -> Interaction:
    slots = [enumerate(options.movements_of(train)) for train in (one, other)]
    meeting = [(i, k) for (i, mine), (k, theirs) in product(*slots) if (mine, theirs) in close]
    sides = []
    for train, relevant in zip((one, other), zip(*meeting, strict=True), strict=True):
        _, examples, classes = np.unique(
            patterns[train][:, list(set(relevant))], axis=0, return_index=True, return_inverse=True
        )
        sides.append((patterns[train][examples], classes.ravel()))
    costs = np.zeros((len(sides[0][0]), len(sides[1][0])))
    for i, k in meeting:
        (mine, rows), (theirs, columns) = (
            np.unique(side[0][:, slot], return_inverse=True) for side, slot in zip(sides, (i, k), strict=True)
        )
        costs += options.crossing_costs(mine[:, None], theirs)[np.ix_(rows, columns)]
    return Interaction((sides[0][1], sides[1][1]), costs)
