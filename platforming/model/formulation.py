"""The integer model of some trains over their options, as sparse rows for either engine.

Columns are the options, then the platforms' use, then one "crossing" per two movements and slice of time.
Platform holds and forbidden crossings are cliques over any number of trains.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
from scipy.sparse import csr_array

from platforming.model.options import ARRIVAL, DEPARTURE, NO_PATH, Mask, Options
from railops.clock import MINUTE
from railops.network import Floats, Ints, interval_cliques


class Rows:
    """Collects rows of the form Σ plus − Σ minus ≤ limit."""

    def __init__(self) -> None:
        self._columns: list[Ints] = []
        self._signs: list[tuple[int, int]] = []
        self.limits: list[float] = []

    def __len__(self) -> int:
        return len(self.limits)

    def add(self, plus: Ints | list[int], minus: Ints | list[int], limit: float) -> None:
        self._columns += [np.asarray(plus, dtype=np.int64), np.asarray(minus, dtype=np.int64)]
        self._signs.append((len(plus), len(minus)))
        self.limits.append(limit)

    def matrix(self, width: int) -> csr_array:
        sizes = np.array(self._signs, dtype=np.int64).reshape(-1, 2)
        rows = np.repeat(np.arange(len(sizes)), sizes.sum(axis=1))
        values = np.repeat(np.tile([1.0, -1.0], len(sizes)), sizes.ravel())
        return csr_array((values, (rows, np.concatenate([rows[:0], *self._columns]))), shape=(len(sizes), width))


def clique_cover(crosses: Mask) -> Mask:
    """Maximal sets of paths that all cross one another, with each crossing pair in at least one. A row per set."""
    uncovered, cliques = crosses.copy(), []
    while uncovered.any():
        member, candidates = np.zeros(len(crosses), dtype=bool), crosses.diagonal().copy()
        path, gain = int(uncovered.sum(axis=1).argmax()), np.zeros(len(crosses))
        while candidates.any():
            member[path] = True
            candidates &= crosses[path] & ~member
            gain += uncovered[path]
            path = int(np.where(candidates, gain * len(crosses) + crosses[:, candidates].sum(axis=1), -1).argmax())
        uncovered[np.ix_(member, member)] = False
        cliques.append(member)
    return np.array(cliques, dtype=bool).reshape(-1, len(crosses))


@dataclass(frozen=True, eq=False)
class Slice:
    """A stretch of time in which no option's hold on its path starts or ends."""

    columns: Ints
    """The options that hold a path then."""
    crossing: dict[tuple[int, int], int]
    """By two movements: the column that is 1 when they cross in this slice."""


