"""Why a train has no real platform: what it would run into at each, with the other trains as they are planned."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

from platforming.instance import Instance, Path, Pin, Train
from platforming.occupation import Movement, Occupation, Span, may_conflict
from platforming.placement_rules import closes_path, is_during, own_violations, serves, suitability
from platforming.plan import Placement, Plan
from platforming.shared_platforms import platform_violations
from railops.clock import MINUTE, format_clock, seconds
from railops.solving import stopwatch

_NOT_WORKED_OUT = "not worked out within the time limit"
_NOTHING = "nothing; it costs more here, or the search ended first"
_SEPARATOR = "; "
_WEIGHT_OF_OWN_RULE = 100
"""Times that the train may not have at all explain less than any number of trains or closures in its way."""
_SHIFTS_EACH_WAY = 4
"""Wider shifts are sampled, as every arrival is tried with every departure."""


def explained(instance: Instance, plan: Plan, until: float = math.inf) -> Plan:
    """The plan with, for each train on a dummy platform or on none, what blocks each real platform."""
    real = [platform.id for platform in instance.station.platforms if not platform.dummy]
    if {placement.platform for placement in plan.trains} <= set(real):
        return plan
    occupation = Occupation(instance, plan)
    movements = occupation.movements()
    placements = []
    for train, placement in occupation.rows:
        if placement.platform in real:
            blocked = None
        elif stopwatch.now() > until:
            blocked = dict.fromkeys(sorted(real), _NOT_WORKED_OUT)
        else:
            obstacles = Obstacles(occupation, movements, train)
            blocked = {platform: obstacles.at(platform) for platform in real}
        placements.append(replace(placement, blocked=blocked))
    return replace(plan, trains=tuple(placements))


class _Way(NamedTuple):
    """A path for one movement, and what speaks against it."""

    path: str
    breaks_pin: bool
    is_closed: bool
    crossings: list[str]

    def weight(self) -> tuple[bool, int]:
        closures = 1 if self.is_closed else 0
        return self.breaks_pin, closures + len(self.crossings)


class Obstacles:
    """What stands in the way of one train that has no real platform."""

    def __init__(self, occupation: Occupation, movements: list[Movement], train: Train) -> None:
        """`movements` are the occupation's."""
        self._occupation = occupation
        self._layout = occupation.layout
        self._train = train
        self._pin = train.pinned or Pin()
        reach = self._reach(self._longest_hold())
        self._near = [move for move in movements if self._layout.overlap(move.span, reach)]
        self._known_ways: dict[tuple[object, ...], list[_Way]] = {}

    def _longest_hold(self) -> int:
        """Of any of its movements on any path."""
        layout, train = self._layout, self._train
        as_planned = Placement(id=train.id, platform=None, arrival=train.arrival, departure=train.departure)
        moves = list(layout.movements(train, as_planned))
        if layout.has_sections:
            paths = layout.paths.values()
            moves = [layout.over(move, path) for move in moves for path in paths if path.direction == move.direction]
        return max((move.span[1] - move.span[0] for move in moves), default=0)

    def _reach(self, margin: int) -> Span:
        train = self._train
        earliest = train.arrival - seconds(train.max_arrival_shift_min)
        latest = train.departure + seconds(train.max_departure_shift_min)
        return earliest - margin, latest + margin

    def at(self, platform: str) -> str:
        """The obstacles of those times and paths that have the fewest."""
        lasting = self._at_any_time(platform)
        if lasting:
            return _SEPARATOR.join(lasting)
        fewest = min(self._trials(platform), key=lambda obstacles: sum(weight for _, weight in obstacles))
        return _SEPARATOR.join(dict.fromkeys(sentence for sentence, _ in fewest)) or _NOTHING

    def _at_any_time(self, platform: str) -> list[str]:
        layout, train = self._layout, self._train
        as_planned = Placement(id=train.id, platform=platform, arrival=train.arrival, departure=train.departure)
        unsuited = [violation.message for violation in suitability(layout, train, as_planned)]
        if unsuited:
            return unsuited
        for move in layout.movements(train, as_planned):
            if not self._ways(move, platform):
                return [f"no path leads {'from' if move.use == 'arrival' else 'to'} {move.direction}"]
        return []

    def _trials(self, platform: str) -> Iterator[list[tuple[str, int]]]:
        """The obstacles at each choice of times, with every movement on its best path."""
        layout, train = self._layout, self._train
        reach = self._reach(layout.headway)
        on_platform = self._occupation.by_platform.get(platform, ())
        standing = [(other, stay) for other, stay in on_platform if layout.overlap(layout.hold(stay), reach)]
        arrivals = _times(train.arrival, train.max_arrival_shift_min, self._pin.arrival)
        departures = _times(train.departure, train.max_departure_shift_min, self._pin.departure)
        for arrival, departure in product(arrivals, departures):
            trial = Placement(id=train.id, platform=platform, arrival=arrival, departure=departure)
            best_ways = [self._ways(move, platform)[0] for move in layout.movements(train, trial)]
            yield list(self._of_trial(trial, best_ways, standing))

    def _of_trial(
        self, trial: Placement, ways: list[_Way], standing: list[tuple[Train, Placement]]
    ) -> Iterator[tuple[str, int]]:
        """Each obstacle to a placement over these ways, and how much it weighs."""
        layout, train = self._layout, self._train
        yield from ((crossing, 1) for way in ways for crossing in way.crossings)

        paths = iter([way.path for way in ways])
        arrival_path = next(paths) if train.origin else None
        departure_path = next(paths) if train.destination else None
        trial = replace(trial, arrival_path=arrival_path, departure_path=departure_path, portion_paths=tuple(paths))
        for violation in own_violations(layout, train, trial):
            yield violation.message, 1 if violation.rule == "closure" else _WEIGHT_OF_OWN_RULE
        for one, other in combinations(layout.movements(train, trial), 2):
            if may_conflict(one, other) and layout.crossing_seconds(one, other) > layout.threshold:
                yield f"its {one.use} crosses the {other.use} of one of its portions", 1
        yield from ((sentence, 1) for sentence in self._at_the_platform(trial, standing))

    def _at_the_platform(self, trial: Placement, standing: list[tuple[Train, Placement]]) -> Iterator[str]:
        layout, platform = self._layout, trial.platform or ""
        if layout.platforms[platform].shared:
            violations = platform_violations(layout, platform, [*standing, (self._train, trial)])
            yield from (violation.message for violation in violations)
            return
        for neighbour, stay in standing:
            if layout.overlap(layout.hold(stay), layout.hold(trial)):
                standing_there = (
                    f"{neighbour.label} stands there {format_clock(stay.arrival)}–{format_clock(stay.departure)}"
                )
                meet = layout.overlap((stay.arrival, stay.departure + 1), (trial.arrival, trial.departure + 1))
                yield (
                    standing_there
                    if meet
                    else f"{standing_there}, and trains keep {2 * layout.headway / MINUTE:g} min apart"
                )

    def _ways(self, move: Movement, platform: str) -> list[_Way]:
        """The best first."""
        key = (platform, move.direction, move.use, move.time, move.of_portion)
        if key not in self._known_ways:
            paths = [path for path in self._layout.paths.values() if serves(path, move, platform)]
            ways = [self._way(self._layout.over(move, path), path) for path in paths]
            self._known_ways[key] = sorted(ways, key=_Way.weight)
        return self._known_ways[key]

    def _way(self, move: Movement, path: Path) -> _Way:
        layout = self._layout
        pinned = self._pin.arrival_path if move.use == "arrival" else self._pin.departure_path
        closures = [closure for closure in layout.instance.station.closures if closes_path(closure, path)]
        crossed = [other for other in self._near if layout.crossing_seconds(move, other) > layout.threshold]
        return _Way(
            path=path.id,
            breaks_pin=not move.of_portion and pinned not in (None, path.id),
            is_closed=any(is_during(layout, move.span, closure) for closure in closures),
            crossings=[f"its {move.use} crosses the {other.use} of {other.train.label}" for other in crossed],
        )


def _times(planned: int, most_min: float, pinned: int | None) -> list[int]:
    """The smallest shifts first. A pinned time is tried even where the sample misses it."""
    most = int(most_min)
    shifts = range(-most, most + 1, 1 + most // _SHIFTS_EACH_WAY)
    times = [planned + shift * MINUTE for shift in sorted(shifts, key=abs)]
    return times if pinned is None or pinned in times else [*times, pinned]
