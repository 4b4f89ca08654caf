"""What a plan holds, and when. The checker, the explanations and the charts read this; no solver does."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from platforming.instance import Instance, Path, Train, Use
from platforming.plan import Placement, Plan
from railops.clock import MINUTE, seconds

Span = tuple[int, int]


class Movement(NamedTuple):
    train: Train
    use: Use
    direction: str
    path: str | None
    span: Span


class Crossing(NamedTuple):
    one: Movement
    other: Movement
    seconds: int


class Layout:
    """A station's rules, ready to be asked."""

    def __init__(self, instance: Instance) -> None:
        self.instance, station = instance, instance.station
        self.platforms = {platform.id: platform for platform in station.platforms}
        self.paths = {path.id: path for path in station.paths}
        self.period = seconds(station.period_min or 0)
        self.headway, self.threshold = seconds(station.headway_min), seconds(station.threshold_min)
        self._travel = {direction.id: seconds(direction.travel_min) for direction in station.directions}
        self._listed = set(station.conflicts)
        self._preferred = {(p.origin, p.destination): p.platforms for p in station.preferences}

    def is_real(self, platform: str | None) -> bool:
        return platform is not None and not self.platforms[platform].dummy

    def is_preferred(self, train: Train, platform: str | None) -> bool:
        wanted = train.preferred_platforms or self._preferred.get((train.origin or "", train.destination or ""))
        return not wanted or platform in wanted

    def hold(self, placement: Placement) -> Span:
        return placement.arrival - self.headway, placement.departure + self.headway

    def movements(self, train: Train, placement: Placement) -> Iterator[Movement]:
        ends = [
            (train.origin, None, placement.arrival_path, placement.arrival),
            (None, train.destination, placement.departure_path, placement.departure),
        ]
        for index, portion in enumerate(train.portions):
            path = placement.portion_paths[index] if index < len(placement.portion_paths) else None
            ends.append((portion.origin, portion.destination, path, portion.time))
        for origin, destination, path, time in ends:
            if origin:
                yield Movement(train, "arrival", origin, path, (time - self._travel[origin], time))
            elif destination:
                yield Movement(train, "departure", destination, path, (time, time + self._travel[destination]))

    def cross(self, one: Path, other: Path) -> bool:
        listed = (one.id, other.id) in self._listed or (other.id, one.id) in self._listed
        return one is other or listed or not set(one.resources).isdisjoint(other.resources)

    def overlap(self, one: Span, other: Span) -> int:
        """The longest time for which both are held."""
        shifts = [0]
        if self.period:
            nearest = (one[0] - other[0]) // self.period * self.period
            shifts = [nearest, nearest + self.period]
        return max(0, *(min(one[1], other[1] + shift) - max(one[0], other[0] + shift) for shift in shifts))

    def overlapping(self, spans: Sequence[Span]) -> Iterator[tuple[int, int]]:
        """The pairs of positions whose spans share some time."""
        starts = [start % self.period if self.period else start for start, _ in spans]
        order = sorted((i for i, (start, end) in enumerate(spans) if end > start), key=starts.__getitem__)
        line = [(starts[i], i) for i in order] + [(starts[i] + self.period, i) for i in order if self.period]
        seen = set()
        for position, first in enumerate(order):
            end = starts[first] + spans[first][1] - spans[first][0]
            for later in range(position + 1, min(len(line), position + len(order))):
                start, second = line[later]
                if start >= end:
                    break
                if (second, first) not in seen:
                    seen.add((first, second))
                    yield first, second


class Occupation:
    """Needs a plan that lists every train once, on platforms that exist."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.layout = instance, Layout(instance)
        placements = {placement.id: placement for placement in plan.trains}
        self.rows = [(train, placements[train.id]) for train in instance.trains]
        self.by_platform: dict[str | None, list[tuple[Train, Placement]]] = defaultdict(list)
        for train, placement in self.rows:
            self.by_platform[placement.platform].append((train, placement))
        self.unplaced = self.by_platform.pop(None, [])

    def movements(self) -> list[Movement]:
        if not any(direction.travel_min for direction in self.instance.station.directions):
            return []
        layout = self.layout
        real = ((train, placement) for train, placement in self.rows if layout.is_real(placement.platform))
        return [move for row in real for move in layout.movements(*row) if move.path in layout.paths]

    def crossings(self) -> Iterator[Crossing]:
        layout, moves = self.layout, self.movements()
        for one, other in ((moves[i], moves[k]) for i, k in layout.overlapping([move.span for move in moves])):
            apart = one.train is not other.train or one.train.portions  # a portion moves as a train of its own
            if apart and layout.cross(layout.paths[one.path or ""], layout.paths[other.path or ""]):
                yield Crossing(one, other, layout.overlap(one.span, other.span))

    def figures(self) -> dict[str, float]:
        costs, layout = self.instance.costs, self.layout
        real = sum(map(layout.is_real, self.by_platform))
        cost = costs.platform * real + costs.dummy_platform * (len(self.by_platform) - real)
        cost += len(self.unplaced) and len(self.unplaced) * self.instance.unplaced_cost()
        shifted = off_list = on_dummies = 0
        for platform, rows in self.by_platform.items():
            is_real = layout.is_real(platform)
            for train, placement in rows:
                if shift := abs(placement.arrival - train.arrival) + abs(placement.departure - train.departure):
                    cost += costs.shift * train.priority * shift / MINUTE
                    shifted += 1
                on_dummies += not is_real
                off_list += is_real and not layout.is_preferred(train, platform)
        crossings = list(self.crossings())
        cost += costs.dummy_stop * on_dummies + costs.non_preferred * off_list
        cost += sum(
            costs.overlap * c.one.train.priority * c.other.train.priority * c.seconds / MINUTE for c in crossings
        )
        return {
            "cost": round(cost, 7),
            "platforms": real,
            "dummy_platforms": len(self.by_platform) - real,
            "without_platform": on_dummies + len(self.unplaced),
            "off_preference": off_list,
            "shifted": shifted,
            "crossings": len(crossings),
        }


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    return Occupation(instance, plan).figures()


def count_changes(instance: Instance, previous: Plan, plan: Plan) -> int:
    """Another platform, another time, and another path to the same platform count one each."""
    dummies = {platform.id for platform in instance.station.platforms if platform.dummy}
    old_rows, changes = {placement.id: placement for placement in previous.trains}, 0
    for new in plan.trains:
        if old := old_rows.get(new.id):
            stays = old.platform == new.platform or {old.platform, new.platform} <= dummies
            paths = zip_longest(*((p.arrival_path, p.departure_path, *p.portion_paths) for p in (old, new)))
            changes += sum(before != after for before, after in paths) if stays else 1
            if new.platform is not None:
                changes += (old.arrival != new.arrival) + (old.departure != new.departure)
    return changes
