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
    time: float
    mover: str
    released: dict
    """By resource: when."""


class Stop(NamedTuple):
    """A placement that keeps the rules of its own train."""

    cost: float
    placement: Placement
    train: object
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
        common = one.released.keys() & other.released.keys()
        if one.path == other.path or listed:
            my_end, their_end = one.end, other.end
        elif common:
            my_end, their_end = (max(move.released[name] for name in common) for move in (one, other))
        else:
            return self.penalties(one, other)
        minutes = self.shared(one.start, my_end, other.start, their_end) / 60
        if minutes > self.station.threshold_min:
            return math.inf
        return self.costs.overlap * priorities * minutes + self.penalties(one, other)

    def penalties(self, one, other):
        def matches(p, first, second):
            are_named = p.train in (None, first.mover) and p.other_train in (None, second.mover)
            return are_named and (p.path, p.other_path) == (first.path.id, second.path.id)

        def is_near(p):
            if p.within_min is None:
                return True
            return self.shared(
                one.time - 60 * p.within_min, one.time + 60 * p.within_min + 1, other.time, other.time + 1
            )

        matching = (p for p in self.instance.penalties if matches(p, one, other) or matches(p, other, one))
        return sum(p.cost for p in matching if is_near(p))

    def unplaced_cost(self):
        if self.costs.unplaced is not None:
            return self.costs.unplaced
        priority = max(train.priority for train in self.instance.trains)
        shift = max(train.max_arrival_shift_min + train.max_departure_shift_min for train in self.instance.trains)
        crossing = self.costs.overlap * priority * priority * self.station.threshold_min
        dearest = [self.costs.platform, self.costs.non_preferred, self.costs.shift * priority * shift, crossing]
        return 1000 * max(1000, *dearest, *(penalty.cost for penalty in self.instance.penalties))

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
            return Stop(cost + self.unplaced_cost(), at, train, [])
        if at.platform not in self.platforms or not self.times_hold(train, at.arrival, at.departure):
            return None
        for field in ("platform", "arrival_path", "departure_path", "arrival", "departure"):
            if pin and getattr(pin, field) is not None and getattr(pin, field) != getattr(at, field):
                return None
        shifts = abs(at.arrival - train.arrival) + abs(at.departure - train.departure)
        cost += self.costs.shift * train.priority * shifts / 60
        if at.platform in self.dummies:
            return None if has_paths else Stop(cost + self.costs.dummy_stop, at, train, [])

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
        return None if math.isinf(cost) else Stop(cost, at, train, moves)

    def may_stand(self, train, at):
        platform = self.platforms[at.platform]
        return (
            at.platform in (train.allowed_platforms or self.platforms)
            and (train.length_m or 0) <= (platform.length_m or math.inf)
            and not any(self.is_banned(train, ban) for ban in self.station.bans if at.platform in ban.platforms)
            and all(need in platform.features for need in train.needs)
            and not self.is_closed(at.arrival - self.headway, at.departure + self.headway, {("platform", at.platform)})
        )

    def is_banned(self, train, ban):
        ends = {end for part in (train, *train.portions) for end in (part.origin, part.destination)}
        return bool(
            (not ban.lines or set(ban.lines) & set(train.lines))
            and (not ban.stock or set(ban.stock) & set(train.stock))
            and (not ban.types or train.type in ban.types)
            and (not ban.directions or ends & set(ban.directions))
        )

    def move(self, train, mover, path, use, time):
        if not path.sections:
            travel = self.travel[path.direction]
            start, end = (time - travel, time) if use == "arrival" else (time, time + travel)
            return Move(path, start, end, time, mover, dict.fromkeys(path.resources, end))
        sections = path.sections if use == "arrival" else path.sections[::-1]
        runs = [(section.run_s_by_type or {}).get(train.type, section.run_s) for section in sections]
        clock = time - sum(runs) if use == "arrival" else time
        start, released = clock - self.station.setting_s, {}
        for section, run in zip(sections, runs, strict=True):
            clock += run
            released |= dict.fromkeys(section.resources, clock + self.station.release_s)
        end = clock + self.station.release_s
        return Move(path, start, end, time, mover, released | dict.fromkeys(path.resources, end))

    def moves(self, train, at):
        if len(at.portion_paths) != len(train.portions):
            return None
        wanted = [
            (train.origin, "arrival", at.arrival, at.arrival_path, train.id),
            (train.destination, "departure", at.departure, at.departure_path, train.id),
        ]
        for portion, name in zip(train.portions, at.portion_paths, strict=True):
            use = "arrival" if portion.origin else "departure"
            wanted.append((portion.origin or portion.destination, use, portion.time, name, portion.id))
        moves = []
        for direction, use, time, name, mover in wanted:
            if direction is None and name is None:
                continue
            path = self.paths.get(name)
            if not path or (path.direction, path.platform) != (direction, at.platform) or path.use not in (use, "both"):
                return None
            move = self.move(train, mover, path, use, time)
            if self.is_closed(move.start, move.end, {("path", name), *(("resource", r) for r in move.released)}):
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

    def hold(self, stop):
        return stop.placement.arrival - self.headway, stop.placement.departure + self.headway

    def pair_cost(self, one, other):
        is_same = one.placement.platform is not None and one.placement.platform == other.placement.platform
        if is_same and self.shared(*self.hold(one), *self.hold(other)) and not self.may_share(one, other):
            return math.inf
        priorities = one.train.priority * other.train.priority
        return sum(self.crossing_cost(mine, theirs, priorities) for mine in one.moves for theirs in other.moves)

    def may_share(self, one, other):
        platform, trains = self.platforms[one.placement.platform], (one.train, other.train)
        if not platform.shared or any(
            t.length_m is None or t.portions or not (t.origin or t.destination) for t in trains
        ):
            return False
        if one.train.length_m + self.station.gap_m + other.train.length_m > platform.length_m:
            return False
        end_of = {direction.id: direction.end for direction in self.station.directions}
        if any(end_of.get(end) == "both" for train in trains for end in (train.origin, train.destination)):
            return False
        for offset in [lap * self.period for lap in range(-4, 5)]:
            (start, end), (other_start, other_end) = self.hold(one), self.hold(other)
            if max(start, other_start + offset) >= min(end, other_end + offset):
                continue
            mine = one.placement.arrival, one.placement.departure, 0
            theirs = other.placement.arrival + offset, other.placement.departure + offset, 1
            if min(abs(a - b) for a in mine[:2] for b in theirs[:2]) < max(1, 2 * self.headway):
                return False
            (_, first_leaves, first), (_, second_leaves, second) = sorted([mine, theirs])
            side_of_second = end_of[trains[second].origin or trains[second].destination]
            leaving = trains[second if second_leaves < first_leaves else first]
            goes_that_way = end_of[leaving.destination or leaving.origin] == side_of_second
            if goes_that_way != (second_leaves < first_leaves):
                return False
        return True

    def has_three_together(self, stops):
        """At a shared platform. Any other already forbids two."""
        for platform in (platform.id for platform in self.station.platforms if platform.shared):
            holds = [self.hold(stop) for stop in stops if stop.placement.platform == platform]
            if any(sum(self.shared(start, start + 1, *hold) > 0 for hold in holds) > 2 for start, _ in holds):
                return True
        return False

    def platform_cost(self, platform):
        if platform is None:
            return 0
        return self.costs.dummy_platform if platform in self.dummies else self.costs.platform

    def cost(self, plan):
        placements = {placement.id: placement for placement in plan.trains}
        if sorted(placement.id for placement in plan.trains) != sorted(train.id for train in self.instance.trains):
            return math.inf
        stops = [self.stop(train, placements[train.id]) for train in self.instance.trains]
        if None in stops or self.has_three_together(stops):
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

        def extend(cost, taken, to_come):
            nonlocal best
            if not to_come:
                best = min(best, cost)
                return
            used = {stop.placement.platform for stop in taken}
            at_least = sum(min((price for price, _ in stops), default=math.inf) for stops in to_come[1:])
            for price, stop in sorted(to_come[0], key=lambda pair: pair[0]):
                platform = stop.placement.platform
                total = cost + price + (0 if platform in used else self.platform_cost(platform))
                if total + at_least < best and not self.has_three_together([*taken, stop]):
                    beside = [[(p + self.pair_cost(stop, other), other) for p, other in stops] for stops in to_come[1:]]
                    extend(total, [*taken, stop], [[pair for pair in stops if pair[0] < best] for stops in beside])

        by_train = [[(stop.cost, stop) for stop in self.stops(train)] for train in self.instance.trains]
        extend(0, [], sorted(by_train, key=len))
        return best
