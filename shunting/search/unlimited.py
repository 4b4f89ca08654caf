"""The polynomial cases, in which no track is too short: the fewest car pulls for a given number of steps."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shunting.instance import Instance
from shunting.model.chains import Train, most_chains
from shunting.model.codes import fewest_steps, round_robin, sortable_chains
from shunting.model.pricing import Pricer
from shunting.model.schedule import Schedule, Task, require_writable

_LISTED_CODES = 4096
_CELLS_AT_ONCE = 3_000_000
_CELLS_PER_PAIR_OF_CUTS = 40
_CELLS_IN_ALL = 30_000_000
"""What keeps the time linear. Larger tasks give their chains the codes with the fewest ones, as in the paper."""


def lightest(task: Task, steps: int) -> tuple[Schedule, bool] | None:
    """The schedule, and whether no other of as many steps has fewer car pulls. None when the steps are too few."""
    yard, chains = task.instance.yard, most_chains(task.trains)
    require_writable(steps, len(task.lengths))
    schedule, possible = Schedule(round_robin(yard, steps), [0] * len(task.lengths)), sortable_chains(steps, yard.width)
    codes = task.codes(schedule.pulls, max(_LISTED_CODES, 2 * chains), chains)
    ones, exact = np.array([code.bit_count() for code in codes], dtype=float), task.allows_every_code
    by_splitting = exact and len(codes) < possible == 2**steps
    budget, by_size = _CELLS_IN_ALL, defaultdict(list)
    for train in task.trains:
        if len(train.chain_starts()) > sum(code in task.code_range(train, schedule.pulls) for code in codes[:chains]):
            return None
        by_size[len(train.cuts()).bit_length()].append(train)

    for size, trains in sorted(by_size.items()):
        cells = 8**size * steps // 4 if by_splitting and size <= 7 else 2**size * len(codes)
        work = cells * len(trains) + _CELLS_PER_PAIR_OF_CUTS * 4**size
        if work > budget:
            exact = False
            for train in trains:
                _assign_lightest(
                    schedule, train, [code for code in codes if code in task.code_range(train, schedule.pulls)]
                )
            continue
        budget -= work
        for first in range(0, len(trains), batch := max(1, _CELLS_AT_ONCE // cells)):
            pricer = Pricer(trains[first : first + batch], task.lengths * 0)
            ends = [task.code_range(train, schedule.pulls).stop for train in pricer.trains]
            if by_splitting and size <= 7:
                blocks = pricer.on_all(
                    np.ones(steps), np.zeros(steps), np.array([end.bit_length() - 1 for end in ends])
                )[1]
            else:
                exact &= len(codes) == possible
                allowed = np.array([[code < end for code in codes] for end in ends]) if task.last_step else None
                chosen = pricer.on_list(ones, 0 * ones, allowed)[1].tolist()
                blocks = [[codes[index] for index in row[:last]] for row, last in zip(chosen, pricer.last, strict=True)]
            for number, train in enumerate(pricer.trains):
                schedule.assign(train, pricer.car_codes(number, blocks[number]))
    return schedule, exact


def _assign_lightest(schedule: Schedule, train: Train, codes: list[int]) -> None:
    chains = train.chains()
    for chain, code in zip(chains, sorted(sorted(codes, key=int.bit_count)[: len(chains)]), strict=True):
        for car in chain:
            schedule.codes[car] = code


class TradeOff(NamedTuple):
    steps: int
    car_pulls: int
    exact: bool


def trade_offs(instance: Instance) -> Iterator[TradeOff]:
    """From the fewest steps up to where more no longer save a car pull. Track lengths are not considered."""
    task, width = Task.of(instance), instance.yard.width
    chains = most_chains(task.trains)
    least = sum(len(train.cars) - train.reach[0] for train in task.trains)
    # Where tracks are few, a car may have to be pulled at every round, so long schedules save nothing more.
    most = 2 * chains if not width or width >= chains else max(chains, fewest_steps(chains, width))
    for steps in range(fewest_steps(chains, width), most + 1):
        found = lightest(task, steps)
        assert found
        yield TradeOff(steps, found[0].car_pulls, found[1])
        if found[0].car_pulls == least:
            return
