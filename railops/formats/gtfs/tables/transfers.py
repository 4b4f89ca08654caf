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
    kind = "Trains that go on as a trip which is not planned on this day end there"
    repairs += [Repair(kind, f"{giver} → {taker}") for giver, taker in elsewhere.items() if giver not in linked]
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


class TransferLinks:
    """`listed` has every trip of the day, and `hosts` the run that each merged one went into."""

    def __init__(
        self,
        transfers: Sequence[Transfer],
        listed: Sequence[ListedTrip],
        hosts: Mapping[str, str],
        stations: Mapping[str, Station],
    ) -> None:
        self.repairs: list[Repair] = []
        self._stations, self._hosts = stations, hosts
        runs = {trip.run.id: trip.run for trip in listed}
        self._templates = {trip.trip_id for trip in listed if trip.is_from_template}
        self._runs: dict[str, list[Run]] = defaultdict(list)
        for trip in listed:
            self._runs[trip.trip_id].append(runs[hosts.get(trip.run.id, trip.run.id)])
        links: list[Link] = []
        for transfer in transfers:
            if transfer.kind in LINKED_TYPES:
                links += self._through(transfer)
            elif transfer.kind in CONNECTION_TYPES:
                links += self._connections(transfer)
        self.links = list(dict.fromkeys(links))

    def _through(self, transfer: Transfer) -> Iterator[Link]:
        givers, takers = self._runs[transfer.giver], self._runs[transfer.taker]
        station = givers[0].destination
        if station != takers[0].origin:
            if not self._hosts.keys() & {transfer.giver, transfer.taker}:
                self._pass_over(transfer, "one does not end where the other starts")
            return
        if self._templates & {transfer.giver, transfer.taker}:
            pairs = _first_in_first_out(givers, takers)
            yield from (Link(kind="through", giver=a.id, taker=b.id, station=station) for a, b in pairs)
            return
        (giver,), (taker,) = givers, takers
        days = max(0, -((taker.departure - giver.arrival) // DAY))
        if days and taker.departure + days * DAY - giver.arrival > _LONGEST_WAIT_INTO_THE_NEXT_DAY:
            self._pass_over(transfer, "the second leaves before the first arrives")
        elif giver.departure == giver.arrival and taker.departure == taker.arrival:
            self._pass_over(transfer, "neither takes any time")
        else:
            yield Link(kind="through", giver=giver.id, taker=taker.id, station=station, days=days)

    def _pass_over(self, transfer: Transfer, cause: str) -> None:
        kind = "Linked trips that one vehicle cannot work in a row are planned apart"
        self.repairs.append(Repair(kind, f"{transfer.giver} → {transfer.taker}", cause))

    def _connections(self, transfer: Transfer) -> list[Link]:
        """From each run to the first that its passengers can catch."""
        givers, takers = self._runs[transfer.giver], self._runs[transfer.taker]
        ends = {self._stations[stop].id for stop in (transfer.from_stop, transfer.to_stop) if stop in self._stations}
        least = int(transfer.least_seconds or 0)
        links, cause = [], "it is not made at one station at which both trains call"
        station = ends.pop() if len(ends) == 1 else None
        if station and all(any(call.station == station for call in run.calls) for run in (givers[0], takers[0])):
            cause = "the published times do not allow it"
            departures = [next(call.departure for call in run.calls if call.station == station) for run in takers]
            for giver in givers:
                arrival = max(call.arrival for call in giver.calls if call.station == station)
                caught = bisect_left(departures, arrival + least)
                if caught < len(takers):
                    taker = takers[caught].id
                    links.append(
                        Link(
                            kind="connection", giver=giver.id, taker=taker, station=station, minimum_min=least / MINUTE
                        )
                    )
        if not links:
            subject = f"{givers[0].label} → {takers[0].label}"
            self.repairs.append(Repair("Transfers are not held as connections", subject, cause, changes_answer=False))
        return [link for link in links if link.giver != link.taker]


def _first_in_first_out(givers: Sequence[Run], takers: Sequence[Run]) -> Iterator[tuple[Run, Run]]:
    departures, free = [run.departure for run in takers], 0
    for giver in givers:
        free = max(free, bisect_left(departures, max(giver.arrival, giver.departure + 1)))
        if free < len(takers) and departures[free] - giver.arrival <= _LONGEST_WAIT_OF_A_TEMPLATE:
            yield giver, takers[free]
            free += 1
