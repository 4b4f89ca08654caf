"""Operating periods: the days on which a train part runs.

Days are ordinals (`date.toordinal()`), so that a step past 9999-12-31, which files write for "no end", cannot fail.
"""

import datetime
import re
from dataclasses import dataclass, replace

from railops.formats.elements import Node

WEEK = 7
EVERY_WEEKDAY = "1111111"
NO_WEEKDAY = "0000000"
MOST_DAYS_OFFSET = 14
"""Longer than any train runs, so a larger count of days is a slip."""
STAND_IN_MONDAY = datetime.date(2001, 1, 8).toordinal()
"""Begins the week that stands for any week, in a file that names weekdays but no dates."""
_LAST_DAY = datetime.date.max.toordinal()
_DAYS_SEARCHED = 400
"""Of a long or endless period: a timetable year has up to 53 weeks."""
_DAYS_AFTER_EXCEPTION = 4 * WEEK
"""Enough for ordinary weekdays to outnumber the exceptions."""


@dataclass(frozen=True)
class Span:
    """Both ends count, and either may be open."""

    first: int | None = None
    last: int | None = None

    def __contains__(self, day: int) -> bool:
        return (self.first is None or self.first <= day) and (self.last is None or day <= self.last)

    def __and__(self, other: "Span") -> "Span":
        firsts = [day for day in (self.first, other.first) if day is not None]
        lasts = [day for day in (self.last, other.last) if day is not None]
        return Span(max(firsts, default=None), min(lasts, default=None))

    @property
    def length(self) -> int | None:
        return None if self.first is None or self.last is None else self.last - self.first + 1

    def searched_days(self) -> range:
        if self.first is not None:
            last = self.last or _LAST_DAY
            return range(self.first, min(self.first + _DAYS_SEARCHED, last + 1))
        if self.last is not None:
            return range(max(1, self.last - _DAYS_SEARCHED), self.last + 1)
        return range(0)


@dataclass(frozen=True)
class _Deviance:
    """Another weekday code for the days that lie `offset` days after a holiday."""

    code: str
    offset: int
    ranking: float


@dataclass(frozen=True)
class _Week:
    """An `operatingDay`."""

    code: str
    span: Span = Span()
    deviances: tuple[_Deviance, ...] = ()

    def runs_on(self, day: int, holidays: frozenset[int]) -> bool:
        if day not in self.span:
            return False
        weekday = (day - STAND_IN_MONDAY) % WEEK
        applying = [deviance for deviance in self.deviances if day - deviance.offset in holidays]
        if not applying:
            return self.code[weekday] == "1"
        # The lowest ranking decides, and deviances of one ranking must all agree.
        lowest = min(deviance.ranking for deviance in applying)
        return all(deviance.code[weekday] == "1" for deviance in applying if deviance.ranking == lowest)


@dataclass(frozen=True)
class _Special:
    """A `specialService`."""

    span: Span
    runs: bool


@dataclass(frozen=True)
class _Guess:
    """The days on which it matters how a doubtful bit mask is read."""

    span: Span = Span()
    agreed: frozenset[int] = frozenset()
    """Days of the span on which the mask gives the same digit by any reading."""


