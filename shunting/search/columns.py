"""Short tracks (NP-hard, the paper's section 5): column generation with an integer finish.

A column holds the codes of one outbound train, and a row the length of one step's track.
"""

from collections.abc import Sequence

import numpy as np

from railops.network import Floats
from railops.solving import SearchContext
from railops.solving.linear import LinearModel, Solution
from shunting.model.chains import most_chains
from shunting.model.codes import as_bits
from shunting.model.pricing import Pricer
from shunting.model.schedule import Schedule, Task

_LISTED_CODES = 1100
_SPLITTING_CELLS = 30_000_000


class Master:
    """It minimises the car pulls, plus a high price for each metre by which a track overflows."""

    def __init__(self, task: Task, pulls: list[int], context: SearchContext, capacities: Floats | None = None) -> None:
        self.task, self.pulls, self.context, self.model = task, pulls, context, LinearModel(context.limits.seed)
        self.capacities = task.capacities(pulls) if capacities is None else capacities
        self.pricer, self.rng = Pricer(task.trains, task.lengths), np.random.default_rng(context.limits.seed)
        steps, trains = len(pulls), len(task.trains)
        small = trains * self.pricer.size**3 <= _SPLITTING_CELLS
        self.splitting = task.allows_every_code and len(set(pulls)) == steps and 2**steps > _LISTED_CODES and small
        self.codes = [] if self.splitting else task.codes(pulls, _LISTED_CODES, 2 * most_chains(task.trains))
        self.sees_every_code = self.splitting or len(self.codes) == 2**steps
        self.bits = as_bits(self.codes, steps)
        self.ranges = [task.code_range(train, pulls) for train in task.trains]
        self.allowed = np.array([[code in allowed for code in self.codes] for allowed in self.ranges], dtype=bool)
        self.model.add_sums(trains, ([], [], 1), lower=1, upper=1)
        self.model.add_sums(steps, ([], [], 1), upper=self.capacities)
        overflow_price = 200 / max(1e-3, float(task.lengths.mean()))
        self.overflow = self.model.add_columns(
            np.full(steps, overflow_price), entries=-np.eye(trains + steps)[:, trains:]
        )
        self.columns: dict[tuple[int, tuple[int, ...]], int] = {}
        self.least_pulls = 0.0

    def price(self, per_car: float, per_metre: Floats) -> tuple[Floats, list[list[int]]]:
        if self.splitting:
            last_step = np.array([allowed.stop.bit_length() - 1 for allowed in self.ranges])
            return self.pricer.on_all(np.full(len(per_metre), per_car), per_metre, last_step)
        costs, chosen = self.pricer.on_list(per_car * self.bits.sum(axis=1), self.bits @ per_metre, self.allowed)
        return costs, [
            [self.codes[index] for index in row[:last]]
            for row, last in zip(chosen.tolist(), self.pricer.last, strict=True)
        ]

    def add(self, trains: Sequence[int], blocks: Sequence[Sequence[int]]) -> int:
        entries: list[list[float]] = []
        costs: list[float] = []
        for train in trains:
            if (key := (train, tuple(blocks[train]))) not in self.columns:
                self.columns[key] = self.model.column_count + len(costs)
                bits, size = as_bits(blocks[train], len(self.pulls)), len(blocks[train])
                entries.append(
                    [*(np.arange(len(blocks)) == train), *(np.diff(self.pricer.metres[train])[:size] @ bits)]
                )
                costs.append(np.diff(self.pricer.cars[train])[:size] @ bits.sum(axis=1, dtype=np.int64))
        if costs:
            self.model.add_columns(costs, entries=np.array(entries, dtype=float).T)
        return len(costs)

    def relax(self) -> Solution | None:
        """Solve the linear programme. None when the tracks overflow, in which case `is_hopeless` may prove it."""
        trains = len(self.task.trains)
        self.prices = np.zeros(len(self.pulls))
        worth, solution = np.full(trains, np.inf), None
        while self.context.remaining:
            costs, blocks = self.price(1, self.prices)
            if not np.isfinite(costs).all():
                return None
            self.least_pulls = max(self.least_pulls, costs.sum() - self.prices @ self.capacities)
            if self.least_pulls > len(self.task.lengths) * len(self.pulls) and self.is_hopeless():
                return None
            if not self.add(np.flatnonzero(costs < worth - 1e-6).tolist(), blocks):
                break
            solution = self.model.solve(self.context.remaining, "primal")
            worth, self.prices = solution.duals[:trains], np.maximum(-solution.duals[trains:], 0)
        return (
            solution
            if solution and solution.values is not None and solution.values[self.overflow].sum() < 1e-6
            else None
        )

    def is_hopeless(self) -> bool:
        """A proof: at these prices per metre, the cheapest codes cost more than the tracks are worth."""
        return (
            self.sees_every_code
            and self.price(0, self.prices)[0].sum() > self.prices @ self.capacities * (1 + 1e-9) + 1e-9
        )

    def finish(self, seconds: float, noise: float) -> Schedule | None:
        """Choose one column for each train, among those so far and others that are nearly as cheap."""
        for _ in range(12):
            prices = (self.prices + 0.3 * noise / max(1e-3, self.task.lengths.mean())) * self.rng.lognormal(
                0, noise, len(self.prices)
            )
            self.add(range(len(self.task.trains)), self.price(1, prices)[1])
        columns = np.array(list(self.columns.values()))
        self.model.set_integer(columns)
        self.model.set_options(mip_abs_gap=0.99)
        values = self.model.solve(min(seconds, self.context.remaining)).values
        self.model.set_integer(columns, False)
        if values is None:
            return None
        schedule = Schedule(self.pulls, [0] * len(self.task.lengths))
        for (train, blocks), column in self.columns.items():
            if values[column] > 0.5:
                schedule.assign(self.task.trains[train], self.pricer.car_codes(train, blocks))
        return schedule


def overflow(task: Task, schedule: Schedule) -> float:
    loads = task.lengths @ as_bits(schedule.codes, len(schedule.pulls))
    return float(np.maximum(loads - task.capacities(schedule.pulls) - 1e-9, 0).sum())


def steps_are_too_few(task: Task, steps: int, context: SearchContext) -> bool:
    """Proven for any order of pulls: each step is given a track of its own, as long as the longest."""
    yard = task.instance.yard
    longest = max(yard.track_lengths_m, default=yard.track_length_m or 0)
    master = Master(task, list(range(steps)), context, np.full(steps, longest))
    return master.relax() is None and master.is_hopeless()
