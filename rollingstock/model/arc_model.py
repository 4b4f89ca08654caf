"""The arc model (the paper's section 3.1): a circulation for each unit type, joined by the trips' covers.

Variables   x(a, k)      units of type k on arc a of that type's `unit_network`
            uses(t, k)   units of type k on trip t
            units(k)     units of type k that are owned, and excess(k) of them beyond those available
Rows        x is conserved at every node, and uses(t, k) = x on the arcs of trip t
            the sum of laps(a) x(a, k) <= units(k) <= available(k) + excess(k)
            the sum of laps(a) x(a, k) <= every_days * the visits of type k, unless the network's ages see to maintenance
            uses(t, .) meets the trip's cover (`seat_cover`)
            connections, stabling and coupling (`side_rules`)
Objective   the sum of cost(k) units(k), until its user sets other costs
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, eye_array, hstack, kron

from railops.network import Floats, Ints, min_cost_circulation
from railops.solving.engines.linear import LinearModel
from rollingstock.model.day import Day, Pair
from rollingstock.model.fleet import FLEET_AS_PASSENGERS, Fleet
from rollingstock.model.moves import Move
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import Cover
from rollingstock.model.side_rules import Layer, add_side_rules
from rollingstock.model.unit_network import UnitNetwork, unit_network

Need = Cover | Ints
"""What a trip asks for: any formation that covers it, or exactly these units of each type."""
_ROUNDING = 1e-5
"""A flow that is this close to a whole number is that number."""
_SECONDS_PER_LAP = 10**8
"""A unit is dearer than any amount of empty running."""


class ArcModel:
    """Without `ages`, maintenance visits are only counted. That is exact when the night is free and no duty has
    room for two visits, and a relaxation otherwise.

    `usable` selects the types that covers may choose from. `lean` leaves out the units that would only ride along,
    which loses nothing where deadheads are as fast. `excess_cost` allows units beyond those available, at that price.
    """

    def __init__(
        self,
        day: Day,
        fleet: Fleet,
        needs: Sequence[Need],
        *,
        ages: bool = False,
        usable: NDArray[np.bool_] | bool = True,
        lean: bool = False,
        excess_cost: float | Floats | None = None,
        pairs: Collection[Pair] = (),
        seed: int = 0,
    ) -> None:
        self.day = day
        self.fleet = fleet
        self.model = LinearModel(seed)
        self._ages = ages
        fewest, most = _units_allowed(needs, fleet.type_count, usable, lean)
        ceiling = fleet.ceiling if excess_cost is None else np.full(fleet.type_count, fleet.plenty)
        self.units = self.model.add_columns(fleet.cost, 0, np.where(most.any(axis=0), ceiling, 0))
        self.excess = np.empty(0, dtype=np.int64) if excess_cost is None else self._add_excess(excess_cost)
        self.uses = self.model.add_columns(np.zeros(most.size), fewest, most).reshape(most.shape)
        self._integer = [self.units, self.uses[most > fewest]]
        self.layers: list[Layer] = []
        self._add_layers(most, ceiling, pairs)
        self._standing: list[tuple[Ints, Ints]] = []
        """Columns that choose formations, and the passengers who stand in each."""
        self._add_covers(needs)
        self.binaries = add_side_rules(self.model, day, self.layers, self.uses)

    def _add_excess(self, cost: float | Floats) -> Ints:
        types = np.arange(self.fleet.type_count)
        excess = self.model.add_columns(np.ones(len(types)) * cost, 0, self.fleet.plenty)
        self.model.add_sums(len(types), (types, self.units, 1), (types, excess, -1), upper=self.fleet.available)
        return excess

    def _add_layers(self, most: Ints, ceiling: Ints, pairs: Collection[Pair]) -> None:
        """Types that may work the same trips share a network."""
        networks: dict[bytes, UnitNetwork] = {}
        for unit_type in np.flatnonzero(most.any(axis=0)).tolist():
            trips = np.flatnonzero(most[:, unit_type])
            key = trips.tobytes()
            if key not in networks:
                network = unit_network(self.day, trips, pairs)
                networks[key] = network.with_ages() if self._ages else network
            self._add_layer(unit_type, networks[key], ceiling[unit_type])

    def _add_layer(self, unit_type: int, network: UnitNetwork, ceiling: int) -> None:
        model = self.model
        graph = network.graph
        columns = model.add_columns(np.zeros(graph.arc_count), 0, ceiling)
        layer = Layer(unit_type, network, columns)
        self.layers.append(layer)
        model.add_rows(hstack([csr_array((graph.node_count, columns[0])), graph.incidence()]), 0, 0)

        trip_arcs = graph.arcs_of(Move.TRIP)
        trips, row = np.unique(graph.item[trip_arcs], return_inverse=True)
        uses = (np.arange(len(trips)), self.uses[trips, unit_type], -1)
        model.add_sums(len(trips), (row, columns[trip_arcs], 1), uses, lower=0, upper=0)

        lapping = np.flatnonzero(graph.laps)
        model.add_sums(1, (0, columns[lapping], graph.laps[lapping]), (0, self.units[unit_type], -1), upper=0)
        if not (self._ages and self.day.cyclic):
            self._count_visits(layer, lapping, ceiling)
        # Otherwise the rows on the arcs are those of a network, and `roster` can round the flow.
        if self._ages or self.day.has_side_rules or network.facts["keeps_giver"].any():
            self._integer.append(columns)

    def _count_visits(self, layer: Layer, lapping: Ints, ceiling: int) -> None:
        maintenance = self.day.instance.maintenance
        if not maintenance:
            return
        graph = layer.network.graph
        visited = lapping[layer.network.age[lapping] > 0] if self._ages else graph.arcs_of(Move.MAINTENANCE)
        visits = self.model.add_columns(0, 0, ceiling)
        self.model.add_sums(1, (0, layer.columns[visited], 1), (0, visits, -1), lower=0)
        in_use = (0, layer.columns[lapping], graph.laps[lapping])
        self.model.add_sums(1, in_use, (0, visits, -maintenance.every_days), upper=0)
        self._integer += [visits, layer.columns[visited], layer.columns[lapping]]

    def _add_covers(self, needs: Sequence[Need]) -> None:
        trips_by_cover: dict[Cover, list[int]] = defaultdict(list)
        for trip, need in enumerate(needs):
            if isinstance(need, Cover):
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

    def make_integer(self) -> None:
        self.model.set_integer(np.concatenate([*self._integer, self.binaries.columns]))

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

    def roster(self, values: Floats) -> Roster:
        """Of an integer solution."""
        roster = Roster(self.day)
        for layer in self.layers:
            roster.add_flow(layer.unit_type, layer.network, _whole_flow(layer.network, values[layer.columns]))
        return roster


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


def _whole_flow(network: UnitNetwork, flow: Floats) -> Ints:
    """Between the roundings of a fractional circulation lies a whole one that takes no more units."""
    lower = np.floor(flow + _ROUNDING).astype(np.int64)
    upper = np.ceil(flow - _ROUNDING).astype(np.int64)
    if (lower == upper).all():
        return lower
    cost = network.facts["empty"] + network.graph.laps * _SECONDS_PER_LAP
    whole = min_cost_circulation(network.graph, cost, lower, upper)
    assert whole is not None
    return whole
