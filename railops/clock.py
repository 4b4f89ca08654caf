"""Times of day, held as whole seconds after the midnight that starts the service day."""

import math
import re
from functools import lru_cache

MINUTE = 60
HOUR = 3600
DAY = 86400
END_OF_THE_NIGHT = 6 * HOUR
"""Until then, a train after the last midnight may still belong to the day before."""

_CLOCK = re.compile(r"(-1|\d{1,3}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


@lru_cache(maxsize=1 << 17)
def parse_clock(text: str) -> int:
    """Read `HH:MM` or `HH:MM:SS`. Hours may pass 24, and hour -1 is the one before midnight."""
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        raise ValueError(f"'{text[:40]}' is not a time. Write HH:MM or HH:MM:SS, such as 07:05 or 25:10.")
    return int(match[1]) * HOUR + int(match[2]) * MINUTE + int(match[3] or 0)


@lru_cache(maxsize=1 << 17)
def format_clock(time: int, with_seconds: bool = False) -> str:
    """Write `HH:MM`, with seconds when there are any."""
    hours, rest = divmod(int(time), HOUR)
    text = f"{hours:02d}:{rest // MINUTE:02d}"
    return f"{text}:{rest % MINUTE:02d}" if with_seconds or rest % MINUTE else text


@lru_cache(maxsize=1 << 12)
def seconds(minutes: float) -> int:
    """A least duration in whole seconds, so rounded up."""
    return math.ceil(minutes * MINUTE - 1e-6)
