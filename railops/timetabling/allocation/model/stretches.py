"""Stretches of line that trains with one route share, and on which they can hardly change their order."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from railops.timetabling.allocation.model.paths import PathSpace

Abreast = tuple[int, ...]
"""The passages of a few trains over one track, in either direction."""


class Stretch(NamedTuple):
    tracks: list[Abreast]
    room_between: list[float]
    """How many of the trains each knot between two of the tracks holds."""


def single_routes(space: PathSpace) -> dict[int, list[int]]:
    """The passages, in order, of each train that has no choice of route."""
    passages = defaultdict(list)
    for passage in np.argsort(space.earliest, kind="stable").tolist():
        passages[int(space.passage_train[passage])].append(passage)
    routes = {}
    for train, route in passages.items():
        tracks = [space.instance.tracks[space.passage_track[passage]] for passage in route]
        knots = [tracks[0].origin, *(track.destination for track in tracks)]
        stops = space.instance.requests[train].stops
        is_joined = all(before.destination == after.origin for before, after in pairwise(tracks))
        is_whole = (knots[0], knots[-1]) == (stops[0].knot, stops[-1].knot)
        if is_joined and is_whole and len(set(knots)) == len(knots):
            routes[train] = route
    return routes


class Stretches:
    def __init__(self, space: PathSpace) -> None:
        self.space = space
        self.routes = single_routes(space)
        tracks = space.instance.tracks
        self._knots = {knot.id: knot for knot in space.instance.knots}
        self._ends = [(tracks[track].origin, tracks[track].destination) for track in space.passage_track]
        self._passage_between = {
            train: {frozenset(self._ends[passage]): passage for passage in route}
            for train, route in self.routes.items()
        }
        train_of = space.passage_train.tolist()
        meeting = {(train_of[one], train_of[other]) for one, rivals in enumerate(space.rivals) for other in rivals}
        self.meeting = {(one, other) for one, other in meeting if one < other and self.routes.keys() >= {one, other}}
        """The pairs of such trains that have rival passages."""
        self.in_one_order = [
            stretch.tracks
            for pair in sorted(self.meeting)
            for stretch in self.shared(pair, most_room=1)
            if len(stretch.tracks) > 1
        ]
        """Stretches on which two trains can neither meet nor overtake."""

    def shared(self, trains: tuple[int, ...], most_room: int) -> Iterator[Stretch]:
        """The longest ones that all the trains use, with no knot inside that holds more than `most_room` of them."""
        tracks: list[Abreast] = []
        rooms: list[float] = []
        for passage in self.routes[trains[0]]:
            abreast = self._abreast(trains, passage)
            room = self._room(self._ends[passage][0], trains) if abreast else math.inf
            if tracks and room > most_room:
                yield Stretch(tracks, rooms[1:])
                tracks = []
                rooms = []
            if abreast:
                tracks.append(abreast)
                rooms.append(room)
        if tracks:
            yield Stretch(tracks, rooms[1:])

    def _abreast(self, trains: tuple[int, ...], passage: int) -> Abreast | None:
        """None unless all the trains run there, and keep their order while they do."""
        between = frozenset(self._ends[passage])
        if any(between not in self._passage_between[train] for train in trains):
            return None
        passages = tuple(self._passage_between[train][between] for train in trains)
        return passages if all(self._is_ordered(*pair) for pair in combinations(passages, 2)) else None

    def _room(self, knot: str, trains: tuple[int, ...]) -> float:
        instance = self.space.instance
        lineages = [instance.lineage(instance.requests[train].train_type) for train in trains]
        limits = (
            capacity.trains
            for capacity in self._knots[knot].capacities
            if capacity.use == "all" and all(capacity.train_type in lineage for lineage in lineages)
        )
        return min(limits, default=math.inf)

    def _is_ordered(self, one: int, other: int) -> bool:
        """Whether the one that enters first is also the first to leave, so that orders change only at knots."""
        space = self.space
        if other not in space.rivals[one]:
            return False
        ahead, behind = space.rivals[one][other]
        if self._ends[one] == self._ends[other]:
            ahead += space.fastest[other]
            behind += space.fastest[one]
        return bool(ahead >= space.slowest[one] and behind >= space.slowest[other])
