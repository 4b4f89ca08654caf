"""The path model (the paper's section 3.2), solved by column generation on the network core.

Columns     a duty: one unit's path through a day, from a morning node to an evening node
            the flow of each type on each arc that crosses the night, so that one master serves both night models
            the formations of the covers that choose among them, and a dear slack for each row with a lower side
Rows        for each type: conservation at the morning and evening nodes, availability, and in a free night the share of
            duties with a visit; then each trip's cover (`seat_cover`)
Objective   the cost of the units that cross the night

Pricing runs on the network with maintenance ages, as in the paper's section 6. Coupling, connection and stabling rules
are left out, which relaxes the problem.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csc_array, hstack, vstack

from railops.network import BestPaths, Floats, Ints, best_paths
from railops.solving.engines.linear import LinearModel, Solution
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet
from rollingstock.model.network.moves import Move
from rollingstock.model.network.unit_network import unit_network
from rollingstock.model.seat_cover import Cover

_FIRST_PENALTY = 2
"""In the dearest unit's cost. A low price of the slacks steadies the first duals."""
_PRICING_ROUNDS = 4
_DUTIES_PER_TYPE_AND_ROUND = 2
_LEAST_GAIN = 1e-7
_NO_SLACK = 1e-5


@dataclass(frozen=True, eq=False)
class DutyColumn:
    unit_type: int
    arcs: Ints
    trips: Ints
    maintained: bool


class _CoverRows(NamedTuple):
    on_types: Floats
    on_formations: Floats
    lower: list[float]
    upper: list[float]


