"""The search of a rolling day: outlines until the cars fit one, then changes to its pulls."""

import math
import random
from collections.abc import Iterator, Mapping
from itertools import cycle

import numpy as np

from railops.clock import HOUR
from railops.records import revised
from railops.solving import SearchContext, stopwatch
from shunting.instance import Instance
from shunting.model.blocks import Orders, numbered
from shunting.model.day import Day
from shunting.model.sorting import Sorting
from shunting.model.timing import LATE_TRAINS
from shunting.search import portfolio
from shunting.search.blocks import given
from shunting.search.blocks.roomy import HOW_TO_ORDER, orders_to_try
from shunting.search.day import changes
from shunting.search.day.outline import Habits, outline
from shunting.search.day.schedule import DaySchedule
from shunting.search.demands import Demands
from shunting.search.given_orders import OneOrder

_MOST_LOTS = 250
"""In one outbound train. The time to route it grows with the cube."""
_OUTLINES = 12
"""From which the best is changed."""
_MOST_FAILED_OUTLINES = 60
_ROUNDS_FOR_AN_OUTLINE = 12
_ROUNDS_FOR_A_CHANGE = 4
_CHANGES_PER_PULL = 60
_RUNS = 3
_RUNS_WITHOUT_SCHEDULE = 10
_SECONDS_PER_CAR = 1 / 75
_LEAST_SECONDS = 5
"""The bound is seldom met, so a search that has a schedule takes time in step with the day's size."""
_SHARE_FOR_OUTLINES = 0.2
_SHARE_FOR_HUMPING_FIRST = 0.3
_TELLING_FILL = 0.5
"""Of the sorting tracks. A moment at which less must wait explains nothing."""
# The costs that guide the changes are in steps.
_COST_OF_A_LATE_TRAIN = 15
_COST_OF_A_LATE_HOUR = 2
_COST_OF_AN_EXCESS_CAR = 1
_TEMPERATURE = 0.1
_CROWDING_KEPT = 0.97
_CHANGES = {
    changes.drop_pull: 3,
    changes.shift_pull: 3,
    changes.swap_tracks: 2,
    changes.reroute_pull: 2,
    changes.swap_turns: 1,
}
_WEIGHT_OF_HURRYING = 5
_WEIGHT_OF_RELIEVING = 3


def search(instance: Instance, context: SearchContext, orders: Orders, free: Mapping[str, int], variant: int) -> None:
    """With these orders of the blocks. `free` is for the bounds, as `Demands` takes it. Variants differ in luck."""
    demands = Demands(numbered(instance, orders), free)
    cause = _why_none(demands, free)
    context.explain(cause)  # said first, as the time limit may end the search at any moment
    day_search = DaySearch(context, demands, random.Random(f"{context.limits.seed} {variant}"))
    for run, days in enumerate(cycle(_days_by_order(instance, orders, context))):
        largest = max(days[0].trains, key=lambda train: len(train.members))
        if len(largest.members) > _MOST_LOTS:
            _hump_all_first(instance, context, orders, share=1)
            lots = f"{len(largest.members)} lots of one group and one inbound train"
            return context.explain(f"{largest.name} comes in {lots}; a rolling day can have {_MOST_LOTS} in a train")
        # Where haste has led to nothing, every other run looks for room alone.
        schedule = day_search.best_outline(days, is_hurried=run % 2 == 0)
        if not run and not context.best_plan:
            _hump_all_first(instance, context, orders, _SHARE_FOR_HUMPING_FIRST)
            context.explain(cause)
        if schedule:
            day_search.improve(schedule)
        if day_search.best:
            return day_search.finish(days)
        if run + 1 >= _RUNS_WITHOUT_SCHEDULE or not context.running:
            break
    return None


def _why_none(demands: Demands, free: Mapping[str, int]) -> str:
    cause = "no schedule was found that fits the sorting tracks, though there may be one"
    metres, fullest = max(demands.stocks())
    if metres >= _TELLING_FILL * demands.room:
        cause += f": {fullest}"
    return f"{cause}. Not every order of blocks was tried. {HOW_TO_ORDER}" if free else cause


