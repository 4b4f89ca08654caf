"""Route graphs as the solvers use them, and where two of them get in each other's way."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from railops.timetabling.resources.instance import Instance, Route, Section


class Hold(NamedTuple):
    """A resource held from one event to another, within one segment."""

    segment: int
    entry: int
    exit: int
    direction: str
    whole: bool
    """No neighbouring segment prolongs it."""


class Course:
    """The part of a route graph on which every run meets all of a train's markers.

    A segment is a run of sections without a choice between them.
    """

    def __init__(self, route: Route, markers: frozenset[str]) -> None:
        met: dict[int, frozenset[str]] = defaultdict(frozenset)
        for section in route.sections:
            met[section.exit] = max(met[section.exit], met[section.entry] | (markers & {section.marker}), key=len)
        leads_on = {event for event in met.keys() - {s.entry for s in route.sections} if met[event] == markers}
        self.sections: list[Section] = []
        for section in reversed(route.sections):
            if section.exit in leads_on and met[section.entry] | (markers & {section.marker}) == met[section.exit]:
                leads_on.add(section.entry)
                self.sections.insert(0, section)
        self.markers = [s.marker if s.marker in met[s.exit] - met[s.entry] else None for s in self.sections]
        self.entering: dict[int, list[int]] = defaultdict(list)
        self.leaving: dict[int, list[int]] = defaultdict(list)
        for index, section in enumerate(self.sections):
            self.entering[section.exit].append(index)
            self.leaving[section.entry].append(index)
        self.events = sorted({*self.entering, *self.leaving})
        self.segments: list[list[int]] = []
        self.segment_of: list[int] = []
        for index, section in enumerate(self.sections):
            if len(self.entering[section.entry]) == len(self.leaving[section.entry]) == 1:
                self.segment_of.append(self.segment_of[self.entering[section.entry][0]])
            else:
                self.segment_of.append(len(self.segments))
                self.segments.append([])
            self.segments[self.segment_of[-1]].append(index)
        self.holds = self._holds()

    def _holds(self) -> dict[str, list[Hold]]:
        holds: dict[str, list[Hold]] = defaultdict(list)
        for number, segment in enumerate(self.segments):
            for section in (self.sections[index] for index in segment):
                for name, direction in section.resources.items():
                    goes_on = (
                        holds[name] and holds[name][-1].segment == number and holds[name][-1].exit == section.entry
                    )
                    entry = holds[name].pop().entry if goes_on else section.entry
                    beside = (self.sections[index] for index in (*self.entering[entry], *self.leaving[section.exit]))
                    holds[name].append(
                        Hold(number, entry, section.exit, direction, all(name not in s.resources for s in beside))
                    )
        return dict(holds)


Precedence = tuple[int, int, int]
"""An event of the first train, an event of the second, and the least time from the one to the other."""


@dataclass(frozen=True)
class Meeting:
    """Resources on a segment of each train that they must take in one order. One list holds for each order."""

    segments: tuple[int, int]
    orders: tuple[list[Precedence], list[Precedence]]


def meetings(instance: Instance, one: Course, other: Course, *, relaxed: bool) -> list[Meeting]:
    """Where a train that follows on a shared resource cannot be told exactly, it waits for the resource to clear.

    With `relaxed` it is left free instead, which keeps a bound valid.
    """
    groups: dict[tuple[int, int], list[list[tuple[Hold, Hold, int, bool]]]] = defaultdict(list)
    for name in sorted(one.holds.keys() & other.holds.keys()):
        resource = instance.resources[name]
        for a, b in ((a, b) for a in one.holds[name] for b in other.holds[name]):
            follows = resource.separation is not None and a.direction == b.direction
            gap = (resource.separation or 0) if follows else resource.release
            if follows and not (a.whole and b.whole):
                if relaxed:
                    continue
                follows = False
            # Two holds that touch for both trains would deadlock in different orders.
            joined, apart = [(a, b, gap, follows)], []
            for group in groups[a.segment, b.segment]:
                if not follows and gap and any(not f and _touch(a, c) and _touch(b, d) for c, d, _, f in group):
                    joined += group
                else:
                    apart.append(group)
            groups[a.segment, b.segment] = [*apart, joined]
    return [
        Meeting(
            segments,
            (_needed([(a, b, *rest) for a, b, *rest in group]), _needed([(b, a, *rest) for a, b, *rest in group])),
        )
        for segments, found in groups.items()
        for group in found
    ]


def _touch(one: Hold, other: Hold) -> bool:
    return one.entry <= other.exit and other.entry <= one.exit


def _needed(pairs: list[tuple]) -> list[Precedence]:
    """Without those that another implies."""
    found: set[Precedence] = set()
    for first, second, gap, follows in pairs:
        found |= (
            {(first.entry, second.entry, gap), (first.exit, second.exit, gap)}
            if follows
            else {(first.exit, second.entry, gap)}
        )
    return sorted(p for p in found if not any(q != p and q[0] >= p[0] and q[1] <= p[1] and q[2] >= p[2] for q in found))
