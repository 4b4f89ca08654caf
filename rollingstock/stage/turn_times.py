"""Each terminus's turnaround: from the scenario's table, else from the operator's blocks, else the usual one."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from railops.clock import MINUTE
from railops.errors import some, suggestion, warn
from railops.timetable import Timetable
from rollingstock.instance import Turnaround
from rollingstock.stage.operator_blocks import operator_turns
from rollingstock.stage.places import Place, Places
from rollingstock.stage.settings import Settings

USUAL_TURNAROUND_MIN = 5
_SHORTEST_REAL_TURN = 1 * MINUTE
"""Blocks that turn faster have hidden the layover in the running time."""
_SHARE_OF_SLIPS = 0.1
"""So many of those may be slips in the data, and are passed over."""
_LONGEST_REAL_TURN = 15 * MINUTE
"""A longer wait comes from the gaps between trains, and says nothing about what a turn takes."""
_TURNS_TO_SHOW_A_NEED = 10
"""One quick turn shows that it can be done. Only many slow ones suggest that it cannot."""
_TIMES = ("turnaround_min", "reversal_min", "couple_min", "uncouple_min")
_Times = dict[str, float]


def learnt_turnarounds(timetable: Timetable) -> dict[Place, float]:
    """In minutes: the operator's shortest real turn at each terminus where its blocks show one."""
    learnt = {}
    for place, turns in operator_turns(timetable).items():
        real = [turn for turn in turns if turn >= _SHORTEST_REAL_TURN]
        hides_layover = len(turns) - len(real) > _SHARE_OF_SLIPS * len(turns)
        shortest = _SHORTEST_REAL_TURN if hides_layover else min(real)
        shows_a_need = len(turns) >= _TURNS_TO_SHOW_A_NEED and shortest <= _LONGEST_REAL_TURN
        if shortest < USUAL_TURNAROUND_MIN * MINUTE or shows_a_need:
            learnt[place] = math.floor(shortest / MINUTE * 100 + 1e-9) / 100
    return learnt


class TurnTimes:
    def __init__(self, timetable: Timetable, settings: Settings, places: Places, *, learn: bool) -> None:
        self._places = places
        self.usual = USUAL_TURNAROUND_MIN if settings.turnaround_min is None else settings.turnaround_min
        self._reversal_min = settings.reversal_min or 0
        self._table = self._from_table(settings)
        self._given = {
            place: times["turnaround_min"]
            for (place, unit_type), times in self._table.items()
            if place and unit_type is None and "turnaround_min" in times
        }
        learnt = learnt_turnarounds(timetable) if learn and settings.turnaround_min is None else {}
        self._learnt = {
            place: turn for place, turn in learnt.items() if place not in self._given and turn != self.usual
        }

    def _from_table(self, settings: Settings) -> dict[tuple[Place | None, str | None], _Times]:
        """By place and unit type. A row holds in every pool that ends at its station."""
        given: dict[tuple[Place | None, str | None], _Times] = defaultdict(dict)
        unknown = []
        for row in settings.turnarounds:
            times = {time: getattr(row, time) for time in _TIMES if getattr(row, time) is not None}
            if row.station is None:
                given[None, row.unit_type] |= times
                continue
            termini = self._places.termini(row.station)
            for place in termini:
                given[place, row.unit_type] |= times
            if not termini:
                unknown.append(row.station)
        if unknown:
            hint = suggestion(unknown[0], self._places.name.values())
            warn(f"the turnarounds name stations at which no trip of this day starts or ends: {some(unknown)}.{hint}")
        return dict(given)

    def at(self, place: Place) -> float:
        return self._given.get(place, self._learnt.get(place, self.usual))

    def reversing(self, place: Place) -> float:
        """What an empty run stands where it changes ends."""
        return max(self.at(place), self._table.get((place, None), {}).get("reversal_min", self._reversal_min))

    def rows(self, ends: Collection[str]) -> tuple[float, tuple[Turnaround, ...]]:
        """The general turnaround and the exceptions, given the places at which trips end.

        The general one is the least, so that a program that knows no other still accepts the plan.
        """
        minutes = {place: self.at(place) for place, name in self._places.name.items() if name in ends}
        least = min(minutes.values())
        by_type = {
            unit_type: times["turnaround_min"]
            for (place, unit_type), times in self._table.items()
            if place is None and "turnaround_min" in times
        }
        rows: dict[tuple[Place | None, str | None], _Times] = defaultdict(dict)
        for place, turn in minutes.items():
            is_given = place in self._given
            if turn > least or (is_given and by_type):
                rows[place, None]["turnaround_min"] = turn
            if turn > least and not is_given:  # A station's row would hide the type's, which the planner has set.
                for unit_type, own in by_type.items():
                    rows[place, unit_type]["turnaround_min"] = own
        for (where, unit_type), times in self._table.items():
            for time, value in times.items():
                if unit_type or time != "turnaround_min":
                    rows[where, unit_type][time] = value
        return least, tuple(
            Turnaround(station=self._places.name[place] if place else None, unit_type=unit_type, **times)
            for (place, unit_type), times in rows.items()
        )

    @property
    def assumption(self) -> str:
        exceptions = f", except at {self._listed(self._given, 20)}" if self._given else ""
        where = " where the operator's blocks show nothing else" if self._learnt else ""
        has_types = any(unit_type for _, unit_type in self._table)
        types = " Some types have times of their own." if has_types else ""
        return f"A unit needs {self.usual:g} min between two trips{where}, plus any empty run{exceptions}.{types}"

    @property
    def alerts(self) -> tuple[str, ...]:
        if not self._learnt:
            return ()
        return (
            f"Turnarounds follow the shortest in the operator's blocks: {self._listed(self._learnt, 12)}. "
            "--turnaround sets one for all stations.",
        )

    def _listed(self, turns: Mapping[Place, float], most: int) -> str:
        ranked = sorted(turns, key=lambda place: turns[place])
        return some((f"{self._places.name[place]} {round(turns[place], 1):g} min" for place in ranked), most)
