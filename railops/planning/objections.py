"""What a stage hands back to an earlier one when it cannot work with that one's plan."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from railops.clock import format_clock, parse_clock

TURNAROUND, SHIFT, CONNECTION, ROOM = "turnaround", "shift", "connection", "room"


@dataclass(frozen=True, order=True)
class Objection:
    kind: str
    """What is to be ruled out. A stage lists the kinds that it `heeds`, and may make up its own."""
    subject: tuple[str, ...]
    """The ids that say which one, such as the arriving and the leaving train of a turnaround."""
    last_resort: bool = field(default=False, compare=False)
    """It is heeded only when no other objection is new."""


class RoomLimit(NamedTuple):
    """What a depot objects with: between two times it takes no more than so many metres of units."""

    station: str
    start: int
    end: int
    length_m: float
    unit_type: str = ""
    """If one is named, only its units count."""

    @property
    def objection(self) -> Objection:
        times = format_clock(self.start), format_clock(self.end)
        return Objection(ROOM, (self.station, *times, f"{self.length_m:.2f}", self.unit_type))

    @classmethod
    def of(cls, subject: tuple[str, ...]) -> "RoomLimit":
        if len(subject) != len(cls._fields):
            raise ValueError(f"a depot's objection has {len(cls._fields)} parts, not {len(subject)}")
        station, start, end, length_m, unit_type = subject
        return cls(station, parse_clock(start), parse_clock(end), float(length_m), unit_type)


@dataclass(frozen=True)
class Restrictions:
    """The objections that earlier rounds of planning have heeded."""

    turnarounds: frozenset[tuple[str, str]] = frozenset()
    """By the ids of the arriving and the leaving train."""
    shifts: frozenset[str] = frozenset()
    """The trains that keep their times."""
    connections: frozenset[tuple[str, str]] = frozenset()
    """Those that need not be held, by the ids of the two trains."""
    others: frozenset[tuple[str, ...]] = frozenset()
    """Of any other kind: the kind, and then the subject."""

    @classmethod
    def of(cls, objections: Iterable[Objection]) -> "Restrictions":
        listed = list(objections)

        def pairs(kind: str) -> frozenset[tuple[str, str]]:
            return frozenset((item.subject[0], item.subject[1]) for item in listed if item.kind == kind)

        shifts = frozenset(item.subject[0] for item in listed if item.kind == SHIFT)
        others = (item for item in listed if item.kind not in (TURNAROUND, SHIFT, CONNECTION))
        return cls(
            pairs(TURNAROUND), shifts, pairs(CONNECTION), frozenset((item.kind, *item.subject) for item in others)
        )

    @property
    def objections(self) -> set[Objection]:
        return {
            *(Objection(TURNAROUND, pair) for pair in self.turnarounds),
            *(Objection(SHIFT, (train,)) for train in self.shifts),
            *(Objection(CONNECTION, pair) for pair in self.connections),
            *(Objection(entry[0], entry[1:]) for entry in self.others if entry),
        }

    def subjects(self, kind: str) -> set[tuple[str, ...]]:
        return {objection.subject for objection in self.objections if objection.kind == kind}
