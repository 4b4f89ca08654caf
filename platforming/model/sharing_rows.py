"""The order of trains at shared platforms, as rows over some options. That a platform holds two at most is not here.

Columns
    x[o]   option o is taken
    z[k]   two trains at a berth keep the order k (see `sharing`)
Rows
    choices   Σ x[one's arrivals] + Σ x[the other's arrivals] − Σ z[their orders] ≤ 1
    leads     z[k] + Σ x[an event at t or later] + Σ x[the event after it, too soon after t] ≤ 2
"""

import numpy as np

from platforming.model.options import ARRIVAL, DEPARTURE, Options
from platforming.model.rows import Rows
from platforming.model.rules.sharing import Order, is_possible
from railops.network import Ints


class SharingRows:
    def __init__(self, options: Options, chosen: Ints, first_order: int) -> None:
        """Column i is the option `chosen[i]`, in order. The orders are numbered from `first_order`."""
        self._options = options
        self._time = options.time[chosen]
        self._first_order = first_order
        self.order_count = 0
        self.choices = Rows()
        self.leads = Rows()
        for berth in np.flatnonzero(options.sharing.is_shared).tolist():
            events = self._events_at(berth, chosen)
            for train, mine in events.items():
                for other in options.close_trains[train].tolist():
                    if other > train and other in events:
                        self._add_pair(options.sharing.orders(train, other, berth), mine, events[other])

    def _events_at(self, berth: int, chosen: Ints) -> dict[int, list[Ints]]:
        """By train that could stand there: the columns of its arrivals, and those of its departures."""
        options = self._options
        here = np.flatnonzero(options.berth[chosen] == berth)
        trains, firsts = np.unique(options.train[chosen[here]], return_index=True)
        events = {}
        for train, own in zip(trains.tolist(), np.split(here, firsts[1:]), strict=False):
            ends = [own[options.slot[chosen[own]] == slot] for slot in (ARRIVAL, DEPARTURE)]
            if all(map(len, ends)):
                events[train] = ends
        return events

    def _add_pair(self, orders: list[Order], mine: list[Ints], theirs: list[Ints]) -> None:
        my_times, their_times = ([self._time[columns] for columns in side] for side in (mine, theirs))
        for offset in self._options.sharing.offsets(np.concatenate(my_times), np.concatenate(their_times)):
            times = [*my_times, *(time + offset for time in their_times)]
            if any(_is_certain(order, times) for order in orders):
                continue
            possible = [order for order in orders if is_possible(order, times)]
            kept = [self._add_order(order, [*mine, *theirs], times) for order in possible]
            self.choices.add(np.append(mine[ARRIVAL], theirs[ARRIVAL]), kept, 1)

    def _add_order(self, order: Order, columns: list[Ints], times: list[Ints]) -> int:
        """`columns` and `times` are by event."""
        kept = self._first_order + self.order_count
        self.order_count += 1
        for first, second, least in order:
            for moment in np.unique(times[first]).tolist():
                too_soon = columns[second][times[second] < moment + least]
                if len(too_soon):
                    self.leads.add(np.concatenate([[kept], columns[first][times[first] >= moment], too_soon]), [], 2)
        return kept


def _is_certain(order: Order, times: list[Ints]) -> bool:
    return all(times[second].min() - times[first].max() >= least for first, second, least in order)
