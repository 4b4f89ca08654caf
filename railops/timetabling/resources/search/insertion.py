"""Inserting one train into the gaps that the others leave."""

from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from railops.timetabling.resources.instance import MINUTE
from railops.timetabling.resources.model.schedule import Run, Schedule
from railops.timetabling.resources.model.sections import NEVER, Sections
from railops.timetabling.resources.search import labelling
from railops.timetabling.resources.search.labelling import Blocks, Labels
from railops.timetabling.resources.search.stand_in import StandIn

_HORIZONS = (20 * MINUTE, 180 * MINUTE, NEVER)
"""How much later than at the earliest a train may be. A short one is quicker to search."""
_LABELS_PER_SECTION = 16
"""Room is made for so many at first."""
_INSERTIONS_PER_TRAIN = 4
_INSERTIONS_PER_CONNECTION = 10
"""Connections that push each other on and on never settle."""


def cheapest_run(schedule: Schedule, name: str) -> Run:
    """Among the others as they are, however late, and without regard to connections."""
    run = run_within(schedule, name, {}, NEVER)
    assert run
    return run


def _good_run(schedule: Schedule, name: str, waits: Mapping[str, int]) -> Run:
    """The cheapest within the first horizon that has any."""
    runs = (run_within(schedule, name, waits, horizon) for horizon in _HORIZONS)
    return next(run for run in runs if run)


def run_within(schedule: Schedule, name: str, waits: Mapping[str, int], horizon: int) -> Run | None:
    """The cheapest. `waits` says, by marker, when the train may leave at the earliest."""
    if not schedule.has_kernel():
        return StandIn(schedule, name, waits, horizon).run()
    service = schedule.services[name]
    sections = service.sections
    not_before = sections.exit_earliest
    if waits:
        not_before = np.maximum(not_before, [waits.get(marker or "", 0) for marker in service.course.markers])
    blocks = _blocks(schedule, sections, horizon)
    room = _LABELS_PER_SECTION * len(not_before)
    while True:
        rows = np.empty((room, labelling.BEFORE + 1), dtype=np.int64)
        labels = Labels(rows, np.empty(room), np.zeros(len(not_before) + 1, dtype=np.int64), blocks.first.copy())
        last = labelling.cheapest_label.compiled(sections, blocks, not_before, horizon, labels)
        if last != labelling.NO_ROOM:
            return None if last == labelling.NO_WAY else _traced(labels, last)
        room *= 4


def _blocks(schedule: Schedule, sections: Sections, horizon: int) -> Blocks:
    resource, start, end = schedule.blocks(int(sections.since.min()), int(sections.until.max()) + horizon)
    is_needed = np.zeros(len(schedule.clearance), dtype=bool)
    is_needed[sections.resource] = True
    order = np.flatnonzero(is_needed[resource])
    order = order[np.lexsort((end[order], start[order], resource[order]))]
    return Blocks(np.searchsorted(resource[order], np.arange(len(is_needed) + 1)), start[order], end[order])


def _traced(labels: Labels, last: int) -> Run:
    chain = [last]
    while labels.rows[chain[-1], labelling.BEFORE] >= 0:
        chain.append(labels.rows[chain[-1], labelling.BEFORE])
    rows = labels.rows[chain[::-1]]
    times = (*rows[:, labelling.ENTRY].tolist(), int(rows[-1, labelling.READY]))
    return Run(tuple(rows[:, labelling.SECTION].tolist()), times)


def insert(schedule: Schedule, names: Iterable[str]) -> bool:
    """In this order. A train that then misses a connection is inserted again. False if that does not settle."""
    queue = deque(names)
    connections = schedule.instance.connections
    for _ in range(_INSERTIONS_PER_TRAIN * len(queue) + _INSERTIONS_PER_CONNECTION * len(connections)):
        if not queue:
            break
        name = queue.popleft()
        waits: dict[str, int] = {}
        for link in connections:
            if link.taker == name and link.giver in schedule.runs:
                arrives, _ = schedule.times_at(link.giver, link.giver_marker)
                waits[link.taker_marker] = max(waits.get(link.taker_marker, 0), arrives + link.duration)
        schedule.put(name, None)
        schedule.put(name, _good_run(schedule, name, waits))
        queue.extendleft(sorted(schedule.missed_connections(name) - set(queue)))
    return not queue


def first_come_first_served(schedule: Schedule) -> bool:
    return insert(schedule, sorted(schedule.services, key=lambda name: schedule.services[name].start))


def no_route(schedule: Schedule) -> str:
    """Why some train cannot run at all; empty if all can."""
    stuck = [name for name, service in schedule.services.items() if not service.course.sections]
    return f"no route of train {stuck[0]} passes all its section markers" if stuck else ""
