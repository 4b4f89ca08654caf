"""Repairing a schedule for the cars as they really came, without changing its pulls."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railops.solving import SearchContext
from shunting.instance import Instance
from shunting.model.bit_model import MOST_STEPS, BitModel
from shunting.model.chains import Train, outbound_trains
from shunting.model.codes import is_allowed, next_code
from shunting.model.schedule import Schedule, Task
from shunting.plan import Plan
from shunting.search.columns import overflow


def search(instance: Instance, context: SearchContext, old: Plan) -> None:
    """Change one code in each disturbed train if that will do; else as few cars' codes as possible."""
    task, pulls = Task.of(instance), list(old.pulls)
    planned = {row.id: int(row.code or "0", 2) for row in old.cars}
    known = [car.id in planned for car in instance.humped_cars()]
    schedule = Schedule(pulls, [planned.get(car.id, 0) for car in instance.humped_cars()])
    disturbed = [t for t in task.trains if not (all(known[car] for car in t.cars) and _in_order(t, schedule.codes))]
    for train in disturbed:
        for codes in _one_code_repairs(task, train, schedule, known):
            if _in_order(train, codes) and not overflow(task, Schedule(pulls, codes)):
                schedule.codes = codes
                break
    unsolved = [train for train in disturbed if not _in_order(train, schedule.codes)]
    if not unsolved and not overflow(task, schedule):
        return context.offer(schedule.plan(instance))

    if len(pulls) > MOST_STEPS:
        return _by_chains(task, unsolved, schedule, context)
    for trains in (unsolved, task.trains):
        model = BitModel(task, schedule, trains)
        found, complete = model.solve(
            model.changed_cars(known), context.remaining / 2.5, context.limits.seed, context.limits.threads
        )
        if found:
            return context.offer(found.plan(instance))
    if complete:
        context.prove_infeasible(f"no codes sort these cars with the same {len(pulls)} pulls")


def _in_order(train: Train, codes: list[int]) -> bool:
    arrival = sorted(zip((codes[car] for car in train.cars), train.cars, train.groups, strict=True))
    return all(front[2] <= behind[2] for front, behind in pairwise(arrival))


def _one_code_repairs(task: Task, train: Train, schedule: Schedule, known: list[bool]) -> Iterator[list[int]]:
    """A new car takes a code of its own or a neighbour's; cars that share a code but came out of order part."""
    group_of, pulls, cars = (
        dict(zip(train.cars, train.groups, strict=True)),
        schedule.pulls,
        task.instance.humped_cars(),
    )
    starts = [list(schedule.codes)]
    for new in [car for car in train.cars if not known[car]][:1]:
        below = max(
            (schedule.codes[car] for car in train.cars if known[car] and group_of[car] < group_of[new]), default=0
        )
        above = min(
            (schedule.codes[car] for car in train.cars if known[car] and group_of[car] >= group_of[new]), default=below
        )
        choices = (below, above, below | 1, next_code(below, pulls))
        starts = [
            [*schedule.codes[:new], code, *schedule.codes[new + 1 :]]
            for code in choices
            if code is not None and is_allowed(code, pulls)
        ]
    yield from starts
    for codes in starts:
        sharing: dict[int, list[int]] = defaultdict(list)
        for car in sorted(train.cars):
            sharing[codes[car]].append(car)
        for code, members in sharing.items():
            chains = outbound_trains([cars[car] for car in members])[0].chains()
            if len(chains) == 2 and (spare := next_code(code, pulls)) is not None:
                moved = {members[index] for index in chains[1]}
                yield [spare if car in moved else old for car, old in enumerate(codes)]


def _by_chains(task: Task, trains: list[Train], schedule: Schedule, context: SearchContext) -> None:
    """For very long schedules: the chains take the lowest codes in turn."""
    for train in trains:
        code: int | None = 0
        for chain in train.chains():
            if code is None:
                return context.prove_infeasible(f"{train.name} now has more chains than these pulls can sort")
            for car in chain:
                schedule.codes[car] = code
            code = next_code(code, schedule.pulls)
    if not overflow(task, schedule):
        context.offer(schedule.plan(task.instance))
