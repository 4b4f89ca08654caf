"""Tables as an xlsx workbook, which is a zip of a few XML files (ECMA-376, part 1, section 18).

Whole rows are written as text at once, several times as fast as a library that keeps an object for each cell.
"""

import io
import math
import re
import zipfile
from collections.abc import Sequence
from html import escape
from string import ascii_uppercase

from railops.formats.sheets import Cell, Table

_SHEET_ROWS = 50_000
"""A longer table is for programs, which have its CSV file."""
_LONGEST_TEXT = 32_767
"""In the two-byte units of UTF-16, of which a rare character takes two."""
_LONGEST_SHEET_NAME = 31
_WIDEST_COLUMN = 60
_ROWS_MEASURED = 200
_NEEDS_A_CODE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4})")
"""Characters that XML cannot hold are written as _x001F_, and so is the start of text that begins like that."""

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts count="2">'
    '<font><sz val="11"/><name val="Calibri"/><family val="2"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/><family val="2"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_BOLD = ' s="1"'
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/><selection pane="bottomLeft"/>'
    "</sheetView></sheetViews>"
)


class _Values(dict[Cell, str]):
    """For each value, the end of a cell that holds it. A text is stored once, and cells give its number."""

    def __init__(self) -> None:
        self.texts: list[str] = []

    def __missing__(self, value: Cell) -> str:
        if isinstance(value, str) or value is None or not math.isfinite(value):  # A sheet has no infinite number.
            self[value] = f' t="s"><v>{len(self.texts)}</v></c>'
            self.texts.append(str(value))
        else:
            self[value] = f"><v>{value:.16G}</v></c>"
        return self[value]


def as_workbook(tables: Sequence[Table]) -> bytes:
    """A sheet for each table. Text is stored as text, so none of it becomes a formula or a link."""
    values = _Values()
    # By path: what kind of part it is, and its XML. The sheets come first, so that sheet n is relation n.
    parts = {
        f"worksheets/sheet{number}.xml": ("worksheet", _sheet(table, values)) for number, table in enumerate(tables, 1)
    }
    parts["styles.xml"] = "styles", _STYLES
    parts["sharedStrings.xml"] = "sharedStrings", _shared_texts(values.texts)
    kinds = {path: kind for path, (kind, _) in parts.items()}
    files = {
        "[Content_Types].xml": _content_types({"workbook.xml": "sheet.main", **kinds}),
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": _relations(kinds),
        "xl/workbook.xml": _book(tables),
        **{f"xl/{path}": xml for path, (_, xml) in parts.items()},
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, xml in files.items():
            archive.writestr(zipfile.ZipInfo(name), _DECLARATION + xml, zipfile.ZIP_DEFLATED, compresslevel=2)
    return packed.getvalue()


def _sheet(table: Table, values: _Values) -> str:
    if len(table.rows) > _SHEET_ROWS:
        pointer = f"This table has {len(table.rows):,} rows. It is in {table.name}.csv."
        return f'<worksheet xmlns="{_MAIN}"><sheetData>{_row(1, ["A"], [pointer], values)}</sheetData></worksheet>'
    letters = [_column_letters(column) for column in range(len(table.columns))]
    rows = [_row(1, letters, table.columns, values, _BOLD)]
    rows += [_row(number, letters, row, values) for number, row in enumerate(table.rows, 2)]
    extent = f"A1:{letters[-1]}{len(rows)}"
    return (
        f'<worksheet xmlns="{_MAIN}"><dimension ref="{extent}"/>{_FROZEN_HEADER}<cols>{_widths(table)}</cols>'
        f'<sheetData>{"".join(rows)}</sheetData><autoFilter ref="{extent}"/></worksheet>'
    )


def _row(number: int, letters: Sequence[str], row: Sequence[Cell], values: _Values, style: str = "") -> str:
    place = f'{number}"{style}'
    cells = [
        f'<c r="{letter}{place}{values[cell]}' for letter, cell in zip(letters, row, strict=False) if cell is not None
    ]
    return f'<row r="{number}">{"".join(cells)}</row>'


def _column_letters(column: int) -> str:
    """A for 0, and AA after Z."""
    before, last = divmod(column, len(ascii_uppercase))
    return (_column_letters(before - 1) if before else "") + ascii_uppercase[last]


def _widths(table: Table) -> str:
    columns = []
    for column, header in enumerate(table.columns):
        widest = max(len(str(cell)) for cell in (header, *(row[column] for row in table.rows[:_ROWS_MEASURED])))
        width = min(_WIDEST_COLUMN, widest + 4)
        columns.append(f'<col min="{column + 1}" max="{column + 1}" width="{width}" customWidth="1"/>')
    return "".join(columns)


def _shared_texts(texts: Sequence[str]) -> str:
    coded = (_NEEDS_A_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", _cut_to_fit(text)) for text in texts)
    items = "".join(f'<si><t xml:space="preserve">{escape(text, quote=False)}</t></si>' for text in coded)
    return f'<sst xmlns="{_MAIN}">{items}</sst>'


def _cut_to_fit(text: str) -> str:
    if 2 * len(text) <= _LONGEST_TEXT:
        return text
    return text.encode("utf-16-le", "replace")[: 2 * _LONGEST_TEXT].decode("utf-16-le", "ignore")


def _book(tables: Sequence[Table]) -> str:
    """Excel expects a hidden name for the range of each filter."""
    sheets, filters = [], []
    for index, table in enumerate(tables):
        name = escape(table.name[:_LONGEST_SHEET_NAME])
        sheets.append(f'<sheet name="{name}" sheetId="{index + 1}" r:id="rId{index + 1}"/>')
        if len(table.rows) <= _SHEET_ROWS:
            cells = f"'{name}'!$A$1:${_column_letters(len(table.columns) - 1)}${len(table.rows) + 1}"
            hidden = f'name="_xlnm._FilterDatabase" localSheetId="{index}" hidden="1"'
            filters.append(f"<definedName {hidden}>{cells}</definedName>")
    names = f"<definedNames>{''.join(filters)}</definedNames>" if filters else ""
    return (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{''.join(sheets)}</sheets>{names}</workbook>"
    )


def _relations(kinds: dict[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{listed}</Relationships>'


def _content_types(kinds: dict[str, str]) -> str:
    family = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    listed = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{family}.{kind}+xml"/>' for path, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{listed}</Types>'
    )
