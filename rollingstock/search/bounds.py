"""Lower bounds from the busiest trips alone, and the fleet that they suggest."""

import numpy as np
from numpy.typing import NDArray

from railops.network import Floats, Ints
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.seat_cover import Fleet


def relaxation(day: Day, fleet: Fleet, trips: Ints, excess_cost: float | Floats | None = None) -> ArcModel:
    """The model of some of the trips, without the side rules. Every plan gives a solution of it at no more cost."""
    plain = day.without_side_rules()
    left_out = np.setdiff1d(np.arange(day.trip_count), trips)
    # Where a deadhead is as fast as any ride, dropping the units that only ride along loses nothing.
    some = plain.with_shortcuts(left_out).of_chains([[trip] for trip in trips])
    needs = [fleet.covers[trip] for trip in trips]
    return ArcModel(some, fleet, needs, lean=plain.deadheads_suffice, excess_cost=excess_cost)


def linear_bound(arcs: ArcModel, seconds: float) -> float | None:
    """Infinite when the relaxation has no solution; None when it was not solved in time."""
    solution = arcs.model.solve(seconds, "interior")
    if solution.infeasible:
        return np.inf
    return arcs.model.dual_bound(solution.duals) if solution.duals.any() or solution.finished else None


def suggested_fleet(
    day: Day, fleet: Fleet, trips: Ints, excess_cost: float, seconds: float
) -> tuple[Ints, NDArray[np.bool_]]:
    """The whole units that the relaxation buys, and which types are worth keeping in the models."""
    arcs = relaxation(day, fleet, trips, excess_cost)
    arcs.model.set_costs(arcs.units, fleet.cost_favouring_size)
    values = arcs.model.solve(seconds, "interior").values
    if values is None:
        return np.zeros_like(fleet.available), np.ones(len(fleet.cost), dtype=bool)
    units = np.minimum(values[arcs.units], fleet.available)
    spare = (fleet.available - units) @ _replaces(fleet)
    return np.floor(units + 1e-3).astype(np.int64), (units > 1e-3) | (spare < max(2, 0.03 * units.sum()))


def _replaces(fleet: Fleet) -> NDArray[np.bool_]:
    """Whether the row's type can stand in for the column's on every trip, at no more cost."""
    most = np.array([cover.most for cover in set(fleet.covers)])
    limits_length = any(trip.max_cars is not None for trip in fleet.instance.trips)
    as_good = (
        (fleet.seats[:, None] >= fleet.seats).all(axis=2)
        & (fleet.cost[:, None] <= fleet.cost)
        & ((fleet.cars[:, None] <= fleet.cars) | (not limits_length))
        & (fleet.family[:, None] == fleet.family)
        & (most[:, :, None] >= most[:, None]).all(axis=0)
    )
    return as_good & ~as_good.T
