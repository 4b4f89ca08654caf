"""The columns in which the relaxation's rows are written: options, then gates, then crossings.

A crossing is the share of one minute for which two close movements hold crossing paths. With a period, every train
counts in its first one, and meetings across the period's end are left out. That only relaxes the problem.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array

from platforming.model.options import ARRIVAL, DEPARTURE, Options
from railops.clock import MINUTE
from railops.kernels import Records, records
from railops.network import Ints
from railops.network.ranges import joined_ranges


class Columns:
    def __init__(self, options: Options) -> None:
        self.options = options
        planned = np.array([train.arrival for train in options.instance.trains])
        self._earlier = (planned - planned % options.period if options.period else 0 * planned)[options.train]
        """By option: the whole periods taken off its times."""
        self._time = options.time - self._earlier
        self._last_time = np.maximum.reduceat(self._time, options.first_of_movement[:-1])
        """By movement."""
        self.gates = len(options) + np.arange(len(options.gate_berth))

        pairs, firsts = options.close_movements, options.first_of_movement[:-1]
        earliest = np.minimum.reduceat(options.start - self._earlier, firsts)
        latest = np.maximum.reduceat(options.end - self._earlier, firsts)
        self._first_minute = earliest[pairs].max(axis=0) // MINUTE
        """By pair of close movements."""
        self._minutes = np.maximum(0, -(-latest[pairs].min(axis=0) // MINUTE) - self._first_minute)
        if not options.threshold:
            self._minutes[:] = 0
        prices = options.instance.costs.overlap * options.priority[options.train_of_movement[pairs]].prod(axis=0)
        self.cost = np.concatenate(
            [
                np.where(options.allowed, options.cost, np.inf),
                options.berth_cost[options.gate_berth],
                np.repeat(prices, self._minutes),
            ]
        )

    def __len__(self) -> int:
        return len(self.cost)

    def holds(self) -> Records:
        """By option: its path and when it holds it, and when its train is sure to hold a real platform."""
        options = self.options
        arrives = options.slot == ARRIVAL
        last_arrival = self._last_time[options.first_movement[options.train] + ARRIVAL]
        stands_from = np.where(arrives, self._time, np.minimum(self._time, last_arrival)) - options.headway
        stands_until = np.where(arrives, options.earliest_departure - self._earlier, self._time) + options.headway
        return records(
            movement=options.movement,
            train=options.train,
            berth=options.berth,
            path=options.path % len(options.crosses),
            passage=options.passage,
            start=options.start - self._earlier,
            end=options.end - self._earlier,
            stands_from=stands_from,
            stands_until=np.where(options.real[options.berth], stands_until, stands_from),
        )

    def links(self) -> tuple[Records, Ints]:
        """Each close pair from both sides, by movement, and where each movement's links begin."""
        pairs = self.options.close_movements
        mine, other = np.concatenate([pairs, pairs[::-1]], axis=1)
        order = np.argsort(mine, kind="stable")
        pair = np.tile(np.arange(pairs.shape[1]), 2)[order]
        first_column = len(self.options) + len(self.gates) + np.cumsum(self._minutes) - self._minutes
        links = records(
            other=other[order],
            first_minute=self._first_minute[pair],
            end_minute=(self._first_minute + self._minutes)[pair],
            first_column=first_column[pair],
        )
        return links, np.searchsorted(mine[order], np.arange(len(self.options.first_of_movement)))

    def platform_rows(self) -> csr_array:
        """Σ x[arrived by t] − Σ x[left by t] − Σ y[gates] ≤ 0, for each berth and each moment t at which a hold may start.

        At a shared berth the gate counts twice, and so does a train that needs all of it.
        """
        options = self.options
        ends = np.flatnonzero((options.berth != options.nowhere) & (options.slot <= DEPARTURE))
        arrives = options.slot[ends] == ARRIVAL
        time = self._time[ends] + np.where(arrives, -options.headway, options.headway)
        surely_gone = self._last_time[options.first_movement[options.train[ends]] + DEPARTURE] + options.headway
        moments = np.unique(time[arrives])
        first = np.searchsorted(moments, time)
        counts = np.maximum(0, np.searchsorted(moments, surely_gone) - first)
        own_rows = joined_ranges(options.berth[ends] * len(moments) + first, counts)
        gate_rows = (options.gate_berth[:, None] * len(moments) + np.arange(len(moments))).ravel()
        rows = np.concatenate([own_rows, gate_rows], dtype=np.int32)
        columns = np.concatenate([np.repeat(ends, counts), np.repeat(self.gates, len(moments))], dtype=np.int32)
        places = np.where(options.sharing.is_shared, 2, 1)
        taken = np.where(
            options.sharing.could_share(options.train[ends], options.berth[ends]), 1, places[options.berth[ends]]
        )
        own_signs = np.repeat(np.where(arrives, taken, -taken), counts)
        signs = np.concatenate([own_signs, np.repeat(-places[options.gate_berth], len(moments))], dtype=np.int8)
        return csr_array(coo_array((signs, (rows, columns)), shape=(options.nowhere * len(moments), len(self))))
