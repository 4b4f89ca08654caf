"""Turning units that go by a siding, so that trains can keep their published tracks."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from platforming.stage.settings import Settings
from platforming.stage.sidings import holds, how_often, time_in_a_siding
from platforming.stage.stays import Stay
from platforming.stage.wishes import Wishes
from railops.clock import MINUTE, seconds
from railops.planning.scenario import Scenario
from railops.timetable import Run, Timetable

_PARTS_OF_A_CHANGE = 3
"""Alighting, shunting and boarding share its time."""


class TrackKeeping:
    """The stations at which trains are to keep the source's tracks. Everything is by station."""

    def __init__(
        self, timetable: Timetable, scenario: Scenario, settings: Settings, stays: dict[str, list[Stay]]
    ) -> None:
        self._usual_wait = seconds(settings.track_change_min)
        self._quickest: dict[str, int] = {}
        self._changes: dict[str, int] = {}
        self.stays: dict[str, list[Stay]] = {}
        """With the turns parted whose units change tracks."""
        self.wishes: dict[str, Wishes] = {}
        if scenario.as_listed or settings.goal != "keep_tracks":
            return
        named = [station for station, own in stays.items() if any(stay.published_platforms for stay in own)]
        if named and "track_change_min" not in scenario.tables.get("platforming", {}):
            self._quickest = _operators_changes(timetable)
        for station in named:
            self.stays[station], self._changes[station] = _with_track_changes(stays[station], self.least_wait(station))
            self.wishes[station] = Wishes(self.stays[station])

    def least_wait(self, station: str) -> int:
        """The seconds that a unit needs between two trains to go by a siding."""
        return min(self._usual_wait, self._quickest.get(station, self._usual_wait))

    def assumptions(self, station: str, name: str) -> tuple[str, ...]:
        if station not in self.wishes:
            return ()
        keeping = (
            "Where the source names tracks, trains keep them as far as they can. A train without one prefers that of "
            f"its line and direction. A unit needs {self._usual_wait / MINUTE:g} min between two trains to change tracks."
        )
        count = self._changes[station]
        if not count:
            return (keeping,)
        changing = f"At {name} a turning unit changes tracks by a siding {how_often(count)}."
        if self.least_wait(station) < self._usual_wait:
            changing += (
                f" The operator's blocks do that in {self.least_wait(station) / MINUTE:.1f} min, and so may the plan."
            )
        return keeping, changing


def _operators_changes(timetable: Timetable) -> dict[str, int]:
    """By station: the fewest seconds in which a unit of the source's blocks leaves from another track than it came to."""
    blocks: dict[tuple[str, int, str], list[Run]] = defaultdict(list)
    for run in timetable.runs:
        if run.published_block:
            blocks[run.pool, run.day, run.published_block].append(run)
    quickest: dict[str, int] = {}
    for block in blocks.values():
        for came, went in pairwise(sorted(block, key=lambda run: run.departure)):
            tracks = {came.calls[-1].published_platform, went.calls[0].published_platform}
            wait = went.departure - came.arrival
            if came.destination == went.origin and wait > 0 and len(tracks - {None}) == 2:
                quickest[went.origin] = min(wait, quickest.get(went.origin, wait))
    return quickest


def _with_track_changes(stays: Sequence[Stay], least_wait: int) -> tuple[list[Stay], int]:
    """The stays with each turn parted that has two published tracks and that many seconds, and how many were."""
    changed: list[Stay] = []
    count = 0
    for stay in stays:
        if stay.is_turn and stay.wait >= least_wait and _has_two_tracks(stay):
            changed += stay.parted(stay.wait // _PARTS_OF_A_CHANGE)
            count += 1
        else:
            changed.append(stay)
    return changed, count


def _has_two_tracks(turn: Stay) -> bool:
    coming = {visit.call.published_platform for visit in turn.arrivals} - {None}
    going = {visit.call.published_platform for visit in turn.departures} - {None}
    return bool(coming and going) and coming.isdisjoint(going)


def with_tracks_cleared(
    stays: Sequence[Stay], wishes: Wishes, least_wait: int, settings: Settings, period: int
) -> tuple[list[Stay], int]:
    """The stays with each turn parted that has the time while another train needs its track, and how many were."""
    from platforming.model.spans import overlap  # It loads SciPy, which a source without tracks never needs.

    patient = (index for index, stay in enumerate(stays) if stay.is_turn and stay.wait >= least_wait)
    spans = ((index, time_in_a_siding(stays[index], settings)) for index in patient)
    away = {index: span for index, span in spans if span}
    if not away:
        return list(stays), 0
    needing: dict[str, list[Stay]] = defaultdict(list)
    for index, stay in enumerate(stays):
        for track in wishes.of(stay):
            needing[track] += stay.parted() if index in away else [stay]
    needed = {track: holds(own, settings) for track, own in needing.items()}

    def is_in_the_way(index: int) -> bool:
        start, end = np.array(away[index])
        tracks = wishes.of(stays[index])
        return bool(tracks) and all(overlap(start, end, *needed[track], period).any() for track in tracks)

    sent = set(filter(is_in_the_way, away))
    return [part for index, stay in enumerate(stays) for part in (stay.parted() if index in sent else [stay])], len(
        sent
    )
