"""A timetable's stations as the places of a rolling-stock instance, which keep the pools apart."""

from collections import defaultdict

from railops.errors import some, suggestion
from railops.records import revised
from railops.timetable import Run, Timetable

Place = tuple[str, str]
"""A pool and a station's id."""


def worked_runs(timetable: Timetable) -> list[Run]:
    return [run for run in timetable.runs if run.kind == "passenger"]


def with_wider_pools(timetable: Timetable) -> Timetable:
    """With units shared among all lines of one operator and kind."""
    wider = timetable.wider_pools()
    runs = tuple(revised(run, pool=wider[run.pool]) if run.pool in wider else run for run in timetable.runs)
    return revised(timetable, runs=runs, pools=())


class Places:
    """The instance's station names. A station that several pools use has a name for each, as have its deadheads."""

    def __init__(self, timetable: Timetable) -> None:
        self.pools: dict[str, list[Run]] = defaultdict(list)
        users: dict[str, set[str]] = defaultdict(set)
        for run in worked_runs(timetable):
            self.pools[run.pool].append(run)
            users[run.origin].add(run.pool)
            users[run.destination].add(run.pool)
        self._labels = labels = timetable.station_labels()
        self._ids = {label: station for station, label in labels.items()}
        self.name: dict[Place, str] = {
            (pool, station): labels[station] if len(pools) == 1 else f"{labels[station]} [{pool}]"
            for station, pools in users.items()
            for pool in sorted(pools)
        }
        wider = timetable.wider_pools()
        self.station = {f"{labels[station]} [{wider.get(pool, pool)}]": station for pool, station in self.name}
        """By any name that an instance may have for it."""
        self.station |= self._ids | {name: station for (_, station), name in self.name.items()}

    def termini(self, text: str) -> list[Place]:
        """The places that a scenario means by a station's id or name, or by the name of one place."""
        station = self._ids.get(text, text)
        named = [place for place, name in self.name.items() if name == text]
        return named or [place for place in self.name if place[1] == station]

    def each(self, text: str) -> list[Place]:
        """For a rule that holds in every pool at the station."""
        return self.termini(text) or [self.find(text)]

    def find(self, text: str) -> Place:
        """The one place that is meant. A station at which no trip starts or ends becomes a place."""
        matches, station = self.termini(text), self._ids.get(text, text)
        if len(matches) > 1:
            raise ValueError(f"several pools use {text}. Write one of: {some(self.name[key] for key in matches)}")
        if matches:
            return matches[0]
        for pool, runs in self.pools.items():
            if any(call.station == station for run in runs for call in run.calls):
                self.name[pool, station] = self._labels[station]
                return pool, station
        raise ValueError(f"no train calls at '{text}'.{suggestion(text, self._ids)}")
