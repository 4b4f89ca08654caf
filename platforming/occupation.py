"""What a plan holds, and when. The checker, the explanations and the charts read this; no solver does."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from platforming.instance import Instance, Path, PathSection, Penalty, Train, Use
from platforming.plan import Placement, Plan
from railops.clock import MINUTE, seconds

Span = tuple[int, int]
"""From the first second held until the first that is free again."""


@dataclass(slots=True)
class Movement:
    train: Train
    use: Use
    direction: str
    path: str | None
    span: Span
    of_portion: bool = False
    time: int = 0
    """At the platform."""
    mover: str = ""
    """The id of its train or portion."""


class Crossing(NamedTuple):
    one: Movement
    other: Movement
    seconds: int


class Charge(NamedTuple):
    one: Movement
    other: Movement
    penalty: Penalty


def may_conflict(one: Movement, other: Movement) -> bool:
    """A train's arrival and departure never do. A portion moves as a train of its own."""
    return one.train is not other.train or one.of_portion or other.of_portion


class Layout:
    """A station's rules, ready to be asked."""

    def __init__(self, instance: Instance) -> None:
        station = instance.station
        self.instance = instance
        self.platforms = {platform.id: platform for platform in station.platforms}
        self.paths = {path.id: path for path in station.paths}
        self.has_dummies = any(platform.dummy for platform in station.platforms)
        self.period = seconds(station.period_min or 0)
        self.headway = seconds(station.headway_min)
        self.threshold = seconds(station.threshold_min)
        self.travel = {direction.id: seconds(direction.travel_min) for direction in station.directions}
        self.ends = {direction.id: direction.end for direction in station.directions}
        self.has_sections = station.has_sections
        self.sound_ways: set[tuple[str | None, ...]] = set()
        """The directions, paths and platforms that the checker has found to fit together."""
        self._conflicts = set(station.conflicts)
        self._resources = {path.id: frozenset(path.all_resources) for path in station.paths}
        self._real = {platform.id for platform in station.platforms if not platform.dummy}
        self._preferred = {(p.origin, p.destination): p.platforms for p in station.preferences}

    def is_real(self, platform: str | None) -> bool:
        return platform in self._real

    def is_preferred(self, train: Train, platform: str | None) -> bool:
        wanted: Sequence[str] = train.preferred_platforms
        if self._preferred and not wanted:
            wanted = self._preferred.get((train.origin or "", train.destination or ""), ())
        return not wanted or platform in wanted

    def hold(self, placement: Placement) -> Span:
        return placement.arrival - self.headway, placement.departure + self.headway

    def movements(self, train: Train, placement: Placement) -> Iterator[Movement]:
        """The arrival, the departure and the portions, as far as the train has them."""
        if train.origin:
            yield self._movement(train, "arrival", train.origin, placement.arrival_path, placement.arrival)
        if train.destination:
            yield self._movement(train, "departure", train.destination, placement.departure_path, placement.departure)
        for index, portion in enumerate(train.portions):
            path = placement.portion_paths[index] if index < len(placement.portion_paths) else None
            use: Use = "arrival" if portion.origin else "departure"
            move = self._movement(train, use, portion.origin or portion.destination or "", path, portion.time)
            yield replace(move, of_portion=True, mover=portion.id)

    def over(self, movement: Movement, path: Path) -> Movement:
        """The same movement on another path."""
        moved = self._movement(movement.train, movement.use, movement.direction, path.id, movement.time)
        return replace(movement, path=path.id, span=moved.span)

    def _movement(self, train: Train, use: Use, direction: str, path: str | None, time: int) -> Movement:
        running, setting, release = self.travel[direction], 0, 0
        if self.has_sections and path in self.paths and self.paths[path].sections:
            running = sum(_running_time(section, train) for section in self.paths[path].sections)
            setting, release = self.instance.station.setting_s, self.instance.station.release_s
        enters = time - running if use == "arrival" else time
        span = enters - setting, enters + running + release
        return Movement(train, use, direction, path, span, False, time, train.id)

    def path_of(self, movement: Movement) -> Path:
        return self.paths[movement.path or ""]

    def cross(self, one: Path, other: Path) -> bool:
        if self._cross_as_a_whole(one, other):
            return True
        mine, theirs = self._resources[one.id], self._resources[other.id]
        return not mine.isdisjoint(theirs)

    def _cross_as_a_whole(self, one: Path, other: Path) -> bool:
        return one is other or (one.id, other.id) in self._conflicts or (other.id, one.id) in self._conflicts

    def crossing_seconds(self, one: Movement, other: Movement) -> int:
        """For how long each is in the other's way at once."""
        mine, theirs = self.path_of(one), self.path_of(other)
        if not self.cross(mine, theirs):
            return 0
        return self.overlap(self._in_the_way(one, theirs), self._in_the_way(other, mine))

    def _in_the_way(self, movement: Movement, crossing: Path) -> Span:
        """Until it has released the last section that the crossing path needs."""
        path, needed = self.path_of(movement), self._resources[crossing.id]
        start, end = movement.span
        if self._cross_as_a_whole(path, crossing) or not needed.isdisjoint(path.resources):
            return start, end
        last_first = reversed(path.sections) if movement.use == "arrival" else path.sections
        for section in last_first:
            if not needed.isdisjoint(section.resources):
                break
            end -= _running_time(section, movement.train)
        return start, end

    def seconds_apart(self, time: int, other: int) -> int:
        apart = abs(time - other)
        return min(apart % self.period, -apart % self.period) if self.period else apart

    def overlap(self, one: Span, other: Span) -> int:
        """The longest time for which both are held without a break."""
        if not self.period:
            return _shared_seconds(one, other, 0)
        # Of the other's repetitions, the last to start before this one and the first to start after it.
        before = (one[0] - other[0]) // self.period * self.period
        return max(_shared_seconds(one, other, before), _shared_seconds(one, other, before + self.period))

    def overlapping(self, spans: Sequence[Span]) -> Iterator[tuple[int, int]]:
        """The pairs of positions whose spans share some time. The second starts while the first is held."""
        period = self.period
        starts = [start % period if period else start for start, _ in spans]
        ends = [start + span[1] - span[0] for start, span in zip(starts, spans, strict=True)]
        lasting = [index for index, start in enumerate(starts) if ends[index] > start]
        lasting.sort(key=starts.__getitem__)
        timeline = [starts[index] for index in lasting]
        for position, first in enumerate(lasting):
            later = position + 1
            while later < len(lasting) and timeline[later] < ends[first]:
                yield first, lasting[later]
                later += 1
            if period and ends[first] > period:
                for second in lasting[: bisect_left(timeline, ends[first] - period, 0, position)]:
                    if ends[second] <= starts[first]:  # Otherwise the two have met before the period's end.
                        yield first, second


