"""A schedule played out track by track. The checker, the cut list and the pictures read this; no solver does."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from railops.clock import MINUTE, seconds
from railops.records import revised
from shunting.instance import Block, Car, Inbound, Instance
from shunting.plan import BlockOrder, Formation, Humping, Plan, Readiness


def in_hump_order(instance: Instance, plan: Plan) -> Instance:
    if not plan.hump_order:
        return instance
    trains = {train.id: train for train in instance.inbound}
    return replace(instance, inbound=tuple(trains[name] for name in plan.hump_order.inbound))


class Cut(NamedTuple):
    """Cars that go over the hump together. Times are seconds, and count from 0 in an instance without arrivals."""

    inbound: Inbound | None
    """None for a pull."""
    steps_done: int
    """Once it is humped. For a pull, that is its step."""
    cars: list[Car]
    start: int
    end: int


@dataclass
class Hold:
    """An outbound train on a formation track."""

    train: str
    track: int
    start: int
    first_cut: int
    """By its place in `Bowl.cuts`."""
    last_cut: int | None = None
    """None until the train is formed."""
    end: int = 0


class Bowl:
    """Needs a plan with a code of the right length for every humped car, and a whole timeline or none.

    A cut begins as soon as the hump is free, its train has arrived and departures have made room on the formation
    tracks, or later if the timeline says so.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = in_hump_order(instance, plan)
        self.pulls = plan.pulls
        self.bits = {row.id: row.code[::-1] for row in plan.cars}
        self.timeline = plan.timeline or (
            *(Humping(inbound=train.id) for train in self.instance.inbound),
            *(Humping(step=step) for step in range(1, len(plan.pulls) + 1)),
        )
        self.tracks: dict[int, list[Car]] = defaultdict(list)
        self.formed: dict[str, list[Car]] = defaultdict(list)
        arrivals = [train.arrival for train in instance.inbound if train.arrival is not None]
        self.is_timed = bool(arrivals)
        self._clock = min(arrivals, default=0)
        self.cuts: list[Cut] = []
        self.ready: dict[str, int] = {}
        """When each outbound train's cars were last humped."""
        self.holds: dict[str, Hold] = {}
        """Where the formation tracks are too few, their numbers go beyond the yard's."""
        self._latest_holds: list[Hold] = []  # by track
        self._sizes = Counter(car.train for car in instance.humped_cars())
        self._stays_until = {} if instance.yard.departure_yard else instance.departures

    def clock(self, time: int) -> int | None:
        """For plans and messages, which give no times where the instance has none."""
        return time if self.is_timed else None

    def track_for(self, car: Car, steps_done: int) -> int | None:
        """None for its formation track."""
        step = self.bits[car.id].find("1", steps_done)
        return None if step < 0 else self.pulls[step]

    def humpings(self) -> Iterator[Cut]:
        """Each cut in turn. The tracks are then as after it."""
        yard = self.instance.yard
        trains = {train.id: train for train in self.instance.inbound}
        steps_done = 0
        for humping in self.timeline:
            train = trains[humping.inbound] if humping.inbound else None
            if train:
                cars = [car for car in train.cars if not car.no_hump]
                not_before = [train.arrival, humping.start]
            else:
                cars = self.tracks.pop(self.pulls[steps_done], [])
                not_before = [humping.start]
                steps_done += 1
            start = max([self._clock, *(time for time in not_before if time is not None)])
            growing = self._roll(cars, steps_done)
            start = self._take_tracks([name for name in growing if name not in self.holds], start)
            self._clock = start + seconds(yard.car_min) * len(cars) + (0 if train else seconds(yard.pull_min))
            self.ready.update((car.train, self._clock) for car in cars)
            for name in growing:
                if len(self.formed[name]) == self._sizes[name]:
                    self.holds[name].last_cut = len(self.cuts)
                    self.holds[name].end = max(self._clock, self._stays_until.get(name, self._clock))
            self.cuts.append(Cut(train, steps_done, cars, start, self._clock))
            yield self.cuts[-1]

    def _roll(self, cars: list[Car], steps_done: int) -> list[str]:
        """Returns the outbound trains that get cars."""
        growing = {}
        for car in cars:
            track = self.track_for(car, steps_done)
            if track is None:
                self.formed[car.train].append(car)
                growing[car.train] = True
            else:
                self.tracks[track].append(car)
        return list(growing)

    def _take_tracks(self, trains: list[str], start: int) -> int:
        """Each takes the track that is free soonest. Returns when the cut can begin."""
        limit = self.instance.yard.formation_tracks
        for name in trains:
            formed = [hold for hold in self._latest_holds if hold.last_cut is not None] if limit else []
            soonest = min(formed, key=lambda hold: hold.end, default=None)
            has_unused_track = limit is None or len(self._latest_holds) < limit
            if soonest and (soonest.end <= start or not has_unused_track):
                start = max(start, soonest.end)
                self.holds[name] = Hold(name, soonest.track, start, len(self.cuts))
                self._latest_holds[soonest.track - 1] = self.holds[name]
            else:
                self.holds[name] = Hold(name, len(self._latest_holds) + 1, start, len(self.cuts))
                self._latest_holds.append(self.holds[name])
        for name in trains:
            self.holds[name].start = start
        return start

    def blocks(self, train: str) -> list[Block]:
        """From the front, each where its first car stands."""
        return list(dict.fromkeys(car.stands_in for car in self.formed[train]))


