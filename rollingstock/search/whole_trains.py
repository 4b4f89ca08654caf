"""A day on which every train that goes on keeps one formation throughout. It is smaller, and its plans hold."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

from rollingstock.instance import Connection, Deadhead, Instance, Trip, by_class
from rollingstock.plan import Activity, EmptyRun, Plan, Rotation


class WholeTrains:
    def __init__(self, instance: Instance) -> None:
        self._cyclic = instance.night == "cyclic"
        self._period = instance.period
        self.legs: dict[str, list[Trip]] = {}
        """By the id of the first, which the whole train takes. Their times run on from the first's."""
        trains = {}
        for legs in self._chains(instance):
            train = _as_one_trip(legs)
            if train:
                self.legs[train.id] = legs
                trains[train.id] = train
        train_of = {leg.id: name for name, legs in self.legs.items() for leg in legs}
        inner = {(leg.id, following.id) for legs in self.legs.values() for leg, following in pairwise(legs)}
        connections = (
            replace(rule, giver=train_of.get(rule.giver, rule.giver))
            for rule in instance.connections
            if (rule.giver, rule.taker) not in inner
        )
        later_legs = {following for _, following in inner}
        trips = tuple(trains.get(trip.id, trip) for trip in instance.trips if trip.id not in later_legs)
        self.instance = _with_trips(instance, trips, connections=tuple(connections)) if trains else instance

    def _chains(self, instance: Instance) -> list[list[Trip]]:
        """Cut at joins, splits, and wherever another rule applies."""
        rules = instance.connections
        trips = {trip.id: trip for trip in instance.trips}
        giving = Counter(rule.giver for rule in rules)
        taking = Counter(rule.taker for rule in rules)
        following = {
            rule.giver: rule.taker
            for rule in rules
            if rule.rule == "through" and giving[rule.giver] == taking[rule.taker] == 1
        }
        later = set(following.values())
        chains = []
        for first in (name for name in following if name not in later):
            legs = [trips[first]]
            while legs[-1].id in following:
                leg = trips[following[legs[-1].id]]
                shift = -((leg.departure - legs[-1].arrival) // self._period) * self._period if self._cyclic else 0
                legs.append(replace(leg, departure=leg.departure + shift, arrival=leg.arrival + shift))
            chains.append(legs)
        return chains

    def in_legs(self, plan: Plan) -> Plan:
        """A plan of the whole trains as one of the instance."""
        return Plan(name=plan.name, rotations=tuple(map(self._rotation_in_legs, plan.rotations)))

    def _rotation_in_legs(self, rotation: Rotation) -> Rotation:
        """In a cyclic night, a leg that leaves after midnight opens a later duty."""
        count = len(rotation.duties)
        carried_over: list[list[Activity]] = [[] for _ in range(count)]
        own: list[list[Activity]] = [[] for _ in range(count)]
        for day, duty in enumerate(rotation.duties):
            days_on = 0
            for activity in duty.activities:
                legs = self.legs.get(activity.trip or "", [])
                for leg in legs:
                    days_on = leg.departure // self._period - legs[0].departure // self._period if self._cyclic else 0
                    listed = carried_over[(day + days_on) % count] if days_on else own[day]
                    listed.append(Activity(trip=leg.id))
                if activity.deadhead and days_on:
                    carried_over[(day + days_on) % count].append(_earlier(activity.deadhead, days_on * self._period))
                elif not legs:
                    own[day].append(activity)
        duties = (replace(duty, activities=(*carried_over[day], *own[day])) for day, duty in enumerate(rotation.duties))
        return replace(rotation, duties=tuple(duties))


def _earlier(run: EmptyRun, seconds: int) -> Activity:
    departure, arrival = (None if time is None else time - seconds for time in (run.departure, run.arrival))
    return Activity(deadhead=replace(run, departure=departure, arrival=arrival))


def _as_one_trip(legs: list[Trip]) -> Trip | None:
    """None where no formation could suit every leg."""
    fewest = max(leg.min_units for leg in legs)
    most = min(leg.max_units for leg in legs)
    choices = [set(leg.unit_types) for leg in legs if leg.unit_types]
    types = tuple(sorted(set.intersection(*choices))) if choices else None
    if fewest > most or types == ():
        return None
    seats: Counter[str] = Counter()
    for leg in legs:
        seats |= Counter(by_class(leg.seats))
    return replace(
        legs[0],
        destination=legs[-1].destination,
        arrival=legs[-1].arrival,
        seats=seats[""] if seats.keys() <= {""} else dict(seats),
        min_units=fewest,
        max_units=most,
        max_cars=min((leg.max_cars for leg in legs if leg.max_cars is not None), default=None),
        unit_types=types,
    )


def _with_trips(instance: Instance, trips: tuple[Trip, ...], connections: tuple[Connection, ...]) -> Instance:
    """Without the rules of stations that trains now only pass. A workshop there stays by a deadhead to itself."""
    deadheads = instance.deadheads
    if instance.maintenance:
        (workshop,) = instance.maintenance.stations()
        to_itself = Deadhead(origin=workshop, destination=workshop, duration_min=0)
        deadheads = (to_itself, *(run for run in deadheads if not run.origin == run.destination == workshop))
    stations = {end for trip in trips for end in (trip.origin, trip.destination)}
    stations |= {end for run in deadheads for end in (run.origin, run.destination)}
    coupling = instance.coupling
    if coupling:
        coupling = replace(coupling, banned_at=tuple(name for name in coupling.banned_at if name in stations))
    stabling = instance.stabling
    if stabling:
        capacity = {name: units for name, units in stabling.capacity.items() if name in stations}
        stabling = replace(stabling, capacity=capacity)
    return replace(
        instance,
        trips=trips,
        connections=connections,
        deadheads=deadheads,
        turnarounds=tuple(turn for turn in instance.turnarounds if turn.station in {None, *stations}),
        coupling=coupling,
        stabling=stabling,
    )
