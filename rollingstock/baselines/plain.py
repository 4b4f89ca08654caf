"""The textbook model of the whole problem, in `mip`: a circulation for each unit type, with plain seat rows.

Sets        trips t, unit types k, seat classes c, and the arcs a of each type's `unit_network`. That network has only the
            moves that turnarounds, deadheads, forbidden connections and a cyclic night's maintenance allow.
Variables   works(t, k)      units of type k on trip t
            owned(k)         units of type k in the fleet
            moves(k, a)      units of type k on arc a
            standing(t, c)   passengers without a seat, where the instance allows that
Rows        circulation      moves are conserved at every node, and works(t, k) = the moves on the arcs of trip t
            fleet            owned(k) = the sum of moves(k, a) times the midnights that a crosses <= available(k)
            formations       each trip's units keep its limits on number, length and family
            seats            the sum of seats(k, c) works(t, k), plus standing(t, c), >= demand(t, c)
            maintenance      in a free night, owned(k) <= every_days * the duties of type k that hold a visit
            connections, stabling and coupling, as `side_rules` writes them out
Objective   the sum of cost(k) owned(k). Where passengers may stand: their number, plus that cost scaled to below 1.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import mip
import numpy as np

from railops.errors import InputError
from railops.network import WAIT
from railops.solving import SearchContext
from railops.solving.plain import Formulation, Values, indexed
from rollingstock.instance import Instance, Trip, UnitType, by_class
from rollingstock.model.day import Day, Pair
from rollingstock.model.fleet import FLEET_AS_PASSENGERS, plenty_of_units
from rollingstock.model.network.moves import Move
from rollingstock.model.network.unit_network import UnitNetwork, unit_network
from rollingstock.model.rotations import Roster
from rollingstock.model.side_rules import stabling_counts
from rollingstock.plan import Plan

MOST_VARIABLES = 1_000_000
"""`mip` needs about a gigabyte for so many, and no solver would finish them."""
_ARC_NAMES = {WAIT: "wait", **{move.value: move.name.lower() for move in Move}}


class TooLarge(InputError):
    """The model would have more than `MOST_VARIABLES`."""


@dataclass(frozen=True)
class _KeptFormation:
    """The arcs of all types on which the units at one end of a trip, or of two, stay together."""

    kind: int
    laps: int
    giver: int
    taker: int
    keeps_giver: bool
    keeps_taker: bool
    alone: bool


class Circulations(Formulation[Plan]):
    def __init__(self, instance: Instance) -> None:
        super().__init__()
        self.instance = instance
        self.day = Day.of(instance)
        self.networks = _networks(self.day)
        """By the id of each type that may work some trip."""
        self.owned: dict[str, mip.Var] = {}
        """By type: the units in the fleet."""
        self.works: dict[tuple[str, str], mip.Var] = {}
        """By trip and type: the units on the trip. It is held at 0 where the trip does not allow the type."""
        self.standing: dict[tuple[str, str], mip.Var] = {}
        """By trip and class, which is "" for seats that are not split. Only where passengers may stand."""
        self.moves: dict[str, list[mip.Var]] = {}
        """By type: the units on each arc of its network."""

        self.add_variables()
        for unit_type in self.networks:
            self.circulation(unit_type)
            self.maintenance(unit_type)
        self.fleet()
        for trip in instance.trips:
            self.formation_size(trip)
            self.one_family(trip)
            self.seats(trip)
        self.connections()
        self.stabling()
        self.coupling()
        self.objective()

    def _integer(self, name: str, most: float) -> mip.Var:
        return self.model.add_var(name, ub=most, var_type=mip.INTEGER)

    def _require(self, row: mip.LinExpr, family: str, *keys: object) -> None:
        self.model.add_constr(row, indexed(family, *keys))

    def _units_on(self, trips: Iterable[Trip]) -> mip.LinExpr:
        return mip.xsum(self.works[trip.id, unit.id] for trip in trips for unit in self.instance.unit_types)

    def add_variables(self) -> None:
        plenty = plenty_of_units(self.instance)
        for unit in self.instance.unit_types:
            ceiling = plenty if unit.available is None else unit.available
            self.owned[unit.id] = self._integer(indexed("owned", unit.id), ceiling)
            for trip in self.instance.trips:
                most = trip.max_units if _may_work(unit, trip) else 0
                self.works[trip.id, unit.id] = self._integer(indexed("works", trip.id, unit.id), most)
            if unit.id in self.networks:
                kinds = self.networks[unit.id].graph.kind.tolist()
                names = (indexed("moves", unit.id, _ARC_NAMES[kind], arc) for arc, kind in enumerate(kinds))
                self.moves[unit.id] = [self._integer(name, ceiling) for name in names]

    def circulation(self, unit_type: str) -> None:
        graph = self.networks[unit_type].graph
        moves = self.moves[unit_type]
        entering = defaultdict(list)
        leaving = defaultdict(list)
        for move, tail, head in zip(moves, graph.tail.tolist(), graph.head.tolist(), strict=True):
            if tail != head:
                leaving[tail].append(move)
                entering[head].append(move)
        for node in sorted(entering.keys() | leaving.keys()):
            self._require(mip.xsum(entering[node]) == mip.xsum(leaving[node]), "conserved", unit_type, node)

        on_trip = defaultdict(list)
        for arc in graph.arcs_of(Move.TRIP):
            on_trip[self.instance.trips[graph.item[arc]].id].append(moves[arc])
        for trip, arcs in on_trip.items():
            self._require(self.works[trip, unit_type] == mip.xsum(arcs), "on_trip", trip, unit_type)

    def fleet(self) -> None:
        for unit_type, owned in self.owned.items():
            overnight = []
            if unit_type in self.networks:
                laps = self.networks[unit_type].graph.laps
                overnight = [int(laps[arc]) * self.moves[unit_type][arc] for arc in np.flatnonzero(laps)]
            self._require(owned == mip.xsum(overnight), "fleet", unit_type)

    def maintenance(self, unit_type: str) -> None:
        """In a free night the duties can be put in any order, so enough of them with a visit is all that it takes."""
        maintenance = self.day.daily_window
        if not maintenance or self.day.cyclic:
            return
        network = self.networks[unit_type]
        after_a_visit = np.flatnonzero((network.graph.kind == Move.NIGHT) & (network.age > 0))
        visited = mip.xsum(self.moves[unit_type][arc] for arc in after_a_visit)
        self._require(self.owned[unit_type] <= maintenance.every_days * visited, "maintenance", unit_type)

    def formation_size(self, trip: Trip) -> None:
        units = self._units_on([trip])
        self._require(units >= trip.min_units, "min_units", trip.id)
        self._require(units <= trip.max_units, "max_units", trip.id)
        if trip.max_cars is not None:
            cars = mip.xsum((unit.cars or 0) * self.works[trip.id, unit.id] for unit in self.instance.unit_types)
            self._require(cars <= trip.max_cars, "max_cars", trip.id)

    def one_family(self, trip: Trip) -> None:
        families = defaultdict(list)
        for unit in self.instance.unit_types:
            if _may_work(unit, trip):
                families[unit.family].append(self.works[trip.id, unit.id])
        if len(families) < 2 or trip.max_units < 2:
            return
        chosen = {family: self._integer(indexed("family", trip.id, family), 1) for family in families}
        self._require(mip.xsum(chosen.values()) <= 1, "one_family", trip.id)
        for family, works in families.items():
            self._require(mip.xsum(works) <= trip.max_units * chosen[family], "of_family", trip.id, family)

    def seats(self, trip: Trip) -> None:
        for seat_class, demand in by_class(trip.seats).items():
            if not demand:
                continue
            places = mip.xsum(
                by_class(unit.seats).get(seat_class, 0) * self.works[trip.id, unit.id]
                for unit in self.instance.unit_types
            )
            if self.instance.allow_standing:
                standing = self._integer(indexed("standing", trip.id, seat_class), demand)
                self.standing[trip.id, seat_class] = standing
                places += standing
            self._require(places >= demand, "seats", trip.id, seat_class)

    def connections(self) -> None:
        staying = self._moves_by_pair(Move.THROUGH)
        direct = self._moves_by_pair(Move.DIRECT)
        trips = self.instance.trips
        for giver, taker in self.day.pairs_that_are("required"):
            self._require(mip.xsum(direct[giver, taker]) >= 1, "required", trips[giver].id, trips[taker].id)
        for joint in self.day.joints:
            givers = [trips[giver] for giver in joint.givers]
            takers = [trips[taker] for taker in joint.takers]
            self._no_exchange(givers, takers, mip.xsum(move for pair in joint.pairs for move in staying[pair]))
            for giver, taker in joint.pairs:
                for end, trip in (("giver", trips[giver]), ("taker", trips[taker])):
                    some_stay = trip.max_units * mip.xsum(staying[giver, taker]) >= self._units_on([trip])
                    self._require(some_stay, "goes_on", trips[giver].id, trips[taker].id, end)

    def _moves_by_pair(self, kind: Move) -> dict[Pair, list[mip.Var]]:
        moves = defaultdict(list)
        for unit_type, network in self.networks.items():
            for arc in network.graph.arcs_of(kind):
                facts = network.facts[arc]
                moves[int(facts["giver"]), int(facts["taker"])].append(self.moves[unit_type][arc])
        return moves

    def _no_exchange(self, givers: list[Trip], takers: list[Trip], staying: mip.LinExpr) -> None:
        """A train that goes on grows or shrinks, but not both."""
        joint = givers[0].id
        grows = self._integer(indexed("grows", joint), 1)
        most_in = sum(trip.max_units for trip in givers)
        most_out = sum(trip.max_units for trip in takers)
        self._require(self._units_on(givers) - staying <= most_in * (1 - grows), "taken_off", joint)
        self._require(self._units_on(takers) - staying <= most_out * grows, "added", joint)

    def stabling(self) -> None:
        if not self.instance.stabling:
            return
        for station, capacity in self.instance.stabling.capacity.items():
            counted = defaultdict(list)
            for unit_type, network in self.networks.items():
                for when, nights in stabling_counts(self.day, network.facts, station):
                    for arc in np.flatnonzero(nights):
                        counted[when].append(int(nights[arc]) * self.moves[unit_type][arc])
            for when, units in counted.items():
                self._require(mip.xsum(units) <= capacity, "stabling", station, when)

    def coupling(self) -> None:
        """An arc that spares the time to couple or uncouple must take all of the trip's units, or none."""
        trips = self.instance.trips
        ways = defaultdict(list)
        for number, (kept, moves) in enumerate(self._kept_formations().items()):
            taken = self._integer(indexed("kept", number), 1)
            room = 1 if kept.alone else trips[kept.giver if kept.keeps_giver else kept.taker].max_units
            self._require(mip.xsum(moves) <= room * taken, "room", number)
            if kept.keeps_giver:
                ways[kept.giver, "end"].append((taken, moves))
            if kept.keeps_taker:
                ways[kept.taker, "start"].append((taken, moves))
        for (index, end), choices in ways.items():
            trip = trips[index]
            any_taken = mip.xsum(taken for taken, _ in choices)
            others = self._units_on([trip]) - mip.xsum(move for _, moves in choices for move in moves)
            self._require(any_taken <= 1, "one_way", trip.id, end)
            self._require(others <= trip.max_units * (1 - any_taken), "together", trip.id, end)

    def _kept_formations(self) -> dict[_KeptFormation, list[mip.Var]]:
        moves = defaultdict(list)
        for unit_type, network in self.networks.items():
            facts = network.facts[["giver", "taker", "keeps_giver", "keeps_taker", "alone"]]
            for arc in np.flatnonzero(facts["keeps_giver"] | facts["keeps_taker"]):
                kept = _KeptFormation(int(network.graph.kind[arc]), int(network.graph.laps[arc]), *facts[arc].tolist())
                moves[kept].append(self.moves[unit_type][arc])
        return moves

    def objective(self) -> None:
        types = self.instance.unit_types
        cost = mip.xsum(unit.cost * self.owned[unit.id] for unit in types)
        if not self.instance.allow_standing:
            self.model.objective = mip.minimize(cost)
            return
        dearest_fleet = sum(unit.cost * self.owned[unit.id].ub for unit in types) or 1
        tie_break = FLEET_AS_PASSENGERS / dearest_fleet * cost
        self.model.objective = mip.minimize(mip.xsum(self.standing.values()) + tie_break)

    def report_bound(self, context: SearchContext, bound: float) -> None:
        context.raise_bound(bound - FLEET_AS_PASSENGERS if self.instance.allow_standing else bound)

    def unchecked_plan(self, value: Values) -> Plan:
        roster = Roster(self.day)
        for index, unit in enumerate(self.instance.unit_types):
            if unit.id in self.networks:
                network = self.networks[unit.id]
                flow = np.rint([value(move) for move in self.moves[unit.id]]).astype(np.int64)
                if (flow < 0).any() or (network.graph.incidence() @ flow).any():
                    raise InputError(f"these values are no solution: units of type {unit.id} appear or vanish")
                roster.add_flow(index, network, flow)
        return roster.plan()


