"""Stops, and the stations that they belong to in a feed that is read as listed."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from railops.formats.gtfs.tables.feed import Feed, column_or_blank
from railops.timetable import Station
from railops.timetable.distances import EARTH_RADIUS_KM, km_apart

SAME_STATION_M = 500
EARTH_RADIUS_M = 1000 * EARTH_RADIUS_KM


@dataclass(frozen=True)
class Stop:
    id: str
    name: str
    position: tuple[float, float] | None
    parent: str
    platform: str
    location_type: str = ""
    faulty_position: str = ""
    """As written, where it cannot be read."""

    @property
    def is_boarding_area(self) -> bool:
        return self.location_type == "4"


def read_stops(feed: Feed) -> dict[str, Stop]:
    table = feed.table("stops.txt", ["stop_id"])
    names = ("stop_id", "stop_name", "stop_lat", "stop_lon", "parent_station", "platform_code", "location_type")
    stops = {}
    for stop, name, latitude, longitude, parent, platform, kind in zip(
        *(column_or_blank(table, name) for name in names), strict=True
    ):
        position = _position(latitude, longitude)
        fault = f"'{latitude}', '{longitude}'" if latitude and longitude and not position else ""
        if stop:
            stops[stop] = Stop(stop, name, position, parent, platform, kind, fault)
    return stops


def _position(latitude: str, longitude: str) -> tuple[float, float] | None:
    try:
        north, east = (float(text.replace(",", ".")) for text in (latitude, longitude))
    except ValueError:
        return None
    return (north, east) if abs(north) <= 90 and abs(east) <= 360 else None


def metres_apart(one: Stop, other: Stop) -> float:
    """Stops of one name without a position count as one place."""
    if one.position is None or other.position is None:
        return 0.0
    return 1000 * km_apart(one.position, other.position)


def stations_of(stops: dict[str, Stop], used: Collection[str]) -> dict[str, Station]:
    """For each used stop its station: its parent, or else the stops of its name within 500 m."""
    leader: dict[str, Stop] = {}
    parents = {stop.parent for stop in stops.values()}
    namesakes: dict[str, list[Stop]] = defaultdict(list)
    for stop in (stops[name] for name in sorted(used)):
        if stop.parent:
            leader[stop.id] = stops.get(stop.parent) or Stop(stop.parent, stop.name, stop.position, "", "")
        elif stop.name and stop.id not in parents:
            namesakes[stop.name].append(stop)
        else:
            leader[stop.id] = stop
    for unplaced in namesakes.values():
        while unplaced:
            group = [unplaced.pop(0)]
            for member in group:
                near = [stop for stop in unplaced if metres_apart(member, stop) <= SAME_STATION_M]
                unplaced = [stop for stop in unplaced if stop not in near]
                group.extend(near)
                leader[member.id] = group[0]
    stations: dict[str, Station] = {}
    for stop in leader.values():
        latitude, longitude = stop.position or (None, None)
        stations.setdefault(stop.id, Station(id=stop.id, name=stop.name, latitude=latitude, longitude=longitude))
    return {name: stations[stop.id] for name, stop in leader.items()}
