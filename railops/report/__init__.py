"""The HTML report, and the parts that stages build their sections from."""

from railops.report.page import render_page
from railops.report.parts import (
    Arrow,
    Bar,
    Bars,
    Figure,
    Gallery,
    Lines,
    Map,
    Mark,
    Roster,
    RosterRow,
    Section,
    Series,
    Spot,
    Style,
    Working,
    paged,
    palette,
)

__all__ = [
    "Arrow",
    "Bar",
    "Bars",
    "Figure",
    "Gallery",
    "Lines",
    "Map",
    "Mark",
    "Roster",
    "RosterRow",
    "Section",
    "Series",
    "Spot",
    "Style",
    "Working",
    "paged",
    "palette",
    "render_page",
]
