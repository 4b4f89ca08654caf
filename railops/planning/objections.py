"""What a stage hands back to an earlier one when it cannot work with that one's plan."""

from collections.abc import Iterable
from dataclasses import dataclass, field

TURNAROUND, SHIFT, CONNECTION = "turnaround", "shift", "connection"


@dataclass(frozen=True, order=True)
class Objection:
    kind: str
    """What is to be ruled out. A stage lists the kinds that it `heeds`, and may make up its own."""
    subject: tuple[str, ...]
    """The ids that say which one, such as the arriving and the leaving train of a turnaround."""
    last_resort: bool = field(default=False, compare=False)
    """It is heeded only when no other objection is new."""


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
