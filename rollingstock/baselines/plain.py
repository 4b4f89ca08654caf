"""What a user would write first: the whole arc model with plain seat rows. It is kept as a peer to compare with."""

from railops.solving import Limits, SearchContext
from rollingstock.instance import Instance
from rollingstock.model.arc_model import ArcModel
from rollingstock.model.day import Day
from rollingstock.model.seat_cover import Fleet
from rollingstock.search.bounds import linear_bound


def search(instance: Instance, context: SearchContext) -> None:
    fleet = Fleet(instance, strong=False)
    arcs = ArcModel(Day.of(instance), fleet, fleet.covers, ages=True, seed=context.limits.seed)
    arcs.make_integer()

    def go_on(bound: float) -> bool:
        context.raise_bound(bound)
        return True

    solution = arcs.model.solve(
        context.remaining, on_solution=lambda values: context.offer(arcs.roster(values).plan()), go_on=go_on
    )
    if solution.infeasible:
        context.prove_infeasible("the integer model has no solution")
    elif solution.values is not None:
        context.offer(arcs.roster(solution.values).plan())
    context.raise_bound(solution.bound)


def relaxation_bounds(instance: Instance, limits: Limits) -> dict[str, float | None]:
    """The whole day's linear relaxation, without and with the strong inequalities."""
    bounds = {}
    for name, strong, share in (("plain seat rows", False, 0.5), ("strong inequalities", True, 1)):
        fleet = Fleet(instance, strong=strong)
        arcs = ArcModel(Day.of(instance), fleet, fleet.covers)
        bound = linear_bound(arcs, limits.remaining * share)
        bounds[f"LP bound with {name}"] = bound if bound is not None and abs(bound) < float("inf") else None
    return bounds
