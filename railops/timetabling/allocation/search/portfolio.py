"""The default method: one search for the bound and plans from it, others that improve the best plan."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Literal, NamedTuple

from railops.solving import Limits, SearchContext, stopwatch
from railops.solving.neighbourhoods import TOLERANCE, NeighbourhoodSearch, NeighbourhoodSize
from railops.timetabling.allocation.instance import Instance
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.configurations import share_left_out
from railops.timetabling.allocation.model.paths import Chosen, PathSpace
from railops.timetabling.allocation.model.stretches import Stretches
from railops.timetabling.allocation.plan import Plan
from railops.timetabling.allocation.search import ordering
from railops.timetabling.allocation.search.annealing import Annealer, typical_loss
from railops.timetabling.allocation.search.coupling import Coupling
from railops.timetabling.allocation.search.diving import dive
from railops.timetabling.allocation.search.insertion import offer
from railops.timetabling.allocation.search.master import Master, Strength
from railops.timetabling.allocation.search.neighbourhoods import Replanner
from railops.timetabling.allocation.search.rehearsal import ANNEALING
from railops.timetabling.allocation.search.segments import Segments
from railops.timetabling.allocation.search.stand_in import StandIn

Model = Literal["configurations", "packing"]

_WHOLE_MODEL_ARCS = 30_000
"""CP-SAT gets nowhere with more."""
_WHOLE_LINE_TRAINS = 48
"""A line with more is bounded in segments first."""
_WHOLE_LINE_PASSAGES = 3000
"""With more, even the model of train orders gets nowhere."""
_SECONDS_PER_NEIGHBOURHOOD = 1.5
_LARGE_TOLERANCE = 5e-4
"""On a large problem, column generation ends within this share of all the values."""
_ROUNDS_BETWEEN_LOOKS = 10
_MOST_LEFT_OUT = 0.1
"""Where configurations miss more of the headways, the packing model is used, which has them all."""
_TOLL_STEPS_PER_TRAIN = 50
_MOVES_PER_TRAIN = 5000
"""Of one run of the annealer. More of either gain next to nothing."""
_SHORTEST_ANNEALING = 0.5
"""In seconds. Less would not repay loading the kernels."""
_QUICK_START_SECONDS = 0.4
_FIRST_PLAN_SECONDS = 2


class _Budget(NamedTuple):
    """Shares of the time that is left by then."""

    relaxation: float
    dive: float
    annealing: float


_ALONE = _Budget(relaxation=0.45, dive=0.3, annealing=0.95)
_LEADING = _Budget(relaxation=0.8, dive=0.5, annealing=0.9)
"""Helpers see to the plans."""
_HELPING = _Budget(relaxation=0.15, dive=0, annealing=0.95)
"""Rough tolls steer as well as fine ones."""
_SMALL = _Budget(relaxation=0.3, dive=0.2, annealing=0.2)
"""One exact model may still end the search."""
_ON_A_LINE = _Budget(relaxation=0.15, dive=0.1, annealing=0.2)
"""The model of train orders does better there than the relaxations."""
_WAITING_ALONE = 0.4
"""Without helpers, a first run finds a good plan in this share of the time before it compiles a relaxation."""
_SEGMENTS_SHARE = 0.9
_SECONDS_BETWEEN_LOOKS = 2
"""At the best plan, as taking it over takes longer than solving a segment."""
_FIRST_EXACT_SECONDS = 1.5
_FIRST_EXACT_SECONDS_ON_A_LINE = 6


class Improver(NeighbourhoodSearch):
    def __init__(self, space: PathSpace, context: SearchContext, first: Chosen, number: int) -> None:
        super().__init__(context)
        self.space = space
        self.size = NeighbourhoodSize(8, least=3, most=space.train_count, quick_seconds=0.5, shrinkage=0.88)
        self.allocation = Allocation(space, first)
        self.replanner = Replanner(self.allocation, [context.limits.seed, number])
        self.prices = space.cost
        """By arc, with the tolls of the last relaxation."""
        self._first = first
        self.is_line = ordering.applies(space)
        self.is_large = space.train_count > _WHOLE_LINE_TRAINS if self.is_line else len(space.cost) > _WHOLE_MODEL_ARCS

    @cached_property
    def stretches(self) -> Stretches:
        return Stretches(self.space)

    @cached_property
    def orders(self) -> ordering.NestedGroups | None:
        fits = self.is_line and len(self.space.earliest) <= _WHOLE_LINE_PASSAGES
        return ordering.NestedGroups(self.stretches) if fits else None

    @cached_property
    def typical_loss(self) -> float:
        return typical_loss(self.space, self._first)

    def cost(self) -> float:
        return self.space.loss(self.allocation.chosen)

    def adopt(self, plan: Plan) -> None:
        self._take(self.space.from_plan(plan))

    def _take(self, chosen: Chosen) -> None:
        for train in range(self.space.train_count):
            self.allocation.put(train, None)
        for train, arcs in enumerate(chosen):
            self.allocation.put(train, arcs)

    def publish(self) -> None:
        offer(self.context, self.space, self.allocation.chosen)

    def step(self) -> bool:
        started = stopwatch.now()
        trains = self.replanner.related(round(self.size.value))
        solution = self.replanner.replan(trains, min(_SECONDS_PER_NEIGHBOURHOOD, self.context.remaining))
        self.size.learn(solution.finished, stopwatch.now() - started)
        return True

    def anneal(self, share: float) -> None:
        """For that share of the time left. The working plan is replaced only by a better one."""
        until = stopwatch.now() + share * self.context.remaining
        self.wait_for_annealer(share)
        if not self.context.running or until - stopwatch.now() < _SHORTEST_ANNEALING:
            return
        self.catch_up()
        annealer = Annealer(self.space, self.allocation.chosen, self.replanner.rng)
        most_moves = _MOVES_PER_TRAIN * self.space.train_count
        go_on = partial(self._hand_in, annealer)
        annealer.run(self.typical_loss, self.prices, until - stopwatch.now(), most_moves, go_on)
        self._take_if_better(annealer)

    def wait_for_annealer(self, share: float) -> None:
        """While another process compiles it, the stand-in works, for at most that share of the time left."""
        context = self.context
        seconds = share * context.remaining
        if seconds < _SHORTEST_ANNEALING:
            self.anneal_plainly(seconds, lambda: True)
        elif context.running and not context.is_compiled(ANNEALING):
            self.anneal_plainly(seconds, lambda: not context.is_compiled(ANNEALING))

    def anneal_plainly(self, seconds: float, go_on: Callable[[], bool]) -> None:
        """Without kernels."""
        if not self.context.running:
            return
        until = stopwatch.now() + seconds
        self.catch_up()
        stand_in = StandIn(self.space, self.allocation.chosen, self.prices, self.replanner.rng)
        stand_in.run(until - stopwatch.now(), lambda: self._hand_in(stand_in) and go_on())
        self._take_if_better(stand_in)

    def start_quickly(self) -> None:
        """Before Numba is loaded. On a crowded line that has no plan yet, CP-SAT finds one sooner than the stand-in."""
        if self.context.best_plan is None and self.orders:
            self.solve_exactly(_FIRST_PLAN_SECONDS, widen=False)
        else:
            self.anneal_plainly(min(_QUICK_START_SECONDS, self.context.remaining / 2), lambda: True)

    def _hand_in(self, annealer: Annealer | StandIn) -> bool:
        """Returns whether to go on."""
        if annealer.loss < self.context.best_objective - TOLERANCE:
            offer(self.context, self.space, annealer.chosen())
        return self.context.running

    def _take_if_better(self, annealer: Annealer | StandIn) -> None:
        self._hand_in(annealer)
        if annealer.loss < self.cost():
            self._take(annealer.chosen())

    def better_model(self, strength: Strength) -> Model:
        """Configurations give the better bound sooner, unless packing knows of conflicts that they do not."""
        has_connected_cuts = strength != "plain" and bool(self.stretches.in_one_order)
        return "packing" if has_connected_cuts or share_left_out(self.space) > _MOST_LEFT_OUT else "configurations"

    def relax(self, model: Model, strength: Strength, budget: _Budget) -> None:
        """For a bound, and for tolls to anneal under."""
        context = self.context
        if not context.running:
            return
        until = stopwatch.now() + budget.relaxation * context.remaining
        if model == "configurations":
            self._relax_coupling(until)
            return
        master = Master(self.space, strength, context.limits.seed)
        master.add_paths(self.allocation.chosen)
        tolerance = _LARGE_TOLERANCE * self.space.instance.total_value() if self.is_large else 0
        _relax_packing(master, context, until, tolerance)
        self.prices = master.prices.copy()
        if context.running and budget.dive:
            dive(master, context, stopwatch.now() + context.remaining * budget.dive)

    def _relax_coupling(self, until: float) -> None:
        coupling = Coupling(self.space)

        def go_on() -> bool:
            return _report(self.context, self.space, coupling.bound) and self.context.running

        most_steps = _TOLL_STEPS_PER_TRAIN * self.space.train_count
        self.prices = coupling.solve(self.typical_loss, until - stopwatch.now(), most_steps, go_on)
        go_on()

    def bound_in_segments(self) -> bool:
        """False if there is no plan."""
        context = self.context
        segments = Segments(self.stretches)
        until = stopwatch.now() + _SEGMENTS_SHARE * context.remaining
        next_look = -math.inf
        while context.running and stopwatch.now() < until:
            if stopwatch.now() >= next_look:
                self.catch_up()
                next_look = stopwatch.now() + _SECONDS_BETWEEN_LOOKS
            if not segments.step(context, self.allocation.chosen):
                break
            if not _report(context, self.space, segments.bound):
                return False
        return True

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
            solution = self.replanner.replan(list(range(self.space.train_count)), min(seconds, context.remaining))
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


def lead(instance: Instance, context: SearchContext, space: PathSpace, first: Chosen, strength: Strength) -> None:
    improver = Improver(space, context, first, 0)
    is_alone = context.limits.threads == 1
    if improver.is_line and improver.is_large:
        if is_alone:
            improver.start_quickly()
            improver.anneal(_ON_A_LINE.annealing)
        if not improver.bound_in_segments():
            return
    else:
        seconds = _FIRST_EXACT_SECONDS_ON_A_LINE if improver.is_line else _FIRST_EXACT_SECONDS
        if not improver.solve_exactly(min(seconds, context.remaining / 3), widen=True):
            return

    if improver.is_line:
        budget = _ON_A_LINE
    elif improver.is_large:
        budget = _ALONE if is_alone else _LEADING
    else:
        budget = _SMALL
    model = improver.better_model(strength)
    if budget is _ALONE:
        improver.wait_for_annealer(_WAITING_ALONE)
    if model == "packing" and budget is _ALONE:
        # On a large problem, packing takes long to give any bound.
        improver.relax("configurations", strength, _HELPING)
    improver.relax(model, strength, budget)
    improver.anneal(budget.annealing)

    turn_seconds = 2.0
    while context.running:
        improver.run(stopwatch.now() + turn_seconds)
        if not improver.solve_exactly(3 * turn_seconds, widen=True):
            return
        turn_seconds *= 2


def helper(instance: Instance, context: SearchContext, space: PathSpace, first: Chosen, number: int) -> None:
    improver = Improver(space, context, first, number)
    if improver.is_large:
        improver.start_quickly()
    if improver.is_large and improver.is_line:
        improver.anneal(_ON_A_LINE.annealing)
    elif improver.is_large:
        # By then the lead search has compiled the relaxation too.
        improver.wait_for_annealer(_HELPING.annealing)
        improver.relax("configurations", "plain", _HELPING)
        improver.anneal(_HELPING.annealing)
    turn_seconds = 1.0
    while context.running and (improver.is_large or improver.solve_exactly(2 * turn_seconds, widen=False)):
        improver.run(stopwatch.now() + turn_seconds)
        improver.anneal(min(_HELPING.annealing, 2 * turn_seconds / max(context.remaining, turn_seconds)))
        turn_seconds *= 2


def one_model(
    instance: Instance, context: SearchContext, space: PathSpace, first: Chosen, strength: Strength, model: Model
) -> None:
    """The same search under either model, and no other bound, so that the two can be compared."""
    improver = Improver(space, context, first, 0)
    if improver.is_large:
        improver.wait_for_annealer(_WAITING_ALONE)
    improver.relax(model, strength, _ALONE)
    improver.anneal(_ALONE.annealing)


def _relax_packing(master: Master, context: SearchContext, until: float, tolerance: float) -> None:
    def on_bound(bound: float) -> None:
        _report(context, master.space, bound)

    while context.running:
        if master.solve(until, on_bound, tolerance, _ROUNDS_BETWEEN_LOOKS) or stopwatch.now() >= until:
            return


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
