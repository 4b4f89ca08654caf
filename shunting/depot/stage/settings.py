"""The [depot] table of a scenario."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from railops.formats.documents import validate
from railops.formats.tables import TableForm, with_tables
from railops.planning.scenario import Scenario
from railops.records import ExactMinutes, Id, Minutes, open_record, record, require_known, require_unique
from railops.timetable import Timetable
from railops.timetable.depots import Depot, DepotService, DepotTrack
from shunting.depot.instance import MOST_SERVICES, Length, Track
from shunting.depot.reading import TABLES, open_at

_Duration = Annotated[ExactMinutes, Field(gt=0)]


@record
class DepotEntry:
    station: Id
    tracks: tuple[Track, ...]
    min_stay_min: Minutes = 0
    move_min: _Duration | None = None
    move_every_min: _Duration = 5
    services: Annotated[tuple[DepotService, ...], Field(max_length=MOST_SERVICES)] = ()
    unit_length_m: Length | None = None
    unit_lengths_m: dict[str, Length] | None = None

    def __post_init__(self) -> None:
        if not self.tracks:
            raise ValueError(f"the depot at {self.station} has no tracks")
        require_unique("track", (track.id for track in self.tracks))
        require_unique("service", (service.id for service in self.services))
        for track in self.tracks:
            require_known(f"track {track.id}", "service", track.services, [service.id for service in self.services])
        for service in self.services:
            if not any(service.id in track.services for track in self.tracks):
                raise ValueError(f"no track at {self.station} offers {service.id}. Add it to a track's services.")


@record
class Settings:
    stations: tuple[DepotEntry, ...] = ()


@open_record
class PlatformTimes:
    """The keys of [platforming] that send a unit to a siding, with that stage's defaults."""

    max_layover_min: Minutes = 30
    alighting_min: Minutes = 2
    boarding_min: Minutes = 3


_TABLES = {
    "tracks": TABLES["tracks"],
    "services": TableForm(DepotService, {"service": "id", "minutes": "duration_min", "types": "unit_types"}),
}


def read_entries(timetable: Timetable, scenario: Scenario) -> dict[str, DepotEntry]:
    """By the id of their station."""
    table = dict(scenario.tables.get("depot", {}))
    if not table:
        return {}
    with scenario.reading("depot"):
        if isinstance(table.get("stations"), list):
            table["stations"] = [_with_own_tables(row, scenario) for row in table["stations"]]
        entries = validate(Settings, table, scenario.path, "[depot]").stations
        stations = [timetable.find_station(entry.station) for entry in entries]
        require_unique("the depot at", stations, "put all its tracks into one entry")
    return dict(zip(stations, entries, strict=True))


def _with_own_tables(row: Any, scenario: Scenario) -> Any:
    """What is no entry, or no track, is passed over here and refused by its record."""
    if not isinstance(row, Mapping):
        return row
    entry = with_tables(row, _TABLES, scenario.path, scenario.encoding)
    if isinstance(entry.get("tracks"), list):
        entry["tracks"] = [_with_usual_end(track) for track in entry["tracks"]]
    return entry


def _with_usual_end(track: Any) -> Any:
    if not (isinstance(track, Mapping) and isinstance(track.get("open"), str)):
        return track
    return {**track, "open": open_at(track["open"]) or track["open"]}


def depots_of(timetable: Timetable, scenario: Scenario) -> tuple[Depot, ...]:
    entries = read_entries(timetable, scenario)
    if not entries:
        return ()
    platforming = scenario.tables.get("platforming", {})
    times = validate(PlatformTimes, platforming, scenario.path, "[platforming]")
    return tuple(
        Depot(
            station=station,
            length_m=total_length(entry.tracks),
            tracks=tuple(map(recorded, entry.tracks)),
            services=entry.services,
            move_min=entry.move_min,
            move_every_min=entry.move_every_min,
            unit_length_m=entry.unit_length_m,
            unit_lengths_m=entry.unit_lengths_m,
            min_stay_min=entry.min_stay_min,
            max_layover_min=times.max_layover_min,
            alighting_min=times.alighting_min,
            boarding_min=times.boarding_min,
        )
        for station, entry in entries.items()
    )


def recorded(track: Track) -> DepotTrack:
    """As the timetable has it."""
    return DepotTrack(id=track.id, length_m=track.length_m, open=track.open, services=track.services)


def total_length(tracks: tuple[Track, ...]) -> float:
    return round(sum(track.length_m for track in tracks), 6)
