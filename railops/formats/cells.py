"""A table's cells as people type them. Each parser raises ValueError with the cause."""

import datetime
import math
import re
import unicodedata

from railops.clock import DAY, HOUR, MINUTE, format_clock

_TIME = re.compile(
    r"(?:(\d{1,3})[:.h](\d\d)(?:[:.](\d\d))?|(\d{1,2})(\d\d)|(\d{1,2})(?= ?[ap]))\s*(?:([ap])\.? ?m\.?)?", re.ASCII
)
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,](\d+))?", re.ASCII)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_YES, _NO = {"1", "true", "yes", "y", "x"}, {"0", "false", "no", "n"}
_EXCEL_EPOCH = datetime.datetime(1899, 12, 31)


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else unicodedata.normalize("NFC", str(cell)).strip().strip("\u200b\ufeff")


def _plain(cell: object) -> str:
    return unicodedata.normalize("NFKC", as_text(cell)).lower().replace("−", "-").replace("’", "'")


def as_clock(cell: object) -> str:
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(_EXCEL_EPOCH, cell)
    if isinstance(cell, datetime.datetime):
        if cell.year > 1900:
            raise ValueError(f"'{cell}' has a date. Write the time alone; after midnight, as 25:10.")
        cell = cell - _EXCEL_EPOCH
    if isinstance(cell, datetime.timedelta):
        return format_clock(round(cell.total_seconds()))
    text = _plain(cell)
    if re.fullmatch(r"[01][.,]\d{4,}", text):  # a share of the day, as Excel stores a time
        return format_clock(round(float(text.replace(",", ".")) * DAY))
    if re.fullmatch(r"0[.,]\d+|\d+[.,]\d", text):
        raise ValueError(f"'{text}' could be hours and minutes, decimal hours or a share of the day. Write HH:MM.")
    if not (match := _TIME.fullmatch(text)):
        raise ValueError(f"'{text[:40]}' is not a time. Write HH:MM, such as 07:05 or 25:10.")
    hours, minutes, seconds = int(match[1] or match[4] or match[6]), int(match[2] or match[5] or 0), int(match[3] or 0)
    if minutes > 59 or seconds > 59 or (match[7] and not 1 <= hours <= 12):
        raise ValueError(f"'{text}' is not a time of day")
    if match[7]:
        hours = hours % 12 + 12 * (match[7] == "p")
    return format_clock(hours * HOUR + minutes * MINUTE + seconds)


def as_number(cell: object, *, whole: bool, point_is_decimal: bool) -> float:
    """`point_is_decimal` is true where the file's form rules out decimal commas."""
    text = _plain(cell)
    if isinstance(cell, int | float):
        number = float(cell)
    elif (match := _GROUPED.fullmatch(text)) and not (point_is_decimal and re.fullmatch(r"-?\d+\.\d+", text)):
        if match[1] in ".," and not match[2] and text.count(match[1]) == 1:
            # A count cannot be 1.15, so there "1.150" is clear.
            if not point_is_decimal and not (whole and not text.endswith("000")):
                raise ValueError(
                    f"'{text}' could have a decimal mark or a thousands mark. Write it without, or as 1.50."
                )
            if point_is_decimal and not whole:
                raise ValueError(f"'{text}' could have a decimal comma or a thousands mark. Write it with a point.")
        number = float(text.replace(match[1], "").replace(",", "."))
    elif _PLAIN.fullmatch(text):
        number = float(text.replace(",", "."))
    else:
        raise ValueError(f"'{text[:40]}' is not a number")
    if not math.isfinite(number) or (whole and not number.is_integer()):
        raise ValueError(f"'{text[:40]}' is not a {'whole ' * whole}number")
    return int(number) if whole else number


def as_flag(cell: object) -> bool:
    if (text := _plain(cell)) not in _YES | _NO:
        raise ValueError(f"'{text[:40]}' is neither yes nor no")
    return text in _YES


def as_names(cell: object) -> list[str]:
    return [name.strip() for name in re.split(r"[;,|]", as_text(cell)) if name.strip()]