def _may_work(unit: UnitType, trip: Trip) -> bool:
    return trip.unit_types is None or unit.id in trip.unit_types


def _networks(day: Day) -> dict[str, UnitNetwork]:
    """Types that may work the same trips share one."""
    by_trips: dict[tuple[int, ...], UnitNetwork] = {}
    networks = {}
    arcs = 0
    maintenance = day.daily_window
    for unit in day.instance.unit_types:
        trips = tuple(index for index, trip in enumerate(day.instance.trips) if _may_work(unit, trip))
        if not trips:
            continue
        if trips not in by_trips:
            network = unit_network(day, trips)
            if maintenance and day.cyclic:  # before the copies fill the memory
                _require_room(arcs + network.graph.arc_count * maintenance.every_days)
            by_trips[trips] = network.with_ages()
        networks[unit.id] = by_trips[trips]
        arcs += by_trips[trips].graph.arc_count
        _require_room(arcs)
    return networks


def _require_room(variables: int) -> None:
    if variables > MOST_VARIABLES:
        raise TooLarge(
            f"the plain model would have more than {MOST_VARIABLES:,} variables. "
            "Take fewer trips, unit types or deadheads, or solve with the default method."
        )


def search(instance: Instance, context: SearchContext) -> None:
    try:
        formulation = Circulations(instance)
    except TooLarge as error:
        context.explain(str(error))
    else:
        formulation.search(context)
