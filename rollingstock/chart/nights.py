"""Where units stay overnight and where they run empty, as a map and as tables."""

from collections import Counter, defaultdict

from railops.clock import DAY, MINUTE, format_clock
from railops.formats.sheets import Cell, Table
from railops.report import Arrow, Gallery, Map, Spot
from rollingstock.chart.days import DEAD_OF_NIGHT, EMPTY_RUN, MAINTENANCE, Leg, UnitDay
from rollingstock.chart.layout import geographic, schematic
from rollingstock.chart.view import PlanView, counted

_MOST_STATIONS_ALL_NAMED = 30
"""A larger map names only those where units start, end or stay."""
Stays = dict[str, Counter[int]]
"""By station id: its units in the night after each day."""


def _counted_at(view: PlanView) -> int:
    return view.instance.stabling.at % DAY if view.instance.stabling else DEAD_OF_NIGHT


def overnight_stays(view: PlanView) -> Stays:
    stays: Stays = defaultdict(Counter)
    for days in view.rotations:
        for number, day in enumerate(days):
            place = _place_at_night(view, days, number)
            if place:
                stays[view.network.station_of[place]][day.day] += 1
    return stays


def _place_at_night(view: PlanView, days: list[UnitDay], today: int) -> str:
    """Empty for a unit that is under way. Where the night is free, it stays where its duty ends."""
    day, cyclic = days[today], view.units.cyclic
    if not cyclic and day.day == view.instance.period_days - 1:
        return day.destination
    earliest = today - len(days) if cyclic else today - day.day
    for number in range(today + 1, earliest - 1, -1):
        night = (today + 1 - number) * DAY + _counted_at(view)
        for leg in reversed(days[number % len(days)].legs):
            if leg.start < night:
                return leg.destination if leg.end <= night or leg.kind == MAINTENANCE else ""
    return day.destination


def _empty_runs(view: PlanView) -> dict[tuple[str, str], list[Leg]]:
    """By the ids of their stations."""
    station_of = view.network.station_of
    runs = defaultdict(list)
    for _, leg in view.legs(EMPTY_RUN):
        runs[station_of[leg.origin], station_of[leg.destination]].append(leg)
    return runs


def _minutes(legs: list[Leg]) -> int:
    return round(sum(leg.end - leg.start for leg in legs) / MINUTE)


def _km(legs: list[Leg]) -> float | None:
    return None if legs[0].km is None else round(sum(leg.km or 0 for leg in legs), 1)


def network_map(view: PlanView, stays: Stays) -> Gallery:
    network, runs = view.network, _empty_runs(view)
    on_sections = {station for ends in network.sections for station in ends}
    stations = sorted(on_sections.union(stays, *runs))
    by_coordinates = geographic(network)
    positions = by_coordinates or schematic(stations, network.sections)
    index = {station: number for number, station in enumerate(s for s in stations if s in positions)}
    if not index:
        return Gallery("Nights and empty runs", [])
    termini = {network.station_of[end] for trip in view.instance.trips for end in (trip.origin, trip.destination)}
    named = set(stations) if len(stations) <= _MOST_STATIONS_ALL_NAMED else termini.union(stays, *runs)
    spots = []
    for station in index:
        x, y = (round(value, 3) for value in positions[station])
        nights = stays.get(station, Counter())
        label = network.name(station) if station in named else ""
        most = max(nights.values(), default=0)
        spots.append(Spot(x, y, label, most, _stay_detail(view, label, nights), view.codes.get(station, "")))
    arrows = []
    for (origin, destination), legs in runs.items():
        length = f"{_minutes(legs):,} min" if legs[0].km is None else f"{_km(legs):,} km"
        detail = f"{network.name(origin)} → {network.name(destination)}\n{counted(len(legs), 'empty run')}, {length}"
        arrows.append(Arrow(index[origin], index[destination], len(legs), detail))
    sections = [(index[one], index[other]) for one, other in network.sections if one in index and other in index]
    discs = "units overnight, in the fullest night" if view.day_names else "units overnight"
    chart = Map("Network", spots, sections, arrows, discs, "empty runs; the more, the thicker")
    ends_with_duty = not view.units.cyclic and not view.day_names
    note = (
        f"Units are counted {'where their duties end' if ends_with_duty else f'at {format_clock(_counted_at(view))}'}."
    )
    if not by_coordinates:
        note += " The layout is schematic, as not every station has coordinates."
    return Gallery("Nights and empty runs", [chart], note)


def _stay_detail(view: PlanView, name: str, nights: Counter[int]) -> str:
    if not nights:
        return name
    if not view.day_names:
        return f"{name}\n{counted(nights[0], 'unit')} overnight"
    return "\n".join([name, *(f"after {day}: {nights[number]}" for number, day in enumerate(view.day_names))])


def overnight_table(view: PlanView, stays: Stays) -> Table:
    nights = [f"after {day}" for day in view.day_names] or ["units"]
    rows: list[tuple[Cell, ...]] = [
        (view.network.name(station), view.codes[station], *(units[night] for night in range(len(nights))))
        for station, units in sorted(stays.items(), key=lambda stay: (-stay[1].total(), stay[0]))
    ]
    return Table("overnight", "Units overnight", ("station", "code", *nights), rows)


def empty_run_table(view: PlanView) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (*map(view.network.name, ends), len(legs), _minutes(legs), _km(legs))
        for ends, legs in sorted(_empty_runs(view).items(), key=lambda item: -_minutes(item[1]))
    ]
    return Table("empty_runs", "Empty runs", ("from", "to", "runs", "minutes", "km"), rows)
