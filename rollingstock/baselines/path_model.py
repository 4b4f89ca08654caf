"""The path model (the paper's section 3.2), solved by column generation on the network core.

A column is one unit's day. The arcs that cross the night are columns too, so the same master serves both night
models. Pricing runs on the network with maintenance ages, as in the paper's section 6.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_diag, csc_array, hstack, vstack

from railops.network import BestPaths, Floats, Ints, best_paths
from railops.solving.linear import LinearModel, Solution
from rollingstock.model.day import Day
from rollingstock.model.seat_cover import Fleet
from rollingstock.model.unit_network import Move, unit_network


@dataclass(frozen=True, eq=False)
class DutyColumn:
    unit_type: int
    arcs: Ints
    trips: Ints
    maintained: bool


class PathModel:
    """Coupling, connection and stabling rules are left out, which relaxes the problem."""

    def __init__(self, day: Day, fleet: Fleet) -> None:
        day = day.without_side_rules()
        self.day, self.fleet, self.model = day, fleet, LinearModel()
        self.network = unit_network(day).with_ages()
        graph, types = self.network.graph, len(fleet.cost)
        self.trip_arcs, nights = graph.arcs_of(Move.TRIP), np.flatnonzero(graph.laps)
        self.mornings, self.evenings = np.unique(graph.head[nights]), np.unique(graph.tail[nights])
        self.borders = np.union1d(self.mornings, self.evenings)
        self.allowed = np.array([cover.most for cover in fleet.covers]) > 0
        self.duties: list[DutyColumn] = []

        # Rows: conservation at the borders of the day, availability and maintenance for each type; then the covers.
        rule, laps = day.instance.maintenance, graph.laps[nights]
        visits = laps * (1 - rule.every_days * self.network.age[nights]) if rule and not day.cyclic else 0 * laps
        block = vstack([graph.incidence()[self.borders][:, nights], csc_array(np.array([laps, visits], dtype=float))])
        self._rows_per_type = block.shape[0]
        self.model.add_columns(np.outer(fleet.cost, laps).ravel(), 0, np.repeat(fleet.available, len(nights)))
        lower, upper = np.zeros((2, types, block.shape[0]))
        lower[:, -2:], upper[:, -2] = -np.inf, fleet.available
        self.model.add_rows(block_diag([block] * types), lower, upper)
        self._first_cover_row = self.model.row_count
        self.cover_rows = self._add_covers()
        self.first_duty = self.model.column_count

    def _add_covers(self) -> csc_array:
        """Returns the rows' coefficients on (trip, type). Each ≥ row gets a dear slack, so the master is always feasible."""
        blocks, lower, upper, mixtures = [], [], [], []
        for cover in self.fleet.covers:
            rows, types = cover.rows, len(cover.most)
            lower += cover.lower.tolist()
            upper += cover.upper.tolist()
            mixture = np.zeros((len(rows), 0))
            if cover.by_formation:
                count = len(cover.formations)
                mixture = np.vstack([np.zeros((len(rows), count)), -cover.formations.T, np.ones(count)])
                rows = np.vstack([rows, np.eye(types), np.zeros(types)])
                lower += [0] * types + [1]
                upper += [np.inf] * types + [1]
            blocks.append(csc_array(rows))
            mixtures.append(csc_array(mixture))
        choices, first = block_diag(mixtures), self.model.column_count
        self.model.add_columns(np.zeros(choices.shape[1]), 0, 1)
        added = self.model.add_rows(hstack([csc_array((len(lower), first)), choices]), lower, upper)
        needy = added[np.array(lower) > 0]
        entries = csc_array((np.ones(len(needy)), (needy, np.arange(len(needy)))), (self.model.row_count, len(needy)))
        self.slacks = self.model.add_columns(np.zeros(len(needy)), 0, np.array(lower)[np.array(lower) > 0], entries)
        self.set_penalty(2)
        return csc_array(block_diag(blocks))

    def set_penalty(self, units: float) -> None:
        """The price of a slack, in the dearest unit's cost. A low one steadies the first duals."""
        self.penalty = units
        self.model.set_costs(self.slacks, units * max(1.0, self.fleet.cost.max()))

    def trip_profits(self, duals: Floats) -> Floats:
        return (duals[self._first_cover_row :] @ self.cover_rows).reshape(self.allowed.shape)

    def best_duties(self, profits: Floats, types: Ints, border_duals: Floats | None = None) -> tuple[BestPaths, Floats]:
        """Paths for the given types, and the reduced cost of the best one to each evening node."""
        graph, trips = self.network.graph, self.network.graph.item[self.trip_arcs]
        costs = np.zeros((graph.arc_count, len(types)))
        costs[self.trip_arcs] = np.where(self.allowed[:, types], -profits, np.inf)[trips]
        duals, starts = np.zeros((graph.node_count, len(types))), np.full((graph.node_count, len(types)), np.inf)
        if border_duals is not None:
            duals[self.borders] = border_duals
        starts[self.mornings] = duals[self.mornings]
        paths = best_paths(graph, costs, starts)
        return paths, paths.cost[self.evenings] - duals[self.evenings]

    def duty(self, unit_type: int, path: list[int]) -> DutyColumn:
        arcs, graph = np.array(path, dtype=np.int64), self.network.graph
        kinds = graph.kind[arcs]
        return DutyColumn(
            unit_type, arcs, graph.item[arcs[kinds == Move.TRIP]], bool((kinds == Move.MAINTENANCE).any())
        )

    def price(self, duals: Floats, rounds: int = 4) -> tuple[list[DutyColumn], float]:
        """Duties of negative reduced cost, and a bound on the master over all duties.

        Later rounds take the profit off the trips that earlier ones used, which gives duties that fit together.
        """
        types = np.arange(len(self.fleet.cost))
        borders = duals[: self._first_cover_row].reshape(len(types), -1)[:, :-2].T
        profits, found, shortfall = self.trip_profits(duals), [], 0.0
        for round_number in range(rounds):
            paths, reduced = self.best_duties(profits, types, borders)
            if not round_number:
                shortfall = float(np.minimum(reduced.min(axis=0), 0) @ self.fleet.available)
            for k in types.tolist():
                for end in np.argsort(reduced[:, k])[:2]:
                    if reduced[end, k] < -1e-7:
                        found.append(self.duty(k, paths.arcs_to(self.evenings[end], k)))
                        profits[found[-1].trips, k] = np.minimum(profits[found[-1].trips, k], 0)
        return found, self.model.dual_bound(duals) + shortfall

    def add(self, duties: list[DutyColumn]) -> None:
        graph, types, cells, picks = self.network.graph, len(self.fleet.cost), [], []
        for number, duty in enumerate(duties):
            ends = np.searchsorted(self.borders, [graph.tail[duty.arcs[0]], graph.head[duty.arcs[-1]]])
            cells += [
                (row + duty.unit_type * self._rows_per_type, number, sign)
                for row, sign in zip(ends, (-1, 1), strict=True)
            ]
            picks += [(trip * types + duty.unit_type, number, 1) for trip in duty.trips]
        conservation, uses = (
            csc_array((values, (rows, numbers)), (height, len(duties)), dtype=float)
            for (rows, numbers, values), height in (
                (np.array(cells).T, self._first_cover_row),
                (np.array(picks, dtype=np.int64).reshape(-1, 3).T, self.allowed.size),
            )
        )
        most = self.fleet.available[[duty.unit_type for duty in duties]]
        self.model.add_columns(np.zeros(len(duties)), 0, most, vstack([conservation, self.cover_rows @ uses]))
        self.duties += duties

    def drop(self, unwanted: Ints) -> None:
        self.model.remove_columns(self.first_duty + unwanted)
        gone = set(unwanted.tolist())
        self.duties = [duty for index, duty in enumerate(self.duties) if index not in gone]

    def is_short(self, solution: Solution) -> bool:
        return solution.values is None or solution.values[self.slacks].sum() > 1e-5