@dataclass(frozen=True, eq=False)
class Period:
    """Within its span a special service decides, else the bit mask, else the weekday codes."""

    node: Node | None = None
    timetable_period: Node | None = None
    span: Span = Span()
    mask: str = ""
    mask_start: int = 0
    weeks: tuple[_Week, ...] = (_Week(EVERY_WEEKDAY),)
    holidays: frozenset[int] = frozenset()
    specials: tuple[_Special, ...] = ()
    day_offset: int = 0
    """The times fall this many days after the days of the period."""
    doubt: str = ""
    """The kind of repair, where the period could not be read as it is written."""
    guess: _Guess = _Guess()

    def is_guessed_on(self, day: int | None) -> bool:
        """Whether the doubt decides this day, be it for the part or against it."""
        if not self.doubt:
            return False
        if day is None:
            return True
        if any(day in special.span for special in self.specials):
            return False
        return day in self.guess.span and day not in self.guess.agreed

    def runs_on(self, day: int) -> bool:
        if day > _LAST_DAY or day not in self.span:
            return False
        specials = [special for special in self.specials if day in special.span]
        if specials:
            # A single date is an exception to a range. Between equals, an exclusion wins.
            return min(specials, key=lambda special: (special.span.length != 1, special.runs)).runs
        if self.mask:
            index = day - self.mask_start
            return 0 <= index < len(self.mask) and self.mask[index] == "1"
        return any(week.runs_on(day, self.holidays) for week in self.weeks)

    def runs_only_on(self, day: int) -> bool:
        """Never said of a period that is too long to look through."""
        days = self.span.searched_days()
        return len(days) == self.span.length and not any(self.runs_on(other) for other in days if other != day)

    @property
    def repeats_forever(self) -> bool:
        if self.node is None or self.mask or self.span != Span():
            return False
        return any(week.span == Span() and week.code != NO_WEEKDAY for week in self.weeks)

    @property
    def never_runs(self) -> bool:
        if any(special.runs for special in self.specials):
            return False
        if self.mask:
            return "1" not in self.mask
        return all(week.code == NO_WEEKDAY and not week.deviances for week in self.weeks)

    @property
    def tells_days_apart(self) -> bool:
        weekly = any(week.code not in (EVERY_WEEKDAY, NO_WEEKDAY) or week.deviances for week in self.weeks)
        return weekly or bool(self.dated_days())

    def dated_days(self) -> set[int]:
        """The days that the period speaks of by date."""
        spans = [self.span, *(rule.span & self.span for rule in self.weeks + self.specials)]
        return {day for span in set(spans) for day in span.searched_days()}


class Calendar:
    """The timetable periods and operating periods of a file."""

    def __init__(self, file: Node) -> None:
        self._timetable_periods = file.by_id("timetablePeriod")
        self._nodes = file.by_id("operatingPeriod")
        self._periods: dict[tuple[str, str], Period] = {}
        self._days: dict[Period, frozenset[int]] = {}
        of_parts = {self.period_of(part) for part in file.all("trainPart")}
        self.exists = any(period.tells_days_apart for period in of_parts)

        dated = self._dated_days(of_parts)
        self.has_dates = bool(dated)
        self.days = frozenset(dated or range(STAND_IN_MONDAY, STAND_IN_MONDAY + WEEK))
        """Those among which a day to plan is looked for, and on which periods are compared."""

    def _dated_days(self, periods: set[Period]) -> set[int]:
        dated = {day for period in periods for day in period.dated_days()}
        spans = [span for span in map(span_of, self._timetable_periods.values()) if span != Span()]
        dated |= {day for span in spans if span.length or not dated for day in span.searched_days()}
        if dated and not spans and any(period.repeats_forever for period in periods):
            # The only dates may be exceptions, which say nothing of an ordinary week.
            dated.update(Span(min(dated)).searched_days()[:_DAYS_AFTER_EXCEPTION])
        return dated

    def days_of(self, period: Period) -> frozenset[int]:
        if period not in self._days:
            self._days[period] = frozenset(filter(period.runs_on, self.days))
        return self._days[period]

    def period_of(self, part: Node) -> Period:
        references = part.children("operatingPeriodRef")
        if not references:
            return self.named("", part, part.get("timetablePeriodRef"))
        reference = references[0]
        period = self.named(reference.text("ref"), reference, part.get("timetablePeriodRef"))
        # Up to railML 2.1 the reference itself may narrow or amend the period.
        span, specials = span_of(reference), _specials(reference)
        if span == Span() and not specials:
            return period
        guess = replace(period.guess, span=period.guess.span & span)
        return replace(period, span=period.span & span, specials=period.specials + specials, guess=guess)

    def named(self, name: str, user: Node, timetable_period: str = "") -> Period:
        """No name means every day. `timetable_period` counts where the operating period names none."""
        if name and name not in self._nodes:
            raise user.fault(f"there is no operatingPeriod '{name}'")
        key = (name, timetable_period)
        if key not in self._periods:
            inherited = self._timetable_periods.get(timetable_period)
            if name:
                self._periods[key] = self._read(self._nodes[name], inherited)
            else:
                self._periods[key] = Period(timetable_period=inherited, span=span_of(inherited))
        return self._periods[key]

    def _read(self, node: Node, inherited: Node | None) -> Period:
        name = node.get("timetablePeriodRef")
        if name and name not in self._timetable_periods:
            raise node.fault(f"there is no timetablePeriod '{name}'")
        whole = self._timetable_periods.get(name, inherited)
        # A file's only timetable period lends its holidays and its first day, though nothing refers to it.
        implied = whole
        if implied is None and len(self._timetable_periods) == 1:
            [implied] = self._timetable_periods.values()

        specials = _specials(node)
        weeks = tuple(_week(day) for day in node.all("operatingDay"))
        if not weeks and not any(special.runs for special in specials):
            weeks = (_Week(EVERY_WEEKDAY),)
        period = Period(
            node=node,
            timetable_period=whole,
            span=span_of(node) & span_of(whole),
            weeks=weeks,
            holidays=_holidays(implied),
            specials=specials,
            day_offset=day_count(node, "dayOffset"),
        )
        return _with_mask(period, node, span_of(implied)) if node.get("bitMask") else period


