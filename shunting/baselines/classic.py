"""The classic sorting methods (the paper's section 4)."""

from collections.abc import Sequence
from itertools import count, pairwise

from railops.errors import NoPlan
from railops.solving import SearchContext
from shunting.instance import Instance, Yard
from shunting.model.chains import most_chains
from shunting.model.codes import ROLL_IN, codes_for, steps_of
from shunting.model.schedule import Schedule, require_writable
from shunting.model.sorting import Sorting


def classic(instance: Instance, method: str, *, use_order: bool, direct: bool = False, roll_ins: int = 3) -> Schedule:
    """The codes of a classic method, with a track of its own for every step.

    `direct` lets a first chain roll straight to its formation track, which saves a step or a code. `roll_ins`
    caps how often a car goes over the hump in triangular sorting.
    """
    sorting = Sorting.of(instance, use_order=use_order)
    if method == "by-train":
        return _by_train(sorting, direct)
    most_ones = {"simultaneous": 1, "triangular": roll_ins - 1, "geometric": None}[method]
    return _all_trains_at_once(sorting, most_ones, direct)


def _all_trains_at_once(sorting: Sorting, most_ones: int | None, direct: bool) -> Schedule:
    chains = most_chains(sorting.trains)
    first_code = 0 if direct else 1
    least = first_code + chains - 1 if most_ones == 1 else 0
    require_writable(least, sorting.car_count)
    for steps in count(least):
        codes = codes_for(range(steps), most_ones)[first_code:]
        if len(codes) >= chains:
            break
    schedule = Schedule(list(range(1, steps + 1)), [0] * sorting.car_count)
    for train in sorting.trains:
        schedule.assign_chains(train, codes)
    return schedule


def _by_train(sorting: Sorting, direct: bool) -> Schedule:
    """One step pulls the whole train, and one more each of its chains."""
    require_writable(sum(train.chain_count + 1 for train in sorting.trains), sorting.car_count)
    schedule = Schedule([], [0] * sorting.car_count)
    steps = 0
    for train in sorting.trains:
        whole_train = 1 << steps
        pulled_again = train.chain_count - 1 if direct else train.chain_count
        codes = [whole_train | whole_train << number for number in range(1, pulled_again + 1)]
        schedule.assign_chains(train, [whole_train, *codes] if direct else codes)
        steps += 1 + pulled_again
    schedule.pulls = list(range(1, steps + 1))
    return schedule


def on_fewest_tracks(schedule: Schedule, lengths: Sequence[float], yard: Yard) -> Schedule:
    """Use a track again once it has been pulled. Raises `NoPlan` when the yard is too small."""
    steps = range(schedule.steps)
    needed_from = [step - 1 for step in steps]  # the humping that sends the step its first car
    load = [0.0] * schedule.steps
    for code, length in zip(schedule.codes, lengths, strict=True):
        for humped, step in pairwise([ROLL_IN, *steps_of(code)]):
            needed_from[step] = min(needed_from[step], humped)
            load[step] += length

    shortest_first = sorted(range(1, (yard.width or schedule.steps) + 1), key=yard.length_of)
    free_from = dict.fromkeys(shortest_first, ROLL_IN)
    pulls = [0] * schedule.steps
    for step in sorted(steps, key=lambda step: (needed_from[step], -load[step])):
        long_enough = (track for track in shortest_first if load[step] <= yard.length_of(track))
        track = next((track for track in long_enough if free_from[track] <= needed_from[step]), None)
        if track is None:
            is_too_long = load[step] > yard.length_of(shortest_first[-1])
            lack = f"a track of {load[step]:g} m" if is_too_long else "more tracks than there are"
            raise NoPlan(
                f"the method takes {schedule.steps} steps and {schedule.car_pulls} car pulls, and needs {lack}"
            )
        pulls[step] = track
        free_from[track] = step
    return Schedule(pulls, schedule.codes)


def search(instance: Instance, context: SearchContext, method: str, direct: bool, roll_ins: int) -> None:
    use_order = method.endswith("-chains")
    schedule = classic(instance, method.removesuffix("-chains"), use_order=use_order, direct=direct, roll_ins=roll_ins)
    try:
        schedule = on_fewest_tracks(schedule, [car.length_m for car in instance.humped_cars()], instance.yard)
    except NoPlan as error:
        context.explain(str(error))
    else:
        context.offer(schedule.plan(instance))
