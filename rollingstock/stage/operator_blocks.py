"""What the operator's own blocks show: its fleet, and its turns."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise

from railops.network import peak_load
from railops.timetable import Run, Timetable
from rollingstock.stage.places import Place, worked_runs

_LEAST_TRIPS_PER_BLOCK = 1.5
"""Some feeds put the train number into block_id. Such blocks say nothing about units."""


def blocks_of(runs: Iterable[Run]) -> list[list[Run]]:
    """Each of one day, in the order of its trips, and only from the pools whose blocks are a unit's work."""
    by_pool: dict[str, dict[tuple[int, str], list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted(runs, key=lambda run: run.departure):
        if run.published_block:
            by_pool[run.pool][run.day, run.published_block].append(run)
    return [
        block
        for blocks in by_pool.values()
        if sum(map(len, blocks.values())) >= _LEAST_TRIPS_PER_BLOCK * len(blocks)
        for block in blocks.values()
    ]


def most_out_at_once(blocks: list[list[Run]]) -> int:
    starts = [block[0].departure for block in blocks]
    ends = [max(run.arrival for run in block) for block in blocks]
    return peak_load(starts, ends)[0]


def operator_blocks(timetable: Timetable) -> dict[str, int] | None:
    """The number of blocks that the source names on its busiest day, and the most that are out at once."""
    blocks = blocks_of(worked_runs(timetable))
    if not blocks:
        return None
    most_in_a_day = max(Counter(block[0].day for block in blocks).values())
    return {"blocks": most_in_a_day, "most_out_at_once": most_out_at_once(blocks), "trips": sum(map(len, blocks))}


def next_in_block(runs: Iterable[Run]) -> dict[str, str]:
    """By trip: the one that the operator's unit works next."""
    return {came.id: went.id for block in blocks_of(runs) for came, went in pairwise(block)}


def operator_turns(timetable: Timetable) -> dict[Place, list[int]]:
    """The seconds from each trip of a block to the next, where that is another train from the same station."""
    through = {(link.giver, link.taker) for link in timetable.links if link.kind == "through"}
    turns = defaultdict(list)
    for block in blocks_of(worked_runs(timetable)):
        for came, went in pairwise(block):
            if came.destination == went.origin and came.arrival <= went.departure and (came.id, went.id) not in through:
                turns[came.pool, came.destination].append(went.departure - came.arrival)
    return turns
