"""One HTML file that holds its own data and scripts, so it works offline."""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from railops import __version__
from railops.report.parts import Bars, Lines, Section

_TABLE_ROWS_SHOWN = 600


class _Texts(dict[str, int]):
    """Numbers each distinct text, as one train's label recurs in every station's chart."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


def _chart_data(chart: Bars | Lines, texts: _Texts) -> dict[str, Any]:
    if isinstance(chart, Lines):
        return {**vars(chart), "series": list(map(vars, chart.series)), "y_ticks": list(chart.y_ticks.items())}
    styles = {name: index for index, name in enumerate(chart.styles)}
    return {
        **vars(chart),
        "styles": [{"name": name, **style._asdict()} for name, style in chart.styles.items()],
        "bars": [(b.row, b.start, b.end, styles[b.style], texts[b.label], texts[b.detail]) for b in chart.bars],
        "marks": [(mark.row, mark.at, styles[mark.style], mark.detail) for mark in chart.marks],
    }


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    from jinja2 import Environment

    texts, assets = _Texts(), files("railops.report")
    galleries = [
        [_chart_data(chart, texts) for chart in gallery.charts]
        for section in sections
        for gallery in section.galleries
        if gallery.charts
    ]
    data = json.dumps({"galleries": galleries, "texts": list(texts)}, separators=(",", ":"), ensure_ascii=False)
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string((assets / "page.html").read_text("utf-8")).render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        version=__version__,
        rows_shown=_TABLE_ROWS_SHOWN,
        data=data.replace("<", "\\u003c"),  # no text can close the script element
        style=(assets / "page.css").read_text("utf-8"),
        script=(assets / "charts.js").read_text("utf-8"),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8") if galleries else "",
    )
