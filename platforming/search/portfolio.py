"""The default method: one search proves bounds and proposes sets of platforms, the others improve the best plan.

Compiled kernels go first: annealing for plans, and a rough tree for bounds. Exact methods on HiGHS and CP-SAT finish
the work. They also do all of it at a small station, and stand in while the kernels are compiled for the first time.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from platforming.instance import Instance
from platforming.model.greedy import greedy
from platforming.model.options import Options
from platforming.model.schedule import Schedule
from platforming.model.spans import Mask
from platforming.plan import Plan
from platforming.search import rehearsal
from platforming.search.annealing.annealer import HOT, Annealer, typical_concession
from platforming.search.annealing.platform_sets import WARM, PlatformTrials, empty_quiet_platforms
from platforming.search.annealing.reheating import Reheater
from platforming.search.bounding.programme import Programme
from platforming.search.gate_nodes import Node
from platforming.search.neighbourhoods import Improver
from platforming.search.platform_tree import PlatformTree
from platforming.search.rough_tree import RoughTree
from platforming.search.sweep.sets import SetSweeps
from platforming.search.windows import Windows
from railops.errors import EngineError, some
from railops.kernels import Rehearsal
from railops.solving import SearchContext, stopwatch

_SMALL_STATION_OPTIONS = 1_500
"""Up to here the exact methods are usually done before the kernels would have been loaded."""
_SECONDS_WITHOUT_KERNELS = 1
"""What they get for that."""
_LARGE_STATION_OPTIONS = 80_000
"""From here on exact windows are too small to get far, and the exact relaxation takes minutes."""
_MOST_OPTIONS_BY_PAIRS = 20_000
"""With sections or penalties, the exact relaxation of more takes as long to build as the kernels do."""

_QUICK_MOVES, _FIRST_MOVES, _LAST_MOVES = 20, 150, 4000
"""For each train, in one cooling of the whole day."""
_TRIALS_PER_PLATFORM = 6
# Shares of the time that is left.
_FIRST_PLAN_SHARE = 0.15
_TRIALS_SHARE = 0.45
_COOLING_SHARE = 0.3
_ROUGH_TREE_SHARE = 0.9
_RESTART_SHARE = 0.5
_TURN_SECONDS = 2.0
_TURN_GROWTH = 1.5
"""Short turns share the first gains soon, and long ones let the later, harder windows finish."""
_OTHER_PLATFORMS_SHARE, _WINDOWS_SHARE = 1.5, 0.25
"""Of the reheating's time. They find what its moves cannot reach."""
_SECONDS_AFTER_CHANGE = 0.5
"""Of exact windows after each try of other platforms in a jam, where reheating gains little."""


def improve(instance: Instance, context: SearchContext, options: Options, number: int, previous: Plan | None) -> None:
    methods = _Methods(options, context, number, previous)
    methods.wait_for(rehearsal.ANNEALING, methods.improve_windows)
    if context.running:
        methods.anneal(1)
    while context.running:
        methods.polish(_TURN_SECONDS)


def prove(instance: Instance, context: SearchContext, options: Options, alone: bool, previous: Plan | None) -> None:
    """Alone, it also does the work of `improve`."""
    placeable = set(options.train[options.allowed].tolist())
    stuck = [train.label for number, train in enumerate(instance.trains) if number not in placeable]
    if stuck:
        context.prove_infeasible(f"no platform and time keep the pins, dwell and closures of {some(stuck)}")
        return
    context.raise_bound(float(options.least_costs.min(axis=1).sum()))
    methods = _Methods(options, context, 0, previous)
    methods.offer_first_plan()
    if alone:
        methods.wait_for(rehearsal.ANNEALING, methods.branch_exactly)
        if methods.has_work:
            methods.anneal(1 / 2)
    methods.wait_for(rehearsal.BOUNDING, methods.branch_exactly)
    if methods.has_work:
        methods.branch_roughly(alone)
    turn = _TURN_SECONDS
    while methods.has_work:
        if not methods.can_branch_exactly:
            methods.polish(turn)
            continue
        methods.branch_exactly(seconds=turn if alone else context.remaining)
        if alone and methods.has_work:
            methods.polish(turn / 2)
        turn *= _TURN_GROWTH


