"""Why each request that does not run cannot."""

from railops.errors import some
from railops.timetabling.allocation.baselines.heuristics import Allocation
from railops.timetabling.allocation.check import clashes, penalty
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.plan import Plan


def reasons(instance: Instance, plan: Plan) -> dict[str, str]:
    """The checker judges the path that has the fewest obstacles."""
    if len(plan.paths) == len(instance.requests):
        return {}
    space, running, found = PathSpace(instance), {path.id for path in plan.paths}, {}
    allocation = Allocation(space, space.from_plan(plan))
    spans = [
        (path.visits[0].departure, path.visits[-1].arrival, {visit.knot for visit in path.visits}, path)
        for path in plan.paths
    ]
    reach = max((gap for by_types in instance.headways.values() for gap in by_types.values()), default=0)
    for train, request in enumerate(instance.requests):
        if request.id in running:
            continue
        arcs = space.best_path(train, allocation.obstacles(train) * (space.ceiling + 1) + space.parts[train].cost)[1]
        if arcs is None:
            found[request.id] = "no route keeps its windows and dwell limits, even on an empty railway"
            continue
        path = space.train_path(train, arcs)
        first, last, knots = (
            path.visits[0].departure - reach,
            path.visits[-1].arrival + reach,
            {visit.knot for visit in path.visits},
        )
        near = [other for start, end, visited, other in spans if start <= last and end >= first and visited & knots]
        if causes := [
            violation.message for trains, violation in clashes(instance, [*near, path]) if request.id in trains
        ]:
            found[request.id] = f"at best: {some(causes, 3)}"
        elif (cost := penalty(instance, request, path.visits)) >= request.value:
            found[request.id] = f"its best free path costs {cost:g} in penalties, and it is worth {request.value:g}"
        else:
            found[request.id] = "a free path exists; the search ended before it was taken"
    return found
