"""The textbook model of the whole problem, in `mip`: a circulation for each unit type, with plain seat rows.

Sets        trips t, unit types k, seat classes c, and the arcs a of each type's `unit_network`. That network has only the
            moves that turnarounds, deadheads, forbidden connections and maintenance allow.
Variables   works(t, k)      units of type k on trip t
            owned(k)         units of type k in the fleet
            moves(k, a)      units of type k on arc a
            runs(t, f)       binary: trip t runs as the listed formation f; and stays(c, s), as in `compositions`
            standing(t, c)   passengers without a seat, where the instance allows that
Rows        circulation      moves are conserved at every node, and works(t, k) = the moves on the arcs of trip t
            fleet            owned(k) = the sum of moves(k, a) times the periods that a enters <= available(k)
            formations       each trip's units keep its limits on number, length and family
            seats            the sum of seats(k, c) works(t, k), plus standing(t, c), >= demand(t, c)
            maintenance      in a free night, owned(k) <= every_days * the duties of type k that hold a visit
            connections, stabling, slots, named units and coupling, as `side_rules` writes them out
Objective   the sum of cost(k) owned(k), plus the price of the kilometres and the couplings.
            Where passengers may stand: their number, plus that cost scaled to below 1.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import mip
import numpy as np

from railops.errors import InputError
from railops.network import WAIT
from railops.solving import SearchContext
from railops.solving.plain import Formulation, Values, indexed
from rollingstock.baselines.plain_formations import ListedFormations
from rollingstock.instance import Instance, Trip, UnitType, by_class
from rollingstock.model.circuits import Circuits
from rollingstock.model.day import Day, JointRule, Pair
from rollingstock.model.fleet import FLEET_AS_PASSENGERS, plenty_of_units
from rollingstock.model.network.moves import ARC_FACTS, Move
from rollingstock.model.network.unit_network import UnitNetwork, unit_network
from rollingstock.model.network.wear import TooManyStates, Tracking, with_states
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import most_units
from rollingstock.model.side_rules import shared_limits, stabling_counts
from rollingstock.plan import Plan
from rollingstock.search.spacing import space_visits

MOST_VARIABLES = 1_000_000
"""`mip` needs about a gigabyte for so many, and no solver would finish them."""
_ARC_NAMES = {WAIT: "wait", **{move.value: move.name.lower() for move in Move}}


class TooLarge(InputError):
    def __init__(self) -> None:
        super().__init__(
            f"the plain model would have more than {MOST_VARIABLES:,} variables. "
            "Take fewer trips, unit types or deadheads, or solve with the default method."
        )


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
        self.coupling_cost = instance.coupling.cost if instance.coupling else 0
        self.day = replace(Day.of(instance), counts_couplings=self.coupling_cost > 0)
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

        self.coupled: dict[str, mip.Var] = {}
        """By trip: 1 if its units come together. Only where that has a price."""

        self.add_variables()
        self.listed = ListedFormations(self.model, self.day, self.works, self._through_moves())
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
        self.slots_and_named_units()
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
                most = most_units(trip, unit) if unit.id in self.networks else 0
                self.works[trip.id, unit.id] = self._integer(indexed("works", trip.id, unit.id), most)
            if unit.id in self.networks:
                kinds = self.networks[unit.id].graph.kind.tolist()
                names = (indexed("moves", unit.id, _ARC_NAMES[kind], arc) for arc, kind in enumerate(kinds))
                most = plenty if self.instance.is_dated else ceiling  # idle units move too
                self.moves[unit.id] = [self._integer(name, most) for name in names]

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
        for trip in self.instance.trips:
            works = self.works[trip.id, unit_type]
            if works.ub or on_trip[trip.id]:
                self._require(works == mip.xsum(on_trip[trip.id]), "on_trip", trip.id, unit_type)

    def fleet(self) -> None:
        for unit_type, owned in self.owned.items():
            overnight = []
            if unit_type in self.networks:
                laps = self.networks[unit_type].in_use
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
        for unit_type, least in (trip.min_of_type or {}).items():
            self._require(self.works[trip.id, unit_type] >= least, "min_of_type", trip.id, unit_type)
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
            rules = [self.day.joint_rule(pair) for pair in joint.pairs]
            self._no_exchange(givers, takers, mip.xsum(move for pair in joint.pairs for move in staying[pair]), rules)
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

    def _no_exchange(
        self, givers: list[Trip], takers: list[Trip], staying: mip.LinExpr, rules: list[JointRule]
    ) -> None:
        """A train that goes on grows or shrinks, but not both."""
        joint = givers[0].id
        grows = self._integer(indexed("grows", joint), 1)
        most_in = sum(trip.max_units for trip in givers)
        most_out = sum(trip.max_units for trip in takers)
        self._require(self._units_on(givers) - staying <= most_in * (1 - grows), "taken_off", joint)
        self._require(self._units_on(takers) - staying <= most_out * grows, "added", joint)
        if any(rule.uncouple == "never" for rule in rules):
            self._require(self._units_on(givers) <= staying, "none_taken_off", joint)
        if any(rule.couple == "never" for rule in rules):
            self._require(self._units_on(takers) <= staying, "none_added", joint)

    def _through_moves(self) -> dict[tuple[Pair, str], list[mip.Var]]:
        """By connection and type."""
        moves = defaultdict(list)
        for unit_type, network in self.networks.items():
            for arc in network.graph.arcs_of(Move.THROUGH):
                facts = network.facts[arc]
                moves[(int(facts["giver"]), int(facts["taker"])), unit_type].append(self.moves[unit_type][arc])
        return moves

    def slots_and_named_units(self) -> None:
        moves: dict[object, list[mip.Var]] = defaultdict(list)
        no_arcs = np.empty(0, dtype=np.int64)
        for unit_type, network in self.networks.items():
            for limit in shared_limits(self.day, network.graph.kind, network.graph.item, network.facts):
                moves[limit.name] += [self.moves[unit_type][arc] for arc in limit.arcs]
        for limit in shared_limits(self.day, no_arcs, no_arcs, np.empty(0, ARC_FACTS)):
            units = self.model.add_var(indexed(*limit.name), lb=limit.least, ub=limit.most)
            self._require(units == mip.xsum(moves[limit.name]), f"in_{limit.name[0]}", limit.name[1])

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
        for index, trip in enumerate(trips if self.coupling_cost else ()):
            coupled = self.coupled[trip.id] = self._integer(indexed("coupled", trip.id), 1)
            excused = coupled + mip.xsum(taken for taken, _ in ways.get((index, "start"), ()))
            self._require(self._units_on([trip]) <= 1 + (trip.max_units - 1) * excused, "comes_together", trip.id)

    def _kept_formations(self) -> dict[_KeptFormation, list[mip.Var]]:
        moves = defaultdict(list)
        for unit_type, network in self.networks.items():
            facts = network.facts[["giver", "taker", "keeps_giver", "keeps_taker", "alone"]]
            for arc in np.flatnonzero(facts["keeps_giver"] | facts["keeps_taker"]):
                kept = _KeptFormation(int(network.graph.kind[arc]), int(network.graph.laps[arc]), *facts[arc].tolist())
                moves[kept].append(self.moves[unit_type][arc])
        return moves

    def objective(self) -> None:
        priced = [(self.coupling_cost, coupled) for coupled in self.coupled.values()]
        for unit in self.instance.unit_types:
            priced.append((unit.cost, self.owned[unit.id]))
            if unit.cost_per_km and unit.id in self.networks:
                km = self.networks[unit.id].km
                priced += [(unit.cost_per_km * float(km[arc]), self.moves[unit.id][arc]) for arc in np.flatnonzero(km)]
        cost = mip.xsum(price * variable for price, variable in priced)
        if not self.instance.allow_standing:
            self.model.objective = mip.minimize(cost)
            return
        dearest_plan = sum(price * variable.ub for price, variable in priced) or 1
        tie_break = FLEET_AS_PASSENGERS / dearest_plan * cost
        self.model.objective = mip.minimize(mip.xsum(self.standing.values()) + tie_break)

    def report_bound(self, context: SearchContext, bound: float) -> None:
        context.raise_bound(bound - FLEET_AS_PASSENGERS if self.instance.allow_standing else bound)

    def offer(self, context: SearchContext, value: Values) -> None:
        plan, keeps_the_limits = self._plan(value)
        if keeps_the_limits:
            context.offer(plan)

    def unchecked_plan(self, value: Values) -> Plan:
        return self._plan(value)[0]

    def _plan(self, value: Values) -> tuple[Plan, bool]:
        """And whether its visits are well spaced."""
        faults = []
        order = self.listed.order(value)
        all_circuits = []
        for index, unit in enumerate(self.instance.unit_types):
            if unit.id in self.networks:
                network = self.networks[unit.id]
                flow = np.rint([value(move) for move in self.moves[unit.id]]).astype(np.int64)
                if (flow < 0).any() or (network.graph.incidence() @ flow).any():
                    raise InputError(f"these values are no solution: units of type {unit.id} appear or vanish")
                circuits = Circuits(index, network, flow)
                if order.stays and not self.listed.agrees_with(order, index, network, flow):
                    raise InputError(
                        f"these values are no solution: units of type {unit.id} are not in their formations"
                    )
                circuits.keep_order(order)
                if order.stays:  # Their order may have sent other units on than the states of maintenance did.
                    faults += space_visits(circuits, np.random.default_rng(0), math.inf)
                all_circuits.append(circuits)
        return Roster.of(self.day, all_circuits).plan(), not faults


def _may_work(unit: UnitType, trip: Trip) -> bool:
    return trip.unit_types is None or unit.id in trip.unit_types


def _networks(day: Day) -> dict[str, UnitNetwork]:
    instance = day.instance
    coupled = np.flatnonzero(day.most > 1).tolist() if day.counts_couplings else []
    _require_room(len(coupled) ** 2)
    networks = {}
    arcs = 0
    for number, unit in enumerate(instance.unit_types):
        trips = [index for index, trip in enumerate(instance.trips) if _may_work(unit, trip)]
        if trips or instance.is_dated:
            network = unit_network(day, trips, list(product(coupled, coupled)), number)
            networks[unit.id] = _with_maintenance(network, MOST_VARIABLES - arcs)
            arcs += networks[unit.id].graph.arc_count
            _require_room(arcs)
    return networks


def _with_maintenance(network: UnitNetwork, room: int) -> UnitNetwork:
    day = network.day
    maintenance = day.instance.maintenance
    if day.daily_window:
        if day.cyclic:  # before the copies fill the memory
            _require_room(MOST_VARIABLES - room + network.graph.arc_count * day.daily_window.every_days)
        return network.with_ages()
    if not (maintenance or day.instance.is_dated):
        return network
    limits = (maintenance.every_days, maintenance.every_km) if maintenance else (None, None)
    try:
        return with_states(network, Tracking(limits[0] or math.inf, limits[1] or math.inf, room))
    except TooManyStates:
        raise TooLarge from None


def _require_room(variables: int) -> None:
    if variables > MOST_VARIABLES:
        raise TooLarge


def search(instance: Instance, context: SearchContext) -> None:
    try:
        formulation = Circulations(instance)
    except TooLarge as error:
        context.explain(str(error))
    else:
        formulation.search(context)