class _Methods:
    """Those of one search. Each is set up when it is first needed."""

    def __init__(self, options: Options, context: SearchContext, number: int, previous: Plan | None) -> None:
        """Searches of different `number` draw different random numbers."""
        self._options = options
        self._context = context
        self._previous = previous
        self._rng = np.random.default_rng([context.limits.seed, number])
        self._tree: PlatformTree | None = None
        self._open_nodes: list[Node] | None = None
        self._is_large = len(options) >= _LARGE_STATION_OPTIONS
        self.can_branch_exactly = not self._is_large
        self._is_small = len(options) <= _SMALL_STATION_OPTIONS
        self._chooses_platforms = options.instance.costs.platform > 0
        self._started = stopwatch.now()

    @property
    def has_work(self) -> bool:
        return self._context.running and not (self._tree and self._tree.is_exhausted)

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self._options, self._context, self._rng)

    @cached_property
    def _sweeps(self) -> SetSweeps:
        return SetSweeps(self._options, self._context)

    @cached_property
    def _improver(self) -> Improver:
        return Improver(self._windows, self._first_schedule(self._windows.usable))

    @cached_property
    def _reheater(self) -> Reheater:
        return Reheater(Annealer(self._options, self._rng), self._context)

    def wait_for(self, kernels: Rehearsal, stand_in: Callable[[Callable[[], bool]], None]) -> None:
        """`stand_in` works for as long as its argument says. At a large station, compiling at once is the better way."""
        context = self._context

        def must_wait() -> bool:
            is_early = self._is_small and stopwatch.now() < self._started + _SECONDS_WITHOUT_KERNELS
            return is_early or not context.is_compiled(kernels)

        options = self._options
        is_by_pairs = options.releases.has_sections or options.penalties
        if self._is_large or (is_by_pairs and len(options) > _MOST_OPTIONS_BY_PAIRS):
            if not kernels.is_stored or context.remaining < _TURN_SECONDS * 2:
                self._first_schedule(self._options.allowed)
        elif must_wait():
            stand_in(must_wait)

    def improve_windows(self, go_on: Callable[[], bool]) -> None:
        while self._context.running and go_on():
            self._improver.run(stopwatch.now() + _SECONDS_WITHOUT_KERNELS / 4)

    def offer_first_plan(self) -> None:
        """At a large station the greedy rule is slower than the annealing's first plan."""
        if not self._is_large:
            self._first_schedule(self._options.allowed)

    def branch_exactly(self, go_on: Callable[[], bool] = lambda: True, seconds: float = math.inf) -> None:
        if not (self.has_work and self.can_branch_exactly):
            return
        try:
            self._tree = self._tree or PlatformTree(self._windows, self._open_nodes)
            self._tree.run(stopwatch.now() + min(seconds, self._context.remaining), go_on)
        except EngineError as error:
            self._context.note(f"{error}. The other methods go on.")
            self._tree = None
            self.can_branch_exactly = False

    def anneal(self, share: float) -> None:
        """The whole day, with the choice of platforms. It takes most of that share of the time."""
        annealer, context = Annealer(self._options, self._rng), self._context
        everyone, limits = annealer.everyone, context.limits.share(share)
        if self._previous:
            annealer.load(self._first_schedule(self._options.allowed))
        else:
            annealer.cool(everyone, WARM, _QUICK_MOVES * len(everyone), _FIRST_PLAN_SHARE * limits.remaining)
            annealer.schedule().offer(context)
            empty_quiet_platforms(annealer, _FIRST_PLAN_SHARE * limits.remaining)
        annealer.cool(everyone, WARM, _FIRST_MOVES * len(everyone), _FIRST_PLAN_SHARE * limits.remaining)
        annealer.schedule().offer(context)
        if self._chooses_platforms:
            self._try_other_platforms(by_windows=False)
            most_trials = _TRIALS_PER_PLATFORM * int(self._options.real.sum())
            PlatformTrials(annealer, context).run(limits.share(_TRIALS_SHARE).deadline, most_trials)
        if context.running:
            annealer.cool(everyone, HOT * 3 / 4, _LAST_MOVES * len(everyone), _COOLING_SHARE * limits.remaining)
            annealer.schedule().offer(context)

    def polish(self, seconds: float) -> None:
        if not self._chooses_platforms:
            self._reheater.run(stopwatch.now() + seconds / 2)
            if self._context.running:
                self._improver.run(stopwatch.now() + seconds / 2)
            return
        until = stopwatch.now() + _OTHER_PLATFORMS_SHARE * seconds
        while self._context.running and stopwatch.now() < until and self._try_other_platforms():
            pass
        if not self._is_large and self._reheater.is_stalled:
            self._improver.run(stopwatch.now() + _WINDOWS_SHARE * seconds)
            if self._context.running and not self._previous:
                self.anneal(_RESTART_SHARE)
        self._reheater.run(stopwatch.now() + (seconds if self._is_large else seconds / 2))

    def branch_roughly(self, alone: bool) -> None:
        context = self._context
        share = 1 if self._is_large else _ROUGH_TREE_SHARE
        programme = Programme(self._options, typical_concession(self._options), self._rng)
        tree = RoughTree(self._options, programme, context, self._sweeps)
        self._open_nodes = tree.run(context.limits.share(share / 2 if alone else share).deadline)
        self._tree = None

    def _try_other_platforms(self, by_windows: bool = True) -> bool:
        """One set near that of the best plan. False if none is left."""
        options, plan = self._options, self._context.best_plan
        if not plan or self._is_large:
            return False
        best = Schedule.from_plan(options, plan, options.allowed, checked=True)
        if options.real[best.berths].all():
            return self._sweeps.seek_plan_nearby(best)
        if not by_windows:
            return False
        # A sweep seldom finds its way through a jam that costs a train its platform. Windows keep the known way.
        self._improver.catch_up()
        tried = self._improver.change_platforms()
        self._improver.run(stopwatch.now() + _SECONDS_AFTER_CHANGE)
        return tried

    def _first_schedule(self, usable: Mask) -> Schedule:
        """The greedy rule's best: from nothing, from the contest's plan, and from what is left of the earlier one."""
        options, context = self._options, self._context
        schedules = [greedy(options, usable)]
        for plan in filter(None, (context.best_plan, self._previous)):
            schedules.append(greedy(options, usable, start=Schedule.from_plan(options, plan, usable)))
        best = min(schedules, key=Schedule.cost)
        best.offer(context)
        return best
