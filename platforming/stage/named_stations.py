"""A station without a layout whose tracks the source names: which trains may use which, and what it lacks."""

from collections.abc import Iterator, Sequence
from itertools import count, takewhile

import numpy as np

from platforming.instance import Closure
from platforming.model.colouring import colour
from platforming.search.spacing.assignment import cheapest_assignment
from platforming.search.spacing.choices import Choices, outside
from platforming.search.spacing.timelines import NOWHERE
from platforming.stage.plain_stations import LEAST_SHARE_NAMED, Group, listed, sides
from platforming.stage.published import comparison_applies
from platforming.stage.published_times import with_published_standing
from platforming.stage.settings import Settings
from platforming.stage.sidings import holds, how_often, with_sidings
from platforming.stage.stays import Stay
from platforming.stage.track_changes import with_tracks_cleared
from platforming.stage.wishes import Wishes
from railops.errors import some
from railops.solving import stopwatch

_SECONDS_FOR_FITTING = 2


class NamedStation:
    """Each group has named tracks only, or made-up platforms only. Else a train might be moved to one without need."""

    def __init__(
        self,
        name: str,
        stays: list[Stay],
        known: Sequence[str],
        closures: Sequence[Closure],
        settings: Settings,
        *,
        wishes: Wishes,
        least_wait: int,
        may_hurry: bool,
        period: int,
    ) -> None:
        """`known` are the platforms that the source names, whether or not a train uses them.

        `least_wait` is what a unit needs to go by a siding. With `may_hurry`, trains board and alight as the source allows.
        """
        self._may_hurry = may_hurry
        self.settings = settings
        self.groups: list[Group] = []
        self.alerts: list[str] = []
        self.assumptions: list[str] = []
        self.added: list[str] = []
        """The platforms that are made up for want of room."""
        self._name, self._closures, self._wishes, self._period = name, closures, wishes, period
        published = {platform for stay in stays for platform in stay.published_platforms}
        self._real = published.union(known)
        self._unused = [platform for platform in known if platform not in published]
        self._closed = {closure.platform for closure in closures}
        self.idle = [platform for platform in self._unused if platform in self._closed]
        """The platforms that a closure names, although they may be in no group."""
        self._made_up = self._new_names()

        untold = [stay for stay in stays if not wishes.knows(stay)]
        if len(untold) > (1 - LEAST_SHARE_NAMED) * len(stays) and not comparison_applies(stays):
            stays = [stay for stay in stays if wishes.knows(stay)]
            self._make_up_platforms(untold)
        for side in sides(stays):
            self._add_side(side, least_wait)

    def _new_names(self) -> Iterator[str]:
        for name in (f"P{number}" for number in count(1)):
            if name in self._closed and name not in self._real:
                self.idle.append(name)
            elif name not in self._real:
                yield name

    def _make_up_platforms(self, stays: list[Stay]) -> list[str]:
        group = Group(stays, [next(self._made_up) for _ in range(self._platforms_needed(stays))])
        self.groups.append(group)
        return group.platforms

    def _platforms_needed(self, stays: list[Stay]) -> int:
        starts, ends = holds(stays, self.settings)
        order = np.argsort(starts, kind="stable")
        return max(colour(starts[order], ends[order], self._period)[0]) + 1

    def _add_side(self, stays: list[Stay], least_wait: int) -> None:
        tracks = sorted({track for stay in stays for track in stay.published_platforms}, key=_as_numbered)
        if not tracks:
            self._make_up_platforms(stays)
            return
        closures = [closure for closure in self._closures if closure.platform in tracks]
        is_crowded = self._platforms_needed(stays) > len(tracks)
        stays, cleared = with_tracks_cleared(stays, self._wishes, least_wait, self.settings, self._period)
        stays, sent = with_sidings(stays, len(tracks), closures, self.settings, self._period)
        if self._may_hurry:
            stays = with_published_standing(stays, self.settings)
        fitting, left_over = self._fitted(stays, tracks)
        while left_over and self._unused:
            tracks.append(self._unused.pop(0))
            fitting, left_over = self._fitted(stays, tracks)
        self.groups.append(Group(fitting, tracks))
        sent += cleared
        if left_over:
            added = self._make_up_platforms(left_over)
            self.added += added
            self.alerts.append(
                f"{self._name} cannot keep to what the source names ({listed(tracks)}), even with "
                f"waiting units in a siding. The plan adds {some(added)}."
            )
        elif sent:
            notes = self.alerts if is_crowded else self.assumptions
            notes.append(
                f"At {self._name} a waiting unit goes to a siding {how_often(sent)}, "
                "to leave its track to another train."
            )

    def _fitted(self, stays: list[Stay], tracks: list[str]) -> tuple[list[Stay], list[Stay]]:
        """As many stays as the tracks have room for, chosen so that most keep theirs, and the others."""
        if self._closed.isdisjoint(tracks) and self._platforms_needed(stays) <= len(tracks):
            return stays, []
        cost = outside([self._wishes.of(stay) for stay in stays], tracks).astype(float)
        cost[:, -1] = len(stays) + 1
        choices = Choices(*holds(stays, self.settings), self._period, cost, step=1)
        choices.close(tracks, self._closures)
        places = cheapest_assignment(choices, stopwatch.now() + _SECONDS_FOR_FITTING).places.tolist()
        fitting = [stay for stay, place in zip(stays, places, strict=True) if place != NOWHERE]
        return fitting, [stay for stay, place in zip(stays, places, strict=True) if place == NOWHERE]


def _as_numbered(track: str) -> tuple[int, str]:
    """Track 9 comes before 10, and 10a after it."""
    digits = "".join(takewhile(str.isdecimal, track))
    return len(digits) or len(track) + 1, track
