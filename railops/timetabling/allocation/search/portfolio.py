"""The default method: one search for the bound and plans from it, others that improve the best plan."""

import math
from typing import NamedTuple

from railops.solving import Limits, SearchContext, stopwatch
from railops.solving.neighbourhoods import NeighbourhoodSearch, NeighbourhoodSize
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.plan import Plan
from railops.timetabling.allocation.search import ordering
from railops.timetabling.allocation.search.annealing import Annealer
from railops.timetabling.allocation.search.diving import dive
from railops.timetabling.allocation.search.insertion import by_priority, offer
from railops.timetabling.allocation.search.master import Master, Strength
from railops.timetabling.allocation.search.neighbourhoods import Replanner

_WHOLE_MODEL_ARCS = 30_000
"""CP-SAT gets nowhere with more."""
_SECONDS_PER_NEIGHBOURHOOD = 1.5
_LARGE_TOLERANCE = 5e-4
"""On a large problem, column generation ends within this share of all the values."""
_ROUNDS_BETWEEN_LOOKS = 10
_LEAD_ANNEALING_SHARE = 0.5
"""Of the time, where there is no helper to do it."""
_HELPER_ANNEALING_SHARE = 0.8


class _Budget(NamedTuple):
    """Of the lead search. The shares are of the time that is left by then."""

    first_exact_seconds: float
    relaxation_share: float
    dive_share: float


_ON_A_NETWORK = _Budget(first_exact_seconds=1.5, relaxation_share=0.55, dive_share=0.5)
_ON_A_LINE = _Budget(first_exact_seconds=6, relaxation_share=0.15, dive_share=0.1)
"""The model of train orders does better there than the relaxation."""


class Improver(NeighbourhoodSearch):
    def __init__(self, space: PathSpace, context: SearchContext, number: int) -> None:
        super().__init__(context)
        self.space = space
        self.size = NeighbourhoodSize(8, least=3, most=len(space.parts), quick_seconds=0.5, shrinkage=0.88)
        self.allocation = by_priority(space)
        self.replanner = Replanner(self.allocation, [context.limits.seed, number])
        self.orders = ordering.NestedGroups(space) if ordering.applies(space) else None
        self.is_large = len(space.cost) > _WHOLE_MODEL_ARCS and not self.orders
        self.publish()

    def cost(self) -> float:
        return self.space.loss(self.allocation.chosen)

    def adopt(self, plan: Plan) -> None:
        for train, arcs in enumerate(self.space.from_plan(plan)):
            self.allocation.put(train, arcs)

    def publish(self) -> None:
        offer(self.context, self.space, self.allocation.chosen)

    def step(self) -> bool:
        started = stopwatch.now()
        trains = self.replanner.related(round(self.size.value))
        solution = self.replanner.replan(trains, min(_SECONDS_PER_NEIGHBOURHOOD, self.context.remaining))
        self.size.learn(solution.finished, stopwatch.now() - started)
        return True

    def anneal(self, seconds: float) -> None:
        """The timetable may get worse on the way; `catch_up` then returns to the best."""

        def go_on() -> bool:
            self.publish()
            return self.context.running

        Annealer(self.allocation, self.replanner.meetings, self.replanner.rng).run(seconds, go_on)
        self.publish()

    def solve_exactly(self, seconds: float, widen: bool) -> bool:
        """On a problem small enough for one model. False once there is nothing left to search for."""
        context = self.context
        self.catch_up()
        if self.orders:
            if widen:
                self.orders.widen(context, seconds / 3)
                self.catch_up()
            proof = self.orders.solve_whole(context, seconds, self.allocation.chosen)
            if not _report(context, self.space, proof.bound):
                return False
            if not proof.finished or not context.running:
                return context.running
            # Its units were too coarse for a proof. The model on arcs takes its own from the best plan.
            self.catch_up()
        if len(self.space.cost) <= _WHOLE_MODEL_ARCS:
            return self._solve_on_arcs(seconds)
        return context.running

    def _solve_on_arcs(self, seconds: float) -> bool:
        """A solve that ends without a proof had to round its costs. After a gain, the next rounds them less."""
        context = self.context
        while context.running:
            before = self.cost()
            solution = self.replanner.replan(list(range(len(self.space.parts))), min(seconds, context.remaining))
            self.publish()
            if not _report(context, self.space, solution.bound):
                return False
            if not solution.finished:
                return True
            if self.cost() >= before:
                return False
        return False


def _report(context: SearchContext, space: PathSpace, bound: float) -> bool:
    """False if the bound shows that there is no plan. It must clear the ceiling by more than any rounding."""
    if bound > space.ceiling * (1 + 1e-9) + 1e-6:
        context.prove_infeasible("the trains that must run do not fit within their windows")
        return False
    context.raise_bound(bound)
    return True


def lead(instance: Instance, context: SearchContext, strength: Strength) -> None:
    space = PathSpace(instance)
    for request, part in zip(instance.requests, space.parts, strict=True):
        if request.fixed and part.is_empty:
            context.prove_infeasible(f"train {request.id} must run, but no route keeps its windows")
            return
    improver = Improver(space, context, 0)
    budget = _ON_A_LINE if improver.orders else _ON_A_NETWORK
    if not improver.solve_exactly(min(budget.first_exact_seconds, context.remaining / 3), widen=True):
        return

    master = Master(space, strength, context.limits.seed)
    master.add_paths(improver.allocation.chosen)
    if improver.is_large and context.limits.threads == 1:
        improver.anneal(_LEAD_ANNEALING_SHARE * context.remaining)
    tolerance = _LARGE_TOLERANCE * instance.total_value() if improver.is_large else 0
    _relax(master, context, stopwatch.now() + context.remaining * budget.relaxation_share, tolerance)
    if context.running:
        dive(master, context, stopwatch.now() + context.remaining * budget.dive_share)

    turn_seconds = 2.0
    while context.running:
        improver.run(stopwatch.now() + turn_seconds)
        if not improver.solve_exactly(3 * turn_seconds, widen=True):
            return
        turn_seconds *= 2


def _relax(master: Master, context: SearchContext, until: float, tolerance: float) -> None:
    def on_bound(bound: float) -> None:
        _report(context, master.space, bound)

    while context.running:
        if master.solve(until, on_bound, tolerance, _ROUNDS_BETWEEN_LOOKS) or stopwatch.now() >= until:
            return


def helper(instance: Instance, context: SearchContext, number: int) -> None:
    improver = Improver(PathSpace(instance), context, number)
    if improver.is_large:
        improver.anneal(_HELPER_ANNEALING_SHARE * context.remaining)
    turn_seconds = 1.0
    while context.running and improver.solve_exactly(2 * turn_seconds, widen=False):
        improver.run(stopwatch.now() + turn_seconds)
        turn_seconds *= 2


def relaxation_bounds(instance: Instance, limits: Limits) -> dict[str, float | None]:
    """Each strength goes on from the one before."""
    if not instance.requests:
        return {}
    strengths: dict[Strength, str] = {
        "plain": "headway cliques",
        "pairs": "pairs of trains",
        "triples": "triples of trains",
    }
    master = Master(PathSpace(instance), "triples", limits.seed)
    bounds: dict[str, float | None] = {}
    for index, (strength, name) in enumerate(strengths.items()):
        master.strength = strength
        finished = master.solve(limits.share(1 / (len(strengths) - index)).deadline)
        bound = instance.total_value() - master.bound if instance.goal == "profit" else master.bound
        label = f"LP bound with {name}" if finished else f"LP bound with {name} (unfinished)"
        bounds[label] = round(bound, 6) if math.isfinite(bound) else None
    return bounds