def played(instance: Instance, plan: Plan) -> Bowl:
    bowl = Bowl(instance, plan)
    for _ in bowl.humpings():
        pass
    return bowl


def as_formed(instance: Instance, plan: Plan) -> Instance:
    """In the plan's hump order, and with the blocks numbered as groups in the order that the plan forms them."""
    humped = in_hump_order(instance, plan)
    if not instance.has_blocks:
        return humped
    bowl = played(instance, plan)
    places = {(name, block): place for name in list(bowl.formed) for place, block in enumerate(bowl.blocks(name))}
    inbound = []
    for train in humped.inbound:
        cars = (revised(car, block=None, group=places.get((car.train, car.stands_in), 0)) for car in train.cars)
        inbound.append(revised(train, cars=tuple(cars)))
    return revised(humped, inbound=tuple(inbound))


def block_orders(bowl: Bowl) -> tuple[BlockOrder, ...]:
    """Of the trains that have a named block."""
    named = [name for name, cars in bowl.formed.items() if any(car.block for car in cars)]
    return tuple(BlockOrder(train=name, blocks=tuple(map(str, bowl.blocks(name)))) for name in named)


def timeline(bowl: Bowl) -> tuple[Humping, ...]:
    return tuple(
        replace(humping, start=bowl.clock(cut.start), end=bowl.clock(cut.end))
        for humping, cut in zip(bowl.timeline, bowl.cuts, strict=True)
    )


def formation(bowl: Bowl) -> tuple[Formation, ...]:
    """In the order that the trains take their tracks."""
    return tuple(
        Formation(
            train=hold.train,
            track=hold.track,
            first_cut=hold.first_cut + 1,
            last_cut=None if hold.last_cut is None else hold.last_cut + 1,
            start=bowl.clock(hold.start),
            end=bowl.clock(hold.end),
        )
        for hold in bowl.holds.values()
    )


def readiness(instance: Instance, plan: Plan) -> tuple[Readiness, ...]:
    """When each outbound train has its last car. Empty for an instance without times."""
    if all(train.arrival is None for train in instance.inbound):
        return ()
    due = instance.departures
    return tuple(
        Readiness(id=name, ready=time, late_min=max(0, time - due.get(name, time)) / MINUTE)
        for name, time in played(instance, plan).ready.items()
    )


def late_trains(instance: Instance, plan: Plan) -> list[Readiness]:
    return [train for train in readiness(instance, plan) if train.late_min > 0] if instance.departures else []


def lateness_in_words(instance: Instance, plan: Plan) -> list[str]:
    late = late_trains(instance, plan)
    return [f"{train.id} is formed {train.late_min:g} min after its departure time" for train in late]


def describe(instance: Instance, plan: Plan) -> dict[str, float]:
    figures: dict[str, float] = {
        "steps": len(plan.pulls),
        "car_pulls": sum(row.code.count("1") for row in plan.cars),
        "tracks": len(set(plan.pulls)),
    }
    if plan.fewest_tracks:
        figures["tracks_bound"] = plan.fewest_tracks.bound
    if plan.formation:
        figures["formation_tracks"] = len({row.track for row in plan.formation})
    if plan.chains is not None:
        figures["chains"] = plan.chains
    if plan.chains_bound is not None:
        figures["chains_bound"] = plan.chains_bound
    if instance.departures:
        figures["late_trains"] = len(late_trains(instance, plan))
    if plan.robustness and plan.robustness.price:
        figures["price_of_robustness"] = plan.robustness.price
    return figures
