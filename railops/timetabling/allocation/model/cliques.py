"""Headway cliques: a range of departure times for each of several passages, of which at most one can be used."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.timetabling.allocation.model.paths import PathSpace


class Cut(NamedTuple):
    slots: Ints
    weights: Floats
    limit: float


def violated_cliques(space: PathSpace, use: Floats) -> Iterator[Cut]:
    """From each slot in use, take the heaviest that clash with all so far; then widen the clique to more slots."""
    support = np.flatnonzero(use > 1e-4)
    of_passage: dict[int, list[tuple[float, int, int, int]]] = {}
    for row in zip(
        use[support].tolist(),
        space.slot_passage[support].tolist(),
        space.slot_time[support].tolist(),
        support.tolist(),
        strict=True,
    ):
        of_passage.setdefault(row[1], []).append(row)
    covered: set[int] = set()
    for seed in sorted((row for rows in of_passage.values() for row in rows), reverse=True):
        _, passage, time, slot = seed
        if slot in covered:
            continue
        near = [
            row
            for q, (ahead, behind) in space.rivals[passage].items()
            for row in of_passage.get(q, ())
            if -behind < row[2] - time < ahead
        ]
        if not near:
            continue
        best: tuple[float, list[int], dict[int, list[int]]] = (1.02, [], {})
        own = [row for row in of_passage[passage] if row is not seed]
        for order in (sorted([*near, *own], reverse=True), [*sorted(near, reverse=True), *own]):
            total, members, spans = seed[0], [slot], {passage: [time, time]}
            for weight, other, when, member in order:
                first, last = _room_for(space, other, spans)
                if first <= when <= last:
                    total, span = total + weight, spans.setdefault(other, [when, when])
                    span[:] = min(span[0], when), max(span[1], when)
                    members.append(member)
            best = max(best, (total, members, spans), key=lambda found: found[0])
        if best[1]:
            covered.update(best[1])
            yield _widened(space, best[2])


def _room_for(space: PathSpace, passage: int, spans: dict[int, list[int]]) -> tuple[int, int]:
    """The times at which the passage clashes with every other passage's whole span."""
    first, last, rivals = int(space.earliest[passage]), int(space.latest[passage]), space.rivals[passage]
    for other, (start, end) in spans.items():
        if other != passage:
            if other not in rivals:
                return 1, 0
            first, last = max(first, end - rivals[other][0] + 1), min(last, start + rivals[other][1] - 1)
    return first, last


def _widened(space: PathSpace, spans: dict[int, list[int]]) -> Cut:
    def widen(by: int) -> None:
        for passage, span in spans.items():
            first, last = _room_for(space, passage, spans)
            span[:] = max(first, span[0] - by), min(last, span[1] + by)

    widen(1)
    for other in space.rivals[next(iter(spans))]:
        if other not in spans and (room := _room_for(space, other, spans))[0] <= room[1]:
            spans[other] = [sum(room) // 2] * 2
    for by in (1, 2, 4, 10**6):
        widen(by)
    slots = np.concatenate([space.slots(passage, *span) for passage, span in spans.items()])
    return Cut(slots, np.ones(len(slots)), 1)
