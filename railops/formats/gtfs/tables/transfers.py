"""transfers.txt between named trips: vehicles that go on (types 4 and 5), and connections (types 1 and 2)."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from railops.clock import DAY, HOUR, MINUTE
from railops.errors import InputError
from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.formats.gtfs.tables.trips import ListedTrip
from railops.timetable import Link, Run, Station
from railops.timetable.repairs import Repair

LINKED_TYPES, CONNECTION_TYPES = ("4", "5"), ("1", "2")
_LONGEST_WAIT_INTO_THE_NEXT_DAY = 12 * HOUR
_LONGEST_WAIT_OF_A_TEMPLATE = HOUR
_ENDS_THERE = "Trains that go on as a trip which is not planned on this day end there"


class Transfer(NamedTuple):
    kind: str
    giver: str
    taker: str
    from_stop: str
    to_stop: str
    least_seconds: str


def read_transfers(
    feed: Feed, planned: Collection[str], listed: Collection[str]
) -> tuple[list[Transfer], list[Repair]]:
    """Those between two planned trips. `listed` has every trip of the feed."""
    try:
        table = feed.table("transfers.txt", ["transfer_type"], optional=True)
    except InputError as error:
        return [], [
            Repair("Linked trips and connections are unknown, as this cannot be read", "transfers.txt", error.cause)
        ]
    columns = ("transfer_type", "from_trip_id", "to_trip_id", "from_stop_id", "to_stop_id", "min_transfer_time")
    rows = map(Transfer._make, zip(*(column_or_blank(table, name) for name in columns), strict=True))
    transfers, repairs, elsewhere = [], [], {}
    for line, row in zip(table.index, rows, strict=True):
        if row.giver not in planned and row.taker not in planned:
            continue
        if fault := _fault(row, listed):
            repairs.append(Repair("Faulty rows of transfers.txt are passed over", f"line {line}", fault))
        elif row.giver in planned and row.taker in planned:
            transfers.append(row)
        elif row.kind in LINKED_TYPES and row.giver in planned:
            elsewhere[row.giver] = row.taker
    linked = {row.giver for row in transfers if row.kind in LINKED_TYPES}
    repairs += [Repair(_ENDS_THERE, f"{giver} → {taker}") for giver, taker in elsewhere.items() if giver not in linked]
    return transfers, repairs


def _fault(row: Transfer, listed: Collection[str]) -> str:
    for trip in (row.giver, row.taker):
        if trip and trip not in listed:
            return f"'{trip}' is not in trips.txt"
    if row.kind not in ("", "0", "3", *CONNECTION_TYPES, *LINKED_TYPES):
        return f"'{row.kind}' is no transfer_type"
    if row.least_seconds and not (row.least_seconds.isdecimal() and len(row.least_seconds) < 6):
        return f"min_transfer_time '{row.least_seconds}' is no number of seconds"
    return ""


def linked_runs(transfers: Sequence[Transfer], listed: Sequence[ListedTrip]) -> Iterator[tuple[str, str]]:
    """The pairs of one day that the feed gives to one vehicle. A template stands for all its copies, so for none."""
    runs = {(trip.trip_id, trip.run.day): trip.run.id for trip in listed if not trip.is_from_template}
    days = sorted({trip.run.day for trip in listed})
    for row in (row for row in transfers if row.kind in LINKED_TYPES):
        for day in days:
            yield runs.get((row.giver, day), row.giver), runs.get((row.taker, day), row.taker)


class TransferLinks:
    """`listed` has every trip of each day, and `hosts` the run that each merged one went into."""

    def __init__(
        self,
        transfers: Sequence[Transfer],
        listed: Sequence[ListedTrip],
        hosts: Mapping[str, str],
        stations: Mapping[str, Station],
        period: int,
    ) -> None:
        self.repairs: list[Repair] = []
        self._stations, self._period = stations, period
        self._merged = {trip.trip_id for trip in listed if trip.run.id in hosts}
        runs = {trip.run.id: trip.run for trip in listed}
        self._templates = {trip.trip_id for trip in listed if trip.is_from_template}
        self._runs: dict[str, dict[int, list[Run]]] = defaultdict(lambda: defaultdict(list))
        """By trip and day."""
        self._without_taker: dict[str, Transfer] = {}
        for trip in listed:
            self._runs[trip.trip_id][trip.run.day].append(runs[hosts.get(trip.run.id, trip.run.id)])
        links: list[Link] = []
        for transfer in transfers:
            for day in self._runs[transfer.giver]:
                if transfer.kind in LINKED_TYPES:
                    links += self._through(transfer, day)
                elif transfer.kind in CONNECTION_TYPES:
                    links += self._connections(transfer, day)
        self.links = list(dict.fromkeys(links))
        going_on = {link.giver for link in links if link.kind == "through"}
        for run, transfer in self._without_taker.items():
            if run not in going_on:
                self.repairs.append(Repair(_ENDS_THERE, f"{transfer.giver} → {transfer.taker}"))

    def _all_runs(self, trip: str) -> list[Run]:
        return [run for runs in self._runs[trip].values() for run in runs]

    def _days_until(self, departure: int, ready: int) -> int:
        """The whole periods, in days, that bring a departure to `ready` or just after it."""
        return -((departure - ready) // self._period) * self._period // DAY

    def _through(self, transfer: Transfer, day: int) -> Iterator[Link]:
        givers, same_day = self._runs[transfer.giver][day], self._runs[transfer.taker].get(day, [])
        takers = self._all_runs(transfer.taker)
        station = givers[0].destination
        if station != (same_day or takers)[0].origin:
            if same_day and not self._merged & {transfer.giver, transfer.taker}:
                self._pass_over(transfer, "one does not end where the other starts")
            return
        if self._templates & {transfer.giver, transfer.taker}:
            pairs = _first_in_first_out(givers, same_day)
            yield from (Link(kind="through", giver=a.id, taker=b.id, station=station) for a, b in pairs)
            return
        (giver,) = givers
        if same_day and same_day[0].departure >= giver.arrival:
            taker, days = same_day[0], 0
        else:
            waits = {(run.departure - giver.arrival) % self._period: run for run in takers if run.origin == station}
            if min(waits) > _LONGEST_WAIT_INTO_THE_NEXT_DAY:
                if same_day:
                    self._pass_over(transfer, "the second leaves before the first arrives")
                else:
                    self._without_taker[giver.id] = transfer
                return
            taker = waits[min(waits)]
            days = self._days_until(taker.departure, giver.arrival)
        if giver.departure == giver.arrival and taker.departure == taker.arrival:
            self._pass_over(transfer, "neither takes any time")
        else:
            yield Link(kind="through", giver=giver.id, taker=taker.id, station=station, days=days)

    def _pass_over(self, transfer: Transfer, cause: str) -> None:
        kind = "Linked trips that one vehicle cannot work in a row are planned apart"
        self.repairs.append(Repair(kind, f"{transfer.giver} → {transfer.taker}", cause))

    def _connections(self, transfer: Transfer, day: int) -> list[Link]:
        """From each run to the first that its passengers can catch."""
        givers, same_day = self._runs[transfer.giver][day], self._runs[transfer.taker].get(day, [])
        takers = self._all_runs(transfer.taker)
        ends = {self._stations[stop].id for stop in (transfer.from_stop, transfer.to_stop) if stop in self._stations}
        least = int(transfer.least_seconds or 0)
        links, cause = [], "it is not made at one station at which both trains call"
        station = ends.pop() if len(ends) == 1 else None
        if station and all(any(call.station == station for call in run.calls) for run in (*givers, *takers)):
            cause = "the published times do not allow it"
            leaves = {run.id: next(call.departure for call in run.calls if call.station == station) for run in takers}
            departures = [leaves[run.id] for run in same_day]
            for giver in givers:
                ready = max(call.arrival for call in giver.calls if call.station == station) + least
                caught = bisect_left(departures, ready)
                taker = (same_day[caught].id, 0) if caught < len(same_day) else self._on_a_later_day(leaves, ready)
                if taker:
                    links.append(
                        Link(
                            kind="connection",
                            giver=giver.id,
                            taker=taker[0],
                            station=station,
                            minimum_min=least / MINUTE,
                            days=taker[1],
                        )
                    )
        if same_day and not links:
            subject = f"{givers[0].label} → {same_day[0].label}"
            self.repairs.append(Repair("Transfers are not held as connections", subject, cause, changes_answer=False))
        return [link for link in links if link.giver != link.taker]

    def _on_a_later_day(self, leaves: Mapping[str, int], ready: int) -> tuple[str, int] | None:
        """The run and the link's days. A single day does not tell which trains the next one has."""
        wait, run = min(((departure - ready) % self._period, run) for run, departure in leaves.items())
        if self._period == DAY or wait > _LONGEST_WAIT_INTO_THE_NEXT_DAY:
            return None
        return run, self._days_until(leaves[run], ready)


def _first_in_first_out(givers: Sequence[Run], takers: Sequence[Run]) -> Iterator[tuple[Run, Run]]:
    departures, free = [run.departure for run in takers], 0
    for giver in givers:
        free = max(free, bisect_left(departures, max(giver.arrival, giver.departure + 1)))
        if free < len(takers) and departures[free] - giver.arrival <= _LONGEST_WAIT_OF_A_TEMPLATE:
            yield giver, takers[free]
            free += 1
