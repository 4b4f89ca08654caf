"""Kernels that keep the tracks: which stays each holds, and whether one more would fit.

A stay is a unit's time on one track; unit u has the stays 2u and, after a move, 2u + 1. Of two stays that overlap on a
track, the later one stands on the side of the earlier one at which it entered. So they clash if the earlier leaves
first by that side, or the later leaves first by the other. Two that move off at once clash only if both are so.

A way is a pair of ends, numbered 2 × the end of entry + the end of exit. A set of ways has a bit for each.
"""

from typing import NamedTuple

from railops.kernels import Records, kernel
from shunting.depot.model.depot import NEVER, NOWHERE

ALL_WAYS = 0b1111
ENTERING_AT_A = 0b0011
"""Shifted left by 2 for end B."""
LEAVING_AT_A = 0b0101
"""Shifted left by 1 for end B."""
RUNNING_THROUGH = 0b0110


class Rules(NamedTuple):
    """The numbers of `Depot` with these names."""

    ticks_per_kind: int
    ticks_per_second: int
    move_seconds: int
    move_every: int
    last_time: int
    period: int
    reach: int


@kernel
def fit(
    stays: Records, track: Records, rules: Rules, since: int, until: int, length: int, ways: int
) -> tuple[int, int, int]:
    """Which of the ways a new stay can take, the least room that it leaves, and the ticks until the next unit goes."""
    load, peak, slack = length, 0, NEVER
    if rules.reach and until - since > rules.period:
        ways &= RUNNING_THROUGH
        load += length * ((until - since) // rules.period)
    index = track.first_stay
    while index != NOWHERE and ways:
        other = stays[index]
        index = other.next
        load_at_its_entry = other.load
        for periods in range(-rules.reach, rules.reach + 1):
            other_since = other.since + periods * rules.period
            other_until = other.until + periods * rules.period
            if other_until < since or until < other_since:
                continue
            if other_since < since:
                load += other.length
                if_other_goes_first = ENTERING_AT_A << 2 * other.leaves
                if_new_goes_first = RUNNING_THROUGH
            else:
                load_at_its_entry += length
                peak = max(peak, load_at_its_entry)
                if_other_goes_first = 0 if other.enters == other.leaves else ALL_WAYS
                if_new_goes_first = LEAVING_AT_A << other.enters
            if other_until < until:
                ways &= ~if_other_goes_first
            elif until < other_until:
                ways &= ~if_new_goes_first
                slack = min(slack, other_until - until)
            elif until != NEVER:
                ways &= ~(if_other_goes_first & if_new_goes_first)
        if max(load, peak) > track.room:
            break
    spare = track.room - max(load, peak)
    return ways if spare >= 0 else 0, spare, slack


@kernel
def hold(stays: Records, track: Records, rules: Rules, index: int, sign: int) -> None:
    """Puts a stay on the track, or with a sign of -1 takes it off. Each stay knows the load just after its entry."""
    stay = stays[index]
    if sign > 0:
        stay.next = track.first_stay
        track.first_stay = index
    load = 0
    other_index = track.first_stay
    while other_index != NOWHERE:
        other = stays[other_index]
        for periods in range(-rules.reach, rules.reach + 1):
            shift = periods * rules.period
            if other.since + shift <= stay.since < other.until + shift:
                load += other.length
            if stay.since < other.since + shift < stay.until:
                other.load += sign * stay.length
        other_index = other.next
        if sign < 0 and other_index == index:
            other.next = stay.next
            other_index = stay.next
    stay.load = load
    if sign < 0 and track.first_stay == index:
        track.first_stay = stay.next
