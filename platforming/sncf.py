"""The station files that SNCF Réseau made for a course at the École des Ponts.

They list movements in groups that share a platform, and price every conflict, at a platform too, as a penalty. So no
train here holds a platform or a path for any time: a group is a train of no dwell, with a portion for each movement
after its first.
"""

import datetime
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path as File
from typing import Annotated, Any

from pydantic import Field

from platforming.instance import Ban, Costs, Direction, Instance, Path, Penalty, Platform, Portion, Station, Train
from railops.clock import DAY, format_clock
from railops.errors import InputError, some, warn
from railops.formats.documents import validate
from railops.records import Amount, Id, cause_of, open_record, require_unique, unvalidated
from railops.timetable.days import LONGEST_PERIOD_DAYS

_new_penalty = unvalidated(Penalty)
"""The file's record has checked its values."""


@open_record
class _Itinerary:
    id: Id
    departs: Annotated[bool, Field(alias="sensDepart")]
    line_track: Annotated[Id, Field(alias="voieEnLigne")]
    platform: Annotated[Id, Field(alias="voieAQuai")]


@open_record
class _Movement:
    id: Id
    departs: Annotated[bool, Field(alias="sensDepart")]
    line_track: Annotated[Id, Field(alias="voieEnLigne")]
    type: Annotated[str, Field(alias="typeCirculation")] = ""
    moment: Annotated[datetime.datetime, Field(alias="dateHeure")]
    stock: Annotated[tuple[str, ...] | None, Field(alias="typesMateriels")] = None


@open_record
class _Interdiction:
    """It bans a movement that matches any of its lists."""

    platforms: Annotated[tuple[str, ...], Field(alias="voiesAQuaiInterdites")]
    line_tracks: Annotated[tuple[str, ...] | None, Field(alias="voiesEnLigne")] = None
    stock: Annotated[tuple[str, ...] | None, Field(alias="typesMateriels")] = None
    types: Annotated[tuple[str, ...] | None, Field(alias="typesCirculation")] = None


@open_record
class _Day:
    groups: Annotated[tuple[tuple[_Movement, ...], ...], Field(alias="trains")]
    itineraries: Annotated[tuple[_Itinerary, ...], Field(alias="itineraires")]
    platforms: Annotated[tuple[Id, ...], Field(alias="voiesAQuai", min_length=1)]
    line_tracks: Annotated[tuple[Id, ...], Field(alias="voiesEnLigne")]
    interdictions: Annotated[tuple[_Interdiction, ...] | None, Field(alias="interdictionsQuais")] = None
    penalties: Annotated[tuple[tuple[Id, Id, Id, Id, Amount], ...] | None, Field(alias="contraintes")] = None


def is_sncf(data: dict[str, Any]) -> bool:
    return "station" not in data and ("itineraires" in data or "voiesAQuai" in data)


def sncf_instance(data: dict[str, Any], file: File) -> Instance:
    day = validate(_Day, data, file)
    try:
        return _instance(day, file)
    except ValueError as error:
        raise InputError(cause_of(error), file) from None


def _instance(day: _Day, file: File) -> Instance:
    movements = [movement for group in day.groups for movement in group]
    require_unique("train", (movement.id for movement in movements))
    times = _times(movements)
    groups = [sorted(group, key=lambda movement: times[movement.id]) for group in day.groups if group]
    paths = tuple(
        Path(id=way.id, direction=way.line_track, platform=way.platform, use="departure" if way.departs else "arrival")
        for way in day.itineraries
    )
    station = Station(
        headway_min=0,
        threshold_min=0,
        platforms=tuple(Platform(id=name) for name in day.platforms),
        directions=tuple(Direction(id=name, travel_min=0) for name in day.line_tracks),
        paths=paths,
        bans=tuple(
            ban for interdiction in day.interdictions or () for ban in _bans(interdiction, groups, day.platforms)
        ),
    )
    trains = sorted((_train(group, times) for group in groups), key=lambda train: train.arrival)
    penalties = _penalties(day, times, file)
    return Instance(name=file.stem, station=station, costs=Costs(platform=0), trains=tuple(trains), penalties=penalties)


def _times(movements: Sequence[_Movement]) -> dict[str, int]:
    """By movement, the seconds since the first midnight on the station's clock."""
    moments = {movement.id: movement.moment.replace(tzinfo=None) for movement in movements}
    if not moments:
        return {}
    midnight = datetime.datetime.combine(min(moments.values()), datetime.time())
    times = {name: round((moment - midnight).total_seconds()) for name, moment in moments.items()}
    last = max(times, key=times.__getitem__)
    if times[last] > LONGEST_PERIOD_DAYS * DAY:
        raise ValueError(
            f"train {last} runs more than {LONGEST_PERIOD_DAYS} days after the first, on {midnight.date()}"
        )
    return times


def _type(group: Sequence[_Movement]) -> str:
    return " + ".join(dict.fromkeys(movement.type for movement in group))


def _train(group: Sequence[_Movement], times: dict[str, int]) -> Train:
    first, time = group[0], times[group[0].id]
    portions = [
        Portion(id=other.id, destination=other.line_track, time=time)
        if other.departs
        else Portion(id=other.id, origin=other.line_track, time=time)
        for other in group[1:]
    ]
    later = [f"{other.id} at {format_clock(times[other.id])}" for other in group[1:]]
    return Train(
        id=first.id,
        name=" + ".join([first.id, *later]) if later else "",
        origin=None if first.departs else first.line_track,
        destination=first.line_track if first.departs else None,
        arrival=time,
        departure=time,
        type=_type(group),
        lines=tuple(dict.fromkeys(movement.line_track for movement in group)),
        stock=tuple(dict.fromkeys(name for movement in group for name in movement.stock or ())),
        portions=tuple(portions),
    )


def _bans(interdiction: _Interdiction, groups: Sequence[Sequence[_Movement]], known: Collection[str]) -> Iterator[Ban]:
    """A ban of one movement is a ban of its group."""
    platforms = tuple(name for name in interdiction.platforms if name in known)
    if not platforms:
        return
    if interdiction.line_tracks:
        yield Ban(platforms=platforms, lines=interdiction.line_tracks)
    if interdiction.stock:
        yield Ban(platforms=platforms, stock=interdiction.stock)
    if interdiction.types:
        of_groups = [_type(group) for group in groups if any(move.type in interdiction.types for move in group)]
        yield Ban(platforms=platforms, types=tuple(dict.fromkeys([*interdiction.types, *of_groups])))


def _penalties(day: _Day, movements: Collection[str], file: File) -> tuple[Penalty, ...]:
    penalties = []
    lacking: set[str] = set()
    skipped = 0
    for train, path, other_train, other_path, cost in day.penalties or ():
        if train not in movements or other_train not in movements:
            lacking.update(name for name in (train, other_train) if name not in movements)
            skipped += 1
        elif train != other_train:
            penalties.append(
                _new_penalty(train=train, path=path, other_train=other_train, other_path=other_path, cost=cost)
            )
        elif path == other_path:  # With two itineraries it could never apply.
            raise ValueError(f"a penalty pairs train {train} on itinerary {path} with itself")
    if skipped:
        names = some(sorted(lacking, key=lambda name: (len(name), name)))
        warn(f"{skipped:,} of the penalties are skipped, as they name trains that the file lacks: {names}", file)
    return tuple(penalties)
