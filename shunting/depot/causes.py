"""Why a unit found no room: what stands against it on each track, with the other units where the plan has them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import inf

from railops.clock import MINUTE, format_clock, seconds
from railops.errors import some
from shunting.depot.instance import End, Instance, Standing, Track
from shunting.depot.plan import Plan
from shunting.depot.replay import Itinerary, Moment, itineraries, moments

_MOST_TRIALS = 2000
"""Of a unit on a track. Units beyond these are told only how full the depot is."""
_OBSTACLES_IN_A_CAUSE = 6
_FITS = "it would fit here"


def with_causes(instance: Instance, plan: Plan) -> Plan:
    obstacles = Obstacles(instance, plan)
    causes = {unit.row: obstacles.cause(unit) for unit in obstacles.unparked}
    return replace(plan, units=tuple(replace(row, cause=causes.get(row, "")) for row in plan.units))


class Obstacles:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._instance = instance
        self._units = itineraries(instance, plan)
        self.unparked = sorted((unit for unit in self._units if unit.row.track is None), key=lambda u: u.visit.time)
        self._tried = set(self.unparked[: _MOST_TRIALS // max(len(instance.tracks), 1)])
        self._numbers = {unit: number for number, unit in enumerate(self._units)}
        self._users: dict[str | None, list[Itinerary]] = defaultdict(list)
        for unit in self._units:
            for track in {unit.row.track, unit.last_track}:
                self._users[track].append(unit)
        self._times: list[int] = []
        self._metres: list[float] = []
        if self.unparked:
            self._count_metres()

    def _count_metres(self) -> None:
        total = 0.0
        for moment in moments(self._instance, self._units):
            total += moment.step.unit.length_m if moment.step.enters else -moment.step.unit.length_m
            if self._times and self._times[-1] == moment.step.time:
                self._metres[-1] = total
            else:
                self._times.append(moment.step.time)
                self._metres.append(total)

    def cause(self, unit: Itinerary) -> str:
        """In a few sentences."""
        alone = self._own_fault(unit)
        if alone:
            return alone
        tracks: dict[str, list[str]] = defaultdict(list)
        for track, obstacle in self.by_track(unit):
            tracks[obstacle].append(track)
        if _FITS in tracks:
            return f"Track {tracks[_FITS][0]} has room for it, which the method did not find in its time."
        sentences = [self._fill(unit)]
        for obstacle, alike in list(tracks.items())[:_OBSTACLES_IN_A_CAUSE]:
            sentences.append(f"{'Track' if len(alike) == 1 else 'Tracks'} {some(alike)}: {obstacle}.")
        if len(tracks) > _OBSTACLES_IN_A_CAUSE:
            sentences.append("The report lists every track.")
        return " ".join(sentences)

    def by_track(self, unit: Itinerary) -> Iterator[tuple[str, str]]:
        """Each track with what stands against the unit there. Those that it nearly fits come first."""
        if self._own_fault(unit) or unit not in self._tried:
            return
        train = unit.visit.train
        tracks = [t for t in self._instance.tracks if not isinstance(train, Standing) or t.id == train.track]
        found = [(*self._obstacle(unit, track), track.id) for track in tracks]
        for _, text, track_id in sorted(found, key=lambda obstacle: obstacle[0]):
            yield track_id, text

    def _own_fault(self, unit: Itinerary) -> str:
        """What would keep it from an empty depot too."""
        instance, visit = self._instance, unit.visit
        longest = max((track.length_m for track in instance.tracks), default=0)
        if unit.length_m > longest + 1e-6:
            return f"It is {unit.length_m:g} m long, and the longest track has {longest:g} m."
        for need in visit.needs:
            if not any(need in track.services for track in instance.tracks):
                return f"It needs {need}, which no track offers."
        if not unit.departure:
            return ""
        stay = unit.departure.time - visit.time
        work = sum(seconds(service.duration_min) for service in instance.services if service.id in visit.needs)
        if stay < work:
            return (
                f"It has {stay / MINUTE:g} min until {unit.departure.title} leaves, "
                f"and needs {work / MINUTE:g} min for {some(visit.needs)}."
            )
        if not stay and not isinstance(visit.train, Standing):
            return f"It leaves with {unit.departure.title} at the very time that it comes, and departures go first."
        return ""

    def _fill(self, unit: Itinerary) -> str:
        first = max(bisect_right(self._times, unit.visit.time) - 1, 0)
        last = bisect_left(self._times, unit.departure.time if unit.departure else inf)
        whole = sum(track.length_m for track in self._instance.tracks)
        fullest = max(range(first, last), key=self._metres.__getitem__, default=None)
        if fullest is None or self._times[fullest] > (unit.departure.time if unit.departure else inf):
            return f"It needs {unit.length_m:g} m."
        when = format_clock(max(self._times[fullest], unit.visit.time))
        free = max(0, round(whole - self._metres[fullest], 1))
        if free >= unit.length_m and unit in self._tried:
            return f"It needs {unit.length_m:g} m. At {when} there are {free:g} m free in all, but it cannot use them."
        return f"It needs {unit.length_m:g} m; at {when} all tracks together have {free:g} m free."

    def _obstacle(self, unit: Itinerary, track: Track) -> tuple[float, str]:
        """With the metres that it lacks there."""
        lacking = [need for need in unit.visit.needs if need not in track.services]
        if lacking:
            return inf, f"no {some(lacking)}"
        if unit.length_m > track.length_m + 1e-6:
            return inf, f"only {track.length_m:g} m long"
        blocked = []
        for enters, leaves in product(track.ends, repeat=2):
            trial, played = self._trial(unit, track, enters, leaves)
            fullest = max(played, key=lambda moment: (round(moment.metres, 6), moment.step.period == 0))
            if fullest.metres > track.length_m + 1e-6:
                free = round(track.length_m - fullest.metres + unit.length_m, 1)
                return fullest.metres - track.length_m, f"only {free:g} m free at {format_clock(fullest.step.time)}"
            clash = next((moment for moment in played if moment.in_the_way and not moment.step.period), None)
            if clash is None:
                return -1, _FITS
            blocked.append(_in_words(clash, trial))
        return 0, blocked[0] + (", and the other ends are no better" if len(blocked) > 1 else "")

    def _trial(self, unit: Itinerary, track: Track, enters: End, leaves: End) -> tuple[Itinerary, list[Moment]]:
        trial = replace(unit, row=replace(unit.row, track=track.id, enters=enters, leaves=leaves))
        listed = sorted([unit, *self._users[track.id]], key=self._numbers.__getitem__)
        played = moments(self._instance, [trial if other is unit else other for other in listed])
        return trial, [moment for moment in played if moment.step.track == track.id]


def _in_words(clash: Moment, trial: Itinerary) -> str:
    when, leaving = format_clock(clash.step.time), clash.step.unit
    if leaving is trial:
        return f"at {when} it would be shut in by {some((entry.unit.visit.title for entry in clash.in_the_way), 3)}"
    purpose = f"with {leaving.departure.title}" if leaving.departure and clash.step.action == "departs" else "its track"
    return f"it would shut in {leaving.visit.title}, which leaves {purpose} at {when}"
