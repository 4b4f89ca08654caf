"""Lower bounds from the busiest trips alone, and the fleet that they suggest."""

import math

import numpy as np
from numpy.typing import NDArray

from railops.network import Floats, Ints
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.fleet import Fleet

_NOISE = 1e-3
"""In units: what the interior-point method leaves of a zero."""
_AMPLE_UNITS = 2
_AMPLE_SHARE = 0.03
"""A type that the relaxation does not buy is dropped if this much is spare of types that can stand in for it."""


def relaxation(day: Day, fleet: Fleet, trips: Ints, excess_cost: float | Floats | None = None) -> ArcModel:
    """The model of some of the trips, without the side rules. Every plan gives a solution of it at no more cost."""
    relaxed = day.without_side_rules()
    left_out = np.setdiff1d(np.arange(day.trip_count), trips)
    busiest = relaxed.with_shortcuts(left_out).of_chains([[trip] for trip in trips])
    needs = [fleet.covers[trip] for trip in trips]
    return ArcModel(busiest, fleet, needs, lean=relaxed.deadheads_suffice, excess_cost=excess_cost)


def linear_bound(arcs: ArcModel, seconds: float) -> float | None:
    """Infinite when the relaxation has no solution; None when it was not solved in time."""
    solution = arcs.model.solve(seconds, "interior")
    if solution.infeasible:
        # The interior-point method only infers that from values that grow, as very large costs can make them do too.
        arcs.model.without_presolve()
        solution = arcs.model.solve(seconds, "dual")
    if solution.infeasible:
        return math.inf
    return arcs.model.dual_bound(solution.duals) if solution.duals.any() or solution.finished else None


def suggested_fleet(
    day: Day, fleet: Fleet, trips: Ints, excess_cost: float, seconds: float
) -> tuple[Ints, NDArray[np.bool_]]:
    """The whole units that the relaxation buys, and which types are worth keeping in the models."""
    arcs = relaxation(day, fleet, trips, excess_cost)
    arcs.model.set_costs(arcs.units, fleet.cost_favouring_size)
    values = arcs.model.solve(seconds, "interior").values
    if values is None:
        return np.zeros_like(fleet.available), np.ones(fleet.type_count, dtype=bool)
    bought = np.minimum(values[arcs.units], fleet.available)
    stand_ins = (fleet.available - bought) @ fleet.replaces()
    ample = max(_AMPLE_UNITS, _AMPLE_SHARE * bought.sum())
    return np.floor(bought + _NOISE).astype(np.int64), (bought > _NOISE) | (stand_ins < ample)