def _running_time(section: PathSection, train: Train) -> int:
    by_type = section.run_s_by_type or {}
    return by_type.get(train.type, section.run_s) if train.type else section.run_s


def _shared_seconds(one: Span, other: Span, offset: int) -> int:
    """With the other so much later."""
    return max(0, min(one[1], other[1] + offset) - max(one[0], other[0] + offset))


class Occupation:
    """Needs a plan that lists every train once, on platforms that exist."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance
        self.layout = Layout(instance)
        self.placements = {placement.id: placement for placement in plan.trains}
        self.rows = [(train, self.placements[train.id]) for train in instance.trains]
        self.by_platform: dict[str | None, list[tuple[Train, Placement]]] = defaultdict(list)
        for row in self.rows:
            self.by_platform[row[1].platform].append(row)
        self.unplaced = self.by_platform.pop(None, [])

    def movements(self) -> list[Movement]:
        """Those that could cross another."""
        layout = self.layout
        if not (any(layout.travel.values()) or layout.has_sections or self.instance.penalties):
            return []
        real = ((train, placement) for train, placement in self.rows if layout.is_real(placement.platform))
        return [move for row in real for move in layout.movements(*row) if move.path in layout.paths]

    def crossings(self, longer_than: int = 0) -> Iterator[Crossing]:
        layout, moves = self.layout, self.movements()
        # Two spans share more than some time if they still overlap when each ends that much sooner.
        spans = [(move.span[0], move.span[1] - longer_than) for move in moves]
        for first, second in layout.overlapping(spans):
            one, other = moves[first], moves[second]
            duration = layout.crossing_seconds(one, other)
            if duration > longer_than and may_conflict(one, other):
                yield Crossing(one, other, duration)

    def charges(self) -> Iterator[Charge]:
        """The penalties that the plan pays, once for each two movements."""
        if not self.instance.penalties:
            return
        moves = self.movements()
        matching: dict[tuple[str | None, str | None], list[int]] = {}
        for number, move in enumerate(moves):
            for mover in (None, move.mover):
                matching.setdefault((mover, move.path), []).append(number)
        for penalty in self.instance.penalties:
            mine = matching.get((penalty.train, penalty.path))
            theirs = matching.get((penalty.other_train, penalty.other_path))
            if mine and theirs:
                pairs = {(min(pair), max(pair)) for pair in product(mine, theirs) if pair[0] != pair[1]}
                charges = (Charge(moves[one], moves[other], penalty) for one, other in sorted(pairs))
                yield from filter(self._is_due, charges)

    def _is_due(self, charge: Charge) -> bool:
        one, other, penalty = charge
        if not (penalty.cost and may_conflict(one, other)):
            return False
        if penalty.within_min is None:
            return True
        return self.layout.seconds_apart(one.time, other.time) <= seconds(penalty.within_min)

    def figures(self) -> dict[str, float]:
        costs, layout = self.instance.costs, self.layout
        real_platforms = sum(map(layout.is_real, self.by_platform))
        dummy_platforms = len(self.by_platform) - real_platforms
        cost = costs.platform * real_platforms + costs.dummy_platform * dummy_platforms
        if self.unplaced:
            cost += len(self.unplaced) * self.instance.unplaced_cost()
        shifted = off_preference = on_dummies = 0
        for platform, rows in self.by_platform.items():
            is_real = layout.is_real(platform)
            for train, placement in rows:
                shift = abs(placement.arrival - train.arrival) + abs(placement.departure - train.departure)
                if shift:
                    cost += costs.shift * train.priority * shift / MINUTE
                    shifted += 1
                if not is_real:
                    on_dummies += 1
                elif not layout.is_preferred(train, platform):
                    off_preference += 1
        cost += costs.dummy_stop * on_dummies + costs.non_preferred * off_preference
        crossings = list(self.crossings())
        cost += sum(
            costs.overlap * one.train.priority * other.train.priority * duration / MINUTE
            for one, other, duration in crossings
        )
        charges = list(self.charges())
        cost += sum(charge.penalty.cost for charge in charges)
        figures = {
            "cost": round(cost, 7),
            "platforms": real_platforms,
            "dummy_platforms": dummy_platforms,
            "without_platform": on_dummies + len(self.unplaced),
            "off_preference": off_preference,
            "shifted": shifted,
            "crossings": len(crossings),
        }
        if self.instance.penalties:
            figures["penalties"] = len(charges)
        return figures


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    return Occupation(instance, plan).figures()


def count_changes(instance: Instance, previous: Plan, plan: Plan) -> int:
    """Another platform, another time, and another path to the same platform count one each."""
    dummies = {platform.id for platform in instance.station.platforms if platform.dummy}
    before = {placement.id: placement for placement in previous.trains}
    changes = 0
    for train, new in Occupation(instance, plan).rows:
        old = before.get(train.id)
        if old is None:
            continue
        if old.platform == new.platform or {old.platform, new.platform} <= dummies:
            changes += sum(was != now for was, now in zip(_paths(train, old), _paths(train, new), strict=True))
        else:
            changes += 1
        if new.platform is not None:
            changes += sum(was != now for was, now in ((old.arrival, new.arrival), (old.departure, new.departure)))
    return changes


def _paths(train: Train, placement: Placement) -> list[str | None]:
    """One for each movement, whatever the placement lists."""
    padded = [*placement.portion_paths, *[None] * len(train.portions)]
    return [placement.arrival_path, placement.departure_path, *padded[: len(train.portions)]]
