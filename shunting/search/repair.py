"""Repairing a schedule for the cars as they really came, without changing its pulls."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railops.solving import SearchContext
from shunting.instance import Instance
from shunting.model.bit_model import MOST_STEPS, BitModel
from shunting.model.chains import OutboundTrain, outbound_trains
from shunting.model.codes import is_allowed, next_code
from shunting.model.schedule import Schedule
from shunting.model.sorting import Sorting
from shunting.plan import Plan

_SHARE_OF_TIME = 0.4
"""For each of the two exact models."""


def search(instance: Instance, context: SearchContext, old: Plan) -> None:
    """Change one code in each disturbed train if that will do; else as few cars' codes as possible."""
    sorting, pulls, cars = Sorting.of(instance), list(old.pulls), instance.humped_cars()
    usable = {text for text in {row.code for row in old.cars} if is_allowed(int(text or "0", 2), pulls)}
    planned = {row.id: int(row.code or "0", 2) for row in old.cars if row.code in usable}
    has_code = [car.id in planned for car in cars]
    schedule = Schedule(pulls, [planned.get(car.id, 0) for car in cars])

    for train in sorting.trains:
        if all(has_code[car] for car in train.cars) and _is_in_order(train, schedule.codes):
            continue
        for codes in _one_code_repairs(sorting, train, schedule, has_code):
            if _is_in_order(train, codes) and Schedule(pulls, codes).fits(sorting):
                schedule.codes = codes
                break
    unsorted = [train for train in sorting.trains if not _is_in_order(train, schedule.codes)]
    if not unsorted and schedule.fits(sorting):
        return context.offer(schedule.plan(instance))
    if len(pulls) > MOST_STEPS:
        return _by_chains(sorting, unsorted, schedule, context)

    for trains in (unsorted, sorting.trains):
        model = BitModel(sorting, schedule, trains)
        seconds = _SHARE_OF_TIME * context.remaining
        outcome = model.solve(model.changed_cars(has_code), seconds, context.limits.seed, context.limits.threads)
        if outcome.schedule:
            return context.offer(outcome.schedule.plan(instance))
    if outcome.infeasible:
        context.prove_infeasible(f"no codes sort these cars with the same {len(pulls)} pulls")


def _is_in_order(train: OutboundTrain, codes: list[int]) -> bool:
    formed = sorted((codes[car], car, group) for car, group in zip(train.cars, train.groups, strict=True))
    return all(front <= behind for front, behind in pairwise(group for _, _, group in formed))


def _one_code_repairs(
    sorting: Sorting, train: OutboundTrain, schedule: Schedule, has_code: list[bool]
) -> Iterator[list[int]]:
    """A new car takes a code of its own or a neighbour's; cars that share a code but came out of order part."""
    starts = list(_with_new_car(train, schedule, has_code))
    yield from starts
    cars = sorting.instance.humped_cars()
    for codes in starts:
        sharing: dict[int, list[int]] = defaultdict(list)
        for car in sorted(train.cars):
            sharing[codes[car]].append(car)
        for code, members in sharing.items():
            (part,) = outbound_trains([cars[car] for car in members])
            spare = next_code(code, schedule.pulls)
            if part.chain_count == 2 and spare is not None:
                moved = {members[index] for index in part.waiting_cars}
                yield [spare if car in moved else kept for car, kept in enumerate(codes)]


def _with_new_car(train: OutboundTrain, schedule: Schedule, has_code: list[bool]) -> Iterator[list[int]]:
    """All the codes, for each choice that the train's first car without one has."""
    new = next((car for car in train.cars if not has_code[car]), None)
    if new is None:
        yield list(schedule.codes)
        return
    group = dict(zip(train.cars, train.groups, strict=True))
    others = [car for car in train.cars if has_code[car]]
    below = max((schedule.codes[car] for car in others if group[car] < group[new]), default=0)
    above = min((schedule.codes[car] for car in others if group[car] >= group[new]), default=below)
    for code in (below, above, below | 1, next_code(below, schedule.pulls)):
        if code is not None and is_allowed(code, schedule.pulls):
            codes = list(schedule.codes)
            codes[new] = code
            yield codes


def _by_chains(sorting: Sorting, trains: list[OutboundTrain], schedule: Schedule, context: SearchContext) -> None:
    """For very long schedules: the chains take the lowest codes in turn."""
    for train in trains:
        codes = [0]
        for _ in range(train.chain_count - 1):
            code = next_code(codes[-1], schedule.pulls)
            if code is None:
                return context.prove_infeasible(f"{train.name} now has more chains than these pulls can sort")
            codes.append(code)
        schedule.assign_chains(train, codes)
    if schedule.fits(sorting):
        context.offer(schedule.plan(sorting.instance))
