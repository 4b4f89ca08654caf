"""Route graphs as the solvers use them."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from railops.timetabling.resources.instance import Route, Section


class Hold(NamedTuple):
    """A resource held from one event to another, within one segment."""

    segment: int
    entry: int
    exit: int
    direction: str | None
    """None if the train reverses on it."""
    running: int
    is_whole: bool
    """No neighbouring segment prolongs it."""


class _Progress(NamedTuple):
    """An event of a route, with the markers that a run has met by then."""

    event: int
    met: tuple[str, ...]


class _Leg(NamedTuple):
    section: Section
    before: _Progress
    after: _Progress


class Course:
    """A graph whose paths from a source to a sink are the runs over a route that meet all of a train's markers.

    An event that runs reach with different markers behind them is split, so that each section either meets a
    requirement on every run over it or on none. A segment is a chain of sections without a choice between them.
    """

    def __init__(self, route: Route, markers: frozenset[str]) -> None:
        legs = _legs_of_whole_runs(route, markers)
        states = sorted({state for leg in legs for state in (leg.before, leg.after)})
        number = {state: index for index, state in enumerate(states)}
        legs.sort(key=lambda leg: number[leg.before])
        self.events = range(len(states))
        self.sections = [replace(leg.section, entry=number[leg.before], exit=number[leg.after]) for leg in legs]
        self.markers = [leg.section.marker if leg.before.met != leg.after.met else None for leg in legs]
        """For each section, the requirement that it meets."""
        self.entering: list[list[int]] = [[] for _ in states]
        self.leaving: list[list[int]] = [[] for _ in states]
        for index, section in enumerate(self.sections):
            self.entering[section.exit].append(index)
            self.leaving[section.entry].append(index)
        self.segments: list[list[int]] = []
        self.segment_of: list[int] = []
        self._find_segments()
        self.holds = self._holds()

    def _find_segments(self) -> None:
        for index, section in enumerate(self.sections):
            before = self.entering[section.entry]
            if len(before) == len(self.leaving[section.entry]) == 1:
                segment = self.segment_of[before[0]]
            else:
                segment = len(self.segments)
                self.segments.append([])
            self.segment_of.append(segment)
            self.segments[segment].append(index)

    def _holds(self) -> dict[str, list[Hold]]:
        holds: dict[str, list[Hold]] = defaultdict(list)
        for number, segment in enumerate(self.segments):
            for section in (self.sections[index] for index in segment):
                for resource, direction in section.resources.items():
                    hold = Hold(number, section.entry, section.exit, direction, section.running, is_whole=False)
                    earlier = holds[resource]
                    if earlier and (earlier[-1].segment, earlier[-1].exit) == (number, section.entry):
                        hold = _prolonged(earlier.pop(), hold)
                    beside = (*self.entering[hold.entry], *self.leaving[hold.exit])
                    is_whole = all(resource not in self.sections[index].resources for index in beside)
                    earlier.append(hold._replace(is_whole=is_whole))
        return dict(holds)


def _prolonged(hold: Hold, by: Hold) -> Hold:
    direction = hold.direction if hold.direction == by.direction else None
    return hold._replace(exit=by.exit, direction=direction, running=hold.running + by.running)


def _legs_of_whole_runs(route: Route, markers: frozenset[str]) -> list[_Leg]:
    ahead: dict[int, frozenset[str]] = defaultdict(frozenset)
    for section in reversed(route.sections):
        ahead[section.entry] |= ahead[section.exit] | (markers & {section.marker})
    entries = {section.entry for section in route.sections}
    sources = entries - {section.exit for section in route.sections}
    reached = defaultdict(list, {event: [_Progress(event, ())] for event in sources})
    legs = []
    for section in route.sections:
        for before in reached[section.entry]:
            met = markers & {*before.met, section.marker}
            if met | ahead[section.exit] == markers:
                after = _Progress(section.exit, tuple(sorted(met)))
                legs.append(_Leg(section, before, after))
                if after not in reached[section.exit]:
                    reached[section.exit].append(after)
    # Nothing lies ahead of a sink, so whatever reaches one has met all the markers.
    leads_to_a_sink = {leg.after for leg in legs if leg.after.event not in entries}
    for leg in reversed(legs):
        if leg.after in leads_to_a_sink:
            leads_to_a_sink.add(leg.before)
    return [leg for leg in legs if leg.after in leads_to_a_sink]