class PathModel:
    def __init__(self, day: Day, fleet: Fleet) -> None:
        self.day = day.without_side_rules()
        self.fleet = fleet
        self.model = LinearModel()
        self.network = unit_network(self.day).with_ages()
        graph = self.network.graph
        night_arcs = np.flatnonzero(graph.laps)
        self.trip_arcs = graph.arcs_of(Move.TRIP)
        self.mornings = np.unique(graph.head[night_arcs])
        self.evenings = np.unique(graph.tail[night_arcs])
        self.borders = np.union1d(self.mornings, self.evenings)
        self.allowed = np.array([cover.most for cover in fleet.covers]) > 0
        self.duties: list[DutyColumn] = []
        self._add_nights(night_arcs)
        self._first_cover_row = self.model.row_count
        self._rows_per_type = self._first_cover_row // fleet.type_count
        self.cover_rows = self._add_covers()
        self.set_penalty(_FIRST_PENALTY)
        self.first_duty = self.model.column_count

    def _add_nights(self, arcs: Ints) -> None:
        fleet = self.fleet
        laps = self.network.graph.laps[arcs]
        maintenance = self.day.daily_window
        lacking_visits = np.zeros_like(laps)
        if maintenance and not self.day.cyclic:
            lacking_visits = laps * (1 - maintenance.every_days * self.network.age[arcs])
        conservation = self.network.graph.incidence()[self.borders][:, arcs]
        of_a_type = vstack([conservation, csc_array(np.array([laps, lacking_visits], dtype=float))])
        availability_row, maintenance_row = len(self.borders), len(self.borders) + 1
        lower = np.zeros((fleet.type_count, of_a_type.shape[0]))
        upper = np.zeros_like(lower)
        lower[:, [availability_row, maintenance_row]] = -np.inf
        upper[:, availability_row] = fleet.available
        self.model.add_columns(np.outer(fleet.cost, laps).ravel(), 0, np.repeat(fleet.available, len(arcs)))
        self.model.add_rows(block_diag([of_a_type] * fleet.type_count), lower, upper)

    def _add_covers(self) -> csc_array:
        """Returns the rows' coefficients on (trip, type). With the slacks, the master always has a solution."""
        covers = [_rows_of(cover) for cover in self.fleet.covers]
        lower = np.concatenate([rows.lower for rows in covers])
        upper = np.concatenate([rows.upper for rows in covers])
        on_formations = block_diag([csc_array(rows.on_formations) for rows in covers])
        on_earlier_columns = csc_array((len(lower), self.model.column_count))
        self.model.add_columns(np.zeros(on_formations.shape[1]), 0, 1)
        added = self.model.add_rows(hstack([on_earlier_columns, on_formations]), lower, upper)
        needy = added[lower > 0]
        entries = csc_array((np.ones(len(needy)), (needy, np.arange(len(needy)))), (self.model.row_count, len(needy)))
        self.slacks = self.model.add_columns(np.zeros(len(needy)), 0, lower[lower > 0], entries)
        return csc_array(block_diag([csc_array(rows.on_types) for rows in covers]))

    def set_penalty(self, units: float) -> None:
        """The price of a slack, in the dearest unit's cost."""
        self.penalty = units
        self.model.set_costs(self.slacks, units * max(1.0, self.fleet.cost.max()))

    def trip_profits(self, duals: Floats) -> Floats:
        return (duals[self._first_cover_row :] @ self.cover_rows).reshape(self.allowed.shape)

    def best_duties(self, profits: Floats, types: Ints, border_duals: Floats | None = None) -> tuple[BestPaths, Floats]:
        """Paths for the given types, and the reduced cost of the best one to each evening node."""
        graph = self.network.graph
        costs = np.zeros((graph.arc_count, len(types)))
        costs[self.trip_arcs] = np.where(self.allowed[:, types], -profits, np.inf)[graph.item[self.trip_arcs]]
        duals = np.zeros((graph.node_count, len(types)))
        if border_duals is not None:
            duals[self.borders] = border_duals
        starts = np.full_like(duals, np.inf)
        starts[self.mornings] = duals[self.mornings]
        paths = best_paths(graph, costs, starts)
        return paths, paths.cost[self.evenings] - duals[self.evenings]

    def duty(self, unit_type: int, path: list[int]) -> DutyColumn:
        graph = self.network.graph
        arcs = np.array(path, dtype=np.int64)
        trips = graph.item[arcs[graph.kind[arcs] == Move.TRIP]]
        return DutyColumn(unit_type, arcs, trips, maintained=bool((graph.kind[arcs] == Move.MAINTENANCE).any()))

    def price(self, duals: Floats) -> tuple[list[DutyColumn], float]:
        """Duties of negative reduced cost, and a bound on the master over all duties.

        Later rounds take the profit off the trips that earlier ones used, which gives duties that fit together.
        """
        types = np.arange(self.fleet.type_count)
        border_duals = duals[: self._first_cover_row].reshape(len(types), -1)[:, : len(self.borders)].T
        profits = self.trip_profits(duals)
        found = []
        most_gain = 0.0
        for round_number in range(_PRICING_ROUNDS):
            paths, reduced = self.best_duties(profits, types, border_duals)
            if round_number == 0:
                most_gain = -float(np.minimum(reduced.min(axis=0), 0) @ self.fleet.available)
            for unit_type in types.tolist():
                for evening in np.argsort(reduced[:, unit_type])[:_DUTIES_PER_TYPE_AND_ROUND]:
                    if reduced[evening, unit_type] < -_LEAST_GAIN:
                        duty = self.duty(unit_type, paths.arcs_to(self.evenings[evening], unit_type))
                        profits[duty.trips, unit_type] = np.minimum(profits[duty.trips, unit_type], 0)
                        found.append(duty)
        return found, self.model.dual_bound(duals) - most_gain

    def add(self, duties: list[DutyColumn]) -> None:
        graph = self.network.graph
        at_borders = []
        on_trips = []
        for column, duty in enumerate(duties):
            morning, evening = np.searchsorted(self.borders, [graph.tail[duty.arcs[0]], graph.head[duty.arcs[-1]]])
            first_row = duty.unit_type * self._rows_per_type
            at_borders += [(first_row + morning, column, -1), (first_row + evening, column, 1)]
            on_trips += [(trip * self.fleet.type_count + duty.unit_type, column, 1) for trip in duty.trips]
        conservation = _matrix(at_borders, (self._first_cover_row, len(duties)))
        uses = _matrix(on_trips, (self.allowed.size, len(duties)))
        most = self.fleet.available[[duty.unit_type for duty in duties]]
        self.model.add_columns(np.zeros(len(duties)), 0, most, vstack([conservation, self.cover_rows @ uses]))
        self.duties += duties

    def drop(self, unwanted: Ints) -> None:
        self.model.remove_columns(self.first_duty + unwanted)
        gone = set(unwanted.tolist())
        self.duties = [duty for index, duty in enumerate(self.duties) if index not in gone]

    def is_short(self, solution: Solution) -> bool:
        """Whether slacks stand in for units."""
        return solution.values is None or solution.values[self.slacks].sum() > _NO_SLACK


def _rows_of(cover: Cover) -> _CoverRows:
    """A cover that chooses among formations also has a row for each type, and one that makes the choices add up to 1."""
    lower = cover.lower.tolist()
    upper = cover.upper.tolist()
    if not cover.by_formation:
        return _CoverRows(cover.rows, np.zeros((len(cover.rows), 0)), lower, upper)
    count, types = cover.formations.shape
    return _CoverRows(
        on_types=np.vstack([cover.rows, np.eye(types), np.zeros(types)]),
        on_formations=np.vstack([np.zeros((len(cover.rows), count)), -cover.formations.T, np.ones(count)]),
        lower=lower + [0] * types + [1],
        upper=upper + [np.inf] * types + [1],
    )


def _matrix(cells: list[tuple[int, int, int]], shape: tuple[int, int]) -> csc_array:
    rows, columns, values = np.array(cells, dtype=np.int64).reshape(-1, 3).T
    return csc_array((values, (rows, columns)), shape, dtype=float)
