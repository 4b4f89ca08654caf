"""What a user would write today: one CP-SAT model of the whole day. It is kept as a peer, with no tricks of ours.

Variables   take[o]      option o is taken
            opened[b]    how many platforms of berth b are used
            a time for each movement, an optional interval for each train and berth, and a crossing for each two
            movements and each price that they can come to
Minimise    the costs of the options, the platforms and the crossings
Rules       each movement takes one option, and all of a train's are at one berth
            the departure fits the arrival
            the intervals of a berth never need more than its opened platforms
            a shared berth holds two, which keep the rows of `sharing_rows`
            two options whose paths cross force their crossing, or exclude each other
"""

from collections import defaultdict
from typing import Any

import numpy as np

from platforming.instance import Instance
from platforming.model.options import ARRIVAL, DEPARTURE, Options
from platforming.model.schedule import Schedule
from platforming.model.sharing_rows import SharingRows
from platforming.plan import Plan
from railops.network import Ints
from railops.solving import SearchContext
from railops.solving.engines import cp_sum, new_cp_model, solve_cp

_WORKERS = 8
"""CP-SAT's full portfolio, which does better than two workers even on two cores."""
_SECONDS_TO_HAND_IN = 0.3
_ROUNDING = 1e-3
"""In steps. Costs are otherwise rounded down, which keeps the bound valid."""
_MOST_STEPS = 2**53
"""Of the dearest plan. CP-SAT reports its bound as a float."""


def search(instance: Instance, context: SearchContext, previous: Plan | None, change_cost: float) -> None:
    options = Options(instance, previous, change_cost)
    day = _DayModel(options)

    def offer(found: Any) -> None:
        Schedule(options, np.flatnonzero([found.value(variable) for variable in day.take])).offer(context)

    def raise_bound(steps: float) -> None:
        context.raise_bound(steps * day.step)

    workers = _WORKERS if context.limits.threads > 1 else 1
    seconds = context.remaining - _SECONDS_TO_HAND_IN
    outcome = solve_cp(day.model, seconds, context.limits.seed, workers, on_solution=offer, on_bound=raise_bound)
    if outcome.infeasible:
        context.prove_infeasible("CP-SAT proved that the trains do not fit")
    raise_bound(outcome.bound)


class _DayModel:
    def __init__(self, options: Options) -> None:
        self._options = options
        self.model = new_cp_model()
        self.step = max(options.step, options.ceiling / _MOST_STEPS)
        """The cost of one unit of the objective."""
        self.take = [self.model.new_int_var(0, int(allowed), "") for allowed in options.allowed]
        self._opened = [self.model.new_int_var(0, int(capacity), "") for capacity in options.capacity]
        self._costs: list[tuple[Any, float]] = [
            *zip(self.take, np.where(options.allowed, options.cost, 0), strict=True),
            *zip(self._opened, options.berth_cost, strict=True),
        ]
        self._holds: dict[int, list[Any]] = defaultdict(list)
        for train in range(options.train_count):
            self._add_train(train)
        self._add_platforms()
        self._add_orders_at_shared_platforms()
        for one, other in options.close_movements.T:
            self._add_crossings(options.of_movement(one), options.of_movement(other))
        variables = [variable for variable, cost in self._costs if cost]
        steps = [int(cost / self.step + _ROUNDING) for _, cost in self._costs if cost]
        self.model.minimize(cp_sum(variables, steps))

    def _taken(self, among: Ints) -> Any:
        return cp_sum([self.take[option] for option in among])

    def _of_taken(self, among: Ints, values: Ints) -> Any:
        """The value of the option that is taken."""
        return cp_sum([self.take[option] for option in among], values[among].tolist())

    def _add_train(self, train: int) -> None:
        options, model = self._options, self.model
        slots = [options.of_movement(movement) for movement in options.movements_of(train)]
        times = []
        for own in slots:
            model.add_exactly_one(self.take[option] for option in own)
            times.append(model.new_int_var(int(options.time[own].min()), int(options.time[own].max()), ""))
            model.add(times[-1] == self._of_taken(own, options.time))
        model.add(times[DEPARTURE] >= self._of_taken(slots[ARRIVAL], options.earliest_departure))
        model.add(times[DEPARTURE] <= self._of_taken(slots[ARRIVAL], options.latest_departure))

        start, end = times[ARRIVAL] - options.headway, times[DEPARTURE] + options.headway
        earliest = int(options.time[slots[ARRIVAL]].min()) - options.headway
        latest = int(options.time[slots[DEPARTURE]].max()) + options.headway
        length = model.new_int_var(0, latest - earliest, "")
        for berth in np.unique(options.berth[slots[ARRIVAL]]).tolist():
            here = model.new_bool_var("")
            for own in slots:
                model.add(here == self._taken(own[options.berth[own] == berth]))
            if berth != options.nowhere:
                model.add(self._opened[berth] >= here)
                for offset in self._offsets(earliest, latest):
                    hold = model.new_optional_interval_var(start - offset, length, end - offset, here, "")
                    self._holds[berth].append(hold)

    def _offsets(self, earliest: int, latest: int) -> list[int]:
        """Of the repetitions of a hold that could reach into the first period, where every conflict then shows."""
        period = self._options.period
        return list(range(earliest // period * period, latest, period)) if period else [0]

    def _add_platforms(self) -> None:
        for berth, holds in self._holds.items():
            if self._options.sharing.is_shared[berth]:
                self.model.add_cumulative(holds, [1] * len(holds), 2)
            elif self._options.capacity[berth] == 1 and self._options.headway:
                # Without a headway, this would also keep a hold without length out of another.
                self.model.add_no_overlap(holds)
            else:
                self.model.add_cumulative(holds, [1] * len(holds), self._opened[berth])

    def _add_orders_at_shared_platforms(self) -> None:
        sharing = SharingRows(self._options, np.arange(len(self.take)), first_order=len(self.take))
        columns = [*self.take, *(self.model.new_bool_var("") for _ in range(sharing.order_count))]
        for plus, minus, limit in (*sharing.choices, *sharing.leads):
            taken, kept = (cp_sum([columns[column] for column in side]) for side in (plus, minus))
            self.model.add(taken - kept <= limit)

    def _add_crossings(self, mine: Ints, theirs: Ints) -> None:
        costs = self._options.crossing_costs(mine[:, None], theirs)
        for price in np.unique(costs[costs > 0]):
            crossing: Any = 0
            if np.isfinite(price):
                crossing = self.model.new_bool_var("")
                self._costs.append((crossing, price))
            for option, at_price in zip(mine, costs == price, strict=True):
                if at_price.any():
                    self.model.add(self._taken(np.append(option, theirs[at_price])) <= 1 + crossing)
