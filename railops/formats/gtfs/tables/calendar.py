"""Which services run on which dates."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from railops.errors import InputError, some
from railops.formats.gtfs.tables.feed import Feed
from railops.timetable.days import WEEKDAYS

_LONGEST_SEARCH_DAYS = 3660
_DAYS_OF_A_YEAR = 366


class Calendar:
    """Dates are held as ordinals. `trips` gives the number of trips of each service that matters."""

    def __init__(self, feed: Feed, trips: Mapping[str, int]) -> None:
        if not (feed.has("calendar.txt") or feed.has("calendar_dates.txt")):
            raise InputError("calendar.txt and calendar_dates.txt are both missing; one is needed", feed.path)
        self._feed, self._trips = feed, trips
        self._weekly: dict[str, set[tuple[int, int, tuple[bool, ...]]]] = defaultdict(set)
        self._added: dict[int, set[str]] = defaultdict(set)
        self._removed: dict[int, set[str]] = defaultdict(set)
        self._read_weekly()
        self._read_exceptions()

    def _read_weekly(self) -> None:
        columns = ["service_id", "start_date", "end_date", *WEEKDAYS]
        table = self._feed.table("calendar.txt", columns, optional=True, where=("service_id", self._trips.keys()))
        for line, service, start, end, *flags in table[columns].itertuples():
            if wrong := set(flags) - {"0", "1"}:
                raise self._feed.fault("calendar.txt", line, f"a weekday must be 0 or 1, not '{min(wrong)}'")
            span = self._ordinal("calendar.txt", line, start), self._ordinal("calendar.txt", line, end)
            self._weekly[service].add((*span, tuple(flag == "1" for flag in flags)))

    def _read_exceptions(self) -> None:
        name, columns = "calendar_dates.txt", ["service_id", "date", "exception_type"]
        table = self._feed.table(name, columns, optional=True, where=("service_id", self._trips.keys()))
        for (date, kind), services in table.groupby(["date", "exception_type"])["service_id"]:
            line = services.index[0]
            if kind not in ("1", "2"):
                raise self._feed.fault(name, line, f"exception_type must be 1 or 2, not '{kind}'")
            (self._added if kind == "1" else self._removed)[self._ordinal(name, line, date)].update(services.tolist())

    def _ordinal(self, name: str, line: int, text: str) -> int:
        try:
            return datetime.date.fromisoformat(text).toordinal()
        except ValueError:
            raise self._feed.fault(name, line, f"'{text}' is not a date. Write YYYYMMDD.") from None

    def _runs_weekly(self, service: str, day: int) -> bool:
        return any(
            first <= day <= last and flags[(day - 1) % 7] for first, last, flags in self._weekly.get(service, ())
        )

    def services(self, date: datetime.date) -> set[str]:
        day = date.toordinal()
        weekly = {service for service in self._weekly if self._runs_weekly(service, day)}
        return (weekly | self._added.get(day, set())) - self._removed.get(day, set())

    def trips_by_date(self) -> dict[datetime.date, int]:
        """The dates with service, in order. Open-ended services are followed for ten years."""
        shared: Counter[frozenset[tuple[int, int, tuple[bool, ...]]]] = Counter()
        for service, spans in self._weekly.items():
            shared[frozenset(spans)] += self._trips[service]
        horizon = max((first for spans in shared for first, _, _ in spans), default=0) + _LONGEST_SEARCH_DAYS
        counts: Counter[int] = Counter()
        for same_spans, trips in shared.items():
            days: set[int] = set()
            for first, last, flags in same_spans:
                span = np.arange(max(first, horizon - 10 * _LONGEST_SEARCH_DAYS), min(last, horizon) + 1)
                days.update(span[np.array(flags)[(span - 1) % 7]].tolist())
            counts.update(dict.fromkeys(days, trips))
        for day, services in self._added.items():
            extra = services - self._removed.get(day, set())
            counts[day] += sum(self._trips[s] for s in extra if s not in self._weekly or not self._runs_weekly(s, day))
        for day, services in self._removed.items():
            counts[day] -= sum(self._trips[s] for s in services if self._runs_weekly(s, day))
        return {datetime.date.fromordinal(day): counts[day] for day in sorted(counts) if counts[day] > 0}

    def dates_with_service(self) -> dict[datetime.date, int]:
        """The same, but never empty."""
        if not self._counts:
            raise InputError("no rail trip runs on any date of the calendar", self._feed.path)
        return self._counts

    @cached_property
    def _counts(self) -> dict[datetime.date, int]:
        return self.trips_by_date()

    def published_dates(self) -> dict[datetime.date, int]:
        """The same, up to a year after the last service begins. Later ones only show who forgot an end date."""
        counts = self.dates_with_service()
        starts = [first for service, spans in self._weekly.items() if self._trips[service] for first, _, _ in spans]
        horizon = max([*starts, *self._added, min(counts).toordinal()]) + _DAYS_OF_A_YEAR
        return {date: trips for date, trips in counts.items() if date.toordinal() <= horizon}

    def nearby_weekdays(self, date: datetime.date) -> list[datetime.date]:
        """The two nearest of each day from Monday to Friday that the calendar covers, as one may be a holiday."""
        first, last = (end(self.dates_with_service()).toordinal() for end in (min, max))
        days = range(max(first, date.toordinal() - 14), min(last, date.toordinal() + 14) + 1)
        nearest = [datetime.date.fromordinal(day) for day in sorted(days, key=lambda day: abs(day - date.toordinal()))]
        return [other for weekday in range(5) for other in [d for d in nearest if d.weekday() == weekday][:2]]

    def busiest_ordinary_weekday(self) -> datetime.date:
        """The Monday to Friday with the most trips, passing over holidays, events and one-off peaks."""
        counts = self.dates_with_service()
        counts = {date: trips for date, trips in counts.items() if date.weekday() < 5} or counts
        excepted = self._added.keys() | self._removed.keys()
        regular = {date: trips for date, trips in counts.items() if date.toordinal() not in excepted}
        if max(regular.values(), default=0) >= 0.5 * max(counts.values()):
            counts = regular
        ranked = sorted(counts, key=lambda date: -counts[date])
        for date, runner_up in pairwise(ranked):
            if counts[runner_up] >= 0.99 * counts[date] >= 0.5 * counts[ranked[0]]:
                return date
        return ranked[0]

    def no_service(self, dates: Sequence[datetime.date]) -> InputError:
        spans = _spans(self.trips_by_date())
        cause = f"no rail service on {_spans(dates)[0]}. Dates with service: {some(spans, 12) or 'none'}"
        return InputError(cause, self._feed.path)


def _spans(dates: Iterable[datetime.date]) -> list[str]:
    spans: list[list[datetime.date]] = []
    for date in dates:
        if spans and (date - spans[-1][1]).days == 1:
            spans[-1][1] = date
        else:
            spans.append([date, date])
    return [str(first) if first == last else f"{first} to {last}" for first, last in spans]
