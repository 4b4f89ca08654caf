"""What ties the runs of a day together: standing coupled, and going on as another run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, product

from railops.clock import DAY, MINUTE
from railops.formats.railml.portions import Succession
from railops.formats.railml.runs import ReadRun
from railops.formats.railml.times import midnights_between
from railops.formats.railml.trains import Train
from railops.timetable import Call, Link


def coupled_links(runs: list[ReadRun]) -> Iterator[Link]:
    """Between any two portions of a train, so that the others stay coupled when one is cancelled."""
    by_train: dict[Train, list[ReadRun]] = defaultdict(list)
    for read in runs:
        by_train[read.portion.train].append(read)
    for portions in by_train.values():
        for front, rear in combinations(portions, 2):
            if not _sections(front) & _sections(rear):
                continue
            pairs = product(front.run.calls, rear.run.calls)
            for station in dict.fromkeys(one.station for one, other in pairs if _together(one, other)):
                yield Link(kind="coupled", giver=front.run.id, taker=rear.run.id, station=station)


def through_links(runs: list[ReadRun], successions: Iterable[Succession]) -> Iterator[Link]:
    ending = {read.portion.legs[-1].part: read.run for read in runs}
    starting = {read.portion.legs[0].part: read.run for read in runs}
    for last, first in dict.fromkeys(successions):
        giver, taker = ending.get(last), starting.get(first)
        if giver is None or taker is None or giver is taker or giver.destination != taker.origin:
            continue
        days = midnights_between(giver.arrival, taker.departure)
        if giver.arrival <= taker.departure + days * DAY:
            yield Link(kind="through", giver=giver.id, taker=taker.id, station=taker.origin, days=days)


def _sections(read: ReadRun) -> set[int]:
    return {leg.section for leg in read.portion.legs}


def _together(one: Call, other: Call) -> bool:
    """To the minute, as one portion's times may have seconds and the other's none."""
    apart = max(one.arrival, other.arrival) - min(one.departure, other.departure)
    return one.station == other.station and apart < MINUTE
