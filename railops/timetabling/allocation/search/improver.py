"""One search's working timetable, and the methods that improve it or bound it."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Literal, NamedTuple

from railops.solving import SearchContext, stopwatch
from railops.solving.neighbourhoods import TOLERANCE, NeighbourhoodSearch, NeighbourhoodSize
from railops.timetabling.allocation.model.allocation import Allocation
from railops.timetabling.allocation.model.paths import Chosen, PathSpace
from railops.timetabling.allocation.model.stretches import Stretches
from railops.timetabling.allocation.model.succession import share_left_out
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
_SEGMENTS_SHARE = 0.9
_SECONDS_BETWEEN_LOOKS = 2
"""At the best plan, as taking it over takes longer than solving a segment."""


class Budget(NamedTuple):
    """Shares of the time that is left by then."""

    relaxation: float
    dive: float
    annealing: float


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

    def relax(self, model: Model, strength: Strength, budget: Budget) -> None:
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


def _relax_packing(master: Master, context: SearchContext, until: float, tolerance: float) -> None:
    def on_bound(bound: float) -> None:
        _report(context, master.space, bound)

    while context.running:
        if master.solve(until, on_bound, tolerance, _ROUNDS_BETWEEN_LOOKS) or stopwatch.now() >= until:
            return
