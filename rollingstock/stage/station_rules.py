"""A scenario's rules that name stations, with the names that the instance has for them."""

from collections.abc import Iterator
from dataclasses import replace

from railops.clock import DAY, format_clock
from railops.timetable import Timetable
from rollingstock.instance import Maintenance
from rollingstock.stage.places import Place, Places
from rollingstock.stage.settings import Settings


def with_place_names(settings: Settings, places: Places) -> Settings:
    """The turnarounds keep their names, as one of their rows may mean several places."""

    def name(text: str) -> str:
        return places.name[places.find(text)]

    coupling, stabling = settings.coupling, settings.stabling
    maintenance = settings.maintenance and _maintenance(settings.maintenance, places)
    if coupling:
        banned = (places.name[place] for station in coupling.banned_at for place in places.each(station))
        coupling = replace(coupling, banned_at=tuple(banned))
    if stabling:
        stabling = replace(stabling, capacity={name(at): units for at, units in stabling.capacity.items()})
    deadheads = [replace(run, origin=name(run.origin), destination=name(run.destination)) for run in settings.deadheads]
    units = []
    for unit in settings.units:
        pool, station = _place_of_stock(places, unit.station, unit.type)
        pools_type = None if settings.unit_types else pool or "unit"
        units.append(replace(unit, station=places.name[pool, station], type=unit.type or pools_type))
    end_stock = [
        replace(stock, station=places.name[_place_of_stock(places, stock.station, stock.type)])
        for stock in settings.end_stock
    ]
    return replace(
        settings,
        maintenance=maintenance,
        coupling=coupling,
        stabling=stabling,
        deadheads=tuple(deadheads),
        units=tuple(units),
        end_stock=tuple(end_stock),
    )


def _place_of_stock(places: Places, station: str, unit_type: str | None) -> Place:
    """Without a fleet, each pool is a type, and so a type tells which of a station's places is meant."""
    of_its_pool = [place for place in places.termini(station) if place[0] == unit_type]
    return of_its_pool[0] if of_its_pool else places.find(station)


def _maintenance(maintenance: Maintenance, places: Places) -> Maintenance:
    """A workshop serves every pool that ends there. A slot's capacity cannot be shared so."""
    workshops = [
        replace(workshop, station=places.name[place])
        for workshop in maintenance.workshops
        for place in places.each(workshop.station)
    ]
    slots = [replace(slot, station=places.name[places.find(slot.station)]) for slot in maintenance.slots]
    station = maintenance.station and places.name[places.find(maintenance.station)]
    return replace(maintenance, station=station, workshops=tuple(workshops), slots=tuple(slots))


def pools_without_workshop(maintenance: Maintenance, places: Places) -> Iterator[str]:
    stations = _maintenance(maintenance, places).stations()
    served = {pool for (pool, _), name in places.name.items() if name in stations}
    return (pool for pool in places.pools if pool not in served)


def require_slots_in_period(settings: Settings, timetable: Timetable) -> None:
    """A later slot would be taken for one that comes again in every period."""
    if settings.units or not settings.maintenance:
        return
    for slot in settings.maintenance.slots:
        day, time = divmod(slot.start, DAY)
        if day > timetable.period_days:
            raise ValueError(
                f"the slot at {slot.station} from {format_clock(time)} is on day {day + 1}, but the timetable ends "
                f"with day {timetable.period_days}. List only the slots of the days that are planned."
            )
