"""Headway cliques: a range of departure times for each of several passages, of which at most one can be used."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.timetabling.allocation.model.paths import PathSpace

_LEAST_USE = 1e-4
_LEAST_WEIGHT = 1.02
"""A clique that is violated by less does not repay its row."""
_FURTHER_WIDENINGS = (1, 2, 4, 10**6)
"""Small ones first, so that no one passage takes all the room."""


class Cut(NamedTuple):
    """The row: the weighted use of the slots is at most the limit."""

    slots: Ints
    weights: Floats
    limit: float


class _UsedSlot(NamedTuple):
    use: float
    passage: int
    time: int
    slot: int


Spans = dict[int, tuple[int, int]]
"""By passage, the first and the last time in a clique."""


class _Clique(NamedTuple):
    weight: float
    slots: list[int]
    spans: Spans


def violated_cliques(space: PathSpace, use: Floats) -> Iterator[Cut]:
    """From each slot in use, take the heaviest that clash with all so far; then widen the clique to more slots."""
    support = np.flatnonzero(use > _LEAST_USE)
    columns = (use[support], space.slot_passage[support], space.slot_time[support], support)
    used_slots = [_UsedSlot(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    of_passage = defaultdict(list)
    for used in used_slots:
        of_passage[used.passage].append(used)
    covered: set[int] = set()
    for seed in sorted(used_slots, reverse=True):
        if seed.slot in covered:
            continue
        clashing = [
            used
            for rival, (ahead, behind) in space.rivals[seed.passage].items()
            for used in of_passage.get(rival, ())
            if -behind < used.time - seed.time < ahead
        ]
        if not clashing:
            continue
        own = [used for used in of_passage[seed.passage] if used is not seed]
        heaviest_first = sorted([*clashing, *own], reverse=True)
        rivals_first = [*sorted(clashing, reverse=True), *own]
        grown = (_grown(space, seed, candidates) for candidates in (heaviest_first, rivals_first))
        clique = max(grown, key=lambda found: found.weight)
        if clique.weight > _LEAST_WEIGHT:
            covered.update(clique.slots)
            yield _widened(space, clique.spans)


def _grown(space: PathSpace, seed: _UsedSlot, candidates: list[_UsedSlot]) -> _Clique:
    weight = seed.use
    slots = [seed.slot]
    spans = {seed.passage: (seed.time, seed.time)}
    for use, passage, time, slot in candidates:
        first, last = _clashing_times(space, passage, spans)
        if first <= time <= last:
            start, end = spans.get(passage, (time, time))
            spans[passage] = (min(start, time), max(end, time))
            weight += use
            slots.append(slot)
    return _Clique(weight, slots, spans)


def _clashing_times(space: PathSpace, passage: int, spans: Spans) -> tuple[int, int]:
    """The first and last at which the passage clashes with every other passage's whole span; may be an empty range."""
    first = int(space.earliest[passage])
    last = int(space.latest[passage])
    rivals = space.rivals[passage]
    for other, (start, end) in spans.items():
        if other == passage:
            continue
        if other not in rivals:
            return 1, 0
        ahead, behind = rivals[other]
        first = max(first, end - ahead + 1)
        last = min(last, start + behind - 1)
    return first, last


def _widened(space: PathSpace, spans: Spans) -> Cut:
    def widen(steps: int) -> None:
        for passage, (start, end) in spans.items():
            first, last = _clashing_times(space, passage, spans)
            spans[passage] = (max(first, start - steps), min(last, end + steps))

    widen(1)
    for other in space.rivals[next(iter(spans))]:
        if other not in spans:
            first, last = _clashing_times(space, other, spans)
            if first <= last:
                middle = (first + last) // 2
                spans[other] = (middle, middle)
    for steps in _FURTHER_WIDENINGS:
        widen(steps)
    slots = np.concatenate([space.slots(passage, *span) for passage, span in spans.items()])
    return Cut(slots, np.ones(len(slots)), 1)
