"""What a report is made of. Every string here is plain text; the page escapes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Literal, NamedTuple

from railops.formats.sheets import Table

COLOURS = (
    "#2f6db5",
    "#d9822b",
    "#2e8b68",
    "#a0509f",
    "#c2453d",
    "#2a93a8",
    "#7a6a2f",
    "#6b62c9",
    "#b0557a",
    "#5b7f2b",
)
GREY, RED, BLACK = "#9aa3ad", "#d1242f", "#24292f"
_ROWS_PER_PAGE = 40


class Style(NamedTuple):
    colour: str
    hatched: bool = False
    thickness: float = 0.72


class Bar(NamedTuple):
    row: float
    start: float
    end: float
    style: str
    label: str = ""
    """Written on the bar, and found by the search."""
    detail: str = ""
    """Shown on hover."""


class Mark(NamedTuple):
    row: float
    at: float
    style: str
    detail: str


@dataclass(frozen=True)
class Bars:
    """Rows of bars along the clock, or along `unit` where one is named."""

    title: str
    rows: Sequence[str]
    bars: Sequence[Bar]
    styles: Mapping[str, Style]
    marks: Sequence[Mark] = ()
    row_title: str = ""
    unit: str = ""
    extent: tuple[float, float] | None = None


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    shape: Literal["steps", "line", "dots", "dashes"] = "line"
    colour: str = COLOURS[0]
    label: str = ""
    """The train that the whole series stands for."""
    details: Sequence[str] = ()


@dataclass(frozen=True)
class Lines:
    """Series along the clock, or along `unit` where one is named."""

    title: str
    series: Sequence[Series]
    y_title: str = ""
    y_ticks: Mapping[float, str] = field(default_factory=dict)
    unit: str = ""


@dataclass(frozen=True)
class Gallery:
    """Charts of one kind, shown one at a time."""

    title: str
    charts: Sequence[Bars | Lines]
    note: str = ""


class Figure(NamedTuple):
    label: str
    value: str
    note: str = ""
    headline: bool = False


@dataclass(frozen=True)
class Section:
    title: str
    figures: Sequence[Figure] = ()
    alerts: Sequence[str] = ()
    notes: Sequence[str] = ()
    galleries: Sequence[Gallery] = ()
    tables: Sequence[Table] = ()


def palette(names: Iterable[str]) -> dict[str, Style]:
    return {name: Style(colour) for name, colour in zip(dict.fromkeys(names), cycle(COLOURS))}


def paged(chart: Bars) -> list[Bars]:
    """The chart cut into pages that fit a screen, all on one scale."""
    if len(chart.rows) <= _ROWS_PER_PAGE * 1.25 or not chart.bars:
        return [chart]
    extent = chart.extent or (min(bar.start for bar in chart.bars), max(bar.end for bar in chart.bars))
    pages = []
    for first in range(0, len(chart.rows), _ROWS_PER_PAGE):
        rows = range(first, min(first + _ROWS_PER_PAGE, len(chart.rows)))
        page = replace(
            chart,
            title=f"{chart.title} ({first + 1}–{rows.stop} of {len(chart.rows)})",
            rows=chart.rows[first : rows.stop],
            bars=[bar._replace(row=bar.row - first) for bar in chart.bars if round(bar.row) in rows],
            marks=[mark._replace(row=mark.row - first) for mark in chart.marks if round(mark.row) in rows],
            extent=extent,
        )
        pages.append(page)
    return pages
