"""A station without a layout: which platforms it has, by what they are called, and which trains may use each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from platforming.instance import Closure
from platforming.model.colouring import colour
from platforming.stage.published import comparison_applies, track_names
from platforming.stage.settings import Settings
from platforming.stage.sidings import holds, how_often, with_sidings
from platforming.stage.stays import Stay
from railops.errors import some
from railops.network import Ints, load_profile
from railops.timetable.groups import Groups

LEAST_SHARE_NAMED = 0.9
"""With fewer of its stays on a named platform, a station has platforms that the source does not tell."""
_LEAST_HOLDS_COUNTED = 100
"""Fewer are coloured as quickly."""


@dataclass
class Group:
    """Stays that share platforms with each other and with no other stay."""

    stays: list[Stay]
    platforms: list[str]
    spares: list[str] = field(default_factory=list)
    """Those that its trains may also use while a platform is closed."""


class PlainStation:
    def __init__(
        self,
        name: str,
        stays: list[Stay],
        known: Sequence[str],
        closures: Sequence[Closure],
        settings: Settings,
        *,
        as_listed: bool,
        period: int,
    ) -> None:
        """`known` are the platforms that the source names, whether or not a train uses them."""
        self.alerts: list[str] = []
        self.keeps_published = False
        self.added: list[str] = []
        """The platforms that are made up although the source names the station's own."""
        self._name, self.settings, self._closures = name, settings, closures
        self._period = period
        named = [stay for stay in stays if stay.published_platforms]
        published = {platform for stay in named for platform in stay.published_platforms}
        real = published.union(known)
        self._unused = [] if as_listed else [platform for platform in known if platform not in published]
        self._made_up = (name for number in count(1) if (name := f"P{number}") not in real)
        is_named = len(named) >= LEAST_SHARE_NAMED * len(stays)
        if is_named and not as_listed:
            self.groups = [group for side in sides(stays) for group in self._named_groups(side)]
            self.added = [name for group in self.groups for name in group.platforms if name not in real]
        else:
            self.groups = [self._unlimited(stays)]
        if closures:
            spares = [self._unused.pop(0) if self._unused else next(self._made_up) for _ in closures]
            for group in self.groups:
                group.spares += spares

    def _in_order(self, stays: list[Stay]) -> tuple[list[Stay], Ints, Ints]:
        """The stays in the order of the instance's trains, with the starts and the ends of their holds."""
        starts, ends = holds(stays, self.settings)
        order = np.argsort(starts, kind="stable")
        return [stays[index] for index in order.tolist()], starts[order], ends[order]

    def _coloured(self, stays: list[Stay]) -> tuple[list[Stay], list[int]]:
        """The stays in that order, and a platform number for each."""
        stays, starts, ends = self._in_order(stays)
        return stays, colour(starts, ends, self._period)[0]

    def _unlimited(self, stays: list[Stay]) -> Group:
        if comparison_applies(stays):
            stays, colours = self._coloured(stays)
            platforms, needed = track_names(stays, colours), max(colours) + 1
        else:
            stays, starts, ends = self._in_order(stays)
            platforms, needed = [], _platforms_needed(starts, ends, self._period)
        platforms += [next(self._made_up) for _ in range(needed - len(platforms))]
        return Group(stays, platforms)

    def _named_groups(self, stays: list[Stay]) -> list[Group]:
        if comparison_applies(stays):
            return [self._terminus(stays)]
        if groups := self._as_published(stays):
            return groups
        group = self._unlimited(stays)
        self.alerts.append(
            f"At {self._name} trains do not fit the platforms that the source gives them. The plan has "
            f"{listed(group.platforms)} instead."
        )
        return [group]

    def _terminus(self, stays: list[Stay]) -> Group:
        named = sorted({platform for stay in stays for platform in stay.published_platforms})
        closures = [closure for closure in self._closures if closure.platform in named]
        stays, sent = with_sidings(stays, len(named), closures, self.settings, self._period)
        stays, colours = self._coloured(stays)
        platforms = track_names(stays, colours)
        while len(platforms) <= max(colours) and self._unused:
            platforms.append(self._unused.pop(0))
        added = [next(self._made_up) for _ in range(max(colours) + 1 - len(platforms))]
        if added:
            self.alerts.append(
                f"{self._name} cannot keep to what the source names ({listed(platforms)}), even with "
                f"waiting units in a siding. The plan adds {some(added)}."
            )
        elif sent:
            self.alerts.append(
                f"At {self._name} a waiting unit goes to a siding {how_often(sent)}, to keep to {listed(platforms)}."
            )
        return Group(stays, platforms + added)

    def _as_published(self, stays: list[Stay]) -> list[Group]:
        """On the way, the direction decides the platform, and only the source knows how. Empty if its plan clashes."""
        by_platform = defaultdict(list)
        for stay in stays:
            if not stay.published_platforms:
                return []
            by_platform[stay.published_platforms[-1]].append(stay)
        groups = []
        for platform, own in sorted(by_platform.items()):
            own, _ = with_sidings(own, 1, (), self.settings, self._period)
            if max(self._coloured(own)[1]):
                return []
            groups.append(Group(own, [platform], [other for other in sorted(by_platform) if other != platform]))
        self.keeps_published = True
        return groups


def _platforms_needed(starts: Ints, ends: Ints, period: int) -> int:
    """At a station that is ever empty, as many as there are holds at once."""
    if len(starts) >= _LEAST_HOLDS_COUNTED:
        _, load = load_profile(starts, np.minimum(ends, starts + period), period=period)
        if load.min() == 0:
            return max(1, int(load.max()))
    return max(colour(starts, ends, period)[0]) + 1


def listed(platforms: list[str]) -> str:
    return f"platform{'s' * (len(platforms) > 1)} {some(sorted(platforms))}"


def sides(stays: list[Stay]) -> Iterator[list[Stay]]:
    """The stays of the pools that share platforms. Lines that only cross here have a side each."""
    pools = {visit.run.pool for stay in stays for visit in stay.visits if visit.run.kind != "empty"}
    if len(pools) < 2:
        yield stays
        return

    def marks(stay: Stay) -> list[tuple[str, str]]:
        own = [("pool", visit.run.pool) for visit in stay.visits if visit.run.kind != "empty"]
        return [*own, *(("platform", name) for name in stay.published_platforms)] or [("pool", min(pools))]

    together, found = Groups[tuple[str, str]](), defaultdict(list)
    for stay in stays:
        together.join(*marks(stay))
    for stay in stays:
        found[together[marks(stay)[0]]].append(stay)
    yield from found.values()
