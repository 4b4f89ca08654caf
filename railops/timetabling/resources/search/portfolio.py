"""The default method: first come, first served; then again and again the trains around a dear one.

The bound is each train's least cost on an empty railway, raised by what groups of trains cost when solved alone.
"""

import math
import random
from collections import Counter

from railops.solving import SearchContext, stopwatch
from railops.solving.neighbourhoods import TOLERANCE, NeighbourhoodSearch
from railops.timetabling.resources.instance import MINUTE, Instance
from railops.timetabling.resources.model.schedule import Run, Schedule, services_of
from railops.timetabling.resources.plan import Plan
from railops.timetabling.resources.search.group_model import GroupModel, Leeway, Modeller
from railops.timetabling.resources.search.insertion import cheapest_run, first_come_first_served, insert, no_route
from railops.timetabling.resources.search.rehearsal import KernelWatch

_ROUNDING = 1e-9
_LEEWAY = Leeway(cost=12, time=15 * MINUTE)
"""Wider, and CP-SAT does not finish on a dozen trains."""
_CLOSE_TO_ITS_RUN = 4 * MINUTE
_CLOSE_TO_ITS_IDEAL = 2 * MINUTE
"""Trains this close are kept apart from the start, which saves solving again."""
_STRONG_PULL = 3
_CONNECTION_PULL = 6
_LEAST_NOISE = 0.25
_CHANCE_TO_GO_FIRST = 0.6
"""Of the dear train, when its group is inserted anew."""
_FAILURES_BEFORE_BOUNDS = 3
_SHARE_FOR_BOUNDS = 1 / 6
_FIRST_BOUND_GROUP = 5


class _Effort:
    """The more often a train has resisted, the larger its groups, and the more goes to CP-SAT instead of insertion."""

    def __init__(self, failures: int) -> None:
        self.insertions = 6 if failures < 2 else 3
        self.most_inserted = 5 + min(failures, 4)
        self.most_modelled = 4 + min(failures, 12)
        self.model_seconds = min(1 + 0.4 * failures, 6)


