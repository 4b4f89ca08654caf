"""Which codes a sequence of pulls allows. A code is an int whose bit i says that step i + 1 pulls the car."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from shunting.instance import Yard


def chain_counts(width: int | None) -> Iterator[int]:
    """How many chains 0, 1, 2, … pulls sort, with formation tracks apart: N(h) = 1 + N(h−1) + … + N(h−W)."""
    counts, recent = [1], 1
    while True:
        yield counts[-1]
        counts.append(1 + recent)
        recent += counts[-1] - (counts[-1 - width] if width and len(counts) > width else 0)


def sortable_chains(steps: int, width: int | None = None) -> int:
    return next(islice(chain_counts(width), steps, None))


def sortable_runs(steps: int, width: int) -> int:
    """The paper's R(h) (section 6), which counts the first roll-in and the finished train as steps on the same tracks."""
    runs = [1]
    while len(runs) < steps:
        runs.append(sum(runs[-width:]))
    return runs[-1]


def fewest_steps(chains: int, width: int | None = None) -> int:
    """Theorem 2, and section 6, which shows that no order of pulls beats round robin."""
    return next(steps for steps, count in enumerate(chain_counts(width)) if count >= chains)


def round_robin(yard: Yard, steps: int, width: int | None = None) -> list[int]:
    """Over that many of the longest tracks, or all of them."""
    tracks = sorted(range(1, (yard.width or steps) + 1), key=lambda track: -yard.length_of(track))[:width]
    return [tracks[step % len(tracks)] for step in range(steps)]


def previous_pulls(pulls: Sequence[int]) -> list[int]:
    """For each step, the last earlier one that pulls the same track; -1 for none."""
    last: dict[int, int] = {}
    previous = []
    for step, track in enumerate(pulls):
        previous.append(last.get(track, -1))
        last[track] = step
    return previous


def codes_for(pulls: Sequence[int], most_ones: int | None = None) -> list[int]:
    """In rising order. A car can only roll to a track after that track's previous pull."""
    codes, first_with_top = [0], []
    for step, previous in enumerate(previous_pulls(pulls)):
        first_with_top.append(len(codes))
        earlier = codes[first_with_top[previous] if previous >= 0 else 0 :]
        codes += [code | 1 << step for code in earlier if most_ones is None or code.bit_count() < most_ones]
    return codes


def light_codes(pulls: Sequence[int], budget: int, at_least: int = 0) -> list[int]:
    """All codes if there are at most `budget`; else those up to as many ones as the budget, or `at_least`, asks."""
    codes = [0]
    for ones in range(1, len(pulls) + 1):
        if len(codes) >= at_least and len(codes) * max(2, (len(pulls) - ones) // ones) > 4 * budget:
            break
        more = codes_for(pulls, ones)
        if len(more) > budget and len(codes) >= at_least:
            break
        codes = more
    return codes


def is_allowed(code: int, pulls: Sequence[int]) -> bool:
    ones = [step for step in range(len(pulls)) if code >> step & 1]
    previous = previous_pulls(pulls)
    return code >> len(pulls) == 0 and all(
        before >= previous[step] for before, step in zip([-1, *ones], ones, strict=False)
    )


def next_code(code: int, pulls: Sequence[int]) -> int | None:
    """The least allowed code above an allowed one."""
    step, previous = (~code & code + 1).bit_length() - 1, previous_pulls(pulls)
    if step >= len(pulls):
        return None
    code = code >> step << step
    while step >= 0:
        code, step = code | 1 << step, previous[step]
    return code


def as_bits(codes: Sequence[int], steps: int) -> NDArray[np.uint8]:
    """A row for each code, a column for each step."""
    size = steps // 8 + 1
    packed = np.frombuffer(b"".join(code.to_bytes(size, "little") for code in codes), dtype=np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1, count=steps, bitorder="little")
