"""One train's ways through the gaps that the others leave.

The sections are taken in order. For each gap on a section, labels keep the ways into it that no other way beats in
both time and cost.
"""

from typing import NamedTuple

import numpy as np

from railops.kernels import kernel
from railops.network import Floats, Ints
from railops.timetabling.resources.instance import MINUTE
from railops.timetabling.resources.model.sections import Sections

ENTRY, READY, MUST_LEAVE, SECTION, BEFORE = range(5)
"""A label's columns. It is ready at the earliest time that it may leave, and has -1 before it if the run starts here."""
NO_WAY = -1
NO_ROOM = -2


class Blocks(NamedTuple):
    """When the other trains keep this one off its resources, by resource and then by start."""

    first: Ints
    start: Ints
    end: Ints


class Labels(NamedTuple):
    rows: Ints
    cost: Floats
    first: Ints
    """By section, from 0."""
    cursor: Ints
    """By resource, its next block."""


@kernel
def cheapest_label(sections: Sections, blocks: Blocks, not_before: Ints, horizon: int, labels: Labels) -> int:
    """The last label of the cheapest run, and of those the earliest; or `NO_WAY`, or `NO_ROOM` for the labels."""
    count = labels.first[0]
    for section in range(len(sections.since)):
        since = sections.since[section]
        until = sections.until[section] + horizon
        for place in range(sections.first_resource[section], sections.first_resource[section + 1]):
            labels.cursor[sections.resource[place]] = blocks.first[sections.resource[place]]
        while True:
            block = _next_block(sections, blocks, labels.cursor, section, until)
            end = until if block < 0 else blocks.start[block]
            if end >= since:
                count = _enter_gap(sections, labels, section, since, end, not_before[section], count)
                if count == NO_ROOM:
                    return NO_ROOM
            if block < 0:
                break
            since = max(since, blocks.end[block])
        labels.first[section + 1] = count

    best = NO_WAY
    least = np.inf
    for label in range(count):
        section = labels.rows[label, SECTION]
        ready = labels.rows[label, READY]
        if sections.is_last[section]:
            cost = labels.cost[label] + _lateness(sections.exit_latest[section], sections.exit_weight[section], ready)
            if cost < least or (cost == least and ready < labels.rows[best, READY]):
                best = label
                least = cost
    return best


@kernel
def _next_block(sections: Sections, blocks: Blocks, cursor: Ints, section: int, until: int) -> int:
    """Takes the earliest of those left on the section's resources; -1 if none starts before `until`."""
    earliest = -1
    for place in range(sections.first_resource[section], sections.first_resource[section + 1]):
        resource = sections.resource[place]
        if cursor[resource] < blocks.first[resource + 1] and blocks.start[cursor[resource]] < until:
            earliest = resource
            until = blocks.start[cursor[resource]]
    if earliest < 0:
        return -1
    cursor[earliest] += 1
    return cursor[earliest] - 1


@kernel
def _enter_gap(sections: Sections, labels: Labels, section: int, start: int, end: int, leaves: int, count: int) -> int:
    """Adds the gap's labels, and returns the new count."""
    rows = labels.rows
    first = count
    for place in range(sections.first_before[section], sections.first_before[section + 1]):
        source = sections.before[place]
        lowest = -1 if source < 0 else labels.first[source]
        for before in range(lowest, 0 if source < 0 else labels.first[source + 1]):
            entry = start if before < 0 else max(rows[before, READY], start)
            ready = max(entry + sections.duration[section], leaves)
            if ready > end or (before >= 0 and entry > rows[before, MUST_LEAVE]):
                continue
            late_entry = _lateness(sections.entry_latest[section], sections.entry_weight[section], entry)
            cost = sections.penalty[section] + late_entry
            if before >= 0:
                late_exit = _lateness(sections.exit_latest[source], sections.exit_weight[source], entry)
                cost += labels.cost[before] + late_exit
            if count == len(rows):
                return NO_ROOM
            label = count
            count += 1
            while label > first and _comes_after(rows[label - 1, ENTRY], labels.cost[label - 1], entry, cost):
                _copy(labels, label - 1, label)
                label -= 1
            rows[label, ENTRY] = entry
            rows[label, READY] = ready
            rows[label, MUST_LEAVE] = end
            rows[label, SECTION] = section
            rows[label, BEFORE] = before
            labels.cost[label] = cost
    kept = first
    for label in range(first, count):
        if kept == first or labels.cost[label] < labels.cost[kept - 1]:
            _copy(labels, label, kept)
            kept += 1
    return kept


@kernel
def _comes_after(entry: int, cost: float, other_entry: int, other_cost: float) -> bool:
    return entry > other_entry or (entry == other_entry and cost > other_cost)


@kernel
def _copy(labels: Labels, label: int, to: int) -> None:
    labels.cost[to] = labels.cost[label]
    for column in range(labels.rows.shape[1]):
        labels.rows[to, column] = labels.rows[label, column]


@kernel
def _lateness(latest: int, weight: float, time: int) -> float:
    return weight * (time - latest) / MINUTE if time > latest else 0.0
