"""A bound on the splits and couplings: the matching alone, as if every track had room.

A block is a run of units that stays coupled. Blocks of one pattern of types are alike once they are ready.

    a[b] ≥ 0    block b of an arrival is handed on whole;  s[b] ≥ 0  it stays
    d[b] ≥ 0    block b of a departure is taken over whole
    each unit is in one block that is handed on or stays, and each place is in one block
    for each pattern, a stock: blocks come into it when they are ready, and go at their departures; none is left
    minimise the blocks, less the trains

What a departure wants beyond the type is left out.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from railops.solving.engines.linear import LinearModel
from shunting.depot.instance import Instance, Train

_Pattern = tuple[str, ...]
_MOST_ENTRIES = 200_000
"""Only trains of dozens of units come near this."""


def least_joints(instance: Instance, seconds: float, *, may_run_through: bool) -> int:
    """Without `may_run_through`, every block leaves with its last unit in front, as it does from a dead end."""
    trains = [*instance.incoming, *instance.departures]
    if not trains or sum(len(train.units) ** 3 for train in trains) > _MOST_ENTRIES:
        return 0
    ready = [visit.ready for visit in instance.visits()]
    members: list[range] = []
    events: dict[_Pattern, list[tuple[int, int, int]]] = defaultdict(list)
    has_spare_units = len(ready) > sum(len(train.units) for train in instance.departures)

    def kind(pattern: _Pattern) -> _Pattern:
        return min(pattern, pattern[::-1]) if may_run_through else pattern

    for _, units, pattern in _blocks(instance.incoming, 0):
        events[kind(pattern[::-1])].append((max(ready[units.start : units.stop]), -1, len(members)))
        members += [units, units] if has_spare_units else [units]
    for number, places, pattern in _blocks(instance.departures, len(ready)):
        events[kind(pattern)].append((instance.departures[number].time, 1, len(members)))
        members.append(places)

    model = LinearModel()
    model.add_columns(np.ones(len(members)))
    rows = [row for block in members for row in block]
    columns = [column for column, block in enumerate(members) for _ in block]
    model.add_sums(max(rows) + 1, (rows, columns, 1), lower=1, upper=1)
    timeline = [event for of_pattern in events.values() for event in sorted(of_pattern)]
    _, outflow, blocks = np.array(timeline).T
    has_next = np.ones(len(timeline), dtype=bool)
    has_next[np.cumsum(list(map(len, events.values()))) - 1] = False
    after = np.flatnonzero(has_next)
    stocks = model.add_columns(np.zeros(len(after)))
    terms = (np.arange(len(timeline)), blocks, outflow), (after, stocks, 1), (after + 1, stocks, -1)
    model.add_sums(len(timeline), *terms, lower=0, upper=0)
    bound = model.solve(seconds).bound
    if not math.isfinite(bound):
        return 0
    least = math.ceil(bound - 1e-6)
    # Without spare units, each block counts once in an arrival and once in a departure.
    return least + (0 if has_spare_units else least % 2) - len(trains)


def _blocks(trains: Sequence[Train], first_row: int) -> Iterator[tuple[int, range, _Pattern]]:
    for number, train in enumerate(trains):
        for start in range(len(train.units)):
            for stop in range(start + 1, len(train.units) + 1):
                yield number, range(first_row + start, first_row + stop), train.units[start:stop]
        first_row += len(train.units)
