"""The rules of platforming, written again for the tests, and the best plan by trying every placement.

Nothing here calls the product. A cost is infinite where a rule is broken.
"""

import math
from itertools import combinations, product
from typing import NamedTuple

from platforming.plan import Placement


class Move(NamedTuple):
    path: object
    start: float
    end: float


class Stop(NamedTuple):
    """A placement that keeps the rules of its own train."""

    cost: float
    placement: Placement
    priority: float
    moves: list


class Rules:
    def __init__(self, instance, previous=None, change_cost=0):
        self.instance, self.station, self.costs = instance, instance.station, instance.costs
        self.platforms = {platform.id: platform for platform in self.station.platforms}
        self.dummies = {platform.id for platform in self.station.platforms if platform.dummy}
        self.paths = {path.id: path for path in self.station.paths}
        self.travel = {direction.id: 60 * direction.travel_min for direction in self.station.directions}
        self.period = 60 * (self.station.period_min or 0)
        self.headway = 60 * self.station.headway_min
        self.before = {placement.id: placement for placement in previous.trains} if previous else {}
        self.change_cost = change_cost

    def shared(self, start, end, other_start, other_end):
        """The most time that a span shares with any one repetition of another."""
        offsets = [0]
        if self.period:
            laps = range(int((start - other_end) // self.period), int((end - other_start) // self.period) + 1)
            offsets = [lap * self.period for lap in laps]
        return max(0, *(min(end, other_end + k) - max(start, other_start + k) for k in offsets))

    def is_closed(self, start, end, names):
        return any(
            {("platform", c.platform), ("path", c.path), ("resource", c.resource)} & names
            and self.shared(start, max(end, start + 1), c.start, c.end)
            for c in self.station.closures
        )

    def crossing_cost(self, one, other, priorities):
        listed = {(one.path.id, other.path.id), (other.path.id, one.path.id)} & set(self.station.conflicts)
        if not (one.path == other.path or listed or set(one.path.resources) & set(other.path.resources)):
            return 0
        minutes = self.shared(one.start, one.end, other.start, other.end) / 60
        return math.inf if minutes > self.station.threshold_min else self.costs.overlap * priorities * minutes

    def unplaced_cost(self):
        if self.costs.unplaced is not None:
            return self.costs.unplaced
        priority = max(train.priority for train in self.instance.trains)
        shift = max(train.max_arrival_shift_min + train.max_departure_shift_min for train in self.instance.trains)
        crossing = self.costs.overlap * priority * priority * self.station.threshold_min
        dearest = [self.costs.platform, self.costs.non_preferred, self.costs.shift * priority * shift, crossing]
        return 1000 * max(1000, *dearest)

    def times_hold(self, train, arrival, departure):
        for time, planned, most, window in (
            (arrival, train.arrival, train.max_arrival_shift_min, train.arrival_window),
            (departure, train.departure, train.max_departure_shift_min, train.departure_window),
        ):
            if (time - planned) % 60 or abs(time - planned) > 60 * most:
                return False
            if window and not window[0] <= time <= window[1]:
                return False
        dwell = departure - arrival
        if dwell < 60 * train.min_dwell_min or (train.passes and dwell != 0):
            return False
        if self.period and dwell + 2 * self.headway > self.period:
            return False
        return all(arrival <= portion.time <= departure for portion in train.portions)

    def stop(self, train, at):
        """None if the placement breaks a rule by itself."""
        has_paths = at.arrival_path or at.departure_path or at.portion_paths
        pin = train.pinned
        cost = self.change_cost * self.changes(at)
        if at.platform is None:
            is_as_planned = (at.arrival, at.departure) == (train.arrival, train.departure)
            if self.dummies or (pin and pin.platform) or has_paths or not is_as_planned:
                return None
            return Stop(cost + self.unplaced_cost(), at, train.priority, [])
        if at.platform not in self.platforms or not self.times_hold(train, at.arrival, at.departure):
            return None
        for field in ("platform", "arrival_path", "departure_path", "arrival", "departure"):
            if pin and getattr(pin, field) is not None and getattr(pin, field) != getattr(at, field):
                return None
        shifts = abs(at.arrival - train.arrival) + abs(at.departure - train.departure)
        cost += self.costs.shift * train.priority * shifts / 60
        if at.platform in self.dummies:
            return None if has_paths else Stop(cost + self.costs.dummy_stop, at, train.priority, [])

        moves = self.moves(train, at) if self.may_stand(train, at) else None
        if moves is None:
            return None
        ends = (train.origin, train.destination)
        general = [p.platforms for p in self.station.preferences if (p.origin, p.destination) == ends]
        wanted = train.preferred_platforms or (general[0] if general else ())
        if wanted and at.platform not in wanted:
            cost += self.costs.non_preferred
        for later in range(len(moves) - len(train.portions), len(moves)):  # only portions cross their own train
            cost += sum(self.crossing_cost(moves[later], move, train.priority**2) for move in moves[:later])
        return None if math.isinf(cost) else Stop(cost, at, train.priority, moves)

    def may_stand(self, train, at):
        platform = self.platforms[at.platform]
        return (
            at.platform in (train.allowed_platforms or self.platforms)
            and (train.length_m or 0) <= (platform.length_m or math.inf)
            and all(need in platform.features for need in train.needs)
            and not self.is_closed(at.arrival - self.headway, at.departure + self.headway, {("platform", at.platform)})
        )

    def moves(self, train, at):
        if len(at.portion_paths) != len(train.portions):
            return None
        wanted = [
            (train.origin, "arrival", at.arrival, at.arrival_path),
            (train.destination, "departure", at.departure, at.departure_path),
        ]
        for portion, name in zip(train.portions, at.portion_paths, strict=True):
            use = "arrival" if portion.origin else "departure"
            wanted.append((portion.origin or portion.destination, use, portion.time, name))
        moves = []
        for direction, use, time, name in wanted:
            if direction is None and name is None:
                continue
            path = self.paths.get(name)
            if not path or (path.direction, path.platform) != (direction, at.platform) or path.use not in (use, "both"):
                return None
            travel = self.travel[direction]
            move = Move(path, time - travel, time) if use == "arrival" else Move(path, time, time + travel)
            if self.is_closed(move.start, move.end, {("path", name), *(("resource", r) for r in path.resources)}):
                return None
            moves.append(move)
        return moves

    def changes(self, new):
        old = self.before.get(new.id)
        if old is None:
            return 0
        times = [] if new.platform is None else [old.arrival != new.arrival, old.departure != new.departure]
        if old.platform != new.platform and not (old.platform in self.dummies and new.platform in self.dummies):
            return 1 + sum(times)
        portions = len(next(train for train in self.instance.trains if train.id == new.id).portions)
        paths = [old.arrival_path != new.arrival_path, old.departure_path != new.departure_path]
        paths += [old.portion_paths[n : n + 1] != new.portion_paths[n : n + 1] for n in range(portions)]
        return sum(times) + sum(paths)

    def pair_cost(self, one, other):
        a, b, headway = one.placement, other.placement, self.headway
        is_same = a.platform is not None and a.platform == b.platform
        if is_same and self.shared(
            a.arrival - headway, a.departure + headway, b.arrival - headway, b.departure + headway
        ):
            return math.inf
        priorities = one.priority * other.priority
        return sum(self.crossing_cost(mine, theirs, priorities) for mine in one.moves for theirs in other.moves)

    def platform_cost(self, platform):
        if platform is None:
            return 0
        return self.costs.dummy_platform if platform in self.dummies else self.costs.platform

    def cost(self, plan):
        placements = {placement.id: placement for placement in plan.trains}
        if sorted(placement.id for placement in plan.trains) != sorted(train.id for train in self.instance.trains):
            return math.inf
        stops = [self.stop(train, placements[train.id]) for train in self.instance.trains]
        if None in stops:
            return math.inf
        return (
            sum(stop.cost for stop in stops)
            + sum(self.pair_cost(*pair) for pair in combinations(stops, 2))
            + sum(map(self.platform_cost, {placement.platform for placement in plan.trains}))
        )

    def placements(self, train):
        """Those that could be valid, and many that are not."""
        yield Placement(id=train.id, platform=None, arrival=train.arrival, departure=train.departure)
        arrivals, departures = (
            [time + 60 * shift for shift in range(-int(most), int(most) + 1)]
            for time, most in (
                (train.arrival, train.max_arrival_shift_min),
                (train.departure, train.max_departure_shift_min),
            )
        )
        ends = [train.origin, train.destination, *(part.origin or part.destination for part in train.portions)]
        for platform in self.platforms:
            leading_there = [path for path in self.station.paths if path.platform == platform]
            paths = [[path.id for path in leading_there if path.direction == end] or [None] for end in ends]
            for arrival, departure, inward, outward, *portions in product(arrivals, departures, *paths):
                yield Placement(
                    id=train.id,
                    platform=platform,
                    arrival_path=inward,
                    departure_path=outward,
                    arrival=arrival,
                    departure=departure,
                    portion_paths=tuple(filter(None, portions)),
                )

    def stops(self, train):
        return list(filter(None, (self.stop(train, placement) for placement in self.placements(train))))

    def least_cost(self):
        """Depth first. Each stop of a train still to come carries what it costs beside those that are taken."""
        best = math.inf

        def extend(cost, used, to_come):
            nonlocal best
            if not to_come:
                best = min(best, cost)
                return
            at_least = sum(min((price for price, _ in stops), default=math.inf) for stops in to_come[1:])
            for price, stop in sorted(to_come[0], key=lambda pair: pair[0]):
                platform = stop.placement.platform
                total = cost + price + (0 if platform in used else self.platform_cost(platform))
                if total + at_least < best:
                    beside = [[(p + self.pair_cost(stop, other), other) for p, other in stops] for stops in to_come[1:]]
                    extend(total, used | {platform}, [[pair for pair in stops if pair[0] < best] for stops in beside])

        by_train = [[(stop.cost, stop) for stop in self.stops(train)] for train in self.instance.trains]
        extend(0, set(), sorted(by_train, key=len))
        return best
