"""Conflicts in any macroscopic timetable. This shares no code with the solvers that make or change one.

The period repeats, so in one of a single day a train at 24:20 meets one at 00:20.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from railops.clock import DAY, format_clock, seconds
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
        arrival = next(call for call in reversed(giver.calls) if call.station == link.station).arrival
        departure = next(call for call in taker.calls if call.station == link.station).departure
        if link.kind == "coupled":
            if _stand_together(giver, taker, link):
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


def _stand_together(one: Run, other: Run, link: Link) -> bool:
    mine, theirs = ([call for call in run.calls if call.station == link.station] for run in (one, other))
    return any(a.meets(b, link.days) for a in mine for b in theirs)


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
    """Within the first period; later for the same train of the next one."""
    end: int
    origin: str
    run: str
    label: str
    listed_start: int
    """As the timetable has it."""
    period: int

    @classmethod
    def of(cls, run: Run, start: int, end: int, origin: str, period: int) -> "_Use":
        return cls(start % period, start % period + end - start, origin, run.id, run.label, start, period)

    def next_period(self) -> "_Use":
        return self._replace(start=self.start + self.period, end=self.end + self.period)

    def name_beside(self, other: "_Use") -> str:
        days = (self.start - self.listed_start) - (other.start - other.listed_start)
        if not days:
            return self.label
        span = "day" if self.period == DAY else "period"
        return f"{self.label} of the {'next' if days > 0 else 'previous'} {span}"


def _track_conflicts(timetable: Timetable) -> Iterator[Violation]:
    if not timetable.tracks:
        return
    passages = defaultdict(list)
    for run in timetable.runs:
        for left, reached in pairwise(run.calls):
            if left.track:
                passages[left.track].append(
                    _Use.of(run, left.departure, reached.arrival, left.station, timetable.period)
                )
    for track in timetable.tracks:
        once = sorted(passages[track.id])
        twice = once + [passage.next_period() for passage in once]
        for index, first in enumerate(once):
            clear_from = max(first.end, first.start + seconds(track.headway_min))
            for later in range(index + 1, len(twice)):
                if twice[later].start >= clear_from:
                    break
                yield from _on_one_track(track, first, twice[later])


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
    if not limits:
        return
    stays = defaultdict(list)
    for run in timetable.runs:
        for call in run.calls:
            if call.station in limits and run.kind != "empty":
                stays[call.station].append(_Use.of(run, call.arrival, call.departure, call.station, timetable.period))
    for station, once in stays.items():
        twice = once + [stay.next_period() for stay in once]
        # In the second period, those that have stood since the first are there too.
        for moment, newcomer in sorted({stay.start: stay for stay in twice[len(once) :]}.items()):
            present = [stay for stay in twice if stay.start <= moment <= stay.end]
            if len(present) > limits[station]:
                names = some(stay.name_beside(newcomer) for stay in present)
                time = newcomer.listed_start
                message = f"{station} holds {names} at {format_clock(time)}; it takes {limits[station]}"
                yield Violation("capacity", message, tuple(stay.run for stay in present), station, time)
