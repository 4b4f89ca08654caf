"""A train's units from front to rear, and the ways in which some of them can stay when it goes on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from railops.network import Ints
from rollingstock.model.day import Day, Joint, JointRule, Pair

Lineup = tuple[int, ...]
"""Unit types from front to rear. Where the instance lists no formations, order means nothing and they are sorted."""


class Stay(NamedTuple):
    """A giver's lineup and a taker's, by their numbers, and the block of units that goes from one to the other."""

    before: int
    after: int
    units: Lineup
    positions_before: Sequence[int] = ()
    positions_after: Sequence[int] = ()


class Link(NamedTuple):
    """What decides the stays of one through connection."""

    rule: JointRule
    is_ordered: bool
    splits: bool
    joins: bool
    is_alone: bool
    """Whether it is its joint's only one."""

    @classmethod
    def of(cls, day: Day, joint: Joint, pair: Pair) -> "Link":
        splits = sum(giver == pair[0] for giver, _ in joint.pairs) > 1
        joins = sum(taker == pair[1] for _, taker in joint.pairs) > 1
        return cls(day.joint_rule(pair), bool(day.instance.formations), splits, joins, len(joint.pairs) == 1)

    @classmethod
    def alone(cls, day: Day, pair: Pair) -> "Link":
        return cls.of(day, Joint([pair[0]], [pair[1]], [pair]), pair)


@dataclass
class Order:
    """How the units stand in the trains that go on."""

    lineups: dict[int, Lineup] = field(default_factory=dict)
    """By trip."""
    stays: dict[Pair, Stay] = field(default_factory=dict)


def unit_counts(lineups: Sequence[Lineup], type_count: int) -> Ints:
    """A row for each lineup, and a column for each type."""
    rows = [[lineup.count(unit) for unit in range(type_count)] for lineup in lineups]
    return np.array(rows, dtype=np.int64).reshape(-1, type_count)


class StayTable(NamedTuple):
    """All the stays of a through connection. The arrays have a row for each."""

    stays: list[Stay]
    before: Ints
    after: Ints
    units: Ints
    """By type."""
    grows: Ints
    """1 where the taker has further units."""


def stay_table(givers: Sequence[Lineup], takers: Sequence[Lineup], link: Link, type_count: int) -> StayTable:
    stays = _stays_between(givers, takers, link)
    rows = [(stay.before, stay.after, len(takers[stay.after]) > len(stay.units)) for stay in stays]
    before, after, grows = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    return StayTable(stays, before, after, unit_counts([stay.units for stay in stays], type_count), grows)


def _stays_between(givers: Sequence[Lineup], takers: Sequence[Lineup], link: Link) -> list[Stay]:
    stays = []
    for before, arriving in enumerate(givers):
        for after, leaving in enumerate(takers):
            if not (arriving and leaving):
                stays += [] if arriving or leaving else [Stay(before, after, ())]
            elif link.is_alone:
                stays += [Stay(before, after, *block) for block in _all_that_can(arriving, leaving, link)][:1]
            else:
                stays += [Stay(before, after, *block) for block in _portions(arriving, leaving, link)]
    return stays


_Block = tuple[Lineup, Sequence[int], Sequence[int]]


def _all_that_can(arriving: Lineup, leaving: Lineup, link: Link) -> Iterator[_Block]:
    """The shorter train is a part of the longer, which has its further units at an allowed end."""
    shorter, longer = sorted((arriving, leaving), key=len)
    growth = len(leaving) - len(arriving)
    changed_end = link.rule.couple if growth > 0 else link.rule.uncouple
    if growth and changed_end == "never":
        return
    if not link.is_ordered:
        if set(shorter) <= set(longer) and Counter(shorter) <= Counter(longer):
            yield shorter, (), ()
        return
    if changed_end != "front" or not growth:
        yield from _block(arriving, leaving, link, 0, 0, len(shorter))
    if changed_end != "rear" and growth:
        yield from _block(arriving, leaving, link, max(0, -growth), max(0, growth), len(shorter))


def _portions(arriving: Lineup, leaving: Lineup, link: Link) -> Iterator[_Block]:
    """In a join or a split, a portion is any block that stands at its end."""
    for count in range(1, min(len(arriving), len(leaving)) + 1):
        for first in _starts(len(arriving) - count, link.rule.uncouple if link.splits else "either"):
            for first_after in _starts(len(leaving) - count, link.rule.couple if link.joins else "either"):
                yield from _block(arriving, leaving, link, first, first_after, count)


def _starts(last: int, end: str) -> Sequence[int]:
    return {"front": [0], "rear": [last]}.get(end, range(last + 1))


def _block(arriving: Lineup, leaving: Lineup, link: Link, first: int, first_after: int, count: int) -> Iterator[_Block]:
    """The one block that starts at these places, if its types agree. Both count from the arriving train's front."""
    positions = range(len(leaving))[::-1] if link.rule.reverses else range(len(leaving))
    after = positions[first_after : first_after + count]
    units = arriving[first : first + count]
    if all(leaving[position] == unit for position, unit in zip(after, units, strict=True)):
        yield units, range(first, first + count), after
