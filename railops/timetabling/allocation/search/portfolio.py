"""The default method: one search for the bound and plans from it, another that improves the best plan."""

import numpy as np

from railops.solving import Limits, SearchContext, stopwatch
from railops.solving.neighbourhoods import NeighbourhoodSearch, NeighbourhoodSize
from railops.timetabling.allocation.baselines.heuristics import Allocation, by_priority, offer
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.paths import PathSpace
from railops.timetabling.allocation.plan import Plan
from railops.timetabling.allocation.search import ordering
from railops.timetabling.allocation.search.annealing import anneal
from railops.timetabling.allocation.search.master import Master, Strength
from railops.timetabling.allocation.search.neighbourhoods import Replanner

_WHOLE_MODEL_ARCS = 30_000


class Improver(NeighbourhoodSearch):
    def __init__(self, space: PathSpace, context: SearchContext, seed: int) -> None:
        super().__init__(context)
        self.space = space
        self.size = NeighbourhoodSize(8, least=3, most=len(space.parts), quick_seconds=0.5, shrinkage=0.88)
        self.replanner = Replanner(by_priority(space), [context.limits.seed, seed])
        self.allocation = self.replanner.allocation
        self.orders = ordering.NestedWindows(space) if ordering.applies(space) else None
        self.is_large = len(space.cost) > _WHOLE_MODEL_ARCS and not self.orders
        offer(context, space, self.allocation.chosen)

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
        solution = self.replanner.replan(trains, min(1.5, self.context.remaining))
        self.size.learn(solution.finished, stopwatch.now() - started)
        return True

    def anneal(self, seconds: float) -> None:
        """The timetable may get worse on the way; `catch_up` then returns to the best."""

        def go_on() -> bool:
            offer(self.context, self.space, self.allocation.chosen)
            return self.context.running

        anneal(self.allocation, self.replanner.meetings, self.replanner.rng, seconds, go_on)
        go_on()

    def exact(self, seconds: float, widen: bool) -> None:
        """On a problem small enough for one model."""
        context, space = self.context, self.space
        self.catch_up()
        if self.orders:
            if widen:
                self.orders.widen(context, seconds / 3)
                self.catch_up()
            _report(context, space, self.orders.solve_whole(context, seconds, self.allocation.chosen))
        elif len(space.cost) <= _WHOLE_MODEL_ARCS:
            solution = self.replanner.replan(list(range(len(space.parts))), min(seconds, context.remaining))
            offer(context, space, self.allocation.chosen)
            _report(context, space, solution.bound)


def _report(context: SearchContext, space: PathSpace, bound: float) -> None:
    if bound > space.ceiling + 1e-6:
        context.prove_infeasible("the trains that must run do not fit within their windows")
    else:
        context.raise_bound(bound)


def _rounded(master: Master, allocation: Allocation, least: float) -> None:
    """Take the relaxation's paths of at least this value, where they are still free."""
    space = master.space
    for value, index in master.favourites():
        arcs = master.paths[index]
        train = int(space.train[arcs[0]])
        wanted = value >= least and allocation.chosen[train] is None and allocation.is_sound(arcs)
        if wanted and not allocation.obstacles(train)[arcs - space.first_arc[train]].any():
            allocation.put(train, arcs)


def dive(master: Master, context: SearchContext, until: float) -> None:
    """Fix the surest paths, price again, and so on. What is left at the end is inserted at the last prices."""
    space, allocation, rounds = master.space, Allocation(master.space), 0
    while context.running and stopwatch.now() < until:
        running = [
            index for _, index in master.favourites() if allocation.chosen[space.train[master.paths[index][0]]] is None
        ]
        if not running or (rounds := rounds + 1) > 200:
            break
        surest = master.values[running]
        _rounded(master, allocation, min(surest[0], max(0.5, surest[: 1 + len(space.parts) // 25].min()), 0.98))
        master.fix(allocation.chosen, np.concatenate([allocation.obstacles(t) > 0 for t in range(len(space.parts))]))
        master.solve(until, rounds=3)
    _rounded(master, allocation, 0)
    allocation.insert(allocation.waiting(), master.prices)
    offer(context, space, allocation.chosen)


def lead(instance: Instance, context: SearchContext, strength: Strength) -> None:
    space = PathSpace(instance)
    if stuck := [r.id for r, part in zip(instance.requests, space.parts, strict=True) if r.fixed and part.is_empty]:
        return context.prove_infeasible(f"train {stuck[0]} must run, but no route keeps its windows")
    improver, master = Improver(space, context, 0), Master(space, strength, context.limits.seed)
    improver.exact(min(6 if improver.orders else 1.5, context.remaining / 3), widen=True)
    master.add_paths(improver.allocation.chosen)
    if improver.is_large and context.limits.threads == 1:
        improver.anneal(0.5 * context.remaining)
    until = stopwatch.now() + context.remaining * (0.15 if improver.orders else 0.55)
    tolerance = 5e-4 * space.instance.total_value() * improver.is_large
    while context.running and not master.solve(
        until, lambda bound: _report(context, space, bound), tolerance, rounds=10
    ):
        if stopwatch.now() >= until:
            break
    if context.running:
        dive(master, context, stopwatch.now() + context.remaining * (0.1 if improver.orders else 0.5))
    turn = 2.0
    while context.running:
        improver.run(stopwatch.now() + turn)
        improver.exact(3 * turn, widen=True)
        turn *= 2


def helper(instance: Instance, context: SearchContext, number: int) -> None:
    improver, turn = Improver(PathSpace(instance), context, number), 1.0
    if improver.is_large:
        improver.anneal(0.8 * context.remaining)
    while context.running:
        improver.exact(2 * turn, widen=False)
        improver.run(stopwatch.now() + turn)
        turn *= 2


def relaxation_bounds(instance: Instance, limits: Limits) -> dict[str, float | None]:
    """Each strength goes on from the one before."""
    space, bounds = PathSpace(instance), dict[str, float | None]()
    master = Master(space, "triples", limits.seed)
    strengths: dict[Strength, str] = {
        "plain": "headway cliques",
        "pairs": "pairs of trains",
        "triples": "triples of trains",
    }
    for index, (strength, name) in enumerate(strengths.items()):
        master.strength = strength
        finished = master.solve(limits.share(1 / (len(strengths) - index)).deadline)
        bound = instance.total_value() - master.bound if instance.goal == "profit" else master.bound
        bounds[f"LP bound with {name}{'' if finished else ' (unfinished)'}"] = bound if np.isfinite(bound) else None
    return bounds