class Formulation:
    def __init__(self, options: Options, cliques: Mask, chosen: Ints, cost: Floats) -> None:
        """`chosen` are the options that remain, in order, and `cost` is theirs."""
        self.options, self.cliques, self.chosen = options, cliques, chosen
        self.movement, self.path, self.berth = (
            part[chosen] for part in (options.movement, options.path, options.berth)
        )
        self.gates = len(chosen) + np.arange(options.gates[-1])
        """The columns that open the platforms."""
        self._costs = [*cost.tolist(), *np.repeat(options.berth_cost, options.capacity).tolist()]
        self.one_each, self.same_berth, self.holds = Rows(), Rows(), Rows()
        """Rows that are equalities with limit 1, equalities with limit 0, and inequalities."""
        self._add_trains()
        self._add_platforms()
        self.slices = list(self._slices())
        self.cost = np.array(self._costs)
        self.crossing_pairs = np.array(
            [pair for part in self.slices for pair in part.crossing], dtype=np.int64
        ).reshape(-1, 2)
        """The two movements of each crossing column."""

    def _gates_of(self, berth: int) -> Ints:
        return self.gates[self.options.gates[berth] : self.options.gates[berth + 1]]

    def _add_trains(self) -> None:
        options, chosen = self.options, self.chosen
        for columns in np.split(np.arange(len(chosen)), np.flatnonzero(np.diff(options.train[chosen])) + 1):
            slot = options.slot[chosen[columns]]
            self.one_each.add(columns[slot == ARRIVAL], [], 1)
            for berth in np.unique(self.berth[columns]):
                here = self.berth[columns] == berth
                arrivals, departures = columns[here & (slot == ARRIVAL)], columns[here & (slot == DEPARTURE)]
                for other in range(1, slot[-1] + 1):
                    self.same_berth.add(columns[here & (slot == other)], arrivals, 0)
                # Cliques do not say this of a pool's first platform, nor of a hold without length.
                if berth != options.nowhere and (options.capacity[berth] > 1 or not options.headway):
                    self.holds.add(arrivals, self._gates_of(berth)[:1], 0)
                fits = options.dwell_fits(chosen[arrivals], chosen[departures])
                for followers in [] if fits.all() else np.unique(fits, axis=0):
                    self.holds.add(arrivals[(fits <= followers).all(axis=1)], departures[followers], 0)

    def _add_platforms(self) -> None:
        """A train holds its platform at a moment if it has arrived by then and has not yet left."""
        options, chosen = self.options, self.chosen
        for berth in range(options.nowhere):
            gates = self._gates_of(berth)
            for first, second in pairwise(gates.tolist()):
                self.holds.add([second], [first], 0)
            columns = np.flatnonzero((self.berth == berth) & (options.slot[chosen] <= DEPARTURE))
            if not len(columns):
                continue
            arriving = options.slot[chosen[columns]] == ARRIVAL
            time = options.time[chosen[columns]] + np.where(arriving, -options.headway, options.headway)
            firsts, owner = np.unique(options.train[chosen[columns]], return_index=True, return_inverse=True)[1:]
            earliest = np.minimum.reduceat(time, firsts)[owner]
            length = np.maximum.reduceat(time, firsts)[owner] - earliest
            clock = time % options.period if options.period else time
            opens, closes = np.unique(clock[arriving]), np.unique(clock[~arriving])
            for moment in opens[np.unique((np.searchsorted(opens, closes) - 1) % len(opens))]:
                since = (moment - earliest) % options.period if options.period else moment - earliest
                happened = (since < length) & (time - earliest <= since)
                self.holds.add(columns[happened & arriving], np.append(columns[happened & ~arriving], gates), 0)

    def _slices(self) -> Iterator[Slice]:
        options, chosen = self.options, self.chosen
        if not (options.threshold and options.instance.costs.overlap):
            return
        columns = np.flatnonzero(self.path != NO_PATH)
        start, end, period = options.start[chosen[columns]], options.end[chosen[columns]], options.period
        times = np.unique(np.concatenate([start, end]) % period if period else [start, end])
        for moment, until in zip(times, [*times[1:], *(times[:1] + period)], strict=True):
            since = (moment - start) % period if period else moment - start
            held = columns[(since >= 0) & (since < end - start)]
            movements, firsts = np.unique(self.movement[held], return_index=True)
            if len(movements) < 2 or until <= moment:
                continue
            crosses = options.crosses[np.ix_(self.path[held], self.path[held])]
            meet = np.logical_or.reduceat(np.logical_or.reduceat(crosses, firsts, axis=0), firsts, axis=1)
            priority, crossing = options.priority[options.train[chosen[held[firsts]]]], {}
            for one, other in zip(*np.nonzero(np.triu(meet, 1)), strict=True):
                crossing[int(movements[one]), int(movements[other])] = len(self._costs)
                self._costs.append(
                    options.instance.costs.overlap * priority[one] * priority[other] * (until - moment) / MINUTE
                )
            yield Slice(held, crossing)

    @cached_property
    def forbidden(self) -> Rows:
        """Two spans share more than the threshold exactly when they still overlap with that much cut off each."""
        options, chosen, rows = self.options, self.chosen, Rows()
        columns = np.flatnonzero(self.path != NO_PATH)
        start, end = options.start[chosen[columns]], options.end[chosen[columns]] - options.threshold
        seen = set()
        for members in interval_cliques(start, end, options.period):
            held = columns[members]
            if self.movement[held[0]] == self.movement[held[-1]]:
                continue
            for clique in _maximal(self.cliques[:, self.path[held]]):
                together = held[clique]
                if self.movement[together[0]] != self.movement[together[-1]] and together.tobytes() not in seen:
                    seen.add(together.tobytes())
                    rows.add(together, [], 1)
        return rows

    @cached_property
    def priced(self) -> Rows:
        """Options of one movement and options of another that all cross force their crossing column to 1."""
        rows = Rows()
        for part in self.slices:
            movements, firsts = np.unique(self.movement[part.columns], return_index=True)
            columns = dict(zip(movements.tolist(), np.split(part.columns, firsts[1:]), strict=True))
            for (one, other), crossing in part.crossing.items():
                mine, theirs = columns[one], columns[other]
                crosses = self.options.crosses[self.path[mine, None], self.path[theirs]]
                for reach in {row.tobytes(): row for row in crosses if row.any()}.values():
                    rows.add(np.concatenate([mine[crosses[:, reach].all(axis=1)], theirs[reach]]), [crossing], 1)
        return rows

    def crowd_cuts(self, values: Floats) -> Rows:
        """Where n movements hold paths that all cross, at least n − 1 pairs cross, and at least 2n − 3."""
        rows = Rows()
        for part in self.slices:
            if values[part.columns].sum() <= 1 + 1e-3:
                continue
            member = self.cliques[:, self.path[part.columns]]
            movements, firsts = np.unique(self.movement[part.columns], return_index=True)
            loads = np.add.reduceat(member * values[part.columns], firsts, axis=1)
            for clique in np.argsort(-loads.sum(axis=1), kind="stable")[:3]:
                crowd, load = movements[loads[clique] > 1e-4], loads[clique].sum()
                crossings = [part.crossing[pair] for pair in combinations(crowd.tolist(), 2) if pair in part.crossing]
                times = max(1, int(load))
                if len(crowd) > 1 and times * load - times * (times + 1) / 2 > values[crossings].sum() + 1e-2:
                    held = part.columns[member[clique] & np.isin(self.movement[part.columns], crowd)]
                    rows.add(np.repeat(held, times), crossings, times * (times + 1) / 2)
        return rows


def _maximal(sets: Mask) -> Mask:
    """The rows with two members or more that no other row contains."""
    distinct = np.array(list({row.tobytes(): row for row in sets[sets.sum(axis=1) > 1]}.values())).reshape(
        -1, sets.shape[1]
    )
    shared = distinct.astype(np.float32) @ distinct.T.astype(np.float32)
    return distinct[(shared == shared.diagonal()[:, None]).sum(axis=1) == 1]
