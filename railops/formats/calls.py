"""A planner's timetable: a table with a row for each call, each train's rows in the order of its journey."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple

from railops.clock import DAY, HOUR, format_clock, parse_clock
from railops.errors import InputError, some, warn
from railops.formats import cells
from railops.formats.call_days import with_days
from railops.formats.dated_times import count_dated
from railops.formats.journeys import Entry, breaks_off, journeys_of
from railops.formats.moments import is_dated
from railops.formats.tables import Row, TableForm, open_table, table_file
from railops.records import Amount, Clock, Id, record
from railops.timetable import Call, Run, Station, Timetable


@record
class CallRow:
    train: Id
    station: Id
    arrival: Clock | None = None
    departure: Clock | None = None
    passes: bool = False
    platform: str | None = None
    kind: Literal["passenger", "freight"] | None = None
    line: str | None = None
    pool: str | None = None
    length_m: Amount | None = None
    distance_km: Amount | None = None
    """From the call before."""


_FORM = TableForm(
    CallRow,
    {"train number": "train", "stop": "station", "arr": "arrival", "dep": "departure", "track": "platform"},
    written_once=("train",),
    dated=("arrival", "departure"),
)
_ENDS = ("arrival", "departure")
_LONGEST_LEG = 3 * HOUR
"""A step back that falls short of 12 hours by no more than this looks like a leg with AM and PM mixed up."""
_SECTIONS_TO_SHOW_A_TOTAL = 3
"""Fewer may well grow longer one after the other."""

_NUMBER_REPEATED = "rows without a train number belong to the train above"
_STATIONS_JOINED = "station names that differ only in letter case or spacing are read as one"
_NUMBERS_JOINED = "train numbers that differ only in letter case or spacing within a journey are read as one"
_NUMBERS_ALIKE = "train numbers that differ only in letter case or spacing are read as different trains"
_LINE_CHANGES = "a train whose line changes on the way keeps its first line"
_LENGTH_CHANGES = "a train whose length changes on the way is planned with its greatest length"
_PAST_MIDNIGHT = "times that start again at 00:00 are read as the next day's"
_NUMBER_REUSED = "a train number that is used for several journeys gives a trip for each"
_DISTANCES_GROW = "distance_km is read as the distance from the call before, though it grows like a running total"
_JOURNEY_GOES_ON = "a row without a departure and the next without an arrival are read as one journey"


def read_calls(beside: Path, name: str, encoding: str | None = None) -> Timetable:
    path, sheet = table_file(beside, name)
    table = open_table(path, _FORM, sheet, encoding)
    dates = count_dated(list(table.times()))
    rows = table.read(dates)
    if not rows:
        raise InputError("the table has no calls", path)
    timetable = _CallTable(path, rows, is_dated=dates is not None).timetable()
    return with_days(timetable, dates.first_date) if dates else timetable


class _CallTable:
    def __init__(self, path: Path, rows: Sequence[Row], *, is_dated: bool) -> None:
        self.path, self.rows, self.is_dated = path, rows, is_dated
        self.repairs: dict[str, list[str]] = defaultdict(list)
        """By kind, the trains or stations concerned."""
        self.stations = self._usual_spellings()
        self.rows = self._with_usual_numbers()

    def timetable(self) -> Timetable:
        blocks = self._blocks()
        # In a table that is sorted by time or by station, a change of train says nothing about journeys.
        is_in_blocks = all(len(block) > 1 for block in blocks)
        trains: dict[str, list[tuple[Row, Entry]]] = defaultdict(list)
        for block in blocks:
            for row in block:
                trains[row.data["train"]].append((row, self._entry(row, is_in_blocks and row is block[0])))
        runs = [run for train, listed in trains.items() for run in self._runs(train, listed, trains.keys())]
        self._review_distances(runs)
        for kind, subjects in self.repairs.items():
            warn(f"{kind}: {some(dict.fromkeys(subjects))}", self.path)
        stations = tuple(Station(id=station) for station in dict.fromkeys(self.stations.values()))
        return Timetable(name=self.path.stem, stations=stations, runs=tuple(runs))

    def _review_distances(self, runs: Sequence[Run]) -> None:
        sections = {run.label: [call.distance_km or 0 for call in run.calls[1:]] for run in runs}
        telling = {train: kms for train, kms in sections.items() if any(kms) and len(kms) >= _SECTIONS_TO_SHOW_A_TOTAL}
        if telling and all(shorter < longer for kms in telling.values() for shorter, longer in pairwise(kms)):
            self.repairs[_DISTANCES_GROW] += [f"train {train}" for train in telling]

    def _usual_spellings(self) -> dict[str, str]:
        """For each spelling of a station, the commonest one."""
        usual = _commonest_spellings(row.data["station"] for row in self.rows)
        for name, chosen in usual.items():
            if name != chosen:
                self.repairs[_STATIONS_JOINED].append(f"'{name}' as '{chosen}'")
        return usual

    def _with_usual_numbers(self) -> list[Row]:
        """1a and 1A may well be two trains, so spellings are joined only if a journey goes on from one to the other."""
        usual = _commonest_spellings(row.data["train"] for row in self.rows)
        mistyped = set()
        for above, row in pairwise(self.rows):
            one, other = above.data["train"], row.data["train"]
            goes_on = "departure" in above.data and "arrival" in row.data
            if goes_on and one != other and usual[one] == usual[other]:
                mistyped.add(usual[one])
        joined = {}
        for number, chosen in usual.items():
            if number == chosen:
                continue
            if chosen in mistyped:
                joined[number] = chosen
                self.repairs[_NUMBERS_JOINED].append(f"'{number}' as '{chosen}'")
            else:
                self.repairs[_NUMBERS_ALIKE].append(f"'{number}' and '{chosen}'")
        rows = []
        for row in self.rows:
            respelt = joined.get(row.data["train"])
            rows.append(replace(row, data=row.data | {"train": respelt}) if respelt else row)
        return rows

    def _blocks(self) -> list[list[Row]]:
        """Rows that stand together under one number, be it on each of them or on the first alone."""
        blocks = [[self.rows[0]]]
        for above, row in pairwise(self.rows):
            block = blocks[-1]
            is_written_once = len(block) > 1 and not _has_number(block[1]) and not _has_number(above)
            if row.data["train"] != above.data["train"] or (_has_number(row) and is_written_once):
                blocks.append([])
            blocks[-1].append(row)
        for block in blocks:
            self._review_numbers(block)
        return blocks

    def _review_numbers(self, block: Sequence[Row]) -> None:
        numbered = sum(map(_has_number, block))
        if numbered == len(block):
            return
        # Where the number is on the train's other rows, a last row without one may as well be the next train's first.
        if numbered > 1 and not _has_number(block[-1]) and "departure" in block[-1].data:
            raise self._unnumbered(block[-1])
        self.repairs[_NUMBER_REPEATED].append(block[0].data["train"])

    def _unnumbered(self, row: Row) -> InputError:
        cause = f"the row has no train number, and does not seem to go on from train {row.data['train']} above it"
        return InputError(cause, self.path, row.place)

    def _entry(self, row: Row, opens_block: bool) -> Entry:
        arrival, departure = (parse_clock(row.data[end]) if end in row.data else None for end in _ENDS)
        if arrival is None and departure is None:
            raise InputError(f"train {row.data['train']} has no time at {row.data['station']}", self.path, row.place)
        return Entry(self.stations[row.data["station"]], arrival, departure, opens_block, self.is_dated)

    def _runs(self, train: str, listed: Sequence[tuple[Row, Entry]], numbers: Collection[str]) -> list[Run]:
        journeys = [listed[span.start : span.stop] for span in journeys_of([entry for _, entry in listed])]
        if len(journeys) == 1:
            return [self._run(train, listed)]
        runs: dict[str, Run] = {}
        for journey in journeys:
            first_row = journey[0][0]
            if not _has_number(first_row):
                raise self._unnumbered(first_row)
            run = self._run(train, journey)
            leaves = format_clock(run.departure)
            run_id = f"{train}@{leaves}"
            if run_id in runs or run_id in numbers:
                written = _Event(first_row, "departure" if "departure" in first_row.data else "arrival", run.departure)
                shown = written.shown if self.is_dated else leaves
                raise InputError(f"train {train} is listed twice, leaving at {shown}", self.path, first_row.place)
            runs[run_id] = replace(run, id=run_id, name=train)
        is_once_a_day = self.is_dated and len({run.departure // DAY for run in runs.values()}) == len(runs)
        if not is_once_a_day:
            self.repairs[_NUMBER_REUSED].append(f"{train} ({len(runs)} journeys)")
        return list(runs.values())

    def _run(self, train: str, journey: Sequence[tuple[Row, Entry]]) -> Run:
        rows = [row for row, _ in journey]
        if rows[0].data.get("distance_km"):
            cause = f"train {train} starts here, so it has no distance_km, which counts from the call before"
            raise InputError(cause, self.path, rows[0].place)
        calls: list[Call] = []
        for position, (arrival, departure) in enumerate(self._times(train, journey)):
            row, entry = journey[position]
            call = Call(
                station=entry.station,
                arrival=arrival,
                departure=departure,
                passes=row.data.get("passes", False) and arrival == departure,
                published_platform=row.data.get("platform"),
                distance_km=row.data.get("distance_km") if position else None,
            )
            if position and breaks_off(journey[position - 1][1], entry):
                self.repairs[_JOURNEY_GOES_ON].append(f"train {train} ({row.place})")
                if call.station == calls[-1].station:
                    call = _one_halt(calls.pop(), call)
            calls.append(call)
        if len(calls) < 2:
            raise InputError(f"train {train} needs at least two calls", self.path, rows[0].place)
        return Run(id=train, calls=tuple(calls), **self._of_the_run(train, rows))

    def _of_the_run(self, train: str, rows: Sequence[Row]) -> dict[str, Any]:
        """What a run has once, though each of its rows may state it."""
        given = {}
        for key in ("kind", "pool"):
            stating = [row for row in rows if row.data.get(key)]
            for above, row in pairwise(stating):
                if row.data[key] != above.data[key]:
                    raise InputError(_disagreement(train, key, above, row), self.path, row.place)
            if stating:
                given[key] = stating[0].data[key]
        lines = _stated(rows, "line")
        if lines:
            given["line"] = lines[0]
        if len(lines) > 1:
            self.repairs[_LINE_CHANGES].append(f"train {train} ({lines[0]}, not {' or '.join(lines[1:])})")
        lengths = _stated(rows, "length_m")
        if lengths:
            given["length_m"] = max(lengths)  # so that it fits every platform on its way
        if len(lengths) > 1:
            self.repairs[_LENGTH_CHANGES].append(f"train {train} ({max(lengths):g} m)")
        return given

    def _times(self, train: str, journey: Sequence[tuple[Row, Entry]]) -> Iterator[tuple[int, int]]:
        """Each row's arrival and departure, counting on past midnight."""
        previous: _Event | None = None
        for row, entry in journey:
            times = []
            for end in filter(row.data.__contains__, _ENDS):
                written = parse_clock(row.data[end])
                event = _Event(row, end, entry.after(written, previous.time) if previous else written)
                if previous and event.time < previous.time:
                    fault = f"train {train} {event} before it {previous}."
                    cause = fault if self.is_dated else f"{fault} {_way_forward(previous, event)}"
                    raise InputError(cause, self.path, row.place)
                if event.time != written:
                    self.repairs[_PAST_MIDNIGHT].append(f"train {train}")
                times.append(event.time)
                previous = event
            yield times[0], times[-1]


