"""Rows that name a trip, rewritten for the trips that the planned feed has."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property

import pandas as pd

from railops.formats.gtfs.day import GtfsDay
from railops.formats.gtfs.tables.transfers import LINKED_TYPES
from railops.timetable import Timetable

_TAKERS_OF_A_TEMPLATE = 4
"""A rule between two templates is written from each copy to the next few, as all pairs could be millions."""
_TIMED = "1"
"""The transfer type that promises a connection."""
_TRANSFER_KEY = ("from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id", "from_route_id", "to_route_id")
Row = dict[str, str]


class References:
    def __init__(self, day: GtfsDay, final: Timetable, stop_times: pd.DataFrame) -> None:
        self._day, self._final, self._stop_times = day, final, stop_times
        self._runs, self._routes = final.runs_by_id(), day.routes()
        self._runs_of = {trip: [run for run in runs if run in self._runs] for trip, runs in day.runs_of.items()}
        self._one_vehicle = {(link.giver, link.taker) for link in final.links if link.kind in ("through", "turnaround")}

        promised, held = (
            {(link.giver, link.taker) for link in timetable.links if link.kind == "connection"}
            for timetable in (day.timetable, final)
        )
        self._promised = promised
        self._lost = promised - held

    def rewritten(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        rewritten = dict(tables)
        for name, table in tables.items():
            if name == "translations.txt" and {"table_name", "record_id"} <= set(table):
                of_trips = table["table_name"].isin(("trips", "stop_times")) & (table["record_id"] != "")
                rewritten[name] = pd.concat([table[~of_trips], self._for_each_run(table[of_trips], "record_id")])
            elif "trip_id" in table:
                rewritten[name] = self._for_each_run(table, "trip_id")
        rewritten["transfers.txt"] = self._transfers(tables.get("transfers.txt", pd.DataFrame()))
        return rewritten

    def _for_each_run(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """What was said of a merged trip is not said of the train that it went into."""

        def own_runs(trip: str) -> list[str]:
            return [run for run in self._day.own_runs(trip) if run in self._runs] if trip else [""]

        table = table.assign(**{column: table[column].map(own_runs)}).explode(column).dropna(subset=column)
        if "attribution_id" in table:  # It must be unique, and need not be given.
            table = table.assign(attribution_id=table["attribution_id"].where(~table.index.duplicated(), ""))
        return table

    def _transfers(self, table: pd.DataFrame) -> pd.DataFrame:
        rows = [rewritten for row in table.to_dict("records") for rewritten in self._transfer(row)]
        for link in self._final.links:
            if link.kind == "through" and link.taker in self._day.shortened:  # Its passengers stay seated.
                stops = {"from_stop_id": self._stops[link.giver][-1], "to_stop_id": self._stops[link.taker][0]}
                rows.append({**stops, "from_trip_id": link.giver, "to_trip_id": link.taker, "transfer_type": "4"})
        unique = {tuple(row.get(column, "") for column in _TRANSFER_KEY): row for row in rows}
        return pd.DataFrame(list(unique.values()))

    def _transfer(self, row: Row) -> Iterator[Row]:
        givers, takers = (
            self._runs_of.get(row[end], []) if row.get(end) else [""] for end in ("from_trip_id", "to_trip_id")
        )
        for giver in givers:
            if row.get("transfer_type") in LINKED_TYPES:
                chosen = [taker for taker in takers if (giver, taker) in self._one_vehicle]
            elif giver and row.get("to_trip_id"):
                chosen = self._of_its_day(giver, takers)
                if len(chosen) > _TAKERS_OF_A_TEMPLATE:
                    chosen = self._next_takers(giver, chosen, row)
            else:
                chosen = takers
            if row.get("transfer_type") == _TIMED and giver:
                chosen = [taker for taker in chosen if not taker or (giver, taker) not in self._lost]
            for taker in chosen:
                ends = self._end(row, "from", giver), self._end(row, "to", taker)
                if ends[0] is not None and ends[1] is not None:
                    yield row | ends[0] | ends[1]

    def _of_its_day(self, giver: str, takers: list[str]) -> list[str]:
        """Or of the next, if its passengers change after midnight."""
        days = {self._runs[taker].day for taker in takers if (giver, taker) in self._promised}
        return [taker for taker in takers if self._runs[taker].day in (days or {self._runs[giver].day})]

    def _next_takers(self, giver: str, takers: list[str], row: Row) -> list[str]:
        def time_at(run: str, stop: str) -> int:
            calls, station = self._runs[run].calls, self._day.stations.get(stop)
            return next((call for call in calls if station and call.station == station.id), calls[0]).arrival

        arrival = time_at(giver, row.get("from_stop_id", ""))
        first = bisect_left(takers, arrival, key=lambda taker: time_at(taker, row.get("to_stop_id", "")))
        return takers[max(0, first - 1) :][:_TAKERS_OF_A_TEMPLATE]

    def _end(self, row: Row, side: str, run: str) -> Row | None:
        """One end of a transfer, at the stop that the train now calls at. None if it no longer calls there."""
        if not run:
            return {}
        cells, stop = {f"{side}_trip_id": run}, row.get(f"{side}_stop_id", "")
        if row.get(f"{side}_route_id"):
            cells[f"{side}_route_id"] = self._routes[run]
        day, called = self._day, self._stops[run]
        if not stop or any(stop in (name, day.stops[name].parent) for name in called):
            return cells
        same_station = [name for name in called if day.stations.get(name) == day.stations.get(stop, "")]
        return cells | {f"{side}_stop_id": same_station[-1 if side == "from" else 0]} if same_station else None

    @cached_property
    def _stops(self) -> dict[str, list[str]]:
        stops = defaultdict(list)
        for run, stop in zip(self._stop_times["trip_id"].tolist(), self._stop_times["stop_id"].tolist(), strict=True):
            if stop in self._day.stops:
                stops[run].append(stop)
        return stops
