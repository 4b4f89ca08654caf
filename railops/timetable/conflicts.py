"""Conflicts in any macroscopic timetable. This shares no code with the solvers that make or change one."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railops.clock import DAY, format_clock, seconds
from railops.solving import Violation
from railops.timetable.model import Run, Timetable


def conflicts(timetable: Timetable) -> list[Violation]:
    return [*_link_conflicts(timetable), *_block_conflicts(timetable)]


def _link_conflicts(timetable: Timetable) -> Iterator[Violation]:
    runs = timetable.runs_by_id()
    for link in timetable.links:
        giver, taker = runs[link.giver], runs[link.taker]
        arrival = [call for call in giver.calls if call.station == link.station][-1].arrival
        departure = next(call for call in taker.calls if call.station == link.station).departure
        if departure + link.days * DAY - arrival < seconds(link.minimum_min):
            yield Violation(
                link.kind,
                f"{giver.label} reaches {link.station} at {format_clock(arrival)} and {taker.label} leaves at "
                f"{format_clock(departure)}, but {link.minimum_min:g} min are needed",
            )


def _block_conflicts(timetable: Timetable) -> Iterator[Violation]:
    blocks: dict[str, list[Run]] = defaultdict(list)
    for run in timetable.runs:
        if run.block:
            blocks[run.block].append(run)
    for block, runs in blocks.items():
        for first, second in pairwise(sorted(runs, key=lambda run: (run.departure, run.arrival))):
            if second.departure < first.arrival:
                yield Violation("block", f"{first.label} and {second.label} overlap in block {block}")
