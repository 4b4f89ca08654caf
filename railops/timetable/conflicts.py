"""Conflicts in any macroscopic timetable. This shares no code with the solvers that make or change one."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railops.clock import DAY, MINUTE, format_clock, seconds
from railops.errors import Violation, some
from railops.timetable.model import Link, Run, Timetable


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
            if not _stand_together(giver, taker, link.station):
                yield link, Violation("coupled", f"{giver.label} and {taker.label} are not at {link.station} together")
        elif departure + link.days * DAY - arrival < seconds(link.minimum_min):
            yield (
                link,
                Violation(
                    link.kind,
                    f"{giver.label} reaches {link.station} at {format_clock(arrival)} and {taker.label} leaves at "
                    f"{format_clock(departure)}, but {link.minimum_min:g} min are needed",
                ),
            )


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
                yield Violation("block", f"{first.label} and {second.label} overlap in block {block}")


def _track_conflicts(timetable: Timetable) -> Iterator[Violation]:
    """Trains of one direction keep their headway and their order. Opposing trains never share a single track."""
    passages = defaultdict(list)
    for run in timetable.runs:
        for left, reached in pairwise(run.calls):
            if left.track:
                passages[left.track].append((left.departure, reached.arrival, left.station, run.label))
    for track in timetable.tracks:
        listed, headway = sorted(passages[track.id]), seconds(track.headway_min)
        for index, (enters, leaves, origin, first) in enumerate(listed):
            for later, leaves_later, other_origin, second in listed[index + 1 :]:
                if later >= max(leaves, enters + headway):
                    break
                where = f"on {track.id} at {format_clock(later)}"
                if origin != other_origin and later < leaves:
                    yield Violation("single track", f"{second} meets {first} {where}")
                elif origin == other_origin and later - enters < headway:
                    yield Violation(
                        "headway", f"{second} follows {first} {where} by less than {track.headway_min:g} min"
                    )
                elif origin == other_origin and leaves_later < leaves:
                    yield Violation("overtaking", f"{second} would overtake {first} {where}")


def _station_conflicts(timetable: Timetable) -> Iterator[Violation]:
    limits, stays = {s.id: s.tracks for s in timetable.stations if s.tracks is not None}, defaultdict(list)
    for run in timetable.runs:
        for call in (call for call in run.calls if call.station in limits and run.kind != "empty"):
            stays[call.station].append((call.arrival, call.departure, run.label))
    for station, listed in stays.items():
        for time in sorted({arrival for arrival, _, _ in listed}):
            if (
                len(present := [name for arrival, departure, name in listed if arrival <= time <= departure])
                > limits[station]
            ):
                yield Violation(
                    "capacity", f"{station} holds {some(present)} at {format_clock(time)}; it takes {limits[station]}"
                )
