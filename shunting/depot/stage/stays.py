"""Which of a station's layovers go into its depot, and on what clock the depot sees them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from railops.clock import DAY
from railops.timetable import Run, Timetable
from railops.timetable.depots import Depot, Layover


class DepotStay(NamedTuple):
    layover: Layover
    enters: int | None
    leaves: int | None
    """None is before a period that does not repeat, or after it."""
    offset: int = 0
    """Whole periods, from the clock of the layover's arrival to the depot's."""

    @property
    def duration(self) -> float:
        return float("inf") if self.enters is None or self.leaves is None else self.leaves - self.enters

    def on_own_clock(self) -> "DepotStay":
        enters, leaves = (None if time is None else time - self.offset for time in (self.enters, self.leaves))
        return DepotStay(self.layover, enters, leaves)


def depot_stays(timetable: Timetable, depot: Depot, *, on_platforms: bool) -> list[DepotStay]:
    """With `on_platforms`, also the short turns that platforming has sent away to free a platform."""
    runs = timetable.runs_by_id()
    here = (layover for layover in timetable.layovers if layover.station == depot.station)
    layovers = [layover for layover in here if all(run in runs for run in layover.runs)]
    sent_away = set(_sent_away(timetable, runs, layovers, depot)) if on_platforms else set()
    stays = (DepotStay(layover, *layover.stay(depot, runs)) for layover in layovers)
    return [stay for stay in stays if stay.duration > 0 and (stay.layover.in_depot or stay.layover in sent_away)]


def _sent_away(
    timetable: Timetable, runs: Mapping[str, Run], layovers: Sequence[Layover], depot: Depot
) -> Iterator[Layover]:
    """They leave from another platform than they came to, or another train uses theirs in between.

    On a layout that train shares the platform, as only a change of tracks sends a unit away there.
    """
    turns = [layover for layover in layovers if not layover.in_depot and len(layover.runs) == 2]
    if not turns:
        return
    station = turns[0].station
    together = _trains_together(timetable, station, turns)
    users = defaultdict(list)
    for run in runs.values():
        for call in run.calls:
            if call.station == station and call.platform is not None:
                users[call.platform].append((call.arrival, run.id))
    for turn in turns:
        giver, taker = (runs[name] for name in turn.runs)
        platform = giver.calls[-1].platform
        wait = taker.departure + turn.days * DAY - giver.arrival
        others = (time for time, run in users.get(platform or "", ()) if run not in together[giver.id])
        is_taken = any(0 < (time - giver.arrival) % timetable.period < wait for time in others)
        if (is_taken and not depot.has_layout) or platform != taker.calls[0].platform:
            yield turn


def _trains_together(timetable: Timetable, station: str, turns: Sequence[Layover]) -> dict[str, set[str]]:
    """By run: those that exchange units with it at a platform, or are one train with it."""
    links = (link for link in timetable.links if link.station == station and link.kind in ("through", "coupled"))
    together: dict[str, set[str]] = {}
    for one, other in [*(turn.runs for turn in turns), *((link.giver, link.taker) for link in links)]:
        joined = together.get(one, {one}) | together.get(other, {other})
        together |= dict.fromkeys(joined, joined)
    return together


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
