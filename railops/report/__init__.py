"""The HTML report, and the parts that stages build their sections from."""

from railops.report.page import render_page
from railops.report.parts import (
    Bar,
    Bars,
    Figure,
    Gallery,
    Lines,
    Mark,
    Section,
    Series,
    Style,
    paged,
    palette,
)

__all__ = [
    "Bar",
    "Bars",
    "Figure",
    "Gallery",
    "Lines",
    "Mark",
    "Section",
    "Series",
    "Style",
    "paged",
    "palette",
    "render_page",
]
