"""Whether a yard with short tracks can sort its cars at all.

It can exactly if the waiting cars can all be parked on the sorting tracks. From then on a track can be pulled, and
whatever is not wanted yet rolled back onto it. Each such pull forms at least one car.
"""

from collections import defaultdict
from dataclasses import replace

from railops.solving import SearchContext
from railops.solving.engines import cp_sum, new_cp_model, solve_cp
from shunting.model.schedule import Schedule
from shunting.model.sorting import SLACK_M, Sorting

Parking = dict[int, int]
"""The track of each waiting car."""

_MICROMETRES = 10**6
_MOST_CHOICES = 50_000
"""Of a track for a car. A larger model takes too long to build."""
_SHARE_OF_TIME = 0.25


def _track_lengths(sorting: Sorting) -> list[float]:
    """Of tracks 1, 2, …. No more are needed than one for each car."""
    count = sorting.yard.width or sorting.car_count
    return [sorting.yard.length_of(track) for track in range(1, count + 1)]


def lack_of_room(sorting: Sorting) -> str:
    """A plain reason why the cars cannot be parked; empty if there is none."""
    waiting = sorting.waiting_cars
    for place in waiting:
        if sorting.lengths[place] > sorting.longest_track + SLACK_M:
            car = sorting.instance.humped_cars()[place]
            return f"car {car.id} ({car.length_m:g} m) must be sorted, and is longer than every track"
    tracks = _track_lengths(sorting)
    needed, room = sorting.lengths[waiting].sum(), sum(tracks)
    if needed > room * (1 + 1e-12) + SLACK_M * len(tracks):
        return f"{needed:g} m of cars must wait on the sorting tracks, which hold {room:g} m"
    return ""


def park_longest_first(sorting: Sorting) -> Parking | None:
    room = _track_lengths(sorting)
    lengths = sorting.lengths.tolist()
    parking = {}
    for car in sorted(sorting.waiting_cars, key=lambda car: -lengths[car]):
        index = next((index for index, metres in enumerate(room) if lengths[car] <= metres + SLACK_M / 2), None)
        if index is None:
            return None
        room[index] -= lengths[car]
        parking[car] = index + 1
    return parking


def park_exactly(sorting: Sorting, context: SearchContext) -> tuple[Parking | None, bool]:
    """Bin packing. Returns a parking if one was found, and whether it is proven that there is none.

    Lengths are rounded down, which keeps the proof true. The schedule may overflow by that rounding.
    """
    waiting, tracks = sorting.waiting_cars, _track_lengths(sorting)
    if len(waiting) * len(tracks) > _MOST_CHOICES:
        return None, False
    model = new_cp_model()
    stands = {car: [model.new_bool_var("") for _ in tracks] for car in waiting}
    for choice in stands.values():
        model.add_exactly_one(choice)
    lengths = [int(sorting.lengths[car] * _MICROMETRES + 1e-3) for car in waiting]
    for index, metres in enumerate(tracks):
        load = cp_sum([choice[index] for choice in stands.values()], lengths)
        model.add(load <= round(metres * _MICROMETRES) + 1)
    outcome = solve_cp(model, _SHARE_OF_TIME * context.remaining, context.limits.seed)
    if outcome.solution is None:
        return None, outcome.infeasible
    value = outcome.solution.value
    return {car: 1 + [value(chosen) for chosen in choice].index(1) for car, choice in stands.items()}, False


def roll_back(sorting: Sorting, parking: Parking) -> Schedule:
    """A long schedule, but a sure one: no car ever changes its sorting track."""
    cars = sorting.instance.humped_cars()
    tracks = defaultdict(list)
    for car in sorted(parking):
        tracks[parking[car]].append(car)
    # For each train, the groups that still wait, the next one last.
    wanted = {}
    for train in sorting.trains:
        waiting = replace(train, cars=train.waiting_cars, groups=train.groups[train.reach[0] :])
        wanted[train.name] = [set(group) for group in reversed(waiting.cars_by_group())]

    schedule = Schedule([], [0] * sorting.car_count)
    for train in sorting.trains:
        while wanted[train.name]:
            track = parking[min(wanted[train.name][-1])]
            for car in tracks.pop(track):
                schedule.codes[car] |= 1 << schedule.steps
                groups = wanted[cars[car].train]
                if car not in groups[-1]:
                    tracks[track].append(car)
                elif len(groups[-1]) > 1:
                    groups[-1].remove(car)
                else:
                    groups.pop()
            schedule.pulls.append(track)
    return schedule
