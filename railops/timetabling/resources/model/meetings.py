"""Where two courses get in each other's way, and what each order of the two trains asks there."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from railops.timetabling.resources.instance import Instance, Resource
from railops.timetabling.resources.model.courses import Course, Hold


class Precedence(NamedTuple):
    before: int
    """An event of the train that goes first."""
    after: int
    """An event of the other."""
    gap: int


@dataclass(frozen=True)
class Meeting:
    """Resources on a segment of each train that they must take in one order. One list holds for each order."""

    segments: tuple[int, int]
    orders: tuple[list[Precedence], list[Precedence]]


class _Conflict(NamedTuple):
    """Two trains' holds of one resource."""

    one: Hold
    other: Hold
    gap: int
    may_follow: bool

    def swapped(self) -> "_Conflict":
        return self._replace(one=self.other, other=self.one)


def meetings(instance: Instance, one: Course, other: Course, *, relaxed: bool) -> list[Meeting]:
    """Where a rule cannot be stated exactly on holds, the second train waits for the resource to clear.

    With `relaxed` it is left free instead, which keeps a bound valid.
    """
    groups: dict[tuple[int, int], list[list[_Conflict]]] = defaultdict(list)
    for name in sorted(one.holds.keys() & other.holds.keys()):
        for mine, theirs in product(one.holds[name], other.holds[name]):
            conflict, is_exact = _conflict(instance.resources[name], mine, theirs)
            if is_exact or not relaxed:
                segments = (mine.segment, theirs.segment)
                groups[segments] = _joined(groups[segments], conflict)
    return [
        Meeting(segments, (_precedences(group), _precedences([conflict.swapped() for conflict in group])))
        for segments, found in groups.items()
        for group in found
    ]


def _conflict(resource: Resource, one: Hold, other: Hold) -> tuple[_Conflict, bool]:
    """And whether it asks no more than the rule does."""
    if resource.separation is not None and one.direction is not None and one.direction == other.direction:
        if one.is_whole and other.is_whole:
            return _Conflict(one, other, resource.separation, may_follow=True), True
        return _Conflict(one, other, max(resource.separation, resource.release), may_follow=False), False
    # SBB's rule is on sections, so a hold of no length fits between two sections of the other train.
    may_slip_through = resource.release == 0 and 0 in (one.running, other.running)
    return _Conflict(one, other, resource.release, may_follow=False), not may_slip_through


def _joined(groups: list[list[_Conflict]], new: _Conflict) -> list[list[_Conflict]]:
    joined = [new]
    apart = []
    for group in groups:
        if any(_in_one_order(new, conflict) for conflict in group):
            joined += group
        else:
            apart.append(group)
    return [*apart, joined]


def _in_one_order(new: _Conflict, old: _Conflict) -> bool:
    """Two holds that touch for both trains would deadlock in different orders."""
    if new.may_follow or old.may_follow or not new.gap:
        return False
    return _touch(new.one, old.one) and _touch(new.other, old.other)


def _touch(one: Hold, other: Hold) -> bool:
    return one.entry <= other.exit and other.entry <= one.exit


def _precedences(conflicts: list[_Conflict]) -> list[Precedence]:
    """If the one train goes first; without those that another implies."""
    found: set[Precedence] = set()
    for first, second, gap, may_follow in conflicts:
        if may_follow:
            found |= {Precedence(first.entry, second.entry, gap), Precedence(first.exit, second.exit, gap)}
        else:
            found.add(Precedence(first.exit, second.entry, gap))
    return sorted(weak for weak in found if not any(_implies(strong, weak) for strong in found if strong != weak))


def _implies(strong: Precedence, weak: Precedence) -> bool:
    return strong.before >= weak.before and strong.after <= weak.after and strong.gap >= weak.gap
