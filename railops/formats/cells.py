"""A table's cells as people type them. Each parser raises ValueError with the cause."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from railops.clock import DAY, HOUR, MINUTE, format_clock

_TIME = re.compile(
    r"(?:(\d{1,3})[:.h](\d\d)(?:[:.](\d\d))?|(\d{1,2})(\d\d)|(\d{1,2})(?= ?[ap]))\s*(?:([ap])\.? ?m\.?)?", re.ASCII
)
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,](\d+))?", re.ASCII)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_YES, _NO = {"1", "true", "yes", "y", "x"}, {"0", "false", "no", "n"}
_EXCEL_EPOCH = datetime.datetime(1899, 12, 31)
YEAR_OF_BARE_TIMES = 1900
"""A spreadsheet puts a time without a date into this year, or before it."""
_DURATION = re.compile(
    r"p(?=.*\d)(?:(\d{1,6})d)?(?:t(?:(\d{1,6})h)?(?:(\d{1,6})m)?(?:(\d{1,9}(?:\.\d+)?)s)?)?", re.ASCII
)
_CLEAR_DECIMAL = re.compile(r"\d+[.,](\d\d?|\d{4,})|(0|\d{4,})[.,]\d+", re.ASCII)
_LONGEST_QUOTE = 40
TIMES_REMEMBERED = 4096
"""A timetable has the same few thousand times over and over."""
# Zero-width spaces, soft hyphens and direction marks, which come with pasted text, and the NULs of padded exports.
_INVISIBLE = re.compile("[\x00\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_DASHES = re.compile("[-\u2010-\u2015\u2043\u2212\u2500\u2e3a\u2e3b\ufe58\ufe63\uff0d]+")
# Spreadsheets save errors in the user's language: #N/A, #NV, #WERT!, #¿NOMBRE?, Err:502. A narrow column gives ####.
_SAVED_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/.]*[!?]|#[^\W\d]/[^\W\d]{1,2}|#(NV|NA|SAKNAS|GETTING_DATA|NENÍ_K_DISPOZICI)|#{3,}|Err:5\d\d"
)


@dataclass(frozen=True)
class ErrorCell:
    """A workbook's cell that shows an error, such as #N/A."""

    code: str

    def __str__(self) -> str:
        return self.code


@dataclass(frozen=True)
class BareFormula:
    """A formula whose result the workbook does not hold."""

    formula: str

    def __str__(self) -> str:
        return f"={self.formula}"


def as_typed(cell: object) -> str:
    """What the person sees in the cell."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.timedelta):
        return format_clock(round(cell.total_seconds()))
    return "" if cell is None else str(cell).strip()


def quoted(cell: object) -> str:
    return f"'{as_typed(cell)[:_LONGEST_QUOTE]}'"


def as_text(cell: object) -> str:
    """No-break spaces, tabs and line breaks become plain spaces, and what cannot be seen is dropped."""
    text = as_typed(cell)
    if text.isascii() and text.isprintable():
        return text
    visible = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
    return re.sub(r"\s+", _plain_spaces, visible).strip()


def _plain_spaces(run: re.Match[str]) -> str:
    is_odd = bool(run[0].strip(" "))
    return " " if is_odd else run[0]


def name_key(name: str) -> str:
    """The same for names that differ only in letter case or spacing."""
    return "".join(as_text(name).casefold().split())


def alike_names(names: Iterable[str]) -> list[list[str]]:
    """The groups of two or more that differ only in letter case or spacing."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        spellings.setdefault(name_key(name), []).append(name)
    return [group for group in spellings.values() if len(group) > 1]


def is_dash(text: str) -> bool:
    """Timetables put a dash where there is nothing to say."""
    return bool(_DASHES.fullmatch(text))


def lack_of_value(cell: object) -> str | None:
    """Why the spreadsheet has no value for this cell, worded to follow the cell's name."""
    if isinstance(cell, BareFormula):
        formula = f"the formula {quoted(cell)}" if cell.formula else "a formula"
        return f"holds {formula} with no stored value. Open the workbook in a spreadsheet, recalculate and save it."
    if isinstance(cell, ErrorCell) or (isinstance(cell, str) and _SAVED_ERROR.fullmatch(cell.strip())):
        return f"holds the spreadsheet error {quoted(cell)}. Mend its formula, or type the value."
    return None


def plain(cell: object) -> str:
    """In lower case and the commonest characters, for parsing."""
    return unicodedata.normalize("NFKC", as_text(cell)).lower().replace("−", "-").replace("’", "'")


