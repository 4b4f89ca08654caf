"""What a report is made of. Every string here is plain text; the page escapes it."""

import colorsys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count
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
_HUE_STEP = 0.382
"""The golden angle, which never returns to a hue."""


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
    shape: Literal["steps", "line", "dots", "dashes", "ring"] = "line"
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
    counts: bool = False
    """Whether `unit` has whole numbers only."""


class Working(NamedTuple):
    """A bar of a roster."""

    start: int
    end: int
    style: str
    origin: str
    destination: str
    """Station codes. An end without one goes on in another row, and gets no minutes either."""
    label: str = ""
    """Written above the bar, and found by the search."""
    inside: tuple[str, ...] = ()
    """The first of these that fits is written on the bar."""
    detail: str = ""


@dataclass(frozen=True, eq=False)
class RosterRow:
    """Several rosters may share one, which the page then holds once."""

    left: Sequence[str]
    right: Sequence[str]
    """Up to four lines in each margin."""
    workings: Sequence[Working]
    note: str = ""
    """Written in a row without workings."""


@dataclass(frozen=True)
class Roster:
    """One sheet of a duty diagram, along the clock of one day."""

    title: str
    rows: Sequence[RosterRow]
    styles: Mapping[str, Style]
    stations: Mapping[str, str]
    """Names by code. The sheet lists those that it uses."""
    extent: tuple[int, int]


class Spot(NamedTuple):
    """A place on a map. Both axes have one scale, and y points north."""

    x: float
    y: float
    label: str = ""
    amount: int = 0
    """The area of its disc."""
    detail: str = ""
    code: str = ""
    """Written where the label has no room."""


class Arrow(NamedTuple):
    origin: int
    destination: int
    amount: int
    detail: str


@dataclass(frozen=True)
class Map:
    """Sections and arrows name their spots by index."""

    title: str
    spots: Sequence[Spot]
    sections: Sequence[tuple[int, int]]
    arrows: Sequence[Arrow]
    disc_title: str
    arrow_title: str


class TrackNode(NamedTuple):
    column: int
    row: float
    kind: str
    """One of platform, point, switch and bend."""
    name: str
    caption: str = ""


class Route(NamedTuple):
    name: str
    nodes: Sequence[int]
    """By index."""


@dataclass(frozen=True)
class Schematic:
    """A track plan. Its tracks are the steps of its routes."""

    title: str
    nodes: Sequence[TrackNode]
    routes: Sequence[Route]


Chart = Bars | Lines | Roster | Map | Schematic


@dataclass(frozen=True)
class Gallery:
    """Charts of one kind, shown one at a time."""

    title: str
    charts: Sequence[Chart]
    note: str = ""
    days: Sequence[str] = ()
    """The names of a period's days. A page has one period, so every clock on it then counts in these days."""

    @property
    def is_in_sheets(self) -> bool:
        """Whether all its charts are printed, each on a page of its own."""
        return any(isinstance(chart, Roster) for chart in self.charts)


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
    shown_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By a table's name: the columns on the page, in their order, where its file has more."""


def _further_colours() -> Iterator[str]:
    """All dark enough for white text."""
    for number in count():
        channels = colorsys.hls_to_rgb(number * _HUE_STEP % 1, (0.27, 0.42, 0.34)[number % 3], 0.6)
        yield "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def palette(names: Iterable[str]) -> dict[str, Style]:
    colours = chain(COLOURS, _further_colours())
    return {name: Style(next(colours)) for name in dict.fromkeys(names)}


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
