"""A timetable's calls and turnarounds as stays at platforms."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from railops.clock import DAY
from railops.timetable import Call, Run, Timetable


class Visit(NamedTuple):
    """A call. `offset` moves its times onto the clock of the stay that it is part of."""

    run: Run
    number: int
    offset: int = 0

    @property
    def call(self) -> Call:
        return self.run.calls[self.number]

    @property
    def arrives(self) -> bool:
        return self.number > 0

    @property
    def departs(self) -> bool:
        return self.number < len(self.run.calls) - 1

    @property
    def arrival(self) -> int:
        return self.call.arrival + self.offset

    @property
    def departure(self) -> int:
        return self.call.departure + self.offset


@dataclass(frozen=True, slots=True)
class Stay:
    """One use of a platform: a stop, or a train and those that its units go on as. Both lists are in time order."""

    arrivals: list[Visit]
    departures: list[Visit]

    @property
    def visits(self) -> list[Visit]:
        return [*self.arrivals, *(visit for visit in self.departures if not visit.arrives)]


def stays_by_station(timetable: Timetable, max_layover: int) -> dict[str, list[Stay]]:
    """A unit that turns within `max_layover` seconds keeps its platform; otherwise it goes to a siding."""
    runs = timetable.runs_by_id()
    turns: dict[tuple[str, int], list[tuple[Run, int, int]]] = defaultdict(list)
    for link in timetable.links:
        giver, taker, last = runs[link.giver], runs[link.taker], len(runs[link.giver].calls) - 1
        at_the_ends = giver.destination == link.station == taker.origin
        if (
            link.kind == "turnaround"
            and at_the_ends
            and 0 <= taker.departure + link.days * DAY - giver.arrival <= max_layover
        ):
            turns[giver.id, last].append((taker, 0, link.days * DAY))
            turns[taker.id, 0].append((giver, last, -link.days * DAY))

    stays: dict[str, list[Stay]] = defaultdict(list)
    seen = set()
    for run in timetable.runs:
        for number, call in enumerate(run.calls):
            if (run.id, number) in seen:
                continue
            visits = [Visit(run, number)]
            if (run.id, number) in turns:
                seen.add((run.id, number))
                for visit in visits:
                    for other, other_number, offset in turns[visit.run.id, visit.number]:
                        if (other.id, other_number) not in seen:
                            seen.add((other.id, other_number))
                            visits.append(Visit(other, other_number, visit.offset + offset))
                first = min(visits, key=lambda visit: visit.arrival).offset
                visits = [visit._replace(offset=visit.offset - first) for visit in visits]
            elif run.kind == "empty":
                continue  # it runs between sidings at this end
            arrivals, departures = [v for v in visits if v.arrives], [v for v in visits if v.departs]
            if len(visits) > 1:
                arrivals.sort(key=lambda visit: visit.arrival)
                departures.sort(key=lambda visit: visit.departure)
            stays[call.station].append(Stay(arrivals, departures))
    return stays