@lru_cache(maxsize=TIMES_REMEMBERED, typed=True)
def as_clock(cell: object) -> str:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EXCEL_EPOCH, cell)
    if isinstance(cell, datetime.datetime):
        if cell.year > YEAR_OF_BARE_TIMES:
            raise ValueError(f"{quoted(cell)} has a date. Write the time alone; after midnight, as 25:10.")
        cell = cell - _EXCEL_EPOCH
    if isinstance(cell, datetime.timedelta):
        return format_clock(round(cell.total_seconds()))
    text = plain(cell)
    if re.fullmatch(r"[01][.,]\d{4,}", text):  # a share of the day, as Excel stores a time
        return format_clock(round(float(text.replace(",", ".")) * DAY))
    if re.fullmatch(r"\d{5}[.,]\d+", text):
        raise ValueError(f"{quoted(cell)} is not a time. If it is a spreadsheet's date, format its column as one.")
    if re.fullmatch(r"0[.,]\d+|\d+[.,]\d", text):
        raise ValueError(
            f"{quoted(cell)} could be hours and minutes, decimal hours or a share of the day. Write HH:MM."
        )
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(f"{quoted(cell)} is not a time. Write HH:MM, such as 07:05 or 25:10.")
    hours, minutes, seconds = int(match[1] or match[4] or match[6]), int(match[2] or match[5] or 0), int(match[3] or 0)
    if minutes > 59 or seconds > 59 or (match[7] and not 1 <= hours <= 12):
        raise ValueError(f"{quoted(cell)} is not a time of day")
    if match[7]:
        hours = hours % 12 + 12 * (match[7] == "p")
    return format_clock(hours * HOUR + minutes * MINUTE + seconds)


def is_clock(cell: object) -> bool:
    try:
        as_clock(cell)
    except ValueError:
        return False
    return True


def duration_seconds(cell: object) -> float | None:
    """Of an ISO 8601 duration, such as P1DT2H30M. None for anything else."""
    match = _DURATION.fullmatch(plain(cell))
    if not match:
        return None
    return sum(float(count or 0) * unit for count, unit in zip(match.groups(), (DAY, HOUR, MINUTE, 1), strict=True))


def decimal_mark(column: Iterable[object]) -> str:
    """The one mark that a column uses, if some cell shows it to be decimal: 13.5 explains 35.431. Else empty."""
    texts = {cell.strip() for cell in column if isinstance(cell, str)}
    marks = [mark for mark in ".," if any(mark in text for text in texts)]
    return marks[0] if len(marks) == 1 and any(map(_CLEAR_DECIMAL.fullmatch, texts)) else ""


def as_number(cell: object, *, whole: bool, point_is_decimal: bool) -> float:
    """`point_is_decimal` is true where the file's form rules out decimal commas."""
    text = plain(cell)
    if isinstance(cell, int | float):
        number = float(cell)
    elif (match := _GROUPED.fullmatch(text)) and not (point_is_decimal and re.fullmatch(r"-?\d+\.\d+", text)):
        if match[1] in ".," and not match[2] and text.count(match[1]) == 1:
            # A count cannot be 1.15, so there "1.150" is clear.
            if not point_is_decimal and not (whole and not text.endswith("000")):
                raise ValueError(
                    f"{quoted(cell)} could have a decimal mark or a thousands mark. Write it without, or as 1.50."
                )
            if point_is_decimal and not whole:
                raise ValueError(
                    f"{quoted(cell)} could have a decimal comma or a thousands mark. Write it with a point."
                )
        number = float(text.replace(match[1], "").replace(",", "."))
    elif _PLAIN.fullmatch(text):
        number = float(text.replace(",", "."))
    else:
        raise ValueError(f"{quoted(cell)} is not a number")
    if not math.isfinite(number) or (whole and not number.is_integer()):
        wanted = "a whole number" if whole else "a number"
        raise ValueError(f"{quoted(cell)} is not {wanted}")
    return int(number) if whole else number


def as_flag(cell: object) -> bool:
    if (text := plain(cell)) not in _YES | _NO:
        raise ValueError(f"{quoted(cell)} is neither yes nor no")
    return text in _YES


def as_names(cell: object) -> list[str]:
    names = (name.strip() for name in re.split(r"[;,|]", as_text(cell)))
    return [name for name in names if name and not is_dash(name)]


def as_counts(cell: object) -> dict[str, int]:
    counts = {}
    for item in as_names(cell):
        match = re.fullmatch(r"(.+?) ?[=:] ?(\d{1,9})", item)
        if not match or match[1] in counts:
            raise ValueError(f"{quoted(cell)} should give each name once with its number, such as Loco=1; Coach=4")
        counts[match[1]] = int(match[2])
    return counts
