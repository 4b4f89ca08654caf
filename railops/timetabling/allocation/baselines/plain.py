"""The whole problem as one integer model on HiGHS: the arc packing model, with conflicts between pairs of trains.

Variables  one binary for each arc of each train's time-expanded network, and one for each train's rejection
Rows       one unit of flow for each train; a rejection is an arc from its source straight to its sink
           a room holds no more trains than its size
           a train uses a track once
           of two rivals' departures that block each other, at most one
Objective  the least loss
"""

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from railops.network import Floats
from railops.solving import SearchContext
from railops.solving.engines.linear import LinearModel
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.arc_rows import flow_rows, headway_rows, paths_along
from railops.timetabling.allocation.model.paths import PathSpace

_SECONDS_TO_HAND_IN = 0.3
_LARGEST_COST = 1e6
"""HiGHS's tolerances are absolute, so larger costs are scaled down to this."""
_TOLERANCE = 1e-4
"""In scaled costs. HiGHS may overlook small costs beside those that had to be scaled, so bounds allow for this much."""


def search(instance: Instance, context: SearchContext, space: PathSpace) -> None:
    trains = list(range(len(instance.requests)))
    costs = np.append(space.cost, np.where(space.fixed, 0, space.rejection))
    unit = max(1, np.abs(costs).max() / _LARGEST_COST)
    doubt = _TOLERANCE * unit if unit > 1 else 0
    model = _model(space, costs / unit, context.limits.seed)

    def offer(values: Floats) -> None:
        used = np.flatnonzero(values[: len(space.cost)] > 0.5)
        context.offer(space.plan(list(paths_along(space, trains, used).values())))

    def report(bound: float) -> bool:
        context.raise_bound(bound * unit - doubt)
        return True

    solution = model.solve(context.remaining - _SECONDS_TO_HAND_IN, on_solution=offer, go_on=report)
    if solution.infeasible:
        context.prove_infeasible("the plain integer model has no solution")
        return
    if solution.values is not None:
        offer(solution.values)
    report(solution.bound)


def _model(space: PathSpace, costs: Floats, seed: int) -> LinearModel:
    arcs = np.arange(len(space.cost))
    model = LinearModel(seed)
    model.without_presolve()
    model.set_integer(model.add_columns(costs, 0, np.append(np.ones(len(arcs)), ~space.fixed)))
    flow, supply = flow_rows(space, list(range(space.train_count)), arcs)
    model.add_rows(flow, lower=supply, upper=supply)
    headways = headway_rows(space, arcs)
    packing = vstack([space.rooms.T, headways])
    rejections = csr_array((packing.shape[0], space.train_count))
    model.add_rows(hstack([packing, rejections]), upper=np.append(space.room_size, np.ones(headways.shape[0])))
    return model
