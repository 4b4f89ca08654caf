"""Trains that go on as another trip, where the feed says so only by a block or a train number."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations

from railops.clock import DAY, MINUTE
from railops.formats.gtfs.tables.trips import ListedTrip
from railops.formats.gtfs.together import by_number
from railops.timetable import Link, Run
from railops.timetable.directions import Directions

_LONGEST_STOP_IN_A_BLOCK = 30 * MINUTE
"""After a longer wait, the block only says which unit the operator chose."""
_LONGEST_STOP_OF_A_NUMBER = 60 * MINUTE


def block_neighbours(runs: Sequence[Run]) -> Iterator[tuple[Run, Run]]:
    """Each run with the next of its block, where that starts at its last station."""
    blocks = defaultdict(list)
    for run in sorted(runs, key=lambda run: (run.departure, run.arrival)):
        if run.published_block:
            blocks[run.day, run.published_block].append(run)
    for block in blocks.values():
        # A name that overlapping trips carry is not one vehicle's.
        if all(came.arrival <= went.departure for came, went in pairwise(block)):
            yield from ((came, went) for came, went in pairwise(block) if came.destination == went.origin)


def onward_links(
    trips: Sequence[ListedTrip], directions: Directions, known: Sequence[Link], period: int
) -> Iterator[Link]:
    """For the ends of trips that no known link ties already. A block says more than a number."""
    through = [link for link in known if link.kind == "through"]
    givers, takers = {link.giver for link in through}, {link.taker for link in through}
    in_blocks = list(block_neighbours([trip.run for trip in trips]))
    numbered = {
        (trips[one].run.id, trips[other].run.id): (trips[one].run, trips[other].run)
        for places in by_number(trips)
        for one, other in permutations(places, 2)
        if trips[one].route.mode == trips[other].route.mode and _continues(trips[one].run, trips[other].run, period)
    }
    for came, went in in_blocks:
        if came.id in givers or went.id in takers:
            continue
        is_short = went.departure - came.arrival <= _LONGEST_STOP_IN_A_BLOCK
        if (came.id, went.id) in numbered or (
            is_short and _takes_time(came, went) and not directions.goes_back(came, went)
        ):
            yield Link(kind="through", giver=came.id, taker=went.id, station=came.destination)
    givers.update(came.id for came, _ in in_blocks)
    takers.update(went.id for _, went in in_blocks)
    for came, went in numbered.values():
        if came.id not in givers and went.id not in takers:
            days = -((went.departure - came.arrival) // period) * period // DAY
            yield Link(kind="through", giver=came.id, taker=went.id, station=came.destination, days=days)


def _takes_time(came: Run, went: Run) -> bool:
    return came.departure < came.arrival or went.departure < went.arrival


def _continues(came: Run, went: Run, period: int) -> bool:
    """For two trips of one number. The train may reverse on its way, but not return to where it has been."""
    if came.destination != went.origin:
        return False
    stop = (went.departure - came.arrival) % period
    returns = any(call.station == went.destination for call in came.calls)
    return stop <= _LONGEST_STOP_OF_A_NUMBER and not returns and _takes_time(came, went)
