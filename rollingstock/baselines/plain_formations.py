"""The plain model's variables and rows for an instance that lists its formations. `compositions` explains them."""

from collections import defaultdict
from collections.abc import Mapping

import mip
import numpy as np

from railops.network import Ints
from railops.solving.plain import Values, indexed
from rollingstock.model.day import Day, Pair
from rollingstock.model.lineups import Lineup, Link, Order, Stay, stay_table
from rollingstock.model.network.moves import Move
from rollingstock.model.network.unit_network import UnitNetwork


class ListedFormations:
    def __init__(
        self,
        model: mip.Model,
        day: Day,
        works: Mapping[tuple[str, str], mip.Var],
        through_moves: Mapping[tuple[Pair, str], list[mip.Var]],
    ) -> None:
        self.model = model
        self.day = day
        self.types = [unit.id for unit in day.instance.unit_types]
        listed = dict.fromkeys(day.instance.formations)
        self.lineups: list[Lineup] = [(), *(tuple(map(self.types.index, formation)) for formation in listed)]
        self.runs: dict[str, list[mip.Var]] = {}
        """By trip: a binary for running without units, then one for each formation."""
        self.stays: dict[Pair, list[tuple[Stay, mip.Var]]] = {}
        if not listed:
            return
        for trip in day.instance.trips:
            self._one_formation(trip.id, works)
        claims: dict[tuple[str, str, int], list[mip.Var]] = defaultdict(list)
        for joint in day.joints:
            for pair in joint.pairs:
                self._one_stay(pair, Link.of(day, joint, pair), through_moves, claims)
        for place, stays in claims.items():
            model.add_constr(mip.xsum(stays) <= 1, indexed("one_block", *place))

    def _one_formation(self, trip: str, works: Mapping[tuple[str, str], mip.Var]) -> None:
        runs = [
            self.model.add_var(indexed("runs", trip, number), var_type=mip.BINARY)
            for number in range(len(self.lineups))
        ]
        self.runs[trip] = runs
        self.model.add_constr(mip.xsum(runs) == 1, indexed("one_formation", trip))
        for number, unit in enumerate(self.types):
            units = mip.xsum(lineup.count(number) * chosen for lineup, chosen in zip(self.lineups, runs, strict=True))
            self.model.add_constr(works[trip, unit] == units, indexed("in_formation", trip, unit))

    def _one_stay(
        self,
        pair: Pair,
        link: Link,
        through_moves: Mapping[tuple[Pair, str], list[mip.Var]],
        claims: dict[tuple[str, str, int], list[mip.Var]],
    ) -> None:
        model = self.model
        giver, taker = (self.day.instance.trips[trip].id for trip in pair)
        table = stay_table(self.lineups, self.lineups, link, len(self.types))
        chosen = [
            model.add_var(indexed("stays", giver, taker, number), var_type=mip.BINARY)
            for number in range(len(table.stays))
        ]
        self.stays[pair] = list(zip(table.stays, chosen, strict=True))
        for end, trip, lineup_of_stay in (("from", giver, table.before), ("into", taker, table.after)):
            for lineup, runs in enumerate(self.runs[trip]):
                stays = mip.xsum(chosen[stay] for stay in np.flatnonzero(lineup_of_stay == lineup))
                model.add_constr(stays == runs, indexed(f"stays_{end}", giver, taker, lineup))
        for number, unit in enumerate(self.types):
            in_block = [
                stay.units.count(number) * variable for stay, variable in self.stays[pair] if number in stay.units
            ]
            moves = through_moves.get((pair, unit), [])
            if in_block or moves:
                model.add_constr(mip.xsum(moves) == mip.xsum(in_block), indexed("block", giver, taker, unit))
        for stay, variable in self.stays[pair] if not link.is_alone else ():
            for position in stay.positions_before:
                claims[giver, "end", position].append(variable)
            for position in stay.positions_after:
                claims[taker, "start", position].append(variable)

    def order(self, value: Values) -> Order:
        order = Order()
        for (giver, taker), stays in self.stays.items():
            stay, _ = max(stays, key=lambda option: value(option[1]))
            order.stays[giver, taker] = stay
            order.lineups[giver], order.lineups[taker] = self.lineups[stay.before], self.lineups[stay.after]
        return order

    def agrees_with(self, order: Order, unit_type: int, network: UnitNetwork, flow: Ints) -> bool:
        """Whether the flow has the units that the order places, which values from elsewhere need not."""
        graph, facts = network.graph, network.facts
        trips = graph.arcs_of(Move.TRIP)
        on_trip = np.bincount(graph.item[trips], flow[trips], self.day.trip_count)
        going_on: dict[Pair, int] = defaultdict(int)
        for arc in graph.arcs_of(Move.THROUGH):
            going_on[int(facts["giver"][arc]), int(facts["taker"][arc])] += flow[arc]
        in_lineups = all(on_trip[trip] == lineup.count(unit_type) for trip, lineup in order.lineups.items())
        return in_lineups and all(going_on[pair] == stay.units.count(unit_type) for pair, stay in order.stays.items())
