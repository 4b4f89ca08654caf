"""Telling apart the journeys that share a train number in a table of calls."""

from collections.abc import Sequence
from dataclasses import dataclass

from railops.clock import DAY, HOUR

_LONGEST_HALT = HOUR
"""After a longer break, a train that had ended starts a new journey."""
_SLOWEST_RETURN = 2
"""A leg back to an earlier station may take this many times as long as the whole way there."""


@dataclass(frozen=True, slots=True)
class Entry:
    """A row of the table. It has at least one time."""

    station: str
    arrival: int | None
    departure: int | None
    opens_block: bool
    """The table keeps each journey's rows together, and such a block starts here."""
    is_dated: bool = False

    def after(self, time: int, previous: int) -> int:
        """One of its times, on the day when it follows `previous`."""
        return time if self.is_dated else following(time, previous)

    @property
    def times(self) -> list[int]:
        return [time for time in (self.arrival, self.departure) if time is not None]


def following(time: int, previous: int) -> int:
    """The time on the day when it follows `previous`. A step back of up to 12 hours is a slip, not midnight."""
    if time >= DAY:  # it counts the days itself
        return time
    while time < previous - DAY // 2:
        time += DAY
    return time


def breaks_off(before: Entry, after: Entry) -> bool:
    """One row has no departure and the next no arrival, as the ends of two journeys have."""
    return before.departure is None and after.arrival is None


def journeys_of(entries: Sequence[Entry]) -> list[range]:
    """The positions of each journey among one train's rows."""
    starts = [0]
    # A journey has two calls or more, which rules out the second row and the last.
    for position in range(2, len(entries) - 1):
        if position - starts[-1] >= 2 and _starts_anew(entries, range(starts[-1], position), entries[position]):
            starts.append(position)
    return [range(start, end) for start, end in zip(starts, [*starts[1:], len(entries)], strict=True)]


def _starts_anew(entries: Sequence[Entry], so_far: range, entry: Entry) -> bool:
    first, last = entries[so_far[0]], entries[so_far[-1]]
    gap = entry.after(entry.times[0], last.times[-1]) - last.times[-1]
    is_long = abs(gap) > _LONGEST_HALT
    has_ended = breaks_off(last, entry)
    if entry.station == last.station:
        # Some tables give a halt two rows, one for each time. A train that turns back has not merely halted.
        turns_back = entries[so_far[-1] + 2].station == entries[so_far[-2]].station
        if gap < 0:
            return is_long and (has_ended or entry.opens_block)
        return is_long or turns_back
    # No single sign is enough: a train may set down only, be listed in sections, run slowly or go round a circle.
    if has_ended and (is_long or entry.opens_block):
        return True
    if entry.opens_block and is_long and not (_halts(last) and _halts(entry)):
        return True
    elapsed = (last.times[-1] - first.times[0]) % DAY
    is_too_late = gap > max(_LONGEST_HALT, _SLOWEST_RETURN * elapsed)
    if has_ended or entry.opens_block or is_too_late:
        return any(entries[position].station == entry.station for position in so_far)
    return False


def _halts(entry: Entry) -> bool:
    """It arrives and leaves later, so it is on its way."""
    return len(set(entry.times)) > 1
