"""How many codes a train needs, and which ones a plan's pulls offer. A code is read as a binary number."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence

from shunting.instance import Car

Progress = tuple[int, float]
"""In forming a train group by group: the codes used so far, and when the last car with the latest of them arrived."""
_START: Progress = (1, -math.inf)


def arrivals_by_group(cars: Iterable[Car]) -> dict[str, list[list[int]]]:
    """For each outbound train, its groups from the front, each as its cars' rising places in the hump order."""
    trains: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for place, car in enumerate(cars):
        trains[car.train][car.rank].append(place)
    return {name: [groups[group] for group in sorted(groups)] for name, groups in trains.items()}


def _after(progress: Progress, arrivals: list[int]) -> Progress:
    """Cars that came too early for the current code need the next one."""
    codes, last = progress
    too_early = bisect_left(arrivals, last)
    return (codes + 1, arrivals[too_early - 1]) if too_early else (codes, arrivals[-1])


def codes_needed(groups: list[list[int]]) -> int:
    progress = _START
    for arrivals in groups:
        progress = _after(progress, arrivals)
    return progress[0]


def most_codes_needed(cars: Iterable[Car]) -> int:
    return max(map(codes_needed, arrivals_by_group(cars).values()), default=1)


def codes_needed_if_one_moves(groups: list[list[int]]) -> int:
    """At worst, a car of the first group comes last of all, or another just too early for the current code."""
    undisturbed = _after(_START, groups[0])
    worst: Progress = (1, math.inf)
    for arrivals in groups[1:]:
        codes, last = undisturbed
        worst = max(_after(worst, arrivals), (codes + 1, last - 0.5))
        undisturbed = _after(undisturbed, arrivals)
    return worst[0]


def _emptied(pulls: Sequence[int]) -> list[int]:
    """For each step, counted from 1, the step that last pulled its track before; 0 for none. Entry 0 is filler."""
    last: dict[int, int] = {}
    emptied = [0]
    for step, track in enumerate(pulls, start=1):
        emptied.append(last.get(track, 0))
        last[track] = step
    return emptied


def codes_offered(pulls: Sequence[int]) -> int:
    """A step can take any car that has gone over the hump since its track was emptied."""
    before = [0, 1]  # for each step, the codes that end before it
    for step, emptied in enumerate(_emptied(pulls)[1:], start=1):
        before.append(2 * before[step] - before[emptied])
    return before[-1]


def steps_for(codes: int, width: int | None) -> int:
    """The fewest that offer so many codes: each pulls the track that has waited longest."""
    before = [0, 1]
    while before[-1] < codes:
        step = len(before) - 1
        emptied = max(0, step - width) if width else 0
        before.append(2 * before[step] - before[emptied])
    return len(before) - 2


class Codes:
    """Those that the pulls offer with only the `usable` steps, which are given as a code."""

    def __init__(self, pulls: Sequence[int], usable: int) -> None:
        self._emptied = _emptied(pulls)
        self._lowest = {0: 0}  # by last step: the lowest code
        reachable = [0]
        for step in range(1, len(pulls) + 1):
            index = bisect_left(reachable, self._emptied[step])
            if usable & _bit(step) and index < len(reachable):
                self._lowest[step] = _bit(step) + self._lowest[reachable[index]]
                reachable.append(step)

    def above(self, code: int) -> int | None:
        """The lowest one above any number. It shares the number's high bits, down to a 0 that it turns into a 1."""
        if code < 0:
            return 0
        best = None
        kept = 0
        earliest = 0  # that the next lower 1 may be, or the car would be pulled too soon
        for step in reversed(range(1, len(self._emptied))):
            is_possible = step in self._lowest and step >= earliest
            if code & _bit(step):
                if not is_possible:
                    break
                kept += _bit(step)
                earliest = self._emptied[step]
            elif is_possible:
                best = kept + self._lowest[step]
        return best


def _bit(step: int) -> int:
    return 1 << (step - 1)
