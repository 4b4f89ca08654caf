"""The rows for trips whose formations are listed: the composition model of Fioole, Kroon, Maróti and Schrijver (2006).

Variables   runs(t, f)   binary: trip t runs as formation f. In a through train, f also has an order
            stay(c, s)   at through connection c, the giver runs as one formation, the taker as another, and this block stays
Rows        the sum of runs(t, .) = 1, and uses(t, k) = the sum of runs(t, f) times the units of type k in f
            the sum of the stays from formation f = runs(giver, f), and of those into f = runs(taker, f)
            in a join or a split, no position of a train is in two blocks
`side_rules` makes each type's flow on a through arc equal to its units in the block that stays.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railops.network import Floats, Ints
from railops.solving.engines.linear import LinearModel, Sums
from rollingstock.model.day import Day, Joint, Pair
from rollingstock.model.fleet import Fleet
from rollingstock.model.lineups import Lineup, Link, Order, Stay
from rollingstock.model.seat_cover import Cover

Need = Cover | Ints
"""What a trip asks for: any formation that covers it, or exactly these units of each type."""


class _Choice(NamedTuple):
    """Among one trip's lineups."""

    lineups: Sequence[Lineup]
    columns: Ints
    """-1 for one that is not offered."""


@dataclass(frozen=True, eq=False)
class StayColumns:
    columns: Ints
    stays: list[Stay]
    units: Ints
    """By stay and type."""
    grows: Ints
    """By stay: 1 where the taker has further units."""


class Compositions:
    def __init__(self, model: LinearModel, day: Day, fleet: Fleet, needs: Sequence[Need], uses: Ints) -> None:
        self._day = day
        self._fleet = fleet
        self._sums = Sums(model)
        self._choices: dict[int, _Choice] = {}
        self.stays: dict[Pair, StayColumns] = {}
        self.runs: dict[int, tuple[Ints, Ints]] = {}
        """By trip: its columns `runs`, and the units of each type that they stand for."""
        self.binaries: list[Ints] = []
        self.standing: list[tuple[Ints, Ints]] = []
        """Columns that choose formations, and the passengers who stand in each."""
        joints = [joint for joint in day.joints if fleet.has_stays(joint)]
        going_on = {trip for joint in joints for trip in (*joint.givers, *joint.takers)}
        for trip, need in enumerate(needs):
            if trip in going_on:
                self._add_lineups(trip, need, uses[trip])
            elif isinstance(need, Cover) and need.lineups is not None:
                self._add_choice(trip, need.formations, need.standing, uses[trip])
        for joint in joints:
            for pair in joint.pairs:
                self._add_stays(pair, Link.of(day, joint, pair))
            if len(joint.pairs) > 1:
                self._keep_blocks_apart(joint)
        self._sums.flush()

    def _add_choice(self, trip: int, formations: Ints, standing: Ints, uses: Ints) -> Ints:
        runs = self._sums.new_columns(len(formations), upper=1)
        self._sums.add(1, (0, runs, 1), lower=1, upper=1)
        formation, unit = np.nonzero(formations)
        units = (unit, runs[formation], -formations[formation, unit])
        self._sums.add(len(uses), (np.arange(len(uses)), uses, 1), units, lower=0, upper=0)
        self.binaries.append(runs)
        self.runs[trip] = runs, formations
        if standing.any():
            self.standing.append((runs, standing))
        return runs

    def _add_lineups(self, trip: int, need: Need, uses: Ints) -> None:
        cover = self._fleet.covers[trip]
        assert cover.lineups is not None
        counts = cover.formations[cover.formation_of]
        offered = np.full(len(counts), True) if isinstance(need, Cover) else (counts == need).all(axis=1)
        columns = np.full(len(counts), -1)
        columns[offered] = self._add_choice(trip, counts[offered], cover.standing[cover.formation_of][offered], uses)
        self._choices[trip] = _Choice(cover.lineups, columns)

    def _add_stays(self, pair: Pair, link: Link) -> None:
        giver, taker = (self._choices[trip] for trip in pair)
        table = self._fleet.stays(pair, link)
        offered = np.flatnonzero((giver.columns[table.before] >= 0) & (taker.columns[table.after] >= 0))
        columns = self._sums.new_columns(len(offered), upper=1)
        for choice, lineup_of_stay in ((giver, table.before), (taker, table.after)):
            runs = np.flatnonzero(choice.columns >= 0)
            rows = np.searchsorted(runs, lineup_of_stay[offered])
            itself = (np.arange(len(runs)), choice.columns[runs], -1)
            self._sums.add(len(runs), (rows, columns, 1), itself, lower=0, upper=0)
        stays = [table.stays[index] for index in offered.tolist()]
        self.stays[pair] = StayColumns(columns, stays, table.units[offered], table.grows[offered])

    def _keep_blocks_apart(self, joint: Joint) -> None:
        claims = defaultdict(list)
        for giver, taker in joint.pairs:
            own = self.stays[giver, taker]
            self.binaries.append(own.columns)
            for column, stay in zip(own.columns.tolist(), own.stays, strict=True):
                for position in stay.positions_before:
                    claims["end", giver, position].append(column)
                for position in stay.positions_after:
                    claims["start", taker, position].append(column)
        for columns in claims.values():
            self._sums.add(1, (0, columns, 1), upper=1)

    def order(self, values: Floats) -> Order:
        """Of an integer solution."""
        if not self._day.instance.formations:
            return Order()
        stays = {pair: own.stays[values[own.columns].argmax()] for pair, own in self.stays.items()}
        lineups = {}
        for (giver, taker), stay in stays.items():
            lineups[giver] = self._choices[giver].lineups[stay.before]
            lineups[taker] = self._choices[taker].lineups[stay.after]
        return Order(lineups, stays)