def _days_by_order(instance: Instance, chosen: Orders, context: SearchContext) -> Iterator[list[Day]]:
    """With each way of listing the cars. Orders of the blocks that plainly have no room are passed over."""
    for orders in orders_to_try(instance, chosen, context):
        ordered = numbered(instance, orders)
        if not Demands(ordered, {}).lack_of_room():
            yield [Day(ordered, by_chains=by_chains) for by_chains in (True, False)]


def _hump_all_first(instance: Instance, context: SearchContext, orders: Orders, share: float) -> None:
    """With a formation track for every train, the schedules of a yard without `hump_between_pulls` hold here too."""
    stricter = revised(instance, yard=revised(instance.yard, hump_between_pulls=False))
    if not stricter.is_rolling:
        part = OneOrder(context, context.limits.share(share), "the order of cuts")
        given.search_some_orders(stricter, part, orders, portfolio.search, {"steps": None, "robust": None})


class DaySearch:
    def __init__(self, context: SearchContext, demands: Demands, rng: random.Random) -> None:
        self.context, self.rng = context, rng
        self._least_late, self._steps_if_punctual = demands.least_late, demands.least_steps_if_punctual()
        sorting = Sorting.of(demands.instance)
        self._cars_per_step = min(sorting.car_count, max(1, sorting.longest_track / sorting.mean_length))
        self._seconds = max(_LEAST_SECONDS, sorting.car_count * _SECONDS_PER_CAR)
        self._until = math.inf
        self._runs = 0
        self._failures = 0
        """Of outlines, less those that succeeded. The more, the more pulls the next one gets."""
        self.best: DaySchedule | None = None
        self._best_score: tuple[float, ...] = (math.inf,)

    def _goes_on(self) -> bool:
        return self.context.running and stopwatch.now() < self._until

    def finish(self, days: list[Day]) -> None:
        """The further runs, once one has found a schedule."""
        for _ in range(_RUNS - 1):
            schedule = self.best_outline(days, is_hurried=True)
            if schedule:
                self.improve(schedule)
        assert self.best
        self.context.offer(self.best.plan())

    def best_outline(self, days: list[Day], *, is_hurried: bool) -> DaySchedule | None:
        """Perhaps an overfull one."""
        routed: list[DaySchedule] = []
        enough_by = math.inf
        if self._failures >= _MOST_FAILED_OUTLINES:  # which says little of this run
            self._failures = 0
        while len(routed) < _OUTLINES and self._failures < _MOST_FAILED_OUTLINES and self._goes_on():
            day = self.rng.choice(days)
            cuts = outline(day, self._order(day), self._habits())
            schedule = DaySchedule(day, cuts, self.rng, is_hurried=is_hurried)
            if not (schedule.route_all() and schedule.settle(_ROUNDS_FOR_AN_OUTLINE, self._goes_on)):
                self._failures += 1
                continue
            self._keep(schedule)
            routed.append(schedule)
            self._failures = max(0, self._failures - 1)
            enough_by = min(
                enough_by, stopwatch.now() + _SHARE_FOR_OUTLINES * min(self.context.remaining, self._seconds)
            )
            if stopwatch.now() > enough_by:
                break
        return min(routed, key=self._cost, default=None)

    def _habits(self) -> Habits:
        rng, failures = self.rng, self._failures
        return Habits(
            metres_factor=rng.uniform(1.2, 1.8 + min(2, failures / 5)),
            spare_pulls=rng.randint(0, 1 + failures // 4),
            patience=rng.choice([0, HOUR / 2, math.inf, math.inf]),
            most_stock=rng.uniform(0.4, 1.1),
        )

    def _order(self, day: Day) -> list[int]:
        """In which the trains get formation tracks: about as they can give them up again."""
        rng = self.rng
        has_come = np.maximum.accumulate(day.arrivals)
        by_departure = not day.yard.departure_yard or rng.random() < 0.5

        def turn(number: int) -> tuple[float, int, float]:
            train = day.trains[number]
            due = train.due if by_departure and train.due < math.inf else -math.inf
            return max(due, has_come[train.last_inbound]), train.last_inbound, rng.random()

        order = sorted(range(len(day.trains)), key=turn)
        is_troubled = self._failures > 2 or (self.best is not None and self._best_score[0] > self._least_late)
        if (is_troubled or self._runs) and rng.random() < 0.5:  # one train gives way, which may save several
            place = rng.randrange(len(order))
            order.insert(rng.randint(place, len(order)), order.pop(place))
        return order

    def improve(self, schedule: DaySchedule) -> None:
        cost = self._cost(schedule)
        idle = 0
        least_cost = cost
        while idle < self._patience(schedule) and self._goes_on():
            idle += 1
            changed = self._changed(schedule)
            if changed is None or (self.best and changed.excess.any() and not schedule.excess.any()):
                continue
            self._keep(changed)
            if not changed.is_hurried and not changed.excess.any():  # there is room, so now for the departures
                changed.is_hurried, cost, least_cost = True, math.inf, math.inf
            new_cost = self._cost(changed)
            if new_cost <= cost - _TEMPERATURE * math.log(1 - self.rng.random()):
                schedule, cost = changed, new_cost
            if cost < least_cost:
                least_cost, idle = cost, 0
        self._runs += 1

    def _patience(self, schedule: DaySchedule) -> int:
        """How many changes may bring nothing. A day with few lots has little to try, unless a train may be saved."""
        is_punctual = self._best_score[0] <= self._least_late
        per_pull = min(_CHANGES_PER_PULL, len(schedule.visits)) if is_punctual else _CHANGES_PER_PULL
        return per_pull * len(schedule.pulls)

    def _changed(self, original: DaySchedule) -> DaySchedule | None:
        schedule, times = original.copy(), original.times()
        schedule.crowding *= _CROWDING_KEPT
        changes.move_handovers(schedule, times)
        weights = _CHANGES | {changes.hurry_train: _WEIGHT_OF_HURRYING if times.lateness.any() else 0}
        weights[changes.relieve_pull] = _WEIGHT_OF_RELIEVING if schedule.excess.any() else 0
        (change,) = self.rng.choices(list(weights), list(weights.values()))
        trains = sorted(set(change(schedule, times)))
        is_routed = schedule.reroute(trains) and schedule.settle(_ROUNDS_FOR_A_CHANGE, self._goes_on)
        return schedule if is_routed else None

    def _cost(self, schedule: DaySchedule) -> float:
        lateness = schedule.times().lateness if schedule.is_hurried else np.zeros(1)
        for_lateness = _COST_OF_A_LATE_TRAIN * np.count_nonzero(lateness) + _COST_OF_A_LATE_HOUR * lateness.sum() / HOUR
        for_excess = _COST_OF_AN_EXCESS_CAR * np.ceil(schedule.excess / schedule.day.car_length).sum()
        return (
            for_lateness + for_excess + len(schedule.pulls) + schedule.cars[schedule.pulls].sum() / self._cars_per_step
        )

    def _keep(self, schedule: DaySchedule) -> None:
        """Takes its empty pulls out. Fewer car pulls alone are not offered until the end, as each check takes time."""
        cars = schedule.cars
        schedule.remove_pulls(cut for cut in schedule.pulls.tolist() if not cars[cut])
        late = int(np.count_nonzero(schedule.times().lateness))
        score = late, len(schedule.pulls), float(schedule.cars.sum())
        if score >= self._best_score or schedule.excess.any():
            return
        self._until = min(self._until, stopwatch.now() + self._seconds)
        is_news = score[:2] < self._best_score[:2]
        self.best, self._best_score = schedule, score
        if is_news:
            self.context.offer(schedule.plan())
            if self.context.best_score[LATE_TRAINS] <= self._least_late:
                self.context.raise_bound(self._steps_if_punctual)
