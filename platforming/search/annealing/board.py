"""The annealer's working plan, as the arrays that its kernels read and change.

Unlike a `Schedule` it may hold conflicts. Each costs the fines of both its trains.
"""

from typing import NamedTuple

import numpy as np

from platforming.model.options import DEPARTURE, Options
from platforming.model.spans import Mask, partners
from railops.clock import MINUTE
from railops.kernels import Records, new_dice, records
from railops.network import Floats, Ints

LIFTED = -1
"""The gate of a train that a move has taken off the board."""
MOST_LIFTED = 10


class Lists(NamedTuple):
    """Room for what the kernels work out on the way."""

    arrival_costs: Floats
    departure_costs: Floats
    crossing: Ints
    """Movements."""
    beside: Ints
    """Trains."""
    lifted: Ints
    is_blocked: Ints
    """By gate."""
    candidates: Ints
    """Gates."""


class Board(NamedTuple):
    """`empty_board` names the fields of the records."""

    options: Records
    movements: Records
    trains: Records
    gates: Records
    """The last is nowhere, which has room for any number of trains."""
    first_option: Ints
    """By movement and berth, with one more column for the end."""
    least_cost: Floats
    """By train and berth: what it would cost there alone."""
    close: Ints
    """The list of close movements of each movement, and then that of close trains of each train."""
    crosses: Mask
    has_sections: bool
    sooner: np.ndarray
    """See `Releases`."""
    penalties: Records
    first_penalty: Ints
    """By way (see `Penalties`), with one more for the end. Empty without penalties."""
    apart: int
    """See `Sharing`, also for the lengths, ends and room of trains and gates."""
    period: int
    headway: int
    threshold: int
    overlap_price: float
    """Of a second."""
    dice: Ints
    lists: Lists


def empty_board(options: Options, rng: np.random.Generator) -> Board:
    """With every train nowhere."""
    close = [*partners(options.close_movements, len(options.unplaced)), *options.close_trains]
    first_close = np.cumsum([0, *map(len, close)])
    gates = _gates(options)
    penalties, first_penalty = _penalties(options)
    longest_list = max(np.diff(options.first_at_berth).max(), *map(len, close), len(gates), MOST_LIFTED) + 1
    cost_lists = np.zeros((2, longest_list))
    number_lists = np.zeros((len(Lists._fields) - 2, longest_list), dtype=np.int64)
    return Board(
        options=_options(options),
        movements=_movements(options, first_close[: len(options.unplaced) + 1]),
        trains=_trains(options, first_close[len(options.unplaced) :]),
        gates=gates,
        first_option=options.first_at_berth,
        least_cost=options.least_costs,
        close=np.concatenate(close),
        crosses=options.crosses,
        has_sections=options.releases.has_sections,
        sooner=options.releases.sooner,
        penalties=penalties,
        first_penalty=first_penalty,
        apart=options.sharing.apart,
        period=options.period,
        headway=options.headway,
        threshold=options.threshold,
        overlap_price=options.instance.costs.overlap / MINUTE,
        dice=new_dice(rng),
        lists=Lists(*cost_lists, *number_lists),
    )


def _options(options: Options) -> Records:
    return records(
        path=options.path % len(options.crosses),  # no path is the last
        passage=options.passage,
        start=options.start,
        end=options.end,
        time=options.time,
        earliest_departure=options.earliest_departure,
        latest_departure=options.latest_departure,
        cost=options.cost,
    )


def _movements(options: Options, first_close: Ints) -> Records:
    return records(
        option=options.unplaced,
        former_option=0,  # before the move under way
        path=len(options.crosses) - 1,
        passage=0,
        start=0,
        end=0,
        priority=options.priority[options.train_of_movement].astype(float),
        fine=0.0,
        train=options.train_of_movement,
        first_close=first_close[:-1],
        end_close=first_close[1:],
    )


def _trains(options: Options, first_close: Ints) -> Records:
    firsts = options.first_movement[:-1]
    last_arrival = np.maximum.reduceat(options.time, options.first_of_movement[:-1])[firsts]
    first_departure = np.minimum.reduceat(options.time, options.first_of_movement[:-1])[firsts + DEPARTURE]
    return records(
        gate=len(options.gate_berth),
        former_gate=0,
        start=0,  # of the hold on its platform
        end=0,
        surely_from=last_arrival - options.headway,  # the hold however it is shifted
        surely_until=first_departure + options.headway,
        fine=0.0,
        cost=0.0,  # at the last survey, as are the conflicts
        conflicts=0,
        is_movable=1,
        length=options.sharing.length,
        enters_at_b=options.sharing.enters_at_b.astype(np.int64),
        leaves_at_b=options.sharing.leaves_at_b.astype(np.int64),
        first_movement=firsts,
        end_movement=options.first_movement[1:],
        first_close=first_close[:-1],
        end_close=first_close[1:],
    )


def _gates(options: Options) -> Records:
    berth = np.append(options.gate_berth, options.nowhere)
    return records(
        berth=berth,
        trains=np.where(berth == options.nowhere, options.train_count, 0),
        cost=options.berth_cost[berth].astype(float),  # paid by the first train
        toll=0.0,  # paid by each train
        room=options.sharing.room[berth],
    )


def _penalties(options: Options) -> tuple[Records, Ints]:
    none = np.zeros(0, dtype=np.int64)
    penalties = options.penalties
    if not penalties:
        return records(movement=none, path=none, within=none, cost=np.zeros(0)), none
    movement, path = np.divmod(penalties.other_way, penalties.ways_per_movement)
    firsts = np.searchsorted(penalties.way, np.arange(penalties.way_count + 1))
    return records(movement=movement, path=path, within=penalties.within, cost=penalties.cost), firsts
