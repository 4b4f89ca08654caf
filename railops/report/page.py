"""One HTML file that holds its own data and scripts, so it works offline."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any, TypeVar

from pydantic_core import to_json

from railops import __version__
from railops.formats.sheets import Table
from railops.report.parts import Chart, Gallery, Lines, Map, Roster, RosterRow, Schematic, Section, Style, Working

_TABLE_ROWS_SHOWN = 600
_SCRIPTS = ("clock.js", "charts.js", "drawing.js", "roster.js", "map.js", "schematic.js", "page.js")
ItemT = TypeVar("ItemT")


class _Numbered(dict[ItemT, int]):
    """Numbers each distinct item, as one train's label recurs in every station's chart."""

    def __missing__(self, item: ItemT) -> int:
        self[item] = len(self)
        return self[item]


class _PageData:
    """The charts as the scripts read them."""

    def __init__(self, galleries: Sequence[Gallery]) -> None:
        self._texts: _Numbered[str] = _Numbered()
        self._rows: _Numbered[RosterRow] = _Numbered()
        self._looks: dict[str, Style] = {}
        self._stations: dict[str, str] = {}
        self._galleries = galleries

    def as_json(self) -> str:
        charts = [list(map(self._chart, gallery.charts)) for gallery in self._galleries]
        rows = [{**vars(row), "workings": list(map(self._working, row.workings))} for row in self._rows]
        data = {
            "galleries": charts,
            "days": next((gallery.days for gallery in self._galleries if gallery.days), ()),
            "rosters": {
                "rows": rows,
                "styles": {name: style._asdict() for name, style in self._looks.items()},
                "stations": self._stations,
            },
            "texts": list(self._texts),
        }
        return to_json(data).decode()

    def _chart(self, chart: Chart) -> dict[str, Any]:
        if isinstance(chart, Roster):
            self._looks.update(chart.styles)
            self._stations.update(chart.stations)
            rows = [self._rows[row] for row in chart.rows]
            return {"kind": "roster", "title": chart.title, "extent": chart.extent, "rows": rows}
        if isinstance(chart, Map):
            return {"kind": "map", **vars(chart)}
        if isinstance(chart, Schematic):
            return {"kind": "schematic", **vars(chart)}
        if isinstance(chart, Lines):
            series = [{**vars(one), "details": [self._texts[text] for text in one.details]} for one in chart.series]
            return {"kind": "lines", **vars(chart), "series": series, "y_ticks": list(chart.y_ticks.items())}
        styles, texts = {name: index for index, name in enumerate(chart.styles)}, self._texts
        return {
            "kind": "bars",
            **vars(chart),
            "styles": [{"name": name, **style._asdict()} for name, style in chart.styles.items()],
            "bars": [(b.row, b.start, b.end, styles[b.style], texts[b.label], texts[b.detail]) for b in chart.bars],
            "marks": [(mark.row, mark.at, styles[mark.style], mark.detail) for mark in chart.marks],
        }

    def _working(self, bar: Working) -> list[int]:
        texts = (bar.style, bar.origin, bar.destination, bar.label, bar.detail, *bar.inside)
        return [bar.start, bar.end, *(self._texts[text] for text in texts)]


def _shown_columns(section: Section, table: Table) -> list[int]:
    if table.name not in section.shown_columns:
        return list(range(len(table.columns)))
    return [table.columns.index(column) for column in section.shown_columns[table.name] if column in table.columns]


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    from jinja2 import Environment

    assets = files("railops.report")
    galleries = [gallery for section in sections for gallery in section.galleries if gallery.charts]
    data = _PageData(galleries).as_json()
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string((assets / "page.html").read_text("utf-8")).render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        version=__version__,
        rows_shown=_TABLE_ROWS_SHOWN,
        shown_columns=_shown_columns,
        data=data.replace("<", "\\u003c"),  # no text can close the script element
        style=(assets / "page.css").read_text("utf-8"),
        script="\n".join((assets / name).read_text("utf-8") for name in _SCRIPTS),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8") if galleries else "",
    )
