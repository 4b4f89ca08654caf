"""What ties the runs of a day together: standing coupled, and going on as another run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, product

from railops.clock import DAY, format_clock
from railops.formats.railml.portions import Succession
from railops.formats.railml.runs import ReadRun
from railops.formats.railml.times import midnights_between
from railops.formats.railml.trains import Train
from railops.timetable import Link, Run
from railops.timetable.repairs import Repair, both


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
            for station in dict.fromkeys(one.station for one, other in pairs if one.meets(other)):
                yield Link(kind="coupled", giver=front.run.id, taker=rear.run.id, station=station)


def through_links(runs: list[ReadRun], successions: Iterable[Succession]) -> Iterator[Link]:
    for earlier, later in _onward_runs(runs, successions):
        giver, taker = earlier.run, later.run
        if giver.destination == taker.origin and _arrives_in_time(giver, taker):
            days = midnights_between(giver.arrival, taker.departure)
            yield Link(kind="through", giver=giver.id, taker=taker.id, station=taker.origin, days=days)


def lost_links(runs: list[ReadRun], successions: Iterable[Succession]) -> Iterator[Repair]:
    """Where the file has one train go on as another, but no unit could."""
    for earlier, later in _onward_runs(runs, successions):
        if earlier.portion.train is later.portion.train:
            continue  # listed already, as a train whose parts do not join up
        giver, taker = earlier.run, later.run
        subject = both(giver, "to", taker)
        detail = (
            f"reaches {giver.destination} at {format_clock(giver.arrival)}, "
            f"leaves {taker.origin} at {format_clock(taker.departure)}"
        )
        if giver.destination != taker.origin:
            yield Repair("Commercial trains that go on from another station lose their through link", subject, detail)
        elif not _arrives_in_time(giver, taker):
            yield Repair("Commercial trains that go on before they arrive lose their through link", subject, detail)


def _onward_runs(runs: list[ReadRun], successions: Iterable[Succession]) -> Iterator[tuple[ReadRun, ReadRun]]:
    ending = {read.portion.legs[-1].part: read for read in runs}
    starting = {read.portion.legs[0].part: read for read in runs}
    for last, first in dict.fromkeys(successions):
        giver, taker = ending.get(last), starting.get(first)
        if giver and taker and giver is not taker:
            yield giver, taker


def _arrives_in_time(giver: Run, taker: Run) -> bool:
    days = midnights_between(giver.arrival, taker.departure)
    return giver.arrival <= taker.departure + days * DAY


def _sections(read: ReadRun) -> set[int]:
    return {leg.section for leg in read.portion.legs}
