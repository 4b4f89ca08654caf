"""The classic methods (the paper's section 4), and a first fit for short tracks."""

from collections.abc import Sequence
from itertools import count

from railops.solving import SearchContext
from shunting.instance import Instance, Yard
from shunting.model.chains import Train, most_chains
from shunting.model.codes import codes_for
from shunting.model.schedule import Schedule, Task, require_writable


def classic(instance: Instance, method: str, *, use_order: bool, direct: bool = False, roll_ins: int = 3) -> Schedule:
    """The codes of a classic method, with a track of its own for every step.

    `direct` lets a first chain roll straight to its formation track, which saves a step or a code. `roll_ins`
    caps how often a car goes over the hump in triangular sorting.
    """
    task = Task.of(instance, use_order=use_order)
    chains, codes, steps = most_chains(task.trains), [0] * len(task.lengths), 0
    if method == "by-train":
        require_writable(sum(len(train.chain_starts()) + 1 for train in task.trains), len(codes))
    else:
        ones = {"simultaneous": 1, "triangular": roll_ins - 1, "geometric": None}[method]
        require_writable(chains if ones == 1 else 1, len(codes))
        for steps in count(chains - direct if ones == 1 else 0):
            if len(listed := codes_for(range(steps), ones)[not direct :]) >= chains:
                break
    for train in task.trains:
        if method == "by-train":
            separate = 1 << steps
            listed = [separate] * direct + [
                separate | separate << n for n in range(1, len(train.chain_starts()) + 1 - direct)
            ]
            steps += 1 + len(listed) - direct
        for chain, code in zip(train.chains(), listed, strict=False):
            for car in chain:
                codes[car] = code
    return Schedule(list(range(1, steps + 1)), codes)


def on_fewest_tracks(schedule: Schedule, lengths: Sequence[float], yard: Yard) -> Schedule | str:
    """Use a track again once it has been pulled. Returns the cause when the yard is too small."""
    first_use, load = list(range(len(schedule.pulls))), [0.0] * len(schedule.pulls)
    for code, length in zip(schedule.codes, lengths, strict=True):
        previous = -1
        while code:
            step = (code & -code).bit_length() - 1
            first_use[step], load[step] = min(first_use[step], previous), load[step] + length
            previous, code = step, code & code - 1
    free_after: dict[int, int] = {}
    tracks = sorted(range(1, (yard.width or len(load)) + 1), key=yard.length_of)
    pulls = [0] * len(load)
    for step in sorted(range(len(load)), key=lambda step: (first_use[step], -load[step])):
        fitting = (track for track in tracks if load[step] <= yard.length_of(track))
        if not (track := next((track for track in fitting if free_after.get(track, -1) <= first_use[step]), None)):
            lack = (
                f"a track of {load[step]:g} m"
                if load[step] > yard.length_of(tracks[-1])
                else "more tracks than there are"
            )
            return f"the method takes {len(load)} steps and {schedule.car_pulls} car pulls, and needs {lack}"
        pulls[step], free_after[track] = track, step
    return Schedule(pulls, schedule.codes)


def search(instance: Instance, context: SearchContext, method: str, direct: bool, roll_ins: int) -> None:
    name = method.removesuffix("-chains")
    schedule = classic(instance, name, use_order=name != method, direct=direct, roll_ins=roll_ins)
    placed = on_fewest_tracks(schedule, [car.length_m for car in instance.humped_cars()], instance.yard)
    if isinstance(placed, str):
        context.explain(placed)
    else:
        context.offer(placed.plan(instance))


def first_fit(task: Task, pulls: list[int], codes: Sequence[int]) -> Schedule | None:
    """Each car takes the lowest code that keeps its train in order and still has room on its tracks."""
    schedule, room = Schedule(pulls, [0] * len(task.lengths)), task.capacities(pulls).tolist()
    steps_of = [[step for step in range(len(pulls)) if code >> step & 1] for code in codes]

    def place(train: Train) -> bool:
        allowed, index, chain_end = task.code_range(train, pulls), -1, 0
        for position, car in enumerate(train.cars):
            length, moved = task.lengths[car], position >= chain_end
            index += moved
            while index < len(codes) and (
                codes[index] not in allowed or any(room[s] < length for s in steps_of[index])
            ):
                index, moved = index + 1, True
            if index == len(codes):
                return False
            chain_end = train.reach[position] if moved else chain_end
            schedule.codes[car] = codes[index]
            for step in steps_of[index]:
                room[step] -= length
        return True

    order = sorted(task.trains, key=lambda train: (task.code_range(train, pulls).stop, -len(train.chain_starts())))
    return schedule if all(map(place, order)) else None
