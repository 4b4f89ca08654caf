"""Which codes a sequence of pulls allows. A code is an int whose bit i says that step i + 1 pulls the car."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np
from numpy.typing import NDArray

from shunting.instance import Yard

ROLL_IN = -1
"""In place of a step: the humping of the inbound trains."""
_HOPELESS_EXCESS = 4
"""A list that promises to exceed its budget this many times is not even made."""


def _chain_counts(width: int | None) -> Iterator[int]:
    """How many chains 0, 1, 2, … pulls sort, with formation tracks apart: N(h) = 1 + N(h−1) + … + N(h−W)."""
    counts = [1]
    recent = 1  # the sum of the last W counts
    while True:
        yield counts[-1]
        counts.append(1 + recent)
        recent += counts[-1]
        if width and len(counts) > width:
            recent -= counts[-1 - width]


def sortable_chains(steps: int, width: int | None = None) -> int:
    return next(islice(_chain_counts(width), steps, None))


def fewest_steps(chains: int, width: int | None = None) -> int:
    """Theorem 2, and section 6, which shows that no order of pulls allows more codes than round robin.

    Short tracks only take codes away, so this is a bound for them too.
    """
    return next(steps for steps, count in enumerate(_chain_counts(width)) if count >= chains)


def round_robin(yard: Yard, steps: int, width: int | None = None) -> list[int]:
    """Over that many of the longest tracks, or all of them."""
    tracks = range(1, (yard.width or steps) + 1)
    longest_first = sorted(tracks, key=lambda track: -yard.length_of(track))[:width]
    return [longest_first[step % len(longest_first)] for step in range(steps)]


def previous_pulls(pulls: Sequence[int]) -> list[int]:
    """For each step, the last earlier one that pulls the same track, or `ROLL_IN`."""
    last: dict[int, int] = {}
    previous = []
    for step, track in enumerate(pulls):
        previous.append(last.get(track, ROLL_IN))
        last[track] = step
    return previous


def codes_for(pulls: Sequence[int], most_ones: int | None = None) -> list[int]:
    """In rising order. A car can only roll to a track after that track's previous pull."""
    codes = [0]
    first_ending_with = {ROLL_IN: 0}  # by step: where the codes begin whose last 1 it is
    for step, previous in enumerate(previous_pulls(pulls)):
        first_ending_with[step] = len(codes)
        humped_since = codes[first_ending_with[previous] :]
        codes += [code | 1 << step for code in humped_since if most_ones is None or code.bit_count() < most_ones]
    return codes


def light_codes(pulls: Sequence[int], budget: int, at_least: int = 0) -> list[int]:
    """All codes if there are at most `budget`; else those up to as many ones as the budget, or `at_least`, asks."""
    codes = [0]
    for ones in range(1, len(pulls) + 1):
        are_enough = len(codes) >= at_least
        growth = max(2, (len(pulls) - ones) // ones)
        if are_enough and len(codes) * growth > _HOPELESS_EXCESS * budget:
            break
        more = codes_for(pulls, ones)
        if are_enough and len(more) > budget:
            break
        codes = more
    return codes


def steps_of(code: int) -> list[int]:
    """Those that pull a car with this code, counted from 0."""
    steps = []
    while code:
        lowest = code & -code
        steps.append(lowest.bit_length() - 1)
        code -= lowest
    return steps


def is_allowed(code: int, pulls: Sequence[int]) -> bool:
    if code.bit_length() > len(pulls):
        return False
    previous = previous_pulls(pulls)
    return all(humped >= previous[step] for humped, step in pairwise([ROLL_IN, *steps_of(code)]))


def next_code(code: int, pulls: Sequence[int]) -> int | None:
    """The least allowed code above an allowed one."""
    lowest_zero = ~code & (code + 1)
    step = lowest_zero.bit_length() - 1
    if step >= len(pulls):
        return None
    previous = previous_pulls(pulls)
    code = code >> step << step
    while step != ROLL_IN:
        code |= 1 << step
        step = previous[step]
    return code


def as_bits(codes: Sequence[int], steps: int) -> NDArray[np.uint8]:
    """A row for each code, a column for each step."""
    size = steps // 8 + 1
    packed = np.frombuffer(b"".join(code.to_bytes(size, "little") for code in codes), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=steps, bitorder="little")