class Improver(NeighbourhoodSearch):
    seconds_between_exchanges = 3

    def __init__(self, schedule: Schedule, context: SearchContext, number: int) -> None:
        super().__init__(context)
        self.schedule = schedule
        self.rng = random.Random(f"{context.limits.seed} {number}")
        self.modeller = Modeller(schedule.instance)
        self.ideal = {name: cheapest_run(schedule, name) for name in schedule.services}
        """Each train's best run on an empty railway."""
        self.least = {name: schedule.services[name].cost(run) for name, run in self.ideal.items()}
        self.failures: Counter[str] = Counter()
        self._patches: list[dict[str, Run]] = []
        """The gains since the last exchange, each as the runs that it changed."""
        self._adopted: Plan | None = None
        self._raises_bounds = number == 0
        self._started = stopwatch.now()
        self._seconds_on_bounds = 0.0
        self._bound_rounds = 0
        self._is_exhausted = False
        """The model of all trains has nothing better, though rounded costs may have kept its bound too low."""

    def start(self) -> bool:
        """False if there is no first plan."""
        self.context.raise_bound(sum(self.least.values()))
        if not first_come_first_served(self.schedule) and not self._keep_the_connections():
            return False
        self.exchange()
        self._started = stopwatch.now()
        if self._raises_bounds and len(self.schedule.services) <= _FIRST_BOUND_GROUP and self.context.running:
            self._next_bound()
        return True

    def _keep_the_connections(self) -> bool:
        """Where insertion cannot: the trains that have any are modelled among the rest, and failing that alone."""
        schedule = self.schedule
        context = self.context
        if context.best_plan is not None:
            schedule.update(schedule.runs_of(context.best_plan))
            return True
        linked = sorted({name for link in schedule.instance.connections for name in (link.giver, link.taker)})
        schedule.update(dict.fromkeys(linked))
        insert(schedule, [name for name in schedule.services if name not in schedule.runs and name not in linked])
        if GroupModel(self.modeller, schedule, linked).solve(context.remaining, 0).found:
            return True
        alone = GroupModel(self.modeller, schedule.only(linked), linked, relaxed=True)
        if math.isinf(alone.solve(context.remaining, 0).bound):
            context.prove_infeasible("no order of the trains keeps all the connections")
        else:
            context.explain("no way was found to keep all the connections")
        return False

    def cost(self) -> float:
        return self.schedule.cost

    def is_worth_adopting(self, plan: Plan) -> bool:
        """Even a worse one, as what has been gained here since may fit into it."""
        return plan is not self._adopted

    def adopt(self, plan: Plan) -> None:
        schedule = self.schedule
        own_cost = schedule.cost
        self._adopted = plan
        undo = schedule.update(schedule.runs_of(plan))
        for patch in self._patches:
            self._apply_if_it_gains(patch)
        if schedule.cost > own_cost - _ROUNDING:
            schedule.update(undo)

    def _apply_if_it_gains(self, patch: dict[str, Run]) -> None:
        schedule = self.schedule
        before = schedule.cost
        undo = schedule.update(patch)
        gains = schedule.cost <= before - _ROUNDING
        if not gains or any(schedule.clashing(name) or schedule.missed_connections(name) for name in patch):
            schedule.update(undo)

    def publish(self) -> None:
        if self.schedule.cost < self.context.best_objective - TOLERANCE:
            self.context.offer(self.schedule.plan())
            # Another search may have got in first, with a plan that is still to be adopted.
            if self.schedule.cost < self.context.best_objective + TOLERANCE:
                self._adopted = self.context.best_plan
        self._patches = []

    def _excess(self) -> dict[str, float]:
        """Of the trains that cost more than they would alone."""
        costs = self.schedule.costs
        return {name: cost - self.least[name] for name, cost in costs.items() if cost > self.least[name] + _ROUNDING}

    def step(self) -> bool:
        """False once every train costs the least that it can, or nothing is left to search."""
        excess = self._excess()
        if not excess or self._is_exhausted:
            return False
        chances = [value**0.5 / (1 + self.failures[name]) for name, value in excess.items()]
        (name,) = self.rng.choices(list(excess), chances)
        effort = _Effort(self.failures[name])
        to_beat = self.schedule.cost - _ROUNDING
        for _ in range(effort.insertions):
            self._reinsert(self._related(name, self.rng.randint(2, effort.most_inserted)))
        if self.schedule.cost >= to_beat:
            self._resolve(self._related(name, self.rng.randint(3, effort.most_modelled)), effort.model_seconds)
        if self.schedule.cost >= to_beat:
            self.failures[name] += 1
        else:
            self.failures[name] //= 2
        if self._is_time_for_bounds():
            self._next_bound()
        return True

    def _related(self, name: str, size: int) -> list[str]:
        """The trains in its way, those that it connects with, and then theirs."""
        schedule = self.schedule
        group = [name]
        pull: Counter[str] = Counter()
        while len(group) < size:
            newest = group[-1]
            weight = _STRONG_PULL if newest == name else 1
            in_the_way = schedule.nearby(newest, self.ideal[newest], 0)
            touching = schedule.nearby(newest, schedule.runs[newest], 1)
            close = schedule.nearby(newest, schedule.runs[newest], 2 * MINUTE)
            givers = (link.giver for link in schedule.instance.connections if link.taker == newest)
            pull.update(dict.fromkeys(in_the_way, weight * _STRONG_PULL))
            pull.update(dict.fromkeys(touching, weight * _STRONG_PULL))
            pull.update(dict.fromkeys(close, weight))
            pull.update(dict.fromkeys(givers, weight * _CONNECTION_PULL))
            others = [other for other in pull if other not in group]
            if not others:
                break
            group.append(max(others, key=lambda other: pull[other] * self.rng.uniform(_LEAST_NOISE, 1)))
        return group

    def _reinsert(self, group: list[str]) -> None:
        schedule = self.schedule
        cost = schedule.cost
        runs = dict(schedule.runs)
        schedule.update(dict.fromkeys(group))
        if self.rng.random() < _CHANCE_TO_GO_FIRST:
            order = [group[0], *self.rng.sample(group[1:], len(group) - 1)]
        else:
            order = self.rng.sample(group, len(group))
        if not insert(schedule, order) or schedule.cost > cost + _ROUNDING:
            schedule.update(runs)
        elif schedule.cost < cost - _ROUNDING:
            self._patches.append({name: run for name, run in schedule.runs.items() if run != runs[name]})

    def _resolve(self, group: list[str], seconds: float) -> None:
        schedule = self.schedule
        model = GroupModel(self.modeller, schedule, group, sum(schedule.costs[name] for name in group), leeway=_LEEWAY)
        for name in group:
            for run, margin in ((schedule.runs[name], _CLOSE_TO_ITS_RUN), (self.ideal[name], _CLOSE_TO_ITS_IDEAL)):
                for other in sorted(set(schedule.nearby(name, run, margin))):
                    model.keep_apart(name, other)
        if model.solve(min(seconds, self.context.remaining), self.rng.getrandbits(31)).found:
            self._tidy(group)

    def _tidy(self, group: list[str]) -> None:
        """A model leaves a train anywhere that costs nothing. Early is less in the way."""
        for name in group:
            self._reinsert([name])
        self._patches.append({name: self.schedule.runs[name] for name in group})

    def _is_time_for_bounds(self) -> bool:
        is_due = self._seconds_on_bounds < _SHARE_FOR_BOUNDS * (stopwatch.now() - self._started)
        return self._raises_bounds and is_due and max(self.failures.values()) > _FAILURES_BEFORE_BOUNDS

    def _next_bound(self) -> None:
        """Each round has larger groups and more time than the last."""
        started = stopwatch.now()
        self.exchange()
        size = _FIRST_BOUND_GROUP + 2 * self._bound_rounds
        seconds = min(3 + self._bound_rounds, self.context.remaining)
        self._bound_rounds += 1
        if size >= len(self.schedule.services):
            self._solve_whole(seconds)
        else:
            self.bound_by_groups(size, seconds)
        self._seconds_on_bounds += stopwatch.now() - started

    def _solve_whole(self, seconds: float) -> None:
        schedule = self.schedule
        trains = list(schedule.services)
        cost = schedule.cost
        model = GroupModel(self.modeller, schedule, trains, cost, relaxed=True)
        outcome = model.solve(seconds, self.rng.getrandbits(31))
        if outcome.found:
            self._tidy(trains)
            self.publish()
        self._is_exhausted = outcome.is_best and schedule.cost >= cost
        self.context.raise_bound(min(outcome.bound, schedule.cost))

    def bound_by_groups(self, size: int, seconds: float) -> None:
        """Groups around the dearest trains, no two with a train in common, each solved as if the others did not run."""
        schedule = self.schedule
        until = stopwatch.now() + seconds
        excess = self._excess()
        bound = sum(self.least.values())
        grouped: set[str] = set()
        for name in sorted(excess, key=lambda name: -excess[name]):
            left = until - stopwatch.now()
            if left <= 0:
                break
            if name in grouped:
                continue
            group = [other for other in self._related(name, size) if other not in grouped]
            cost = sum(schedule.costs[other] for other in group)
            model = GroupModel(self.modeller, schedule.only(group), group, cost, relaxed=True)
            outcome = model.solve(min(left, seconds / 3), self.rng.getrandbits(31))
            gain = min(cost, outcome.bound) - sum(self.least[other] for other in group)
            if gain > _ROUNDING:
                bound += gain
                grouped.update(group)
        self.context.raise_bound(bound)


def search(instance: Instance, context: SearchContext, number: int) -> None:
    schedule = Schedule(instance, services_of(instance), KernelWatch(context, len(instance.trains)).is_ready)
    cause = no_route(schedule)
    if cause:
        context.prove_infeasible(cause)
        return
    improver = Improver(schedule, context, number)
    if improver.start():
        improver.run(context.limits.deadline)
