"""The default method: first come, first served; then again and again the trains around a dear one."""

import random
from collections import Counter

from railops.solving import SearchContext, stopwatch
from railops.solving.neighbourhoods import TOLERANCE, NeighbourhoodSearch
from railops.timetabling.resources.baselines.heuristics import best_run, first_come_first_served, insert, no_route
from railops.timetabling.resources.instance import MINUTE, Instance
from railops.timetabling.resources.model.schedule import Run, Schedule, services_of
from railops.timetabling.resources.plan import Plan
from railops.timetabling.resources.search.group_model import GroupModel, Modeller


class Improver(NeighbourhoodSearch):
    seconds_between_exchanges = 3

    def __init__(self, instance: Instance, context: SearchContext, number: int) -> None:
        super().__init__(context)
        self.rng = random.Random(f"{context.limits.seed} {number}")
        self.schedule, self.modeller = Schedule(instance, services_of(instance)), Modeller(instance)
        self.ideal: dict[str, Run] = {}
        self.least: dict[str, float] = {}
        self.failures: Counter[str] = Counter()
        self._patches: list[dict[str, Run | None]] = []
        self._adopted: Plan | None = None
        self._raises_bounds = number == 0
        self._started, self._seconds_on_bounds, self._bound_rounds = stopwatch.now(), 0.0, 0

    def start(self) -> bool:
        schedule = self.schedule
        self.ideal = {name: best_run(schedule, name, {}) for name in schedule.services}
        self.least = {name: schedule.services[name].cost(run) for name, run in self.ideal.items()}
        self.context.raise_bound(sum(self.least.values()))
        if not first_come_first_served(schedule):
            linked = sorted({name for link in schedule.instance.connections for name in (link.giver, link.taker)})
            schedule.update(dict.fromkeys(linked))
            insert(schedule, [name for name in schedule.services if name not in schedule.runs and name not in linked])
            if not GroupModel(self.modeller, schedule, linked, 1e4).solve(self.context.remaining, 0)[0]:
                self.context.explain("no way was found to keep all the connections")
                return False
        self.exchange()
        self._started = stopwatch.now()
        return True

    def cost(self) -> float:
        return self.schedule.cost

    def is_worth_adopting(self, plan: Plan) -> bool:
        """Even a worse one, as what has been gained here since may fit into it."""
        return plan is not self._adopted

    def adopt(self, plan: Plan) -> None:
        schedule, own = self.schedule, self.schedule.cost
        self._adopted = plan
        undo = schedule.update(schedule.runs_of(plan))
        for patch in self._patches if len(schedule.runs) == len(schedule.services) else ():
            before, back = schedule.cost, schedule.update(patch)
            if schedule.cost > before - 1e-9 or any(
                schedule.clashing(name) | schedule.missed_connections(name) for name in patch
            ):
                schedule.update(back)
        if schedule.cost > own - 1e-9 or len(schedule.runs) < len(schedule.services):
            schedule.update(undo)

    def publish(self) -> None:
        if self.schedule.cost < self.context.best_objective - TOLERANCE:
            self.context.offer(self.schedule.plan())
            self._adopted = self.context.best_plan
        self._patches = []

    def related(self, name: str, size: int) -> list[str]:
        """The trains in its way, those that it connects with, and then theirs."""
        schedule, group, pull = self.schedule, [name], Counter[str]()
        while len(group) < size:
            latest, weight = group[-1], 3 if len(group) == 1 else 1
            for run, margin, share in (
                (self.ideal[latest], 0, 3),
                (schedule.runs[latest], 1, 3),
                (schedule.runs[latest], 2 * MINUTE, 1),
            ):
                pull.update({other: weight * share for other, _ in schedule.nearby(latest, run, margin)})
            pull.update({link.giver: 6 * weight for link in schedule.instance.connections if link.taker == latest})
            if not (others := [other for other in pull if other not in group]):
                break
            group.append(max(others, key=lambda other: pull[other] * self.rng.uniform(0.25, 1)))
        return group

    def step(self) -> bool:
        """False once every train costs the least that it can."""
        schedule, rng = self.schedule, self.rng
        excess = {
            name: cost - self.least[name] for name, cost in schedule.costs.items() if cost > self.least[name] + 1e-9
        }
        if not excess:
            return False
        name = rng.choices(list(excess), [value**0.5 / (1 + self.failures[name]) for name, value in excess.items()])[0]
        before, tried = schedule.cost, self.failures[name]
        for _ in range(6 if tried < 2 else 3):
            self._reinsert(self.related(name, rng.randint(2, 5 + min(tried, 4))))
        if schedule.cost > before - 1e-9:
            self._resolve(self.related(name, rng.randint(3, 4 + min(tried, 12))), min(1 + 0.4 * tried, 6))
        self.failures[name] = tried + 1 if schedule.cost > before - 1e-9 else tried // 2
        self._see_to_the_bound()
        return True

    def _see_to_the_bound(self) -> None:
        """Up to a sixth of the time, once some train resists."""
        now = stopwatch.now()
        is_stuck = max(self.failures.values()) > 3
        if self._raises_bounds and is_stuck and self._seconds_on_bounds < (now - self._started) / 6:
            self.exchange()
            self._bound_rounds += 1
            self.raise_bound(3 + 2 * self._bound_rounds, min(2 + self._bound_rounds, self.context.remaining))
            self._seconds_on_bounds += stopwatch.now() - now

    def _reinsert(self, group: list[str]) -> None:
        schedule, before, runs = self.schedule, self.schedule.cost, dict(self.schedule.runs)
        schedule.update(dict.fromkeys(group))
        order = (
            [group[0], *self.rng.sample(group[1:], len(group) - 1)]
            if self.rng.random() < 0.6
            else self.rng.sample(group, len(group))
        )
        if not insert(schedule, order) or schedule.cost > before + 1e-9:
            schedule.update(dict(runs))
        elif schedule.cost < before - 1e-9:
            self._patches.append({name: run for name, run in schedule.runs.items() if run != runs[name]})

    def _resolve(self, group: list[str], seconds: float) -> None:
        schedule, cost = self.schedule, sum(self.schedule.costs[name] for name in group)
        model = GroupModel(self.modeller, schedule, group, min(cost, 12), 15 * MINUTE)
        for name in group:
            for run, margin in ((schedule.runs[name], 4 * MINUTE), (self.ideal[name], 2 * MINUTE)):
                for other in sorted({other for other, _ in schedule.nearby(name, run, margin)}):
                    model.keep_apart(name, other)
        if model.solve(min(seconds, self.context.remaining), self.rng.getrandbits(31), cost)[0]:
            for name in group:  # the model leaves a train anywhere that costs nothing; early is less in the way
                self._reinsert([name])
            self._patches.append({name: schedule.runs[name] for name in group})

    def raise_bound(self, size: int, seconds: float) -> None:
        """Groups around the dearest trains, each solved as if the others did not run."""
        schedule, until, taken, bound = self.schedule, stopwatch.now() + seconds, set[str](), sum(self.least.values())
        for name in sorted(schedule.costs, key=lambda name: self.least[name] - schedule.costs[name]):
            if schedule.costs[name] <= self.least[name] + 1e-9 or (left := until - stopwatch.now()) <= 0:
                break
            if name not in taken:
                group = [other for other in self.related(name, size) if other not in taken]
                alone, cost = (
                    Schedule(schedule.instance, schedule.services),
                    sum(schedule.costs[other] for other in group),
                )
                alone.update({other: schedule.runs[other] for other in group})
                model = GroupModel(self.modeller, alone, group, cost, relaxed=True)
                found = min(cost, model.solve(min(left, seconds / 3), self.rng.getrandbits(31), cost)[1])
                if (gain := found - sum(self.least[other] for other in group)) > 1e-9:
                    bound += gain
                    taken.update(group)
        self.context.raise_bound(bound)


def search(instance: Instance, context: SearchContext, number: int) -> None:
    improver = Improver(instance, context, number)
    if cause := no_route(improver.schedule):
        return context.prove_infeasible(cause)
    if improver.start():
        improver.run(context.limits.deadline)
