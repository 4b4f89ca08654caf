"""The classification problem (Jacob, Márton, Maue and Nunkesser 2007, section 2)."""

from typing import Annotated, Literal

from pydantic import Field

from railops.records import Amount, Clock, Flag, Id, Minutes, Omissible, record, require_known, require_unique


@record
class Yard:
    """Formation tracks are extra to these, and unlimited."""

    sorting_tracks: Omissible[Annotated[int, Field(ge=1, le=10_000)] | None] = None
    track_length_m: Omissible[Amount | None] = None
    track_lengths_m: Omissible[tuple[Amount, ...]] = ()
    """Of tracks 1, 2, …, where they differ."""
    pull_min: Minutes = 0
    """For the engine to fetch a track."""
    car_min: Minutes = 0
    """For each car that goes over the hump."""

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

    def length_of(self, track: int) -> float:
        if self.track_lengths_m:
            return self.track_lengths_m[track - 1]
        return float("inf") if self.track_length_m is None else self.track_length_m


@record
class Car:
    id: Id
    train: Id
    """Its outbound train."""
    group: Annotated[int, Field(ge=-(10**9), le=10**9)]
    """Lower groups stand nearer the front. Cars of one group may stand in any order."""
    length_m: Amount = 0
    no_hump: Flag = False


@record
class Inbound:
    id: Id
    arrival: Omissible[Clock | None] = None
    cars: tuple[Car, ...]


@record
class Outbound:
    id: Id
    departure: Clock
    """When it must be formed."""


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
            if all(train.arrival is None for train in self.inbound):
                raise ValueError("outbound trains have departure times, so an inbound train needs an arrival time")

    def humped_cars(self) -> list[Car]:
        """In the order that they go over the hump."""
        return [car for train in self.inbound for car in train.cars if not car.no_hump]
