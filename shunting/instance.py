"""The classification problem (Jacob, Márton, Maue and Nunkesser 2007, section 2)."""

from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from railops.records import Amount, Clock, Flag, Id, Minutes, Omissible, record, require_known, require_unique


@record
class Yard:
    sorting_tracks: Omissible[Annotated[int, Field(ge=1, le=10_000)] | None] = None
    track_length_m: Omissible[Amount | None] = None
    track_lengths_m: Omissible[tuple[Amount, ...]] = ()
    """Of tracks 1, 2, …, where they differ."""
    pull_min: Minutes = 0
    """For the engine to fetch a track."""
    car_min: Minutes = 0
    """For each car that goes over the hump."""
    formation_tracks: Omissible[Annotated[int, Field(ge=1, le=10_000)] | None] = None
    """Extra to the sorting tracks. A train holds one from its first car until it is formed and its departure is due."""
    departure_yard: Flag = False
    """A formed train waits elsewhere for its departure, and so frees its formation track at once."""
    hump_between_pulls: Flag = False
    """Sorting may begin before the last inbound train is humped."""

    def __post_init__(self) -> None:
        says_otherwise = self.track_length_m is not None or self.sorting_tracks not in (None, len(self.track_lengths_m))
        if self.track_lengths_m and says_otherwise:
            raise ValueError("track_lengths_m lists every track, so leave out track_length_m and sorting_tracks")

    @property
    def width(self) -> int | None:
        return len(self.track_lengths_m) or self.sorting_tracks

    @property
    def limits_length(self) -> bool:
        return bool(self.track_lengths_m) or self.track_length_m is not None

    def has_track(self, track: int) -> bool:
        return 1 <= track <= (self.width or track)

    def length_of(self, track: int) -> float:
        if self.track_lengths_m:
            return self.track_lengths_m[track - 1]
        return float("inf") if self.track_length_m is None else self.track_length_m


class Block(NamedTuple):
    """Cars of one outbound train that stand together: a named block, or a group without a name."""

    name: str | None
    group: int | None

    def __str__(self) -> str:
        return self.name or f"group {self.group}"


@record
class Car:
    id: Id
    train: Id
    """Its outbound train."""
    group: Omissible[Annotated[int, Field(ge=-(10**9), le=10**9)] | None] = None
    """Lower groups stand nearer the front. Cars of one group may stand in any order."""
    block: Omissible[Id | None] = None
    """The cars of a block stand together, wherever the groups and the train's own order of blocks allow."""
    length_m: Amount = 0
    no_hump: Flag = False

    def __post_init__(self) -> None:
        if self.group is None and self.block is None:
            raise ValueError("a car needs a group or a block")

    @property
    def stands_in(self) -> Block:
        return Block(self.block, self.group)

    @property
    def rank(self) -> int:
        """Its group, for code that is given numbered cars only."""
        assert self.group is not None
        return self.group


@record
class Inbound:
    id: Id
    arrival: Omissible[Clock | None] = None
    cars: tuple[Car, ...]


@record
class Outbound:
    id: Id
    departure: Omissible[Clock | None] = None
    """When it must be formed."""
    blocks: Omissible[tuple[Id, ...]] = ()
    """These stand in this order from the front. Blocks that are not listed may stand before, between or behind them."""

    def __post_init__(self) -> None:
        require_unique("block", self.blocks, "a block has one place in its train")


@record
class Instance:
    kind: Literal["shunting"] = "shunting"
    version: Literal[1] = 1
    name: str = ""
    yard: Yard = Field(default_factory=Yard)
    inbound: tuple[Inbound, ...]
    outbound: Omissible[tuple[Outbound, ...]] = ()

    def __post_init__(self) -> None:
        require_unique("inbound train", (train.id for train in self.inbound))
        require_unique("outbound train", (train.id for train in self.outbound))
        require_unique("car", (car.id for train in self.inbound for car in train.cars))
        if self.outbound:
            served = {car.train for train in self.inbound for car in train.cars}
            require_known("outbound", "train", (train.id for train in self.outbound), served)
        if self.departures and all(train.arrival is None for train in self.inbound):
            raise ValueError("outbound trains have departure times, so an inbound train needs an arrival time")
        if self.has_blocks:
            self._require_blocks_in_order()

    def _require_blocks_in_order(self) -> None:
        first: dict[tuple[str, str], Car] = {}
        for car in self.humped_cars():
            other = first.setdefault((car.train, car.block), car) if car.block else car
            if other.group != car.group:
                raise ValueError(
                    f"cars {other.id} and {car.id} of {car.train} are both in block {car.block}, so they need the same group"
                )
        for train in self.outbound:
            listed = [first[train.id, name] for name in train.blocks if (train.id, name) in first]
            for front, behind in pairwise(car for car in listed if car.group is not None):
                if front.rank > behind.rank:
                    raise ValueError(
                        f"{train.id} lists block {front.block} (group {front.group}) "
                        f"ahead of {behind.block} (group {behind.group})"
                    )

    @property
    def departures(self) -> dict[str, int]:
        return {train.id: train.departure for train in self.outbound if train.departure is not None}

    @property
    def has_blocks(self) -> bool:
        return any(car.block for train in self.inbound for car in train.cars)

    @property
    def is_rolling(self) -> bool:
        """Whether outbound trains are formed in turn through the day, and not all at once after the last arrival."""
        if self.yard.hump_between_pulls and len(self.inbound) > 1:
            return True
        tracks = self.yard.formation_tracks
        return tracks is not None and tracks < len({car.train for car in self.humped_cars()})

    @property
    def numbers_its_tracks(self) -> bool:
        """Otherwise a plan may call like tracks by any numbers, as stored plans of the plain problem do."""
        yard = self.yard
        return bool(yard.track_lengths_m or yard.formation_tracks or yard.hump_between_pulls or self.has_blocks)

    def humped_cars(self) -> list[Car]:
        """In the order that they go over the hump."""
        return [car for train in self.inbound for car in train.cars if not car.no_hump]
