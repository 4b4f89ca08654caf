"""The usual headway and standing times are guesses, so they give way where the source's own plan is tighter."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from platforming.stage.settings import Settings
from platforming.stage.stays import Stay
from railops.clock import MINUTE, seconds

BRISK_MIN = 0.5
"""To board or to alight, as on a metro."""


class _Succession(NamedTuple):
    """Two stays, by their places in the list, that follow each other on a published track."""

    earlier: int
    later: int
    gap: int
    """From the last published time of one to the first of the other."""


def _successions(stays: Sequence[Stay]) -> Iterator[_Succession]:
    on_track = defaultdict(list)
    for index, stay in enumerate(stays):
        if len(set(stay.published_platforms)) == 1:
            start = stay.arrivals[0].arrival if stay.arrivals else stay.departures[0].departure
            end = stay.departures[-1].departure if stay.departures else stay.arrivals[-1].arrival
            on_track[stay.published_platforms[0]].append((start, end, index))
    for own in on_track.values():
        for (_, end, earlier), (start, _, later) in pairwise(sorted(own)):
            yield _Succession(earlier, later, start - end)


def with_published_headway(stays: Sequence[Stay], settings: Settings) -> Settings:
    """Each of two trains holds the track for a headway, so that is half the shortest gap at most."""
    halves = (succession.gap // 2 for succession in _successions(stays) if succession.gap > 1)
    shortest_min = min(halves, default=seconds(settings.headway_min)) / MINUTE
    return replace(settings, headway_min=shortest_min) if shortest_min < settings.headway_min else settings


def with_published_standing(stays: Sequence[Stay], settings: Settings) -> list[Stay]:
    """A train boards or alights more quickly, if it then leaves room for its neighbour on the track."""
    fitted = list(stays)
    if all(stay.arrivals and stay.departures for stay in stays):
        return fitted
    for earlier, later, gap in _successions(stays):
        usual = {}
        if not stays[earlier].departures:
            usual[earlier] = seconds(settings.alighting_min)
        if not stays[later].arrivals:
            usual[later] = seconds(settings.boarding_min)
        room = gap - 2 * seconds(settings.headway_min)
        if usual and len(usual) * seconds(BRISK_MIN) <= room < sum(usual.values()):
            for index in usual:
                longest = min(room // len(usual), fitted[index].longest_standing or room)
                fitted[index] = replace(fitted[index], longest_standing=longest)
    return fitted
