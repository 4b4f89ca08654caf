"""Conflicts in any macroscopic timetable. This shares no code with the solvers that make or change one.

The same trains run the day before and the day after, so a train at 24:20 meets one at 00:20.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from railops.clock import DAY, MINUTE, format_clock, seconds
from railops.errors import Violation, some
from railops.timetable.model import Link, Run, Timetable, Track


def conflicts(timetable: Timetable) -> list[Violation]:
    return [
        *(violation for _, violation in link_conflicts(timetable)),
        *_block_conflicts(timetable),
        *_track_conflicts(timetable),
        *_station_conflicts(timetable),
    ]


def link_conflicts(timetable: Timetable) -> Iterator[tuple[Link, Violation]]:
    runs = timetable.runs_by_id()
    for link in timetable.links:
        giver, taker = runs[link.giver], runs[link.taker]
        arrival = [call for call in giver.calls if call.station == link.station][-1].arrival
        departure = next(call for call in taker.calls if call.station == link.station).departure
        if link.kind == "coupled":
            if _stand_together(giver, taker, link.station):
                continue
            message = f"{giver.label} and {taker.label} are not at {link.station} together"
        elif departure + link.days * DAY - arrival < seconds(link.minimum_min):
            message = (
                f"{giver.label} reaches {link.station} at {format_clock(arrival)} and {taker.label} leaves at "
                f"{format_clock(departure)}, but {link.minimum_min:g} min are needed"
            )
        else:
            continue
        yield link, Violation(link.kind, message, (giver.id, taker.id), link.station, arrival)


def _stand_together(one: Run, other: Run, station: str) -> bool:
    """To the minute, as a source may give one portion's times with seconds and the other's without."""
    mine, theirs = ([call for call in run.calls if call.station == station] for run in (one, other))
    return any(max(a.arrival, b.arrival) - min(a.departure, b.departure) < MINUTE for a in mine for b in theirs)


def _block_conflicts(timetable: Timetable) -> Iterator[Violation]:
    blocks: dict[str, list[Run]] = defaultdict(list)
    for run in timetable.runs:
        if run.block:
            blocks[run.block].append(run)
    for block, runs in blocks.items():
        for first, second in pairwise(sorted(runs, key=lambda run: (run.departure, run.arrival))):
            if second.departure < first.arrival:
                message = f"{first.label} and {second.label} overlap in block {block}"
                yield Violation("block", message, (first.id, second.id), second.origin, second.departure)


class _Use(NamedTuple):
    """A train on a track, or at a station."""

    start: int
    """On the first day's clock; later for the same train of the next day."""
    end: int
    origin: str
    run: str
    label: str
    listed_start: int
    """As the timetable has it."""

    @classmethod
    def of(cls, run: Run, start: int, end: int, origin: str) -> "_Use":
        return cls(start % DAY, start % DAY + end - start, origin, run.id, run.label, start)

    def next_day(self) -> "_Use":
        return self._replace(start=self.start + DAY, end=self.end + DAY)

    def name_beside(self, other: "_Use") -> str:
        days = (self.start - self.listed_start) - (other.start - other.listed_start)
        if not days:
            return self.label
        return f"{self.label} of the {'next' if days > 0 else 'previous'} day"


def _track_conflicts(timetable: Timetable) -> Iterator[Violation]:
    passages = defaultdict(list)
    for run in timetable.runs:
        for left, reached in pairwise(run.calls):
            if left.track:
                passages[left.track].append(_Use.of(run, left.departure, reached.arrival, left.station))
    for track in timetable.tracks:
        today = sorted(passages[track.id])
        two_days = today + [passage.next_day() for passage in today]
        for index, first in enumerate(today):
            clear_from = max(first.end, first.start + seconds(track.headway_min))
            for later in range(index + 1, len(two_days)):
                if two_days[later].start >= clear_from:
                    break
                yield from _on_one_track(track, first, two_days[later])


def _on_one_track(track: Track, first: _Use, second: _Use) -> Iterator[Violation]:
    """Trains of one direction keep their headway and their order. Opposing trains never share a single track."""
    where = f"{first.name_beside(second)} on {track.id} at {format_clock(second.listed_start)}"
    follows = first.origin == second.origin
    if not follows and second.start < first.end:
        rule, fault = "single track", f"meets {where}"
    elif follows and second.start - first.start < seconds(track.headway_min):
        rule, fault = "headway", f"follows {where} by less than {track.headway_min:g} min"
    elif follows and second.end < first.end:
        rule, fault = "overtaking", f"would overtake {where}"
    else:
        return
    yield Violation(rule, f"{second.label} {fault}", (first.run, second.run), track.id, second.listed_start)


def _station_conflicts(timetable: Timetable) -> Iterator[Violation]:
    limits = {station.id: station.tracks for station in timetable.stations if station.tracks is not None}
    stays = defaultdict(list)
    for run in timetable.runs:
        for call in run.calls:
            if call.station in limits and run.kind != "empty":
                stays[call.station].append(_Use.of(run, call.arrival, call.departure, call.station))
    for station, today in stays.items():
        two_days = today + [stay.next_day() for stay in today]
        # On the second day, those that have stood over midnight are there too.
        for moment, newcomer in sorted({stay.start: stay for stay in two_days[len(today) :]}.items()):
            present = [stay for stay in two_days if stay.start <= moment <= stay.end]
            if len(present) > limits[station]:
                names = some(stay.name_beside(newcomer) for stay in present)
                time = newcomer.listed_start
                message = f"{station} holds {names} at {format_clock(time)}; it takes {limits[station]}"
                yield Violation("capacity", message, tuple(stay.run for stay in present), station, time)
