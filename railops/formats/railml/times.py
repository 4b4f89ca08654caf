"""The times of a train part, with their day counts and time zones."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from railops.clock import DAY, HOUR, MINUTE, format_clock
from railops.formats.elements import Node, set_attribute
from railops.formats.railml.periods import day_count

ENDS = ("arrival", "departure")
PLANNED_SCOPES = ("scheduled", "published", "calculated")
"""In order of preference."""
MIDNIGHT_JUMP = DAY // 2
"""A clock that goes back by more than this has passed midnight. A smaller step back is a mistake."""
_TIME = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.\d*)?)?(?P<zone>Z|[+-][01]\d:[0-5]\d)?", re.ASCII
)


@dataclass(frozen=True)
class Time:
    seconds: int
    """On the timetable's clock, after the midnight that begins the part's operating day."""
    zone: str
    """As written."""
    correction: int
    """What the time zone and the period's day offset have added to the written time."""
    uncounted_days: int
    """Midnights that the written time has passed without a day count."""


def counting_times(point: Node) -> Node | None:
    """Of the `times` in an `ocpTT`, those of the best scope."""
    by_scope: dict[str, Node] = {}
    for times in point.children("times"):
        if any(times.get(end) for end in ENDS):
            by_scope.setdefault(times.get("scope").lower(), times)
    return next((by_scope[scope] for scope in (*PLANNED_SCOPES, *by_scope) if scope in by_scope), None)


def read_time(times: Node, end: str, clock_zone: str, day_offset: int, previous: int | None) -> Time:
    """A time without a zone is taken to be in `clock_zone`. `previous` is the part's time before this one."""
    match = _TIME.fullmatch(times.get(end))
    if not match:
        raise times.fault(f"{end} must be a time such as 07:05:00, not '{times.get(end)[:40]}'")
    zone = match["zone"] or ""
    correction = day_offset * DAY
    if zone:
        correction += _zone_seconds(clock_zone) - _zone_seconds(zone)
    seconds = int(match["hour"]) * HOUR + int(match["minute"]) * MINUTE + int(match["second"] or 0)
    seconds += day_count(times, f"{end}Day") * DAY + correction
    uncounted = 0
    if previous is not None and not times.get(f"{end}Day"):
        uncounted = midnights_between(previous, seconds)
    return Time(seconds + uncounted * DAY, zone, correction, uncounted)


def midnights_between(earlier: int, later: int) -> int:
    """The days to add to a time so that it follows an earlier one."""
    return max(0, (earlier - MIDNIGHT_JUMP - later + DAY - 1) // DAY)


def write_time(times: Element, end: str, seconds: int, like: Time) -> None:
    days, rest = divmod(seconds - like.correction, DAY)
    set_attribute(times, end, format_clock(rest, with_seconds=True) + like.zone)
    set_attribute(times, f"{end}Day", days or None)


def usual_zone(times: Iterable[Node]) -> str:
    """The zone that most of these times are written in; empty if none has one."""
    matches = (_TIME.fullmatch(node.get(end)) for node in times for end in ENDS)
    uses = Counter(match["zone"] for match in matches if match and match["zone"])
    return max(uses, key=uses.__getitem__, default="")


def _zone_seconds(zone: str) -> int:
    if zone in ("", "Z"):
        return 0
    size = int(zone[1:3]) * HOUR + int(zone[4:6]) * MINUTE
    return -size if zone.startswith("-") else size
