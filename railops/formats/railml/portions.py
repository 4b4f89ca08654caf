"""Portions: the parts that one unit works one after the other within a train."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import groupby, pairwise, product

from railops.formats.railml.parts import Part
from railops.formats.railml.trains import Leg, Train

Succession = tuple[Part, Part]
"""A part, and one that some train lists as its next."""


@dataclass(eq=False)
class Portion:
    train: Train
    legs: list[Leg] = field(default_factory=list)


def successions(train: Train, running: Collection[Part]) -> list[Succession]:
    """Between two sections with several parts each, a part is followed by the one at its position."""
    found = []
    for earlier, later in pairwise(_by_section([leg for leg in train.legs if leg.part in running])):
        pairs = list(product(earlier, later))
        if len(earlier) > 1 and len(later) > 1:
            in_place = [(one, other) for one, other in pairs if one.position == other.position != 0]
            pairs = in_place or list(zip(earlier, later, strict=False))
        found += [(one.part, other.part) for one, other in pairs]
    return found


class Continuations:
    """What the commercial trains say of where each part goes on."""

    def __init__(self, pairs: Collection[Succession]) -> None:
        self.pairs = set(pairs)
        self._givers = {giver for giver, _ in pairs}
        self._takers = {taker for _, taker in pairs}

    def objections(self, giver: Part, taker: Part) -> int:
        """How many of the two are said to go on with another part."""
        if (giver, taker) in self.pairs:
            return 0
        return [giver in self._givers, taker in self._takers].count(True)


def portions_of(train: Train, running: list[Leg], stated: Continuations) -> list[Portion]:
    """The leading portion comes first."""

    def misfit(pair: tuple[Portion, Leg]) -> tuple[int, ...]:
        last, leg = pair[0].legs[-1], pair[1]
        return (
            last.part.route[-1] != leg.part.route[0],
            (last.part, leg.part) not in stated.pairs,
            stated.objections(last.part, leg.part),
            leg.section - last.section,
            last.part.node.get("trainNumber") != leg.part.node.get("trainNumber"),
            last.position != leg.position,
        )

    portions: list[Portion] = []
    for waiting in _by_section(running):
        section = waiting[0].section
        pairs = [pair for pair in product(portions, waiting) if _may_follow(train, pair[0].legs[-1], pair[1], stated)]
        for portion, leg in sorted(pairs, key=misfit):
            if leg in waiting and portion.legs[-1].section != section:
                portion.legs.append(leg)
                waiting.remove(leg)
        portions += [Portion(train, [leg]) for leg in waiting]
    return portions


def _may_follow(train: Train, last: Leg, leg: Leg, stated: Continuations) -> bool:
    both_go_elsewhere = stated.objections(last.part, leg.part) == 2
    if both_go_elsewhere or last.kind != leg.kind:
        return False
    if last.part.points and leg.part.points and leg.departure < last.arrival:
        return False
    if last.part.route[-1] == leg.part.route[0]:
        return True
    # No part on any day covers the stretch between: the train leaves the file's area and comes back.
    ends = {other.part.route[-1] for other in train.legs if other.section == last.section and other.part.route}
    starts = {other.part.route[0] for other in train.legs if other.section == leg.section and other.part.route}
    return leg.section == last.section + 1 and not ends & starts


def _by_section(legs: list[Leg]) -> list[list[Leg]]:
    return [list(group) for _, group in groupby(legs, key=lambda leg: leg.section)]
