"""The cheapest pattern through each option, at any prices. Portions are left out, which only relaxes the problem."""

from typing import NamedTuple

import numpy as np

from platforming.model.options import Options
from railops.kernels import kernel
from railops.network import Floats, Ints


class Cheapest(NamedTuple):
    """By option."""

    price: Floats
    """Infinite for one that is in no pattern."""
    partner: Ints
    """An arrival's departure, or a departure's arrival."""


def cheapest_patterns(options: Options, prices: Floats) -> Cheapest:
    cheapest = Cheapest(np.full(len(options), np.inf), np.zeros(len(options), dtype=np.int64))
    stays = (options.time, options.earliest_departure, options.latest_departure)
    match_ends.compiled(options.first_movement, options.first_at_berth, *stays, prices, cheapest)
    return cheapest


@kernel
def match_ends(
    first_movement: Ints,
    first_at_berth: Ints,
    time: Ints,
    earliest: Ints,
    latest: Ints,
    prices: Floats,
    cheapest: Cheapest,
) -> None:
    for train in range(len(first_movement) - 1):
        arrivals = first_at_berth[first_movement[train]]
        departures = first_at_berth[first_movement[train] + 1]
        for berth in range(len(arrivals) - 1):
            for arrival in range(arrivals[berth], arrivals[berth + 1]):
                for departure in range(departures[berth], departures[berth + 1]):
                    if earliest[arrival] <= time[departure] <= latest[arrival]:
                        _offer(cheapest, arrival, departure, prices[arrival] + prices[departure])
                        _offer(cheapest, departure, arrival, prices[arrival] + prices[departure])


@kernel
def _offer(cheapest: Cheapest, option: int, partner: int, price: float) -> None:
    if price < cheapest.price[option]:
        cheapest.price[option] = price
        cheapest.partner[option] = partner
