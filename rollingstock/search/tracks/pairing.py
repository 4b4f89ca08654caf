"""The last tie-break: at each station, units turn into the trains that leave from the tracks they came in on.

Among the turns whose givers end at one station, the takers may be dealt out anew, and so may the givers among those
whose takers start there. The empty runs stay the same. That is an assignment problem:

    minimise  the periods that the turns take, and then the trouble that they give at the platforms

As many periods as before take as many units as before. Maintenance and stabling are left to the checker.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from railops.network import Ints
from railops.solving import stopwatch
from rollingstock.instance import Instance
from rollingstock.model.day import NO_WAY, Day
from rollingstock.model.rotations import Roster
from rollingstock.plan import Plan
from rollingstock.search.tracks.steps import Exchange, Steps, Turn
from rollingstock.search.tracks.trouble import TRAIN_MOVED, Tracks

_TROUBLE_OF_CHANGE = 0.001
"""Other things being equal, a turn stays as the search made it."""
_MOST_TURNS_AT_ONCE = 600
"""The time of an assignment grows with the cube of this."""
_MOST_TRIPS_CHECKED = 40_000
"""Where exchanges have to be checked one by one. That takes a second or two."""


def with_same_track_turns(instance: Instance, plan: Plan, is_as_good: Callable[[Plan], bool], until: float) -> Plan:
    """`is_as_good` says whether a plan keeps every rule and loses nothing in any goal."""
    day = Day.of(instance)
    steps = Steps(Roster.from_plan(day, plan))
    exchanges = 0
    for exchange in _exchanges(day, steps):
        steps.make(exchange)
        exchanges += 1
    if not exchanges:
        return plan
    paired = steps.plan()
    if is_as_good(paired):
        return paired

    steps = Steps(Roster.from_plan(day, plan))
    for _, exchange in zip(range(_MOST_TRIPS_CHECKED // day.trip_count), _exchanges(day, steps), strict=False):
        if stopwatch.now() > until:
            break
        trial = steps.copy()
        trial.make(exchange)
        paired = trial.plan()
        if is_as_good(paired):
            steps.make(exchange)
            plan = paired
    return plan


def _exchanges(day: Day, steps: Steps) -> Iterator[Exchange]:
    """Each lessens the trouble, whether or not those before it are made."""
    tracks = Tracks(day)
    settled = [pair for pair, rule in day.connections.items() if rule != "forbidden"]
    settled_givers = {giver for giver, _ in settled}
    for deals_takers in (True, False, True):
        alike = defaultdict(list)
        for turn in steps.turns():
            station = day.destination[turn.giver] if deals_takers else day.origin[turn.taker]
            if turn.giver not in settled_givers and station in tracks.stations:
                alike[station, tuple(steps.unit_type[step] for step in turn.coming)].append(turn)
        for (_, unit_types), turns in alike.items():
            turns.sort(key=lambda turn: day.arrival[turn.giver] if deals_takers else day.departure[turn.taker])
            for first in range(0, len(turns), _MOST_TURNS_AT_ONCE):
                near = turns[first : first + _MOST_TURNS_AT_ONCE]
                yield from _best_exchanges(day, tracks, near, unit_types, deals_takers)


def _best_exchanges(
    day: Day, tracks: Tracks, turns: list[Turn], unit_types: tuple[int, ...], deals_takers: bool
) -> Iterator[Exchange]:
    """The matrices have a row for each giver and a column for each taker."""
    givers, takers, old_laps = np.array([(turn.giver, turn.taker, turn.laps) for turn in turns]).T
    lateness = np.max([_lateness(day.for_type(number), givers[:, None], takers) for number in set(unit_types)], axis=0)
    if day.cyclic:
        laps = np.maximum(0, -(-lateness // day.length))
        possible = lateness < NO_WAY // 2
    else:  # A free night takes no empty run, so it stays with the far end of its turn.
        laps = np.broadcast_to(old_laps if deals_takers else old_laps[:, None], lateness.shape).copy()
        possible = (laps > 0) | (lateness <= 0)
    for giver, taker in day.pairs_that_are("forbidden"):
        possible[np.ix_(givers == giver, takers == taker)] = False
    np.fill_diagonal(laps, old_laps)
    np.fill_diagonal(possible, True)

    trouble = tracks.trouble(givers[:, None], takers, laps) + _TROUBLE_OF_CHANGE * (1 - np.eye(len(turns)))
    price_of_lap = (TRAIN_MOVED + 1) * len(turns)
    _, partners = linear_sum_assignment(np.where(possible, trouble + price_of_lap * laps, np.inf))
    for rows in _cycles(partners.tolist()):
        columns = partners[rows]
        if laps[rows, columns].sum() == old_laps[rows].sum():
            yield [
                replace(turns[row], taker=turns[column].taker, going=turns[column].going, laps=int(laps[row, column]))
                for row, column in zip(rows, columns, strict=True)
            ]


def _lateness(day: Day, givers: Ints, takers: Ints) -> Ints:
    """By how much a unit would miss the taker in the giver's own period."""
    way = day.empty[day.destination[givers], day.origin[takers]] + day.reversing(givers, takers)
    return day.ready[givers] + way - day.departure[takers]


def _cycles(partners: list[int]) -> Iterator[list[int]]:
    """Of a permutation, without those of one element."""
    left = {row for row, partner in enumerate(partners) if partner != row}
    while left:
        cycle = [min(left)]
        while partners[cycle[-1]] != cycle[0]:
            cycle.append(partners[cycle[-1]])
        left.difference_update(cycle)
        yield cycle
