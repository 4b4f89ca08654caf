"""Reading an instance from JSON, from a station's TOML file beside its tables, or from a file of SNCF's."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path as File
from typing import Any

from platforming.instance import Ban, Closure, Direction, Instance, Path, Penalty, Platform, Preference, Train
from platforming.layout.names import group_of
from platforming.layout.paths import DIRECTIONS, ChainedPaths, TrackPlan
from platforming.layout.poster import EVENTS, Poster, posted_trains
from platforming.layout.sections import SECTIONS
from platforming.sncf import is_sncf, sncf_instance
from railops.clock import DAY, MINUTE
from railops.errors import InputError, some, warn
from railops.formats.documents import as_data, validate
from railops.formats.tables import TableForm, load_instance_file, with_tables
from railops.records import Id, cause_of, record, require_known

_ENDS = {"origin": "from", "destination": "to"}
TABLES = {
    "trains": TableForm(
        Train,
        {
            **_ENDS,
            "train": "id",
            "train id": "id",
            "arr": "arrival",
            "dep": "departure",
            "preferred": "preferred_platforms",
            "line": "lines",
            "train type": "type",
        },
    ),
    "station.platforms": TableForm(Platform, {"platform": "id"}),
    "station.directions": TableForm(Direction, {"direction": "id"}),
    "station.paths": TableForm(Path, {"path": "id", "switches": "resources"}),
    "station.preferences": TableForm(Preference, _ENDS),
    "station.closures": TableForm(Closure),
    "station.bans": TableForm(
        Ban, {"platform": "platforms", "line": "lines", "type": "types", "direction": "directions"}
    ),
    "penalties": TableForm(Penalty, {"penalty": "cost"}),
}
_Groups = dict[str, tuple[str, ...]]


@record
class Neighbour:
    stop: Id
    direction: Id


NEIGHBOURS = TableForm(Neighbour, {"station": "stop", "neighbour": "stop"})


@dataclass(frozen=True)
class StationFile:
    """What a file says beside its trains, which may come from a timetable instead."""

    instance: Instance
    """Without trains and penalties."""
    penalties: tuple[Penalty, ...]
    neighbours: _Groups
    """By direction, patterns for the stops that it leads to."""
    types: _Groups
    """By type of train, patterns for the names that a poster or a timetable has for it."""
    prices_platforms: bool

    def with_trains(self, trains: tuple[Train, ...], penalties: tuple[Penalty, ...]) -> Instance:
        """Where trains have tracks of their own, the platforms exist, and using fewer saves nothing."""
        costs = self.instance.costs
        if not self.prices_platforms and any(train.preferred_platforms for train in trains):
            costs = replace(costs, platform=0)
        return replace(self.instance, costs=costs, trains=trains, penalties=penalties)


def read(path: str | File) -> Instance:
    file = File(path)
    data = load_instance_file(file, "platforming", TABLES)
    if is_sncf(data):
        return sncf_instance(data, file)
    encoding = data.pop("encoding", None)
    if data.keys().isdisjoint(("layout", "poster", "neighbours", "types")):
        return validate(Instance, with_tables(data, TABLES, file, encoding), path)
    if ("trains" in data) == ("poster" in data):
        raise InputError("the file needs either `trains` or a [poster]. `platforming layout` draws it without.", file)
    if "poster" in data and isinstance(data.get("station"), dict):
        data["station"].setdefault("period_min", DAY // MINUTE)
    described = _station_file(data, file, encoding)
    trains = _posted(data, described, file, encoding) if "poster" in data else _listed(data, described, file, encoding)
    with _blaming(file):
        return described.with_trains(trains, described.penalties)


def read_station(path: str | File) -> StationFile:
    """The file need not have trains, and those that it has are not read."""
    file = File(path)
    data = load_instance_file(file, "platforming", TABLES)
    if is_sncf(data):
        whole = sncf_instance(data, file)
        return StationFile(replace(whole, trains=(), penalties=()), whole.penalties, {}, {}, prices_platforms=True)
    return _station_file(data, file, data.pop("encoding", None))


def train_tables(path: str | File) -> list[File]:
    """The files of trains that `read_station` passes over. They are inputs all the same."""
    file = File(path)
    data = load_instance_file(file, "platforming", TABLES)
    poster = data.get("poster")
    named = [data.get("trains"), poster.get("events") if isinstance(poster, dict) else None]
    return [file.parent / name for name in named if isinstance(name, str)]


@contextmanager
def _blaming(file: File, place: str | None = None) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(cause_of(error), file, place) from None


def _station_file(written: Mapping[str, Any], file: File, encoding: object) -> StationFile:
    data = {key: value for key, value in written.items() if key not in ("trains", "poster")}
    data = with_tables(data, TABLES | {"neighbours": NEIGHBOURS}, file, encoding)
    penalties = validate(tuple[Penalty, ...], data.pop("penalties", []), file, "penalties")
    neighbours = _neighbours(data.pop("neighbours", {}), file)
    types = validate(_Groups, data.pop("types", {}), file, "types")
    layout = data.pop("layout", None)
    if layout is not None and isinstance(data.get("station"), dict):
        plan = _with_own_headers(layout, {"sections": SECTIONS, "directions": DIRECTIONS}, file, encoding)
        data["station"] = _chained(data["station"], validate(TrackPlan, plan, file, "layout"), bool(penalties), file)
    instance = validate(Instance, data | {"trains": []}, file)
    with _blaming(file):
        require_known("`neighbours`", "direction", neighbours, [each.id for each in instance.station.directions])
        named = (name for penalty in penalties for name in (penalty.path, penalty.other_path))
        require_known("a penalty", "path", named, {path.id for path in instance.station.paths})
    bans = (replace(ban, types=_translated(ban.types, types)) for ban in instance.station.bans)
    instance = replace(instance, station=replace(instance.station, bans=tuple(bans)))
    return StationFile(instance, penalties, neighbours, types, "platform" in data.get("costs", ()))


def _translated(names: tuple[str, ...], types: _Groups) -> tuple[str, ...]:
    """A ban may use the poster's own words for a type."""
    return tuple(name if name in types else group_of(name, types) or name for name in names)