def _with_mask(period: Period, node: Node, whole: Span) -> Period:
    mask = "".join(node.get("bitMask").split())
    if not re.fullmatch("[01]+", mask):
        raise node.fault(f"bitMask must have only the digits 0 and 1, not '{mask.strip('01')[:1]}'")
    own = span_of(node)
    # railML counts from the first day of the timetable period, but some programs count from the period's own.
    if len(mask) == whole.length:
        counted = whole
    elif own.first and (len(mask) == (own & whole).length or period.timetable_period is None or not whole.first):
        counted = own
    else:
        counted = whole
    if counted.first is None:
        coded = bool(node.children("operatingDay"))
        doubt = "" if coded else "Bit masks without a start date are passed over"
        return replace(period, doubt=doubt, guess=_Guess(period.span))

    doubt, guess = "", _Guess()
    if period.timetable_period and whole.first is not None and whole.first != counted.first:
        doubt = "Bit masks as long as their own period are counted from its start date"
        by_the_schema = dict(enumerate(mask, whole.first))
        agreed = frozenset(day for day, digit in enumerate(mask, counted.first) if by_the_schema.get(day) == digit)
        guess = _Guess(period.span, agreed)
    elif counted.length and len(mask) < counted.length:
        doubt = "Bit masks shorter than their period are taken to end early"
        guess = _Guess(period.span & Span(counted.first + len(mask), counted.last))
    span = period.span & Span(counted.first, min(counted.first + len(mask) - 1, _LAST_DAY))
    if period.specials and len(mask) < (counted.length or 0):
        span = period.span & counted  # a special service may add a day that a short mask does not reach
    return replace(period, span=span, mask=mask, mask_start=counted.first, doubt=doubt, guess=guess)


def span_of(node: Node | None) -> Span:
    if node is None:
        return Span()
    first, last = node.date("startDate"), node.date("endDate")
    if first and last and last < first:
        raise node.fault(f"endDate {last} lies before startDate {first}")
    return Span(first.toordinal() if first else None, last.toordinal() if last else None)


def day_count(node: Node, name: str) -> int:
    count = node.integer(name, 0)
    if abs(count) > MOST_DAYS_OFFSET:
        raise node.fault(f"{name} must be from -{MOST_DAYS_OFFSET} to {MOST_DAYS_OFFSET} days, not {count}")
    return count


def _week(node: Node) -> _Week:
    deviances = tuple(
        _Deviance(_code(deviance), deviance.integer("holidayOffset", 0), deviance.number("ranking", float("inf")))
        for deviance in node.all("operatingDayDeviance")
    )
    return _Week(_code(node), span_of(node), deviances)


def _code(node: Node) -> str:
    code = node.text("operatingCode")
    if not re.fullmatch("[01]{7}", code):
        raise node.fault(
            f"operatingCode must be seven digits from Monday to Sunday, such as 1111100, not '{code[:40]}'"
        )
    return code


def _holidays(timetable_period: Node | None) -> frozenset[int]:
    dates = [holiday.date("holidayDate") for holiday in timetable_period.all("holiday")] if timetable_period else []
    return frozenset(date.toordinal() for date in dates if date)


def _specials(parent: Node) -> tuple[_Special, ...]:
    specials = []
    for node in parent.all("specialService"):
        kind = node.text("type").lower()
        if kind not in ("include", "exclude"):
            raise node.fault(f"type must be include or exclude, not '{kind[:40]}'")
        single = node.date("singleDate")
        span = Span(single.toordinal(), single.toordinal()) if single else span_of(node)
        if span == Span():
            raise node.fault("singleDate, startDate or endDate is needed")
        specials.append(_Special(span, runs=kind == "include"))
    return tuple(specials)
