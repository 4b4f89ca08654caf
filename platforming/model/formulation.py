"""The default method's integer model of some trains over their options, as sparse rows for either engine.

Columns, all 0 or 1
    x[o]   option o is taken
    y[g]   gate g is open: that platform is used
    w[c]   crossing c happens (see `path_rows`)
Minimise   Σ cost[o] x[o] + Σ cost[g] y[g] + Σ cost[c] w[c]
Rows
    one_each     Σ x[arrivals] = 1                                    for each train
    same_berth   Σ x[a movement's options] − Σ x[arrivals] = 0        for each train, berth and further movement
    holds        Σ x[some arrivals] ≤ Σ x[departures that fit them]   for each train and berth
                 Σ x[arrived by t] − Σ x[left by t] ≤ Σ y[gates]      for each berth and busiest moment t
                 y[g + 1] ≤ y[g]                                      within a pool
    and the rows of `path_rows`.
At a shared berth the gate counts twice, and so does a train that needs all of it. The order of its trains is left to
`sharing_rows`.
"""

import math
from itertools import pairwise

import numpy as np

from platforming.model.options import ARRIVAL, DEPARTURE, Options
from platforming.model.path_rows import PathRows
from platforming.model.rows import Rows
from platforming.model.spans import Mask
from railops.network import Ints


class Formulation:
    def __init__(self, options: Options, cliques: Mask, chosen: Ints) -> None:
        """`chosen` are the options that take part, in order. `cliques` cover the crossing paths."""
        self.options = options
        self.chosen = chosen
        self.movement = options.movement[chosen]
        self._berth = options.berth[chosen]
        self._slot = options.slot[chosen]
        self.gates = len(chosen) + np.arange(len(options.gate_berth))
        """Their columns."""
        self.paths = PathRows(options, cliques, chosen, first_crossing=len(chosen) + len(self.gates))
        gate_costs = options.berth_cost[options.gate_berth]
        self.cost = np.concatenate([options.cost[chosen], gate_costs, self.paths.crossing_costs])
        self.width = len(self.cost)

        self.one_each = Rows()
        self.same_berth = Rows()
        self.holds = Rows()
        starts_of_trains = np.flatnonzero(np.diff(options.train[chosen])) + 1
        for columns in np.split(np.arange(len(chosen)), starts_of_trains):
            self._add_train(columns)
        for berth in range(options.nowhere):
            self._add_berth(berth)

    def _gates_of(self, berth: int) -> Ints:
        return self.gates[self.options.first_gate[berth] : self.options.first_gate[berth + 1]]

    def _add_train(self, columns: Ints) -> None:
        options, slot = self.options, self._slot[columns]
        movement_count = len(options.movements_of(options.train[self.chosen[columns[0]]]))
        self.one_each.add(columns[slot == ARRIVAL], [], 1)
        for berth in np.unique(self._berth[columns]):
            here = self._berth[columns] == berth
            arrivals = columns[here & (slot == ARRIVAL)]
            for other in range(DEPARTURE, movement_count):
                self.same_berth.add(columns[here & (slot == other)], arrivals, 0)
            # The berth's own rows do not say this of a pool's first platform, a shared one, or a hold without length.
            takes_several = options.capacity[berth] > 1 or options.sharing.is_shared[berth]
            if berth != options.nowhere and (takes_several or not options.headway):
                self.holds.add(arrivals, self._gates_of(berth)[:1], 0)
            self._add_stays(arrivals, columns[here & (slot == DEPARTURE)])

    def _add_stays(self, arrivals: Ints, departures: Ints) -> None:
        fits = self.options.stay_fits(self.chosen[arrivals], self.chosen[departures])
        if fits.all():
            return
        for followers in np.unique(fits, axis=0):
            has_no_others = (fits <= followers).all(axis=1)
            self.holds.add(arrivals[has_no_others], departures[followers], 0)

    def _add_berth(self, berth: int) -> None:
        """A train holds its platform at a moment if it has arrived by then and has not yet left."""
        options, period = self.options, self.options.period
        gates = self._gates_of(berth)
        for first, second in pairwise(gates.tolist()):
            self.holds.add([second], [first], 0)
        columns = np.flatnonzero((self._berth == berth) & (self._slot <= DEPARTURE))
        if options.sharing.is_shared[berth]:
            could_share = options.sharing.could_share(options.train[self.chosen[columns]], self._berth[columns])
            columns = np.repeat(columns, np.where(could_share, 1, 2))
            gates = np.repeat(gates, 2)
        arrives = self._slot[columns] == ARRIVAL
        if not arrives.any():
            return
        time = options.time[self.chosen[columns]] + np.where(arrives, -options.headway, options.headway)

        # Each column's time counts from the earliest of its train. After the latest, the train has come and gone.
        _, firsts, train = np.unique(options.train[self.chosen[columns]], return_index=True, return_inverse=True)
        earliest = np.minimum.reduceat(time, firsts)[train]
        reach = np.maximum.reduceat(time, firsts)[train] - earliest
        # Where shifts let a train reach over more than a period, one moment on the clock falls into its reach twice.
        laps = max(1, math.ceil(reach.max() / period)) if period else 1
        lap_starts = period * np.arange(laps)[:, None]

        clock = time % period if period else time
        for moment in _busiest_moments(clock[arrives], clock[~arrives]):
            since = lap_starts + ((moment - earliest) % period if period else moment - earliest)
            _, happened = np.nonzero((time - earliest <= since) & (since < reach))
            arrived = columns[happened[arrives[happened]]]
            left = columns[happened[~arrives[happened]]]
            self.holds.add(arrived, np.append(left, gates), 0)


def _busiest_moments(starts: Ints, ends: Ints) -> Ints:
    """The last start before each end, round the clock. Holds that share any moment share one of these."""
    moments = np.unique(starts)
    return moments[np.unique((np.searchsorted(moments, ends) - 1) % len(moments))]