def _neighbours(given: Any, file: File) -> _Groups:
    """From the stops of each direction, or from a table with a row for each stop."""
    if not isinstance(given, list):
        return validate(_Groups, given, file, "neighbours")
    rows = validate(tuple[Neighbour, ...], given, file, "neighbours")
    directions = dict.fromkeys(row.direction for row in rows)
    return {name: tuple(row.stop for row in rows if row.direction == name) for name in directions}


def _with_own_headers(part: Any, forms: Mapping[str, TableForm], file: File, encoding: object) -> Any:
    """A part of the file with its tables read. Its `columns` are for the first of them."""
    if not isinstance(part, dict):
        return part
    first = next(iter(forms))
    headers = validate(dict[str, str], part.get("columns", {}), file, "columns")
    rest = {key: value for key, value in part.items() if key != "columns"}
    return with_tables(rest, {**forms, first: replace(forms[first], headers=headers)}, file, encoding)


def _chained(station: dict[str, Any], plan: TrackPlan, has_penalties: bool, file: File) -> dict[str, Any]:
    """The station's data, with the directions and paths of the track plan before any that it lists itself."""
    listed = station.get("platforms")
    if not isinstance(listed, list):
        raise InputError('a [layout] needs the platforms, as in platforms = ["1", "2"]', file, "station")
    listed = [each if isinstance(each, dict) else {"id": each} for each in listed]
    platforms = validate(tuple[Platform, ...], listed, file, "station platforms")
    closures = validate(tuple[Closure, ...], station.get("closures", []), file, "station closures")
    # A rule that names a path can make it worse than one that it would otherwise beat.
    names_paths = has_penalties or station.get("conflicts") or any(closure.path for closure in closures)
    with _blaming(file, "layout"):
        chained = ChainedPaths(plan, [each.id for each in platforms if not each.dummy], drop_dominated=not names_paths)
    for doubt in chained.doubts():
        warn(doubt, file)
    completed = station | {"platforms": listed}
    for key, records in (("directions", chained.directions), ("paths", chained.paths)):
        own = station.get(key, [])
        completed[key] = [*map(as_data, records), *own] if isinstance(own, list) else own
    return completed


def _posted(data: Mapping[str, Any], described: StationFile, file: File, encoding: object) -> tuple[Train, ...]:
    poster = validate(Poster, _with_own_headers(data["poster"], {"events": EVENTS}, file, encoding), file, "poster")
    station = described.instance.station
    platforms = [platform.id for platform in station.platforms]
    directions = [direction.id for direction in station.directions]
    with _blaming(file, "poster"):
        trains = tuple(posted_trains(poster, platforms, directions, described.neighbours, described.types))
    on_two_tracks = [train.label for train in trains if len(train.preferred_platforms) > 1]
    if on_two_tracks:
        cause = f"two tracks are posted for {some(on_two_tracks)}, with no time to change. Either counts as kept."
        warn(cause, file, "poster")
    return trains


def _listed(data: Mapping[str, Any], described: StationFile, file: File, encoding: object) -> tuple[Train, ...]:
    """Their `from` and `to` may be neighbouring stops."""
    rows = with_tables({"trains": data["trains"]}, TABLES, file, encoding)["trains"]
    directions = {direction.id for direction in described.instance.station.directions}

    def direction(name: str | None) -> str | None:
        return name if not name or name in directions else group_of(name, described.neighbours) or name

    return tuple(
        replace(
            train,
            origin=direction(train.origin),
            destination=direction(train.destination),
            type=group_of(train.type, described.types) or train.type,
        )
        for train in validate(tuple[Train, ...], rows, file, "trains")
    )
