"""The arcs on which the named units of a dated run start, and those on which they reach the end stock."""

import numpy as np

from rollingstock.model.day import NO_WAY
from rollingstock.model.network.moves import Draft, Move, Timeline


def add_starts(draft: Draft, unit_type: int | None) -> list[Timeline]:
    """Returns a timeline of arrivals for each station that has units of the type."""
    day = draft.day
    instance = day.instance
    times: dict[int, set[int]] = {}
    for number, unit in enumerate(instance.units):
        if unit_type is None or instance.type_of(unit) == instance.unit_types[unit_type].id:
            station = day.stations[unit.station]
            draft.add(draft.source, (draft.unit_starts + station, unit.ready), Move.START, number)
            times.setdefault(station, set()).add(unit.ready)
    return [
        Timeline(draft.unit_starts + station, station, np.array(sorted(ready)), follows_trips=False)
        for station, ready in times.items()
    ]


def add_ends(draft: Draft, arrivals: list[Timeline], unit_type: int | None) -> None:
    """From the last node of each timeline that is in time. As before a visit, no turnaround is needed."""
    day = draft.day
    for row, stock in enumerate(day.instance.end_stock):
        if unit_type is not None and stock.type not in (None, day.instance.unit_types[unit_type].id):
            continue
        for line in arrivals:
            ends = line.station, day.stations[stock.station]
            there = line.times - line.turnaround + day.empty[ends]
            in_time = line.times[there <= (NO_WAY // 2 if stock.time is None else stock.time)]
            if len(in_time):
                tail = (line.place, in_time[-1])
                draft.add(tail, draft.sink, Move.END, row, empty=day.empty[ends], empty_km=day.empty_km[ends])