class _Event(NamedTuple):
    row: Row
    end: str
    time: int

    @property
    def shown(self) -> str:
        cell = self.row.typed[self.end]
        return cells.as_typed(cell) if isinstance(cell, str) or is_dated(cell) else self.row.data[self.end]

    def __str__(self) -> str:
        verb = "reaches" if self.end == "arrival" else "leaves"
        return f"{verb} {self.row.data['station']} ({self.shown})"


def _way_forward(earlier: _Event, later: _Event) -> str:
    next_day = format_clock(later.time + DAY)
    leg_if_mixed_up = later.time + DAY // 2 - earlier.time
    if 0 <= leg_if_mixed_up <= _LONGEST_LEG:
        return (
            "That is about 12 hours back, so AM and PM are probably mixed up in one of the two times. "
            f"If the next day is meant, write {next_day}."
        )
    return f"After midnight, write {next_day}."


def _disagreement(train: str, key: str, above: Row, row: Row) -> str:
    return (
        f"train {train} has the {key} {cells.quoted(row.typed[key])} here, "
        f"but {cells.quoted(above.typed[key])} in {above.place}. "
        f"A journey has one {key}: correct the cell, or give each stretch a train number of its own."
    )


def _stated(rows: Sequence[Row], key: str) -> list[Any]:
    """The different values of a column, in the order of the rows."""
    return list(dict.fromkeys(row.data[key] for row in rows if row.data.get(key)))


def _commonest_spellings(names: Iterable[str]) -> dict[str, str]:
    """For each name, the commonest of those that differ from it only in letter case or spacing."""
    uses = Counter(names)
    spellings: dict[str, list[str]] = defaultdict(list)
    for name in uses:
        spellings[cells.name_key(name)].append(name)
    return {name: max(spellings[cells.name_key(name)], key=uses.__getitem__) for name in uses}


def _has_number(row: Row) -> bool:
    return "train" in row.typed


def _one_halt(arriving: Call, leaving: Call) -> Call:
    """Some tables give the arrival and the departure a row each."""
    platform = arriving.published_platform or leaving.published_platform
    passes = arriving.passes and arriving.arrival == leaving.departure
    return replace(arriving, departure=leaving.departure, passes=passes, published_platform=platform)
