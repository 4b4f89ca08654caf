"""The arc model (the paper's section 3.1): a circulation for each unit type, joined by the trips' covers.

Variables   x(a, k)      units of type k on arc a of that type's `unit_network`
            uses(t, k)   units of type k on trip t
            units(k)     units of type k that are owned, and excess(k) of them beyond those available
Rows        x is conserved at every node, and uses(t, k) = x on the arcs of trip t
            the sum of laps(a) x(a, k) <= units(k) <= available(k) + excess(k)
            visits(k) * every_days >= the days that those units spend, and visits(k) * every_km >= their kilometres,
                unless the network's own states see to that
            uses(t, .) meets the trip's cover (`seat_cover`), or is one of its listed formations (`compositions`)
            connections, stabling, slots, named units and coupling (`side_rules`)
Objective   the sum of cost(k) units(k), plus the price of each arc's kilometres and of the couplings, until its user
            sets other costs
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array, csr_array, eye_array, hstack, kron

from railops.network import WAIT, Floats, Ints, min_cost_circulation
from railops.solving.engines.linear import LinearModel
from railops.solving.engines.substitution import Substituted
from rollingstock.instance import UnitType
from rollingstock.model.circuits import Circuits
from rollingstock.model.compositions import Compositions
from rollingstock.model.compositions import Need as Need
from rollingstock.model.day import Day, Pair
from rollingstock.model.fleet import FLEET_AS_PASSENGERS, Fleet
from rollingstock.model.network.moves import Move
from rollingstock.model.network.unit_network import UnitNetwork, unit_network
from rollingstock.model.network.wear import KM_TOLERANCE, Tracking, with_states
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import Cover
from rollingstock.model.side_rules import Layer, add_side_rules
from rollingstock.model.type_flow import whole_costs

_ROUNDING = 1e-5
"""A flow that is this close to a whole number is that number."""
_SECONDS_PER_LAP = 10**8
"""A unit is dearer than any amount of empty running."""


class ArcModel:
    """Without `ages` or `tracking`, maintenance visits are only counted. That is exact for a daily window when the night
    is free and no duty has room for two visits, and a relaxation otherwise. A `margin` asks for so many times as many.

    Unless the day counts its couplings, only those within through trains are priced.

    `usable` selects the types that covers may choose from. `lean` leaves out the units that would only ride along,
    which loses nothing where deadheads are as fast. `excess_cost` allows units beyond those available, at that price.
    With `elastic`, a unit may also appear at any station in a cyclic night, and vanish from another, for as much.
    """

    def __init__(
        self,
        day: Day,
        fleet: Fleet,
        needs: Sequence[Need],
        *,
        ages: bool = False,
        tracking: Tracking | None = None,
        margin: float = 1,
        usable: NDArray[np.bool_] | bool = True,
        lean: bool = False,
        excess_cost: float | Floats | None = None,
        elastic: bool = False,
        pairs: Collection[Pair] = (),
        seed: int = 0,
    ) -> None:
        self.day = day
        self.fleet = fleet
        self.model = LinearModel(seed)
        self._ages = ages
        self._tracking = tracking or (Tracking() if day.instance.is_dated else None)
        self._margin = margin
        # Their whole formations make the flow on the through arcs whole, unless that is split among states.
        plain_joints = (joint for joint in day.joints if len(joint.pairs) == 1 and fleet.has_stays(joint))
        is_split = self._tracking or day.counts_couplings
        self._givers_with_stays = [] if is_split else [joint.givers[0] for joint in plain_joints]
        fewest, most = _units_allowed(needs, fleet.type_count, usable, lean)
        ceiling = fleet.ceiling if excess_cost is None else np.full(fleet.type_count, fleet.plenty)
        owned = np.minimum(ceiling, fleet.available) if excess_cost is None else ceiling
        self.units = self.model.add_columns(fleet.cost, 0, np.where(most.any(axis=0), owned, 0))
        self.excess = np.empty(0, dtype=np.int64) if excess_cost is None else self._add_excess(excess_cost)
        self.uses = self.model.add_columns(np.zeros(most.size), fewest, most).reshape(most.shape)
        self._is_listed = np.array([isinstance(need, Cover) and need.lineups is not None for need in needs], dtype=bool)
        self._integer = [self.units, self.uses[(most > fewest) & ~self._is_listed[:, None]]]
        self.layers: list[Layer] = []
        self._priced: list[tuple[Ints, Floats]] = [(self.units, fleet.cost)]
        self.magic = self.magic_stations = np.empty(0, dtype=np.int64)
        self._magic_cost = excess_cost if elastic and day.cyclic else None
        self._add_layers(most, ceiling, pairs)
        self._standing: list[tuple[Ints, Ints]] = []
        """Columns that choose formations, and the passengers who stand in each."""
        self._add_covers(needs)
        self.compositions = Compositions(self.model, day, fleet, needs, self.uses)
        self._integer += self.compositions.binaries
        self._standing += self.compositions.standing
        self.binaries = add_side_rules(self.model, day, self.layers, self.uses, self.compositions.stays)
        self._price_couplings()

    def _price(self, columns: Ints, costs: Floats) -> None:
        priced = np.flatnonzero(costs)
        if len(priced):
            self.model.set_costs(columns[priced], costs[priced])
            self._priced.append((columns[priced], costs[priced]))

    def _price_couplings(self) -> None:
        coupling = self.day.instance.coupling
        if not (coupling and coupling.cost):
            return
        if self.day.counts_couplings:
            self._price(self.binaries.coupled, np.full(len(self.binaries.coupled), float(coupling.cost)))
            return
        for joint in self.day.joints:
            if len(joint.takers) == 1 and joint.pairs[0] in self.compositions.stays:
                stays = self.compositions.stays[joint.pairs[0]]
                self._price(stays.columns, stays.grows.astype(float) * coupling.cost)

    def _add_excess(self, cost: float | Floats) -> Ints:
        types = np.arange(self.fleet.type_count)
        excess = self.model.add_columns(np.ones(len(types)) * cost, 0, self.fleet.plenty)
        self.model.add_sums(len(types), (types, self.units, 1), (types, excess, -1), upper=self.fleet.available)
        return excess

    def _add_layers(self, most: Ints, ceiling: Ints, pairs: Collection[Pair]) -> None:
        """Types that may work the same trips share a network, unless they have times or named units of their own."""
        networks: dict[object, UnitNetwork] = {}
        instance = self.day.instance
        for unit_type in np.flatnonzero(most.any(axis=0) | instance.is_dated).tolist():
            trips = np.flatnonzero(most[:, unit_type])
            key = unit_type if self.day.times_of_types or instance.is_dated else trips.tobytes()
            if key not in networks:
                network = unit_network(self.day, trips, pairs, unit_type)
                if self._tracking:
                    network = with_states(network, self._tracking)
                networks[key] = network.with_ages() if self._ages else network
            self._add_layer(unit_type, networks[key], trips, ceiling[unit_type])

    def _add_layer(self, unit_type: int, network: UnitNetwork, trips: Ints, ceiling: int) -> None:
        model = self.model
        graph = network.graph
        first = model.column_count
        columns = model.add_columns(np.zeros(graph.arc_count), 0, ceiling)
        layer = Layer(unit_type, network, columns)
        self.layers.append(layer)
        nodes = model.add_rows(hstack([csr_array((graph.node_count, first)), graph.incidence()]), 0, 0)
        if self._magic_cost is not None:
            mornings = graph.head[(graph.kind == WAIT) & (graph.laps > 0)]
            self._add_magic(nodes[mornings], ceiling)
            self.magic_stations = np.append(
                self.magic_stations, np.tile(graph.place[mornings] % len(self.day.stations), 2)
            )
        self._price(columns, network.km * self.fleet.cost_per_km[unit_type])

        trip_arcs = graph.arcs_of(Move.TRIP)
        on_trips = (np.searchsorted(trips, graph.item[trip_arcs]), columns[trip_arcs], 1)
        model.add_sums(len(trips), on_trips, (np.arange(len(trips)), self.uses[trips, unit_type], -1), lower=0, upper=0)

        lapping = np.flatnonzero(network.in_use)
        model.add_sums(1, (0, columns[lapping], network.in_use[lapping]), (0, self.units[unit_type], -1), upper=0)
        if not (self._ages and self.day.cyclic):
            self._count_visits(layer, lapping, ceiling + int(self.day.most.sum()))
        self._integer.append(columns[self._must_be_whole(network, unit_type)])

    def _add_magic(self, rows: Ints, ceiling: int) -> None:
        signs = np.repeat([1.0, -1.0], len(rows))
        entries = coo_array((signs, (np.tile(rows, 2), np.arange(len(signs)))), (self.model.row_count, len(signs)))
        columns = self.model.add_columns(np.abs(signs) * self._magic_cost, 0, ceiling, entries)
        self.magic = np.concatenate([self.magic, columns])

    def _must_be_whole(self, network: UnitNetwork, unit_type: int) -> NDArray[np.bool_]:
        """The arcs that other rows than a network's bear on. `circuits` can round the flow on the rest."""
        day, graph = self.day, network.graph
        only_through = all(rule == "through" for rule in day.connections.values())
        if self._ages or day.instance.stabling or not only_through:
            return np.full(graph.arc_count, True)
        whole = network.facts["keeps_giver"] | network.facts["keeps_taker"]
        through = graph.arcs_of(Move.THROUGH)
        whole[through] |= ~np.isin(network.facts["giver"][through], self._givers_with_stays)
        if not day.daily_window:
            whole |= graph.kind == Move.MAINTENANCE
        if day.instance.is_dated:
            whole |= (graph.kind == Move.START) | (graph.kind == Move.END)
        # Rounding for the least cost could take more units than there are. A cyclic night has very many such arcs.
        is_limited = day.instance.unit_types[unit_type].available is not None and self._magic_cost is None
        if self.fleet.cost_per_km[unit_type] and (is_limited or not day.cyclic):
            whole |= graph.laps > 0
        return whole

    def _count_visits(self, layer: Layer, lapping: Ints, most_per_opening: int) -> None:
        instance = self.day.instance
        maintenance = instance.maintenance
        if not maintenance or instance.is_dated:
            return
        graph = layer.network.graph
        visited = lapping[layer.network.age[lapping] > 0] if self._ages else graph.arcs_of(Move.MAINTENANCE)
        visits = self.model.add_columns(0, 0, most_per_opening * len(self.day.openings))
        self.model.add_sums(1, (0, layer.columns[visited], 1), (0, visits, -1), lower=0)
        days = (0, layer.columns[lapping], graph.laps[lapping] * instance.period_days)
        # Every rotation needs a visit, even if it runs no distance.
        every_days = maintenance.every_days or (most_per_opening * instance.period_days * self._margin)
        self.model.add_sums(1, days, (0, visits, -every_days / self._margin), upper=0)
        if maintenance.every_km:
            km = layer.network.km
            running = (0, layer.columns[km > 0], km[km > 0])
            self.model.add_sums(
                1, running, (0, visits, -(maintenance.every_km + KM_TOLERANCE * 2) / self._margin), upper=0
            )
        self._integer += [visits, layer.columns[visited], layer.columns[lapping]]

    def _add_covers(self, needs: Sequence[Need]) -> None:
        trips_by_cover: dict[Cover, list[int]] = defaultdict(list)
        for trip, need in enumerate(needs):
            if isinstance(need, Cover) and need.lineups is None:
                trips_by_cover[need].append(trip)
        for cover, trips in trips_by_cover.items():
            rows = coo_array(kron(eye_array(len(trips)), coo_array(cover.rows), format="coo"))
            self.model.add_sums(
                rows.shape[0],
                (rows.row, self.uses[trips].ravel()[rows.col], rows.data),
                lower=np.tile(cover.lower, len(trips)),
                upper=np.tile(cover.upper, len(trips)),
            )
            if cover.by_formation:
                for trip in trips:
                    self._add_choice_of_formation(cover, self.uses[trip])

    def _add_choice_of_formation(self, cover: Cover, uses: Ints) -> None:
        types = np.arange(len(uses))
        chosen = self.model.add_columns(np.zeros(len(cover.formations)), 0, 1)
        self.model.add_sums(1, (0, chosen, 1), lower=1, upper=1)
        self.model.add_sums(len(uses), (types, uses, 1), (types, chosen[:, None], -cover.formations), lower=0)
        if len(set(self.fleet.family[cover.most > 0])) > 1:
            self._keep_to_one_family(cover, uses, chosen)
        if cover.standing.any():
            self._standing.append((chosen, cover.standing))
            self._integer.append(chosen)

    def _keep_to_one_family(self, cover: Cover, uses: Ints, chosen: Ints) -> None:
        """Units that ride along are of the chosen formation's family. An empty one has none, so then one is chosen."""
        family = self.fleet.family
        if cover.formations.any(axis=1).all():
            family_of_choice = family[cover.formations.argmax(axis=1)]
        else:
            family_of_choice = np.arange(family.max() + 1)
            chosen = self.model.add_columns(np.zeros(len(family_of_choice)), 0, 1)
            self.model.add_sums(1, (0, chosen, 1), upper=1)
        allowed = np.where(family == family_of_choice[:, None], cover.most, 0)
        types = np.arange(len(uses))
        self.model.add_sums(len(uses), (types, uses, 1), (types, chosen[:, None], -allowed), upper=0)
        self._integer.append(chosen)

    def require_whole(self, columns: list[Ints]) -> None:
        self._integer += columns

    def make_integer(self) -> None:
        self.model.set_integer(np.concatenate([*self._integer, self.binaries.columns]))

    def substituted(self, seed: int = 0) -> Substituted:
        """The integer model, smaller."""
        self.make_integer()
        implied = [*(layer.columns for layer in self.layers), self.uses[self._is_listed].ravel()]
        return Substituted(self.model, np.concatenate(implied), seed)

    def price_empty_running(self, per_second: float) -> None:
        for layer in self.layers:
            self.model.set_costs(layer.columns, layer.network.facts["empty"] * per_second)

    def price_standing(self) -> None:
        """Count standing passengers instead. The whole fleet then costs at most `FLEET_AS_PASSENGERS`."""
        dearest_fleet = max(1.0, float(self.fleet.cost @ self.fleet.available))
        self.model.set_costs(self.units, self.fleet.cost * FLEET_AS_PASSENGERS / dearest_fleet)
        for columns, passengers in self._standing:
            self.model.set_costs(columns, passengers)

    def limit_standing(self, most: float) -> None:
        if self._standing:
            self.model.add_sums(1, *((0, columns, passengers) for columns, passengers in self._standing), upper=most)

    def price_spared_couplings(self) -> None:
        """All the couplings and uncouplings that there could be weigh less than 1."""
        most_couplings = 2 * np.count_nonzero(self.day.most > 1)
        self.model.set_costs(self.binaries.columns, -self.binaries.spared / (most_couplings + 1))

    def decisions(self, trip: int) -> Ints:
        """The columns that say how an open trip runs."""
        return self.compositions.runs[trip][0] if trip in self.compositions.runs else self.uses[trip]

    def decision_bounds(self, trip: int, units: Ints) -> tuple[ArrayLike, ArrayLike]:
        """Within which those give it these units, in any order."""
        if trip not in self.compositions.runs:
            return units, units
        return 0, (self.compositions.runs[trip][1] == units).all(axis=1)

    def decisions_keeping(self, trip: int, types: Ints, units: Ints) -> NDArray[np.bool_]:
        """Which of them leave the trip's units of these types as they are."""
        if trip not in self.compositions.runs:
            return ~np.isin(np.arange(len(units)), types)
        return (self.compositions.runs[trip][1][:, types] == units[types]).all(axis=1)

    def formations(self, values: Floats) -> Ints:
        """Units by trip and type."""
        return np.rint(values[self.uses]).astype(np.int64)

    def most_km_per_day(self, values: Floats) -> float:
        """That the units of any one type run on average."""
        units = np.maximum(1, [values[layer.columns] @ layer.network.in_use for layer in self.layers])
        km = np.array([values[layer.columns] @ layer.network.km for layer in self.layers])
        return float((km / units).max(initial=0)) / self.day.instance.period_days

    def restore_costs(self) -> None:
        for columns, _ in self._standing:
            self.model.set_costs(columns, 0)
        for columns, costs in self._priced:
            self.model.set_costs(columns, costs)

    def cost_of(self, values: Floats) -> float:
        return sum(float(values[columns] @ costs) for columns, costs in self._priced)

    def drop_costs(self, most: float = np.inf) -> None:
        """Make way for another objective, among the solutions that cost at most so much."""
        if np.isfinite(most):
            self.model.add_sums(1, *((0, columns, costs) for columns, costs in self._priced), upper=most)
        for columns, _ in self._priced:
            self.model.set_costs(columns, 0)

    def count_standing(self) -> None:
        """As the objective, and nothing else."""
        self.drop_costs()
        for columns, passengers in self._standing:
            self.model.set_costs(columns, passengers)

    def circuits(self, values: Floats) -> list[Circuits]:
        """Of an integer solution."""
        order = self.compositions.order(values)
        found = []
        for layer in self.layers:
            flow = _whole_flow(layer.network, values[layer.columns], self.day.instance.unit_types[layer.unit_type])
            circuits = Circuits(layer.unit_type, layer.network, flow)
            circuits.keep_order(order)
            found.append(circuits)
        return found

    def roster(self, values: Floats) -> Roster:
        return Roster.of(self.day, self.circuits(values))


def _units_allowed(
    needs: Sequence[Need], types: int, usable: NDArray[np.bool_] | bool, lean: bool
) -> tuple[Ints, Ints]:
    """The fewest and the most, by trip and type."""
    fewest = np.zeros((len(needs), types), dtype=np.int64)
    most = np.zeros_like(fewest)
    for trip, need in enumerate(needs):
        if isinstance(need, Cover):
            most[trip] = np.where(usable, need.useful if lean else need.most, 0)
        else:
            fewest[trip] = most[trip] = need
    return fewest, most


def _whole_flow(network: UnitNetwork, flow: Floats, unit: UnitType) -> Ints:
    """Between the roundings of a fractional circulation lies a whole one that costs no more."""
    lower = np.floor(flow + _ROUNDING).astype(np.int64)
    upper = np.ceil(flow - _ROUNDING).astype(np.int64)
    if (lower == upper).all():
        return lower
    cost = network.facts["empty"] + network.in_use * _SECONDS_PER_LAP
    if unit.cost_per_km:
        cost, _ = whole_costs(network, unit)
    whole = min_cost_circulation(network.graph, cost, lower, upper)
    assert whole is not None
    return whole
