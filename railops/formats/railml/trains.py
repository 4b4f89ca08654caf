"""Trains: their sections, the parts side by side in each, and the day on which each part falls."""

from dataclasses import dataclass

from railops.clock import DAY
from railops.formats.elements import Node
from railops.formats.railml.categories import Categories, Kind
from railops.formats.railml.parts import Part
from railops.formats.railml.periods import Calendar
from railops.formats.railml.times import midnights_between


@dataclass(frozen=True, eq=False)
class Leg:
    """A part as one train uses it."""

    part: Part
    section: int
    position: int
    kind: Kind
    line: str
    unknown_categories: list[str]
    days_later: int
    """Added to the part's times, to put them on the clock of the day on which the train starts."""
    period_lag: int
    """The part's operating day lies this many days after the day on which the train starts."""

    @property
    def uncounted_days(self) -> int:
        """Midnights before this part that neither its times nor its period show."""
        return self.days_later - self.period_lag

    @property
    def departure(self) -> int:
        return self.part.points[0].departure + self.days_later * DAY

    @property
    def arrival(self) -> int:
        return self.part.points[-1].arrival + self.days_later * DAY

    def operating_day(self, day: int | None) -> int | None:
        return None if day is None else day + self.period_lag

    def is_due(self, day: int | None) -> bool:
        """Whether the calendar has it run, cancelled or not."""
        period = self.part.period
        return not period.never_runs if day is None else period.runs_on(day + self.period_lag)


@dataclass(frozen=True, eq=False)
class Train:
    id: str
    number: str
    node: Node | None
    """None for a part outside any train."""
    commercial: bool
    cancelled: bool
    legs: tuple[Leg, ...]
    """By section, and from the front of the train."""

    @property
    def label(self) -> str:
        return self.number or self.id


@dataclass(frozen=True)
class _Section:
    node: Node | None
    parts: list[tuple[int, Part]]
    """With their positions."""


def read_trains(file: Node, parts: dict[str, Part], calendar: Calendar) -> list[Train]:
    """The file's trains, and then a train for each part outside them."""
    categories = Categories(file)
    trains = []
    for name, node in file.by_id("train").items():
        legs = _legs(_sections(node, parts), calendar, categories)
        commercial = node.get("type").lower() == "commercial"
        trains.append(Train(name, node.get("trainNumber"), node, commercial, node.flag("cancellation"), legs))

    used = {leg.part for train in trains for leg in train.legs}
    loose: dict[str, list[tuple[int, Part]]] = {}
    for part in parts.values():
        if part not in used:
            loose.setdefault(part.original_id, []).append((0, part))
    for name, variants in loose.items():
        legs = _legs([_Section(None, variants)], calendar, categories)
        number = parts[name].node.get("trainNumber")
        trains.append(Train(name, number, node=None, commercial=False, cancelled=False, legs=legs))
    return trains


def own_legs(trains: list[Train]) -> dict[Train, list[Leg]]:
    """A part runs once, however many trains refer to it: in its operational train, if it has one."""
    owners: dict[Part, Leg] = {}
    for train in sorted(trains, key=lambda train: (train.commercial, train.cancelled)):
        for leg in train.legs:
            owners.setdefault(leg.part, leg)
    return {train: [leg for leg in train.legs if owners[leg.part] is leg] for train in trains}


def _sections(train: Node, parts: dict[str, Part]) -> list[_Section]:
    nodes = list(train.all("trainPartSequence"))
    if all(node.get("sequence") for node in nodes):
        nodes.sort(key=lambda node: node.number("sequence"))
    sections = []
    for node in nodes:
        members = []
        for reference in node.all("trainPartRef"):
            name = reference.text("ref")
            if name not in parts:
                raise train.fault(f"there is no trainPart '{name}'")
            members.append((reference.whole("position", 0), parts[name]))
        members.sort(key=lambda member: member[0])
        sections.append(_Section(node, members))
    return sections


def _legs(sections: list[_Section], calendar: Calendar, categories: Categories) -> tuple[Leg, ...]:
    """Where the clock jumps back between two sections, the later one runs after midnight.

    railML then wants its operating period moved by a day. If both have the same days, that was not done.
    """
    legs: list[Leg] = []
    before: list[Leg] = []
    for number, section in enumerate(sections):
        parts = [part for _, part in section.parts]
        for position, part in section.parts:
            if not before:
                days_later = period_lag = _days_before_operating_day(parts)
            else:
                previous = min(before, key=lambda leg: leg.arrival)
                days_later = previous.days_later
                if part.points:
                    days_later = midnights_between(previous.arrival, part.points[0].departure)
                period_lag = max(0, days_later - previous.uncounted_days)
                if period_lag > previous.period_lag and _same_days([leg.part for leg in before], parts, calendar):
                    period_lag = previous.period_lag
            leg = Leg(
                part=part,
                section=number,
                position=position,
                kind=categories.kind(part.node, section.node),
                line=part.node.get("line") or categories.code(part.node, section.node),
                unknown_categories=categories.unknown(part.node, section.node),
                days_later=days_later,
                period_lag=period_lag,
            )
            legs.append(leg)
        before = [leg for leg in legs if leg.section == number and leg.part.points] or before
    return tuple(legs)


def _days_before_operating_day(parts: list[Part]) -> int:
    """With a negative day count a train starts before its operating day, and belongs to the day on which it starts."""
    start = min((part.points[0].departure for part in parts if part.points), default=0)
    return max(0, -(start // DAY))


def _same_days(earlier: list[Part], later: list[Part], calendar: Calendar) -> bool:
    def days(parts: list[Part]) -> set[int]:
        return {day for part in parts for day in calendar.days_of(part.period)}

    return days(earlier) == days(later)
