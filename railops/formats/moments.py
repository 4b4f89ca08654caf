"""A date with a time, as people and programs write it. Each parser raises ValueError with the cause."""

import datetime
import re
from functools import lru_cache
from typing import Literal

from railops.clock import parse_clock
from railops.formats import cells

Order = Literal["day first", "month first"]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)")
_COMPACT = re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=t)")
_DOTTED = re.compile(r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)[-. ]+(?P<month>[a-z]{3})[a-z]*[-., ]+(?P<year>\d{4})")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?),? (?P<year>\d{4})")
_EITHER_ORDER = re.compile(r"(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/](?P<year>\d{4})")
_DATES = (_YEAR_FIRST, _COMPACT, _DOTTED, _DAY_AND_NAME, _NAME_AND_DAY, _EITHER_ORDER)
_SHORT_YEAR = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d\d,? \d")
_OFFSET = re.compile(r" ?(?:z|utc|gmt|(?P<sign>[+-])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?)$")
_EXAMPLE = "such as 2027-03-01 07:05"


@lru_cache(maxsize=cells.TIMES_REMEMBERED, typed=True)
def is_dated(cell: object) -> bool:
    """Whether it starts with a date, be the rest readable or not."""
    if isinstance(cell, datetime.datetime):
        return cell.year > cells.YEAR_OF_BARE_TIMES
    text = cells.plain(cell)
    return any(pattern.match(text) for pattern in (*_DATES, _SHORT_YEAR))


def order_shown(cell: object) -> Order | None:
    """15/10/2021 shows how its file writes dates, and 05/10/2021 does not."""
    date = _EITHER_ORDER.match(cells.plain(cell))
    if date and int(date["day"]) > len(_MONTHS):
        return "day first"
    if date and int(date["month"]) > len(_MONTHS):
        return "month first"
    return None


def as_moment(cell: object, order: Order | None) -> datetime.datetime:
    """To the second, and with its offset from UTC if it has one. `order` is that of the file's other dates."""
    if isinstance(cell, datetime.datetime):  # a workbook stores a share of the day, which may fall just short
        return cell.replace(microsecond=0) + datetime.timedelta(seconds=round(cell.microsecond / 1e6))
    text = cells.plain(cell)
    date = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
    if date is None:
        raise ValueError(f"{cells.quoted(cell)} needs a year of four digits. Write it first, {_EXAMPLE}.")
    day, month = date["day"], date["month"]
    if date.re is _EITHER_ORDER and order is None and int(day) != int(month):
        raise ValueError(
            f"{cells.quoted(cell)} could have the day or the month first. Write the year first, {_EXAMPLE}."
        )
    if date.re is _EITHER_ORDER and order == "month first":
        day, month = month, day
    time = text[date.end() :].lstrip("t, ")
    offset = _OFFSET.search(time)
    try:
        month_number = int(month) if month.isdecimal() else _MONTHS.index(month) + 1
        midnight = datetime.datetime(int(date["year"]), month_number, int(day), tzinfo=_zone(offset))
        return midnight + datetime.timedelta(seconds=_seconds(_OFFSET.sub("", time)))
    except (ValueError, OverflowError):
        raise ValueError(f"{cells.quoted(cell)} is not a date with a time, {_EXAMPLE}") from None


def _zone(offset: re.Match[str] | None) -> datetime.timezone | None:
    if offset is None:
        return None
    ahead = datetime.timedelta(hours=int(offset["hours"] or 0), minutes=int(offset["minutes"] or 0))
    return datetime.timezone(-ahead if offset["sign"] == "-" else ahead)


def _seconds(time: str) -> int:
    spelt_out = re.sub(r"^(\d\d)(\d\d)(\d\d)", r"\1:\2:\3", time)
    without_fraction = re.sub(r"(:\d\d:\d\d)[.,]\d+", r"\1", spelt_out)
    return parse_clock(cells.as_clock(without_fraction))
