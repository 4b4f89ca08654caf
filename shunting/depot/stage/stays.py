"""Which of a station's layovers go into its depot, and on what clock the depot sees them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from railops.clock import DAY
from railops.timetable import Run, Timetable
from railops.timetable.depots import Depot, Layover, Stay


class DepotStay(NamedTuple):
    layover: Layover
    enters: int | None
    leaves: int | None
    """None is before a period that does not repeat, or after it."""
    offset: int = 0
    """Whole periods, from the clock of the layover's arrival to the depot's."""

    @property
    def times(self) -> Stay:
        return Stay(self.enters, self.leaves)

    @property
    def duration(self) -> float:
        return self.times.duration

    def on_own_clock(self) -> "DepotStay":
        enters, leaves = (None if time is None else time - self.offset for time in (self.enters, self.leaves))
        return DepotStay(self.layover, enters, leaves)


def depot_stays(timetable: Timetable, depot: Depot) -> list[DepotStay]:
    """Those that the circulation expects or, once the platforms are planned, those that leave them."""
    runs = timetable.runs_by_id()
    here = (layover for layover in timetable.layovers if layover.station == depot.station and layover.in_depot)
    known = (layover for layover in here if all(run in runs for run in layover.runs))
    stays = (DepotStay(layover, *layover.stay(depot, runs)) for layover in known)
    return [stay for stay in stays if stay.duration > 0]


def is_short_turn(layover: Layover, depot: Depot, runs: Mapping[str, Run]) -> bool:
    """Whether the circulation expects the unit to keep its platform."""
    return not depot.takes(layover.wait(runs), between_runs=layover.is_between_runs)


def on_one_clock(stays: Sequence[DepotStay], period: int) -> list[DepotStay]:
    """Stays that repeat, all entering within one period from when the depot is emptiest on the first day."""
    spans = [(stay.enters, stay.leaves) for stay in stays if stay.enters is not None and stay.leaves is not None]
    if not (spans and stays[0].layover.repeats):
        return list(stays)

    def units_at(time: int) -> int:
        return sum((time - enters) // period - (time - leaves) // period for enters, leaves in spans)

    after_departures = sorted({leaves % period for _, leaves in spans if leaves % period < DAY})
    start = min([0, *after_departures], key=units_at)
    offsets = [-((enters - start) // period) * period for enters, _ in spans]
    return [
        DepotStay(stay.layover, enters + offset, leaves + offset, offset)
        for stay, (enters, leaves), offset in zip(stays, spans, offsets, strict=True)
    ]
