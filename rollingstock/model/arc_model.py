"""The arc model (the paper's section 3.1): a circulation for each unit type, joined by the trips' covers."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, eye_array, hstack, kron

from railops.network import Floats, Ints, min_cost_circulation
from railops.solving.linear import LinearModel
from rollingstock.model.day import Day
from rollingstock.model.rotations import Roster
from rollingstock.model.seat_cover import Cover, Fleet
from rollingstock.model.side_rules import add_side_rules
from rollingstock.model.unit_network import Move, UnitNetwork, unit_network

Need = Cover | Ints
"""What a trip asks for: any formation that covers it, or exactly these units of each type."""


@dataclass(frozen=True, eq=False)
class Layer:
    """One unit type's part of the model."""

    unit_type: int
    network: UnitNetwork
    columns: Ints


class ArcModel:
    """It minimises the fleet's cost until its user sets other costs.

    Without `ages`, maintenance visits are only counted. That is exact when the night is free and no duty has
    room for two visits, and a relaxation otherwise. `excess_cost` prices units beyond those available.
    `lean` leaves out the units that would only ride along, which loses nothing where deadheads are as fast.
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
        pairs: Collection[tuple[int, int]] = (),
        seed: int = 0,
    ) -> None:
        self.day, self.fleet, self.model, self._ages = day, fleet, LinearModel(seed), ages
        types = len(fleet.cost)
        most = np.array(
            [(n.useful if lean else n.most) * usable if isinstance(n, Cover) else n for n in needs]
        ).reshape(-1, types)
        fewest = most * np.array([not isinstance(need, Cover) for need in needs])[:, None]
        ceiling = np.minimum(fleet.available, fleet.plenty) if excess_cost is None else np.full(types, fleet.plenty)
        self.units = self.model.add_columns(fleet.cost, 0, ceiling * most.any(axis=0))
        self.excess = np.empty(0, dtype=np.int64)
        if excess_cost is not None:
            self.excess = self.model.add_columns(np.ones(types) * excess_cost, 0, fleet.plenty)
            rows = np.arange(types)
            self.model.add_sums(types, (rows, self.units, 1), (rows, self.excess, -1), upper=fleet.available)
        self.uses = self.model.add_columns(np.zeros(most.size), fewest, most).reshape(most.shape)
        """The column that counts each trip's units of each type."""
        self._whole = [self.units, self.uses[most > fewest]]
        self.layers: list[Layer] = []
        networks: dict[bytes, UnitNetwork] = {}
        for unit_type in np.flatnonzero(most.any(axis=0)).tolist():
            trips = np.flatnonzero(most[:, unit_type])
            if (key := trips.tobytes()) not in networks:
                network = unit_network(day, trips, pairs)
                networks[key] = network.with_ages() if ages else network
            self._add_layer(unit_type, networks[key], ceiling[unit_type])
        self.standing: list[tuple[Ints, Ints]] = []
        """Columns that choose formations, and the passengers who stand in each."""
        self._add_covers(needs)
        self.keeps_together = add_side_rules(
            self.model, day, [(part.network, part.columns) for part in self.layers], self.uses
        )
        """Binary columns, and how many couplings and uncouplings each spares."""

    def _add_layer(self, unit_type: int, network: UnitNetwork, ceiling: int) -> None:
        model, graph = self.model, network.graph
        columns = model.add_columns(np.zeros(graph.arc_count), 0, ceiling)
        self.layers.append(Layer(unit_type, network, columns))
        model.add_rows(hstack([csr_array((graph.node_count, columns[0])), network.graph.incidence()]), 0, 0)
        arcs, laps = graph.arcs_of(Move.TRIP), np.flatnonzero(graph.laps)
        trips, row = np.unique(graph.item[arcs], return_inverse=True)
        uses = (np.arange(len(trips)), self.uses[trips, unit_type], -1)
        model.add_sums(len(trips), (row, columns[arcs], 1), uses, lower=0, upper=0)
        in_use = (0, columns[laps], graph.laps[laps])
        model.add_sums(1, in_use, (0, self.units[unit_type], -1), upper=0)
        if (rule := self.day.instance.maintenance) and not (self._ages and self.day.cyclic):
            served = laps[network.age[laps] > 0] if self._ages else graph.arcs_of(Move.MAINTENANCE)
            visits = model.add_columns(0, 0, ceiling)
            model.add_sums(1, (0, columns[served], 1), (0, visits, -1), lower=0)
            model.add_sums(1, in_use, (0, visits, -rule.every_days), upper=0)
            self._whole += [visits, columns[served], columns[laps]]
        if self._ages or self.day.has_side_rules or network.facts["keeps_giver"].any():
            self._whole.append(columns)

    def _add_covers(self, needs: Sequence[Need]) -> None:
        groups: dict[Cover, list[int]] = defaultdict(list)
        for trip, need in enumerate(needs):
            if isinstance(need, Cover):
                groups[need].append(trip)
        for cover, trips in groups.items():
            block = coo_array(kron(eye_array(len(trips)), coo_array(cover.rows), format="coo"))
            term = (block.row, self.uses[trips].ravel()[block.col], block.data)
            lower, upper = np.tile(cover.lower, len(trips)), np.tile(cover.upper, len(trips))
            self.model.add_sums(block.shape[0], term, lower=lower, upper=upper)
            if cover.by_formation:
                for trip in trips:
                    self._add_formations(cover, self.uses[trip])

    def _add_formations(self, cover: Cover, uses: Ints) -> None:
        model, family, types = self.model, self.fleet.family, np.arange(len(uses))
        chosen = model.add_columns(np.zeros(len(cover.formations)), 0, 1)
        model.add_sums(1, (0, chosen, 1), lower=1, upper=1)
        model.add_sums(len(uses), (types, uses, 1), (types, chosen[:, None], -cover.formations), lower=0)
        if len(set(family[cover.most > 0])) > 1:
            of_formation = family[cover.formations.argmax(axis=1)]
            # An empty formation belongs to no family, so units may only ride along on one that is chosen.
            allowed = (family == of_formation[:, None]) * cover.most
            if not cover.formations.any():
                chosen = model.add_columns(np.zeros(family.max() + 1), 0, 1)
                model.add_sums(1, (0, chosen, 1), upper=1)
                allowed = (family == np.arange(len(chosen))[:, None]) * cover.most
            model.add_sums(len(uses), (types, uses, 1), (types, chosen[:, None], -allowed), upper=0)
            self._whole.append(chosen)
        if cover.standing.any():
            self.standing.append((chosen, cover.standing))
            self._whole.append(chosen)

    def make_integer(self) -> None:
        self.model.set_integer(np.concatenate([*self._whole, self.keeps_together[0]]))

    def price_empty_running(self, per_second: float) -> None:
        for layer in self.layers:
            self.model.set_costs(layer.columns, layer.network.facts["empty"] * per_second)

    def price_standing(self) -> None:
        """Count standing passengers instead, with the fleet's cost too small to be worth one of them."""
        self.model.set_costs(
            self.units, self.fleet.cost * 0.2 / max(1.0, float(self.fleet.cost @ self.fleet.available))
        )
        for columns, passengers in self.standing:
            self.model.set_costs(columns, passengers)

    def roster(self, values: Floats) -> Roster:
        """Of an integer solution. Where arcs may be fractional, the network matrix allows rounding them."""
        roster = Roster(self.day)
        for layer in self.layers:
            flow, graph = values[layer.columns], layer.network.graph
            lower, upper = np.floor(flow + 1e-5).astype(np.int64), np.ceil(flow - 1e-5).astype(np.int64)
            cost = layer.network.facts["empty"] + graph.laps * 10**8
            whole = lower if (lower == upper).all() else min_cost_circulation(graph, cost, lower, upper)
            assert whole is not None
            roster.add_flow(layer.unit_type, layer.network, whole)
        return roster
